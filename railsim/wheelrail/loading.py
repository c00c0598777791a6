"""The height at which a wheel carries a given load."""

import math
from collections.abc import Callable

import numpy as np

from railsim.arrays import Records
from railsim.contact.model import ContactModel
from railsim.contact.patch import Patch, Work
from railsim.errors import ConvergenceError, InputError
from railsim.wheelrail.geometry import Geometry
from railsim.wheelrail.overlap import MAX_SITES, SITE, clearance, list_sites, new_outline
from railsim.wheelrail.wheel import WheelContact, solve_at_height

_ITERATIONS = 25


def solve_for_load(
    geometry: Geometry, pose: Records, load: float, model: ContactModel, element_size: float
) -> WheelContact:
    """Lower the wheel until the vertical force on the rail is `load`."""
    height, work = pose["vertical"], Work()
    touch = float(height[0]) + clearance(geometry, pose, new_outline(geometry))
    if not math.isfinite(touch):
        raise InputError(
            "In this pose the wheel is not above its rail; check lateral, gauge and back_to_back, in metres."
        )
    patches: list[Patch] = []

    def lowered(depth: float, tolerance: float, pressed: float = 0.0) -> WheelContact:
        height[0] = touch + depth
        contact = solve_at_height(geometry, pose, model.loosened(tolerance), element_size, patches, pressed)
        work.add(contact.work)
        patches[:], contact.work = contact.patches, work
        return contact

    depth, contact = _find_depth(lowered, _hertz_depth(geometry, pose, touch, load, model), load, model.tolerance)
    if contact is None:
        # The force jumps a little where overlaps merge or elements are halved. On fixed grids it does not.
        _, contact = _find_depth(
            lambda to, tolerance: lowered(depth, tolerance, to - depth), depth, load, model.tolerance
        )
    if contact is None:
        raise ConvergenceError(
            f"No height of the wheelset gives the load {load:g} N; friction may be jamming the flange."
        )
    return contact


def _find_depth(
    solve: Callable[[float, float], WheelContact], depth: float, load: float, tolerance: float
) -> tuple[float, WheelContact | None]:
    """The secant method within a bracket, on force^(2/3), which by Hertz grows nearly in proportion to the depth."""
    low, high, last_depth, last_level, error = 0.0, math.inf, 0.0, 0.0, 1.0
    for _ in range(_ITERATIONS):
        # While the load is far off a solve need not be finished. The one returned always is.
        inner = max(tolerance, min(1e-3, 1e-3 * error + error**2 / 10))
        contact = solve(depth, inner)
        error, level = abs(contact.force[2] / load - 1), max(contact.force[2] / load, 0.0) ** (2 / 3)
        if error <= tolerance and inner == tolerance:
            return depth, contact
        if error > 10 * inner or inner == tolerance:
            low, high = (depth, high) if level < 1 else (low, depth)
        slope = (level - last_level) / (depth - last_depth) if depth != last_depth else 0.0
        if not 0.2 * level < slope * depth < 5 * level:
            slope = max(level, 0.25) / depth
        last_depth, last_level, depth = depth, level, depth + (1 - level) / slope
        if not low <= depth <= high:
            depth = (low + high) / 2
    return depth, None


def _hertz_depth(geometry: Geometry, pose: Records, touch: float, load: float, model: ContactModel) -> float:
    """A first guess, as if each overlap were an ellipse and made a Hertzian contact."""
    stiffness = model.elasticity.shear_modulus / (1 - model.elasticity.poisson_ratio)
    depth, sites = (load / stiffness) ** (2 / 3), np.empty(MAX_SITES, SITE)
    for _ in range(2):
        pose["vertical"], carried = touch + depth, 0.0
        for site in list_sites(geometry, pose, sites):
            length, width = site.x_high - site.x_low, site.s_high - site.s_low
            oval = 1 + 0.083 * math.log(length / width) ** 2  # fitted to Hertz's solution
            carried += 4 / 3 * stiffness * site.approach * math.sqrt(length * width / 8) * oval * site.cos
        depth *= (load / carried) ** (2 / 3) if carried > 0 else 2.0
    return depth
