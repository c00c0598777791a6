"""SciPy's Jacobian-free Newton method with GMRES, in the role that NITSOL has in Birgin et al. (2021)."""

import math

import numpy as np
from scipy.optimize import NoConvergence, newton_krylov

from railsim.arrays import Floats
from railsim.solvers.problem import Problem, norm
from railsim.solvers.status import CONVERGED, ITERATIONS, NOT_FINITE, STAGNATION

_MAX_ITERATIONS = 200  # NITSOL's default, as are the 20 vectors of GMRES


def solve_newton_krylov(problem: Problem) -> int:
    first = problem.evaluate(problem.start)
    problem.record(problem.start, norm(first))
    if problem.norms[0] <= problem.tolerance:
        return CONVERGED
    if not math.isfinite(problem.norms[0]):
        return NOT_FINITE
    latest: Floats | None = first  # None while F is running
    unused = [first]  # SciPy begins with F(x0) too

    def function(x: Floats) -> Floats:
        nonlocal latest
        if unused:
            return unused.pop()
        latest = None
        latest = problem.evaluate(x)
        return latest

    status = STAGNATION
    try:
        newton_krylov(
            function,
            problem.start,
            method="gmres",
            inner_maxiter=20,
            maxiter=problem.max_iterations or _MAX_ITERATIONS,
            f_tol=problem.tolerance,
            tol_norm=norm,
            callback=lambda x, value: problem.record(x, norm(value)),
        )
    except NoConvergence:
        status = ITERATIONS
    except (ValueError, ArithmeticError):  # SciPy's way to report a zero step or a value that is not finite
        if latest is None:
            raise
        status = STAGNATION if np.isfinite(latest).all() else NOT_FINITE
    return CONVERGED if problem.norms[-1] <= problem.tolerance else status
