"""`semismooth_newton`: a matrix and its bounds in, checked, and the constrained solution out."""

from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from railsim import checks
from railsim.arrays import Flags, Floats, Integers
from railsim.errors import InputError
from railsim.solvers.arguments import bound, limit
from railsim.solvers.problem import SolveResult, norm
from railsim.solvers.registry import lookup
from railsim.solvers.semismooth import (
    PRECISION,
    VARIANTS,
    Iterate,
    Quadratic,
    active_constraints,
    has_stalled,
    iterates,
)
from railsim.solvers.status import CONVERGED, ITERATIONS, NOT_FINITE, STAGNATION, STATUS_NAMES


@dataclass(frozen=True, eq=False)
class SemismoothResult(SolveResult):
    """Here an evaluation is a product with the Newton matrix or its inverse."""

    variant: str
    active_bounds: Flags = field(repr=False)  # for each unknown
    active_circles: Flags = field(repr=False)  # for each pair
    bound_multipliers: Floats = field(repr=False)  # lambda, for each unknown
    circle_multipliers: Floats = field(repr=False)  # mu, for each pair


def semismooth_newton(
    matrix: Any,
    rhs: ArrayLike,
    *,
    lower: ArrayLike | None = None,
    pairs: ArrayLike | None = None,
    radii: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    variant: str | None = None,
    tolerance: float = 1e-6,
    precision: float | tuple[float, float] = PRECISION,
    rho: float = 1.0,
    safeguard: bool = True,
    max_iterations: int = 1000,
) -> SemismoothResult:
    """Minimise x.A.x / 2 - b.x for x >= lower, and hypot(x[i], x[j]) <= radius for each (i, j) of `pairs`.

    A is positive definite, and dense or sparse. If it is not symmetric, the same first-order conditions are solved.
    `variant` is "A", "B" or "C" of Rádková (2010): by default C for a symmetric matrix and A otherwise. `precision`
    is (r_tol, c_fact) of the adaptive inner precision, or one fixed number. `safeguard=False` gives the iteration
    exactly as printed, which can cycle when the circles are small. A failure is reported in the result.
    """
    given = _checked_problem(matrix, rhs, lower, pairs, radii)
    size, bounds = len(given.rhs), len(given.bounded)
    variant = _variant(variant, given)
    tolerance, rho = checks.positive("tolerance", tolerance), checks.positive("rho", rho)
    precision = _precision(precision)
    x = np.zeros(size) if x0 is None else _vector("x0", x0, size)

    # rho weighs forces against lengths, so it means something only in units in which both are near 1.
    stiffness = float(given.matrix.diagonal().mean())
    force = stiffness if safeguard else 1.0
    unit = float(given.radii.max()) if safeguard and given.radii.size else 1.0
    scaled = replace(
        given,
        matrix=given.matrix / force,
        rhs=given.rhs / (force * unit),
        lower=given.lower / unit,
        radii=given.radii / unit,
    )

    def residual(x: Floats) -> tuple[float, float]:
        """The norm of the forces that no constraint balances, and that of all forces."""
        product = given.matrix @ x
        unbalanced = stiffness * (x - given.project(x - (product - given.rhs) / stiffness))
        return norm(unbalanced), max(norm(product), norm(given.rhs))

    last = Iterate(x / unit, np.zeros(bounds + len(given.radii)))
    norms, counts, status = [residual(x)[0]], [0], ITERATIONS
    steps = islice(iterates(scaled, last, variant, rho, precision, safeguard), limit("max_iterations", max_iterations))
    with np.errstate(all="ignore"):
        for last in steps:
            unbalanced, forces = residual(unit * last.x)
            norms.append(unbalanced)
            counts.append(last.products)
            if not np.isfinite(unbalanced) or (last.change <= tolerance and unbalanced <= tolerance * forces):
                status = CONVERGED if np.isfinite(unbalanced) else NOT_FINITE
                break
            if has_stalled(norms):
                status = STAGNATION
                break
        active = active_constraints(scaled, last.x, last.multipliers, rho)
    multipliers = force * active * last.multipliers
    active_bounds, bound_multipliers = np.zeros(size, bool), np.zeros(size)
    active_bounds[given.bounded], bound_multipliers[given.bounded] = active[:bounds], unit * multipliers[:bounds]
    return SemismoothResult(
        *(unit * last.x, STATUS_NAMES[status], len(norms) - 1, last.products, np.array(norms), np.array(counts)),
        *(variant, active_bounds, active[bounds:], bound_multipliers, multipliers[bounds:]),
    )


