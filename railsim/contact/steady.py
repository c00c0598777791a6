"""Steady rolling of one patch: NORM, then TANG, alternated where unequal materials couple them."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from railsim.arrays import Floats, Vector
from railsim.contact.backends import solve_tang
from railsim.contact.halfspace import new_halfspace, padded_shape
from railsim.contact.model import ContactModel
from railsim.contact.normal import Grid, NormalProblem
from railsim.contact.patch import Patch, Work
from railsim.contact.system import TangSystem
from railsim.contact.tang import RIGID, TANG_PLANES, set_up_tang
from railsim.contact.transfer import carry_increments, contact_box, copy_bounds, export_tang
from railsim.errors import ConvergenceError
from railsim.solvers.lanes import aligned_zeros

MAX_CYCLES, CYCLE_TOLERANCE = 20, 1e-4
_COARSE_START_BEYOND = 10_000  # elements of the grid
# TANG gets a grid of its own if that has so many elements fewer that it pays for setting it up.
_CROP_SAVING_COLD, _CROP_SAVING_WARM = 80, 400


def solve_steady(
    gap: Floats,
    grid: Grid,
    load: float,
    approach: float,
    creepage: Vector,
    model: ContactModel,
    start: Patch | None = None,
) -> Patch:
    """Solve for the load if that is positive and else for the approach. `start` is a similar solution, on any grid."""
    problem, work = (gap, grid, load, approach, creepage), Work()
    try:
        return _alternate(*problem, model, start, work)
    except ConvergenceError:
        if not (model.single and model.fallback):
            raise
    work.fallbacks += 1  # rounding may be what stopped the backends
    return _alternate(*problem, replace(model, mixed_precision=False), start, work)


def _alternate(
    gap: Floats,
    grid: Grid,
    load: float,
    approach: float,
    creepage: Vector,
    model: ContactModel,
    start: Patch | None,
    work: Work,
) -> Patch:
    if start is None and gap.size > _COARSE_START_BEYOND and min(gap.shape) > 16:
        coarse = Grid(2 * grid.dx, 2 * grid.dy, grid.origin)
        start = solve_steady(gap[::2, ::2], coarse, load, approach, creepage, model.loosened(1e-3))
        work.add(start.work)
    began = perf_counter()
    normal = NormalProblem(gap, grid, model.elasticity, start, model.single)
    work.norm_seconds += perf_counter() - began
    lift, change = None, 0.0
    for _ in range(MAX_CYCLES):
        approach = normal.solve(load, approach, model.tolerance, work, lift)
        patch = solve_tractions(normal, grid, approach, creepage, model, start, work)
        work.cycles += 1
        if model.elasticity.difference == 0 or not patch.state.any():
            return patch
        if lift is not None and start is not None and (change := relative_change(start, patch)) <= CYCLE_TOLERANCE:
            return patch
        lift, start = lift_by_traction(normal, patch), patch
    raise ConvergenceError(
        f"Pressure and traction still changed by {change:.2g} after {MAX_CYCLES} cycles of NORM and TANG "
        f"(limit {CYCLE_TOLERANCE:g}). Their coupling grows with friction and with the difference of the materials."
    )


def solve_tractions(
    normal: NormalProblem,
    grid: Grid,
    approach: float,
    creepage: Vector,
    model: ContactModel,
    start: Patch | None,
    work: Work,
) -> Patch:
    """TANG under the pressure that `normal` holds. `grid` is the user's."""
    began = perf_counter()
    pressure = normal.pressure[normal.unpadded].copy()
    nx, ny = pressure.shape
    traction, slip, state = np.zeros((nx, ny, 2)), np.zeros((nx, ny, 2)), np.zeros((nx, ny), np.uint8)
    box = contact_box(normal.pressure)
    if box[2] > 0:
        system, i0, j0 = _tang_system(normal, box, creepage, model.friction, start)
        if system.scales.rigid_norm > 0:  # without rigid slip the traction is zero
            solve_tang(system, model.solver, model.formulation, model.tolerance, model.fallback, work)
        export_tang(system.fields, system.scales, grid.dx, i0 - 1, j0, traction, slip, state)
        if model.friction == 0:
            traction.fill(0.0)
    work.tang_seconds += perf_counter() - began
    fields = pressure, traction, slip, state
    return Patch(*grid, *fields, approach, creepage, model.friction, materials=model.materials, work=work)


def _tang_system(
    normal: NormalProblem, box: tuple[int, int, int, int], creepage: Vector, friction: float, start: Patch | None
) -> tuple[TangSystem, int, int]:
    """The system, and where its grid starts on that of NORM."""
    (i0, j0, rows, columns), (dx, dy, _) = box, normal.grid
    shape, coupled = padded_shape(rows + 1, columns), normal.elasticity.difference != 0
    saving = normal.pressure.size - shape[0] * shape[1]
    if saving > (_CROP_SAVING_COLD if start is None else _CROP_SAVING_WARM) and not coupled:
        halfspace, i0 = new_halfspace(normal.elasticity, shape, dx, dy, normal.single), i0 - 1
    else:
        halfspace, shape, i0, j0 = normal.halfspace, normal.pressure.shape, 0, 0
    room, grid = aligned_zeros(TANG_PLANES + 2, *shape), normal.grid.shifted(i0, j0)
    fields, z = room[:TANG_PLANES], room[TANG_PLANES:]
    # Without friction a vanishing bound still gives the slip, which is then the rigid one.
    copy_bounds(normal.pressure, max(friction, 1e-30), i0, j0, fields)
    if coupled:
        change = -np.diff(normal.pressure, axis=0, append=0.0)
        halfspace.tangential_displacement_by_pressure(change, fields[RIGID : RIGID + 2])
    scales = set_up_tang(halfspace.coefficients, dx, dy, grid.origin, creepage, fields)
    if start is not None:
        carry_increments(start.pressure, start.traction, start.slip, grid.maps_to(start)[1], fields, scales, dx, z)
    return TangSystem(halfspace, scales, fields, z), i0, j0


def lift_by_traction(normal: NormalProblem, patch: Patch) -> Floats:
    """uz under the patch's tractions, on the grid of NORM."""
    traction, lift = np.zeros((2, *normal.gap.shape)), np.empty(normal.gap.shape)
    traction[:, *normal.unpadded] = patch.traction.transpose(2, 0, 1)
    normal.halfspace.normal_displacement_by_traction(traction, lift)
    return lift


def relative_change(old: Patch, new: Patch) -> float:
    """Of pressure and traction together."""
    change = np.hypot(np.linalg.norm(new.pressure - old.pressure), np.linalg.norm(new.traction - old.traction))
    return float(change / np.hypot(np.linalg.norm(new.pressure), np.linalg.norm(new.traction)))
