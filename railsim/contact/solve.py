"""`solve_patch`: one contact problem, from arguments that a user gives."""

from typing import Any

from railsim import checks
from railsim.contact.material import STEEL_ON_STEEL, Materials
from railsim.contact.model import ContactModel
from railsim.contact.normal import Grid
from railsim.contact.patch import Patch
from railsim.contact.steady import solve_steady
from railsim.errors import InputError


def solve_patch(
    gap: Any,
    dx: float,
    dy: float,
    *,
    origin: tuple[float, float] | None = None,
    load: float | None = None,
    approach: float | None = None,
    creepage: tuple[float, float, float] = (0.0, 0.0, 0.0),
    friction: float = 0.3,
    materials: Materials = STEEL_ON_STEEL,
    solver: str = "dabbm",
    formulation: str = "projected",
    tolerance: float = 1e-5,
) -> Patch:
    """Solve Kalker's exact contact problem for steady rolling towards +x, in SI units.

    `gap[ix, iy]` is the distance between the undeformed bodies at the centres of elements of size `dx` by `dy`.
    `origin` is the centre of element [0, 0]; by default the grid is centred. Give either the normal `load` or the
    `approach`. `creepage` is (along x, along y, spin), of body 1 against body 2; forces act on body 1.
    """
    gap = checks.finite_array("gap", gap, 2)
    dx, dy = checks.positive("dx", dx), checks.positive("dy", dy)
    if origin is None:
        origin = (1 - gap.shape[0]) * dx / 2, (1 - gap.shape[1]) * dy / 2
    x, y = checks.numbers("origin", origin, 2)
    along, across, spin = checks.numbers("creepage", creepage, 3)
    if (load is None) == (approach is None):
        raise InputError("Give either load or approach, and not both.")
    load = 0.0 if load is None else checks.positive("load", load)
    approach = 0.0 if approach is None else checks.finite("approach", approach)
    model = ContactModel(friction, materials, solver, formulation, tolerance)
    return solve_steady(gap, Grid(dx, dy, (x, y)), load, approach, (along, across, spin), model)
