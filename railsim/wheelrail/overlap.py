"""Where the undeformed wheel and rail overlap: each such site becomes a patch, with its plane and creepage.

A patch's origin is on the rail, at the centroid of the overlap weighted by its square, and its normal is the rail's
mean normal.
"""

import math

import numpy as np

from railsim.arrays import Floats, Record, Records
from railsim.jit import inner
from railsim.solvers.lanes import in_lane, spread
from railsim.wheelrail.geometry import STEEPEST, Geometry
from railsim.wheelrail.outline import COS, DEPTH, SIN, WHEEL_Y, X, Y, Z, height, trace_near_rail
from railsim.wheelrail.pose import Frame

MAX_SITES = 6  # on one wheel; further overlaps join the last
MERGE_DISTANCE = 6e-3  # nearer overlaps are one patch; CONTACT goes from one patch to two between 4 and 8 mm
SLOWEST = 0.1  # m/s: creepage is undefined at rest, so its reference speed is at least this

# The patch frame is (x, s, n), with s = (0, cos, sin) and n = (0, -sin, cos) into the rail. A site is that of the
# right wheel of `Frame`; the patch of a left wheel is its mirror image.
SITE = np.dtype(
    [(name, float) for name in ("x", "y", "z", "cos", "sin", "approach")]  # the origin, and the deepest overlap
    + [(name, float) for name in ("x_low", "x_high", "s_low", "s_high")]  # the overlap's extent about the origin
    + [(name, float) for name in ("creepage_x", "creepage_s", "spin", "speed")]
    + [("wheel_y", float)],  # the origin in the wheel's profile
    align=True,
)


@inner
def find_sites(geometry: Geometry, frame: Frame, outline: Floats, sites: Records) -> int:
    """Fill `sites` from the flange to the field side, and return their number."""
    count = trace_near_rail(geometry, frame, outline)
    found, first, last = 0, -1, -1
    for k in range(count + 1):
        if k < count and not outline[DEPTH, k] > 0:
            continue
        if first >= 0 and (k == count or (k > last + 1 and found < MAX_SITES - 1 and _apart(outline, last, k))):
            _describe(geometry, frame, outline, first, last, count - 1, sites[found])
            _set_creepage(frame, sites[found])
            found, first = found + 1, -1
        first, last = k if first < 0 else first, k
    return found


@inner
def _apart(outline: Floats, a: int, b: int) -> bool:
    return (outline[Y, a] - outline[Y, b]) ** 2 + (outline[Z, a] - outline[Z, b]) ** 2 > MERGE_DISTANCE**2


@inner
def _describe(geometry: Geometry, frame: Frame, outline: Floats, first: int, last: int, end: int, site: Record) -> None:
    """The origin, normal and extent of the overlap between these points of an outline whose last point is `end`."""
    total = x = y = cos = sin = wheel_y = 0.0
    low, high, deepest, depths = math.inf, -math.inf, first, outline[DEPTH]
    for k in range(first, last + 1):
        if depths[k] > 0:
            point, secant = outline[:, k], 1 / outline[COS, k]
            half_length = math.sqrt(2 * frame.radius * depths[k] * secant)
            width = abs(outline[WHEEL_Y, min(k + 1, end)] - outline[WHEEL_Y, max(k - 1, 0)]) * secant
            weight = depths[k] * depths[k] * half_length * min(width, 1e-3) + 1e-300
            total, x, y = total + weight, x + weight * point[X], y + weight * point[Y]
            cos, sin, wheel_y = cos + weight * point[COS], sin + weight * point[SIN], wheel_y + weight * point[WHEEL_Y]
            low, high = min(low, point[X] - half_length), max(high, point[X] + half_length)
            deepest = k if depths[k] > depths[deepest] else deepest
    site.x, site.y, site.wheel_y = x / total, y / total, wheel_y / total - geometry.wheel.datum[0]
    site.z = in_lane(height(geometry.rail, spread(site.y), STEEPEST)[0], 0)
    length = math.sqrt((cos / total) ** 2 + (sin / total) ** 2) * total
    site.cos, site.sin = cos / length, sin / length
    site.x_low, site.x_high = low - site.x, high - site.x
    site.s_low = _edge(site, outline[:, first], outline[:, max(first - 1, 0)])
    site.s_high = max(_edge(site, outline[:, last], outline[:, min(last + 1, end)]), site.s_low + 1e-7)
    site.approach = _peak(depths[max(deepest - 1, 0)], depths[deepest], depths[min(deepest + 1, end)])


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
