"""The gap between the undeformed wheel and rail, over the plane of a patch."""

import math

from railsim.arrays import Floats, Record
from railsim.jit import inner
from railsim.solvers.lanes import LANES, Lanes, lane_max, lane_numbers, lanes, larger
from railsim.wheelrail.geometry import STEEPEST, Geometry, Surface
from railsim.wheelrail.outline import height
from railsim.wheelrail.pose import Frame


@inner
def fill_gap(
    geometry: Geometry, frame: Frame, site: Record, x0: float, s0: float, dx: float, ds: float, gap: Floats
) -> None:
    """The distance from wheel to rail along n, plus the approach, at (x0 + i dx, s0 + j ds). Rows are whole vectors.

    From the rail's surface, one Newton step along n finds the wheel's; it is exact where the two meet.
    """
    cr, sr, cy, sy = frame.cos_roll, frame.sin_roll, frame.cos_yaw, frame.sin_yaw
    normal_across, normal_down = -cr * site.sin + sr * site.cos, sr * site.sin + cr * site.cos
    distances, first_x, approach = lanes(gap), site.x + x0, site.approach
    for j in range(distances.shape[1]):
        y, z = _rail_point(geometry.rail, site, s0 + (lane_numbers() + float(j * LANES)) * ds)
        across, down = cr * (y - frame.y) + sr * (z - frame.z), cr * (z - frame.z) - sr * (y - frame.y)
        for i in range(distances.shape[0]):
            x = first_x + i * dx
            ahead, along = cy * x + sy * across, cy * across - sy * x
            profile_z, slope = height(geometry.wheel, along, -STEEPEST)
            radial = math.sqrt(ahead * ahead + down * down)
            rate = ahead * sy * normal_across + down * normal_down - radial * slope * cy * normal_across
            distances[i, j] = (radial - frame.radius - profile_z) * radial / larger(rate, 0.2 * radial) + approach


@inner
def _rail_point(rail: Surface, site: Record, s: Lanes) -> tuple[Lanes, Lanes]:
    """The (y, z) on the rail that lies along n from the point s of the patch's plane, by Newton's method."""
    y, z = site.y + s * site.cos, site.z + s * site.sin
    for _ in range(12):
        rail_z, slope = height(rail, y, STEEPEST)
        step = (rail_z - z) / larger(site.cos + slope * site.sin, 0.3)
        y, z = y - step * site.sin, z + step * site.cos
        if lane_max(step * step) < 1e-16:
            break
    return y, z
