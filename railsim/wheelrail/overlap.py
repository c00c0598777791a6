"""Where the undeformed wheel and rail overlap: each such site becomes a patch, with its plane, gap and creepage.

The rail is a prism, so the wheel overlaps it wherever its outline, seen along the rail, does. A patch's origin is
on the rail, at the centroid of the overlap weighted by its square, and its normal is the rail's mean normal.
"""

import math

import numpy as np

from railsim.arrays import Floats, Record, Records
from railsim.jit import allocating_inner, inner, kernel
from railsim.solvers.allocation import aligned_zeros
from railsim.wheelrail.geometry import SPACING, STEEPEST, Geometry, Surface
from railsim.wheelrail.pose import Frame, wheel_frame

MAX_SITES = 6  # on one wheel; further overlaps join the last
MERGE_DISTANCE = 6e-3  # nearer overlaps are one patch; CONTACT goes from one patch to two between 4 and 8 mm
SLOWEST = 0.1  # m/s: creepage is undefined at rest, so its reference speed is at least this
_STRIDE, _NEAR = 8, 2e-4  # every eighth sample is looked at first, and those between where one is this near the rail

# The patch frame is (x, s, n), with s = (0, cos, sin) and n = (0, -sin, cos) into the rail. A site is that of the
# right wheel of `Frame`; the patch of a left wheel is its mirror image.
SITE = np.dtype(
    [(name, float) for name in ("x", "y", "z", "cos", "sin", "approach")]  # the origin, and the deepest overlap
    + [(name, float) for name in ("x_low", "x_high", "s_low", "s_high")]  # the overlap's extent about the origin
    + [(name, float) for name in ("creepage_x", "creepage_s", "spin", "speed")]
    + [("wheel_y", float)],  # the origin in the wheel's profile
    align=True,
)
# The columns of an outline, whose DEPTH is the overlap along the rail's normal.
X, Y, Z, DEPTH, COS, SIN, WHEEL_Y, OUTLINE_COLUMNS = range(8)


@allocating_inner
def new_outline(left: Geometry, right: Geometry) -> Floats:
    """Room for that of either."""
    return aligned_zeros(max(len(left.samples), len(right.samples)), OUTLINE_COLUMNS)


@inner
def height(surface: Surface, y: float, beyond: float) -> tuple[float, float]:
    """z and dz/dy by Hermite's cubic. Past the ends z changes by `beyond` for each metre outwards."""
    place = (y - surface.start) * (1 / SPACING)
    last = surface.nodes.shape[0] - 1
    if not 0 <= place < last:
        if place >= last:
            return surface.nodes[last, 0] + beyond * (place - last) * SPACING, beyond
        return surface.nodes[0, 0] - beyond * place * SPACING, -beyond
    node = int(place)
    t, z, slope, next_slope = place - node, surface.nodes[node, 0], surface.nodes[node, 1], surface.nodes[node + 1, 1]
    chord = (surface.nodes[node + 1, 0] - z) * (1 / SPACING)
    square, cube = 3 * chord - 2 * slope - next_slope, slope + next_slope - 2 * chord
    return z + SPACING * t * (slope + t * (square + t * cube)), slope + t * (2 * square + 3 * t * cube)


@inner
def _outline_point(geometry: Geometry, frame: Frame, k: int, point: Floats) -> float:
    """Where the surface of the wheel's k-th circle lies along x; returns its depth in the rail."""
    along, radius = geometry.samples[k, 0], frame.radius + geometry.samples[k, 1]
    sine = min(max(-frame.sin_yaw / frame.cos_yaw * geometry.samples[k, 2], -0.7), 0.7)
    across, down = frame.sin_yaw * radius * sine + frame.cos_yaw * along, radius * math.sqrt(1 - sine * sine)
    y = frame.y + frame.cos_roll * across - frame.sin_roll * down
    z = frame.z + frame.sin_roll * across + frame.cos_roll * down
    rail_z, slope = height(geometry.rail, y, STEEPEST)
    cos = 1 / math.sqrt(1 + slope * slope)
    point[X], point[Y], point[Z] = frame.cos_yaw * radius * sine - frame.sin_yaw * along, y, rail_z
    point[DEPTH], point[COS], point[SIN], point[WHEEL_Y] = (z - rail_z) * cos, cos, slope * cos, along
    return point[DEPTH]


