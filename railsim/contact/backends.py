"""Solving a TANG system with a backend chosen by name, and with another if that one fails."""

from collections.abc import Collection

import numpy as np

from railsim import solvers
from railsim.contact.halfspace import Halfspace
from railsim.contact.patch import Work
from railsim.contact.system import TangSystem
from railsim.contact.tang import solve_spectral
from railsim.errors import ConvergenceError
from railsim.solvers.codes import SPECTRAL_CODES
from railsim.solvers.spectral import TRIAL, new_spectral
from railsim.solvers.status import CONVERGED, STATUS_NAMES

FORMULATIONS = ("projected",)
_FALLBACKS = ("dabbm", "ntr")


def backend_names() -> Collection[str]:
    return [*SPECTRAL_CODES, "ntr"]


def solve_tang(system: TangSystem, solver: str, formulation: str, tolerance: float, fallback: bool, work: Work) -> None:
    """Leave the solution in `system.fields`, and add the cost to `work`."""
    work.systems += 1
    failures = []
    for name in (solver, *(name for name in _FALLBACKS if fallback and name != solver)):
        if (failure := _attempt(system, name, tolerance, work)) is None:
            work.fallbacks += name != solver
            return
        failures.append(failure)
    raise ConvergenceError(f"TANG did not reach the tolerance {tolerance:g}: {'; '.join(failures)}.")


def _attempt(system: TangSystem, solver: str, tolerance: float, work: Work) -> str | None:
    """What went wrong, if anything."""
    if solver in SPECTRAL_CODES and type(system.halfspace) is Halfspace:
        spectral = new_spectral(system.start.size)
        spectral.vectors[TRIAL] = system.start.ravel()
        code = solve_spectral(
            system.halfspace, system.scales, system.fields, SPECTRAL_CODES[solver], tolerance, 100_000, spectral
        )
        state = spectral.state[0]
        evaluations, iterations, norm = int(state["evaluations"]), int(state["iterations"]), state["norm"]
        converged, status = code == CONVERGED, STATUS_NAMES[code]
    else:
        goal = tolerance * system.scales.rigid_norm
        result = solvers.solve(
            system.residual, system.packed_start(), method=solver, tolerance=goal, jacobian=system.jacobian
        )
        evaluations, iterations, status = result.evaluations, result.iterations, result.status
        norm = np.linalg.norm(system.residual(result.x))
        converged = norm <= goal
    work.evaluations += evaluations
    work.iterations += iterations
    if converged:
        return None
    return (
        f"{solver} ended on {status} with residual {norm / system.scales.rigid_norm:.2g} after {iterations} iterations"
    )
