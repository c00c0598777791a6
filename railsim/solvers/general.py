"""`solve`: any method on any function, with its arguments checked."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from railsim import checks
from railsim.arrays import Floats
from railsim.errors import InputError
from railsim.solvers.arguments import bound, limit
from railsim.solvers.codes import SPECTRAL_CODES
from railsim.solvers.drivers import run
from railsim.solvers.problem import Function, Problem, SolveResult
from railsim.solvers.registry import lookup


def solve(
    F: Callable[[Floats], ArrayLike],
    x0: ArrayLike,
    method: str = "dabbm",
    tolerance: float = 1e-6,
    *,
    jacobian: Callable[[Floats], Any] | None = None,
    bounds: tuple[ArrayLike | None, ArrayLike | None] | None = None,
    max_iterations: int | None = None,
    max_evaluations: int | None = None,
) -> SolveResult:
    """Find x with norm(F(x)) <= tolerance, starting from x0. A failure is reported in the result, not raised.

    F takes an array of the shape of x0 and returns as many numbers. `jacobian(x)` gives the matrix dF[i]/dx[j] to
    the methods that use one; without it they take differences. `bounds=(lower, upper)` keeps every trial of an SRAND
    or SRAND2 method inside a box; each side is a number, an array or None. The limits default to the method's own.
    """
    chosen = lookup(method)
    if method == "ssn":
        raise InputError("ssn needs a matrix and its bounds, not a function. Use railsim.solvers.semismooth_newton.")
    start = checks.finite_array("x0", x0, _dimensions(x0))
    shape, size = np.shape(x0), start.size
    start = start.ravel()
    chosen.check_size(size)
    box = None
    if bounds is not None:
        if method not in SPECTRAL_CODES:
            raise InputError(f"solver {method} cannot keep to bounds. Use srand2-dabbm, or another SRAND method.")
        box = _box(bounds, shape)
        start = np.clip(start, *box)
    problem = Problem(
        _checked("F", F, shape, (size,)),
        start,
        checks.positive("tolerance", tolerance),
        None if jacobian is None else _checked("jacobian", jacobian, shape, (size, size)),
        box,
        limit("max_iterations", max_iterations),
        limit("max_evaluations", max_evaluations),
    )
    result = run(chosen, problem)
    return replace(result, x=result.x.reshape(shape))


def _dimensions(values: Any) -> int:
    try:
        return np.ndim(values)
    except ValueError:  # ragged, which the check on the array reports
        return 1


def _box(bounds: Any, shape: tuple[int, ...]) -> tuple[Floats, Floats]:
    try:
        lower, upper = (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
    except (TypeError, ValueError):
        raise InputError("bounds must be a pair (lower, upper).") from None
    lower, upper = bound("the lower bound", lower, shape, -np.inf), bound("the upper bound", upper, shape, np.inf)
    if (lower > upper).any():
        i = int(np.argmax(lower > upper))
        raise InputError(f"bounds: the lower bound {lower[i]:g} of unknown {i} is above its upper bound {upper[i]:g}.")
    return lower, upper


def _checked(name: str, function: Any, given: tuple[int, ...], wanted: tuple[int, ...]) -> Function:
    """`function` on flat vectors. It may change its argument and reuse its result without harm."""
    if not callable(function):
        raise InputError(f"{name} must be a function of x, not {type(function).__name__}.")
    size = int(np.prod(wanted))

    def call(x: Floats) -> Floats:
        answer = function(x.reshape(given).copy())
        value = np.asarray(answer.toarray() if hasattr(answer, "toarray") else answer)
        if value.dtype.kind not in "fiu" or value.size != size:
            found = f"shape {value.shape}" if value.dtype.kind in "fiu" else f"values of type {value.dtype}"
            raise InputError(f"{name} must return real numbers of shape {wanted}, but returned {found}.")
        return value.astype(float).reshape(wanted)

    return call