@kernel
def clearance(geometry: Geometry, poses: Records, outline: Floats) -> float:
    """How far the wheel of poses[0] can sink before it touches; infinite if it would miss the rail."""
    frame, least = wheel_frame(poses[0]), math.inf
    for k in range(geometry.samples.shape[0]):
        point = outline[k]
        depth = _outline_point(geometry, frame, k, point)
        if 0 < point[Y] - geometry.rail.start < SPACING * (geometry.rail.nodes.shape[0] - 1):
            least = min(least, -depth / point[COS])
    return least


@inner
def find_sites(geometry: Geometry, frame: Frame, outline: Floats, sites: Records) -> int:
    """Fill `sites` from the flange to the field side, and return their number."""
    count = _trace_near_rail(geometry, frame, outline)
    found, first, last = 0, -1, -1
    for k in range(count + 1):
        if k < count and not outline[k, DEPTH] > 0:
            continue
        if first >= 0 and (
            k == count or (k > last + 1 and found < MAX_SITES - 1 and _apart(outline[last], outline[k]))
        ):
            _describe(geometry, frame, outline[:count], first, last, sites[found])
            _set_creepage(frame, sites[found])
            found, first = found + 1, -1
        first, last = k if first < 0 else first, k
    return found


@inner
def _trace_near_rail(geometry: Geometry, frame: Frame, outline: Floats) -> int:
    """Write the points of the outline that are near the rail, in order, and return their number."""
    last = geometry.samples.shape[0] - 1
    count, traced = 0, -1
    for coarse in range(0, last + 1, _STRIDE):
        if _outline_point(geometry, frame, coarse, outline[count]) > -_NEAR:
            for k in range(max(traced + 1, coarse - _STRIDE + 1), min(coarse + _STRIDE, last + 1)):
                _outline_point(geometry, frame, k, outline[count])
                count, traced = count + 1, k
    return count


@inner
def _apart(a: Floats, b: Floats) -> bool:
    return (a[Y] - b[Y]) ** 2 + (a[Z] - b[Z]) ** 2 > MERGE_DISTANCE**2


@inner
def _describe(geometry: Geometry, frame: Frame, outline: Floats, first: int, last: int, site: Record) -> None:
    """The origin, normal and extent of the overlap between these points of the outline."""
    total = x = y = cos = sin = wheel_y = 0.0
    low, high, deepest, end = math.inf, -math.inf, first, outline.shape[0] - 1
    for k in range(first, last + 1):
        point = outline[k]
        if point[DEPTH] > 0:
            half_length = math.sqrt(2 * frame.radius * point[DEPTH] / point[COS])
            width = abs(outline[min(k + 1, end), WHEEL_Y] - outline[max(k - 1, 0), WHEEL_Y]) / point[COS]
            weight = point[DEPTH] ** 2 * half_length * min(width, 1e-3) + 1e-300
            total, x, y = total + weight, x + weight * point[X], y + weight * point[Y]
            cos, sin, wheel_y = cos + weight * point[COS], sin + weight * point[SIN], wheel_y + weight * point[WHEEL_Y]
            low, high = min(low, point[X] - half_length), max(high, point[X] + half_length)
            deepest = k if point[DEPTH] > outline[deepest, DEPTH] else deepest
    site.x, site.y, site.wheel_y = x / total, y / total, wheel_y / total - geometry.wheel.datum[0]
    site.z = height(geometry.rail, site.y, STEEPEST)[0]
    length = math.sqrt((cos / total) ** 2 + (sin / total) ** 2) * total
    site.cos, site.sin = cos / length, sin / length
    site.x_low, site.x_high = low - site.x, high - site.x
    site.s_low = _edge(site, outline[first], outline[max(first - 1, 0)])
    site.s_high = max(_edge(site, outline[last], outline[min(last + 1, end)]), site.s_low + 1e-7)
    site.approach = _peak(
        outline[max(deepest - 1, 0), DEPTH], outline[deepest, DEPTH], outline[min(deepest + 1, end), DEPTH]
    )