def _checked_problem(matrix: Any, rhs: Any, lower: Any, pairs: Any, radii: Any) -> Quadratic:
    if sparse.issparse(matrix):
        if (
            matrix.dtype.kind not in "fiu"
            or not np.isfinite((matrix := sparse.csr_array(matrix, dtype=float)).data).all()
        ):
            raise InputError("matrix must hold finite real numbers.")
    else:
        lookup("ssn").check_size(max(getattr(matrix, "shape", ()), default=0), "Pass a scipy.sparse matrix.")
        matrix = checks.finite_array("matrix", matrix, 2)
    size = matrix.shape[0]
    if matrix.shape != (size, size) or size == 0:
        raise InputError(f"matrix must be square, not of shape {matrix.shape}.")
    if (diagonal := matrix.diagonal()).min() <= 0:
        i = int(diagonal.argmin())
        raise InputError(f"matrix must be positive definite, but matrix[{i}, {i}] is {diagonal[i]:g}.")
    lower = bound("lower", lower, (size,), -np.inf)
    bounded = np.flatnonzero(np.isfinite(lower))
    if (pairs is None) != (radii is None):
        raise InputError("Give both pairs and radii, or neither.")
    pairs = _pairs([] if pairs is None else pairs, bounded, size)
    if len(pairs):
        radii = _vector("radii", np.full(len(pairs), radii) if np.isscalar(radii) else radii, len(pairs))
        checks.positive("each of the radii", float(radii.min()))
    return Quadratic(
        matrix, _vector("rhs", rhs, size), bounded, lower[bounded], pairs, radii if len(pairs) else np.zeros(0)
    )


def _vector(name: str, values: Any, size: int) -> Floats:
    vector = checks.finite_array(name, values, 1)
    if len(vector) != size:
        raise InputError(f"{name} must have {size} entries, not {len(vector)}.")
    return vector


def _pairs(pairs: Any, bounded: Integers, size: int) -> Integers:
    if hasattr(pairs, "__len__") and len(pairs) == 0:
        return np.zeros((0, 2), np.int64)
    values = checks.finite_array("pairs", pairs, 2)
    if values.shape[1] != 2 or (values % 1).any() or values.min() < 0 or values.max() >= size:
        raise InputError(f"pairs must be rows of two indices between 0 and {size - 1}.")
    indices = values.astype(np.int64)
    uses = np.bincount(np.r_[bounded, indices.ravel()])
    if uses.max() > 1:
        raise InputError(f"unknown {uses.argmax()} is in more than one of the bounds and pairs; each may be in one.")
    return indices


def _variant(variant: Any, problem: Quadratic) -> str:
    if variant is None:
        return problem.suitable_variant()
    if checks.one_of("variant", variant, VARIANTS) == "C" and problem.suitable_variant() != "C":
        raise InputError("variant C needs a symmetric matrix. Use A or B.")
    return variant


def _precision(precision: Any) -> float | tuple[float, float]:
    values = (
        (checks.finite("precision", precision),)
        if np.isscalar(precision)
        else checks.numbers("precision", precision, 2)
    )
    if not all(0 < value < 1 for value in values):
        raise InputError(
            f"precision must be one number, or the pair (r_tol, c_fact), between 0 and 1, not {precision}."
        )
    return values[0] if len(values) == 1 else (values[0], values[1])
