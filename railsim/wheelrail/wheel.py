"""The contact of one wheel at full resolution, for a given height or a given load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from railsim.arrays import Floats, Records, Vector
from railsim.contact.model import ContactModel
from railsim.contact.normal import Grid
from railsim.contact.patch import Patch, Work
from railsim.contact.steady import solve_steady
from railsim.errors import ConvergenceError, InputError
from railsim.wheelrail.geometry import Geometry
from railsim.wheelrail.overlap import MAX_SITES, SITE, clearance, gap_of_site, new_outline, sites_of_pose
from railsim.wheelrail.pose import from_rail_axes

MAX_ELEMENTS = 1_000_000
_FEWEST_ACROSS = 4  # elements are halved until an overlap is this many wide and long
_MAX_LOAD_ITERATIONS = 60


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
    geometry: Geometry, pose: Records, model: ContactModel, element_size: float, starts: Sequence[Patch] = ()
) -> WheelContact:
    """The contact in `pose`, an array of one row. `starts` are the patches of a similar pose."""
    began, work, patches, gaps, force = perf_counter(), Work(), [], [], np.zeros(3)
    sites, row = np.empty(MAX_SITES, SITE), pose[0]
    count = sites_of_pose(geometry, pose, new_outline(geometry), sites)
    side, (shift_y, shift_z) = float(row["side"]), row["rail_shift"].tolist()
    for index, (x, y, z, cos, sin, approach, x_low, x_high, s_low, s_high, along, across, spin, *_) in enumerate(
        sites[:count].tolist()
    ):
        grid, shape = _covering_grid((x_low, x_high), sorted((side * s_low, side * s_high)), element_size)
        gap = np.empty(shape)
        gap_of_site(geometry, pose, sites, index, *grid.origin, grid.dx, gap)
        position, creepage = (x, side * y + shift_y, z + shift_z), (along, side * across, side * spin)
        start = next(
            (old for old in starts if old.position and abs(old.position[1] - position[1]) < (s_high - s_low) / 2), None
        )
        patch = solve_steady(gap, grid, 0.0, approach, creepage, model, start)
        work.add(patch.work)
        fx, fs, fn = patch.force
        if fn > 0:
            patch.position, patch.angle = position, math.atan2(side * sin, cos)
            patches.append(patch)
            gaps.append(gap)
            force += fx, fs * cos - fn * side * sin, fs * side * sin + fn * cos
    work.geometry_seconds = perf_counter() - began - work.norm_seconds - work.tang_seconds
    slope_y, slope_z = row["rail_slope"].tolist()
    return WheelContact(from_rail_axes(slope_y, slope_z, force.tolist()), patches, float(row["vertical"]), work, gaps)


def _covering_grid(x: Sequence[float], s: Sequence[float], size: float) -> tuple[Grid, tuple[int, int]]:
    """Square elements over these ranges, one of them centred on the origin."""
    while min(x[1] - x[0], s[1] - s[0]) < _FEWEST_ACROSS * size and max(x[1] - x[0], s[1] - s[0]) < 100 * size:
        size /= 2
    (i0, nx), (j0, ny) = (
        (first := math.ceil(low / size), max(1, math.floor(high / size) + 1 - first)) for low, high in (x, s)
    )
    if nx * ny > MAX_ELEMENTS:
        raise InputError(
            f"An overlap of {(x[1] - x[0]) * 1e3:.3g} by {(s[1] - s[0]) * 1e3:.3g} mm needs {nx * ny:,} elements of "
            f"{size * 1e3:g} mm, and the limit is {MAX_ELEMENTS:,}. Give a larger element_size, or check the pose."
        )
    return Grid(size, size, (i0 * size, j0 * size)), (nx, ny)


def solve_for_load(
    geometry: Geometry, pose: Records, load: float, model: ContactModel, element_size: float
) -> WheelContact:
    """Lower the wheel until the vertical force on the rail is `load`.

    By Hertz, force^(2/3) grows nearly in proportion to the depth, so the secant method runs on that, within a bracket.
    """
    touch = float(pose["vertical"][0]) + clearance(geometry, pose, new_outline(geometry))
    if not math.isfinite(touch):
        raise InputError(
            "In this pose the wheel is not above its rail; check lateral, gauge and back_to_back, in metres."
        )
    work, patches, depth = Work(), [], _hertz_depth(geometry, pose, touch, load, model)
    low, high, last_depth, last_level, error = 0.0, math.inf, 0.0, 0.0, 1.0
    for _ in range(_MAX_LOAD_ITERATIONS):
        pose["vertical"] = touch + depth
        # While the load is far off, the solves need not be finished; the one returned always is.
        rough = model.tolerance < (loose := min(1e-2, 1e-3 * error + error**2))
        contact = solve_at_height(
            geometry, pose, replace(model, tolerance=loose) if rough else model, element_size, patches
        )
        work.add(contact.work)
        patches, error = contact.patches, abs(contact.force[2] / load - 1)
        if error <= model.tolerance and not rough:
            return replace(contact, work=work)
        level = max(contact.force[2] / load, 0.0) ** (2 / 3)
        if not rough or error > 10 * loose:
            low, high = (depth, high) if level < 1 else (low, depth)
        slope = (level - last_level) / (depth - last_depth) if depth != last_depth else 0.0
        if not 0.2 * level < slope * depth < 5 * level:
            slope = max(level, 0.25) / depth
        last_depth, last_level, depth = depth, level, depth + (1 - level) / slope
        if not low <= depth <= high:
            depth = (low + high) / 2
    raise ConvergenceError(
        f"No height of the wheelset gives the load {load:g} N: the force was still off by {error:.2g} of it."
    )


def _hertz_depth(geometry: Geometry, pose: Records, touch: float, load: float, model: ContactModel) -> float:
    """A first guess, as if each overlap made a round Hertzian contact of half its area."""
    stiffness = model.elasticity.shear_modulus / (1 - model.elasticity.poisson_ratio)
    depth, outline, sites = (load / stiffness) ** (2 / 3), new_outline(geometry), np.empty(MAX_SITES, SITE)
    for _ in range(2):
        pose["vertical"] = touch + depth
        carried = sum(
            4 / 3 * stiffness * approach * math.sqrt((x_high - x_low) * (s_high - s_low) / 8) * cos
            for _, _, _, cos, _, approach, x_low, x_high, s_low, s_high, *_ in sites[
                : sites_of_pose(geometry, pose, outline, sites)
            ].tolist()
        )
        depth *= (load / carried) ** (2 / 3) if carried > 0 else 2.0
    return depth