@inner
def _edge(site: Record, inside: Floats, outside: Floats) -> float:
    """The s at which the overlap ends between two points."""
    share = inside[DEPTH] / (inside[DEPTH] - outside[DEPTH]) if outside[DEPTH] <= 0 else 0.0
    y, z = inside[Y] + share * (outside[Y] - inside[Y]), inside[Z] + share * (outside[Z] - inside[Z])
    return (y - site.y) * site.cos + (z - site.z) * site.sin


@inner
def _peak(before: float, middle: float, after: float) -> float:
    """Of the parabola through three values, the middle one largest."""
    bend = 2 * middle - before - after
    return middle + min((after - before) ** 2 / (8 * bend), 0.1 * middle) if bend > 0 else middle


@inner
def _set_creepage(frame: Frame, site: Record) -> None:
    """Rail minus wheel, with the wheel's velocity taken at origin + approach n, as CONTACT does."""
    x, y, z = site.x, site.y - site.approach * site.sin - frame.y, site.z + site.approach * site.cos - frame.z
    (vx, vy, vz), (wx, wy, wz) = frame.velocity, frame.turning
    site.speed = max((abs(vx) + abs(frame.spinning[1] * z - frame.spinning[2] * y)) / 2, SLOWEST)
    site.creepage_x = -(vx + wy * z - wz * y) / site.speed
    site.creepage_s = -((vy + wz * x - wx * z) * site.cos + (vz + wx * y - wy * x) * site.sin) / site.speed
    site.spin = -(wz * site.cos - wy * site.sin) / site.speed


@inner
def fill_gap(
    geometry: Geometry, frame: Frame, site: Record, x0: float, s0: float, dx: float, ds: float, gap: Floats
) -> None:
    """The distance from wheel to rail along n, plus the approach, at (x0 + i dx, s0 + j ds).

    From the rail's surface, one Newton step along n finds the wheel's; it is exact where the two meet.
    """
    cr, sr, cy, sy = frame.cos_roll, frame.sin_roll, frame.cos_yaw, frame.sin_yaw
    normal_across, normal_down = -cr * site.sin + sr * site.cos, sr * site.sin + cr * site.cos
    for j in range(gap.shape[1]):
        y, z = _rail_point(geometry.rail, site, s0 + j * ds)
        across, down = cr * (y - frame.y) + sr * (z - frame.z), cr * (z - frame.z) - sr * (y - frame.y)
        for i in range(gap.shape[0]):
            x = site.x + x0 + i * dx
            ahead, along = cy * x + sy * across, cy * across - sy * x
            profile_z, slope = height(geometry.wheel, along, -STEEPEST)
            radial = math.sqrt(ahead * ahead + down * down)
            rate = ahead * sy * normal_across + down * normal_down - radial * slope * cy * normal_across
            gap[i, j] = (radial - frame.radius - profile_z) * radial / max(rate, 0.2 * radial) + site.approach


@inner
def _rail_point(rail: Surface, site: Record, s: float) -> tuple[float, float]:
    """The (y, z) on the rail that lies along n from the point s of the patch's plane, by Newton's method."""
    y, z = site.y + s * site.cos, site.z + s * site.sin
    for _ in range(12):
        rail_z, slope = height(rail, y, STEEPEST)
        step = (rail_z - z) / max(site.cos + slope * site.sin, 0.3)
        y, z = y - step * site.sin, z + step * site.cos
        if abs(step) < 1e-8:
            break
    return y, z
