"""The contact of one wheel at full resolution, in a given pose."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from railsim.arrays import Floats, Records, Vector
from railsim.contact.model import ContactModel
from railsim.contact.normal import Grid
from railsim.contact.patch import Patch, Work
from railsim.contact.steady import solve_steady
from railsim.contact.transfer import resultant
from railsim.errors import InputError
from railsim.wheelrail.geometry import Geometry
from railsim.wheelrail.overlap import MAX_SITES, SITE, gap_of_site, list_sites
from railsim.wheelrail.pose import from_rail_axes

MAX_ELEMENTS = 1_000_000
_FEWEST_ACROSS = 4  # elements are halved until an overlap is this many wide and long


@dataclass(eq=False)
class WheelContact:
    """What one wheel does to its rail."""

    force: Vector  # on the rail, in the track frame
    patches: list[Patch]  # from the flange to the field side; none after lift-off
    vertical: float  # how far the wheelset has sunk below its nominal height
    work: Work
    gaps: list[Floats]  # [ix, iy] on the grid of each patch

    def __repr__(self) -> str:
        force = ", ".join(f"{component / 1e3:.4g}" for component in self.force)
        return f"WheelContact(force ({force}) kN, vertical {self.vertical * 1e3:.4g} mm, patches {self.patches})"


def solve_at_height(
    geometry: Geometry,
    pose: Records,
    model: ContactModel,
    element_size: float,
    starts: Sequence[Patch] = (),
    pressed: float = 0.0,
) -> WheelContact:
    """The contact in `pose`, an array of one row. `starts` are the patches of a similar pose.

    The wheel is `pressed` down that much further, with the grids and creepages left as they are.
    """
    began, work, patches, gaps = perf_counter(), Work(), [], []
    row, sites = pose[0], np.empty(MAX_SITES, SITE)
    side, (shift_y, shift_z) = float(row["side"]), row["rail_shift"].tolist()
    force_x = force_y = force_z = 0.0
    for index, site in enumerate(list_sites(geometry, pose, sites)):
        grid, shape = _covering_grid(site, side, element_size)
        gap = np.empty(shape)
        gap_of_site(geometry, pose, sites, index, *grid.origin, grid.dx, gap)
        y, sin, start = side * site.y + shift_y, side * site.sin, None
        for old in starts:
            if old.position and abs(old.position[1] - y) < (site.s_high - site.s_low) / 2:
                start = old
        creepage = site.creepage_x, side * site.creepage_s, side * site.spin
        patch = solve_steady(gap, grid, 0.0, site.approach + pressed * site.cos, creepage, model, start)
        work.add(patch.work)
        fx, fs, fn = resultant(patch.pressure, patch.traction, grid.dx * grid.dy)
        if fn > 0:
            patch.position, patch.angle = (site.x, y, site.z + shift_z), math.atan2(sin, site.cos)
            patches.append(patch)
            gaps.append(gap)
            force_x, force_y, force_z = (
                force_x + fx,
                force_y + fs * site.cos - fn * sin,
                force_z + fs * sin + fn * site.cos,
            )
    slope_y, slope_z = row["rail_slope"].tolist()
    force = from_rail_axes(slope_y, slope_z, (force_x, force_y, force_z))
    work.geometry_seconds = perf_counter() - began - work.norm_seconds - work.tang_seconds
    return WheelContact(force, patches, float(row["vertical"]) + pressed, work, gaps)


def _covering_grid(site: Any, side: float, size: float) -> tuple[Grid, tuple[int, int]]:
    """Square elements over the overlap, one of them centred on the origin, with s to the right."""
    length, width = site.x_high - site.x_low, site.s_high - site.s_low
    while min(length, width) < _FEWEST_ACROSS * size and max(length, width) < 100 * size:
        size /= 2
    left, right = (site.s_low, site.s_high) if side > 0 else (-site.s_high, -site.s_low)
    i0, j0 = math.ceil(site.x_low / size), math.ceil(left / size)
    nx, ny = max(1, math.floor(site.x_high / size) + 1 - i0), max(1, math.floor(right / size) + 1 - j0)
    if nx * ny > MAX_ELEMENTS:
        raise InputError(
            f"An overlap of {length * 1e3:.3g} by {width * 1e3:.3g} mm needs {nx * ny:,} elements of "
            f"{size * 1e3:g} mm, and the limit is {MAX_ELEMENTS:,}. Give a larger element_size, or check the pose."
        )
    return Grid(size, size, (i0 * size, j0 * size)), (nx, ny)
