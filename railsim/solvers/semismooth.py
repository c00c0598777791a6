"""The semismooth Newton method of Rádková (2010) as an active-set algorithm. Equation numbers are the thesis's.

It solves A x - b - lambda + 2 mu x = 0, with a multiplier lambda >= 0 for each lower bound on an unknown and
mu >= 0 for each circle around a pair of unknowns. For a symmetric A these are the conditions for the least
x.A.x / 2 - b.x within those limits.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import linalg

from railsim.arrays import Flags, Floats, Integers
from railsim.solvers.problem import norm

Operator = Callable[[Floats], Floats]
VARIANTS = ("A", "B", "C")
PRECISION = (0.01, 0.9)  # the usual r_tol and c_fact
_PATIENCE = 50  # iterations
_TIGHTEST = 1e-13  # inner precision


@dataclass(frozen=True)
class Quadratic:
    matrix: Any  # A, a dense array or a sparse CSR array
    rhs: Floats  # b
    bounded: Integers  # the unknowns that have a lower bound
    lower: Floats  # those bounds
    pairs: Integers  # [circle, 2]
    radii: Floats

    def project(self, x: Floats) -> Floats:
        """The nearest point within the limits."""
        x = x.copy()
        x[self.bounded] = np.maximum(x[self.bounded], self.lower)
        x[self.pairs] *= (self.radii / np.maximum(np.hypot(*x[self.pairs].T), self.radii))[:, None]
        return x

    def suitable_variant(self) -> str:
        """C needs a symmetric matrix. Of the other two, the thesis finds that B can break down."""
        return "C" if abs(self.matrix - self.matrix.T).max() <= 1e-12 * self.matrix.diagonal().max() else "A"


@dataclass
class Iterate:
    x: Floats
    multipliers: Floats  # z: lambda for each bound, then mu for each circle
    change: float = 1.0  # err
    products: int = 0  # so far, with K or its inverse: the thesis's "Hessian multiplications"


def active_constraints(problem: Quadratic, x: Floats, multipliers: Floats, rho: float) -> Flags:
    """Step 1."""
    violation = np.r_[problem.lower - x[problem.bounded], (x[problem.pairs] ** 2).sum(axis=1) - problem.radii**2]
    return multipliers + rho * violation > 0


def iterates(
    problem: Quadratic,
    start: Iterate,
    variant: str,
    rho: float,
    precision: float | tuple[float, float],
    safeguard: bool,
) -> Iterator[Iterate]:
    """Newton's iterates, without end. `precision` is that of the inner solves, or (r_tol, c_fact) to adapt it."""
    current, inner = start, np.inf
    while True:
        if isinstance(precision, tuple):  # section 3.4
            inner = min(precision[0] * min(current.change, 1.0), precision[1] * inner)
        else:
            inner = precision
        system = _SaddlePoint(problem, current, rho, safeguard)
        x, multipliers = {"A": system.by_schur, "B": system.whole, "C": system.symmetrised}[variant](
            max(inner, _TIGHTEST)
        )
        current = Iterate(x, multipliers, norm(x - current.x) / (norm(x) + 1), current.products + system.products)
        yield current


def has_stalled(norms: list[float]) -> bool:
    """Whether the residuals after the start have had no new lowest for a long time."""
    return len(norms) > 1 + _PATIENCE and min(norms[-_PATIENCE:]) >= min(norms[1:-_PATIENCE])


class _SaddlePoint:
    """The linear system (3.1) of one Newton step:  K x + B1' z = f,  B2 x - D z = h."""

    def __init__(self, problem: Quadratic, at: Iterate, rho: float, safeguard: bool) -> None:
        bounds, size = len(problem.bounded), len(at.x)
        self.at, self.matrix, self.products = at, problem.matrix, 0
        self.active = active_constraints(problem, at.x, at.multipliers, rho)
        points, mu = at.x[problem.pairs], at.multipliers[bounds:]
        if safeguard:
            # Linearise each active circle on the circle itself, at the multiplier that keeps the force 2 mu x.
            lengths = np.hypot(*points.T)
            self.active[bounds:] &= lengths > 0
            stretch = np.where(self.active[bounds:], lengths / problem.radii, 1.0)
            points, mu = points / stretch[:, None], np.where(self.active[bounds:], np.maximum(mu, 0.0) * stretch, 0.0)
        self.shift = np.zeros(size)  # K = A + diag(shift)
        self.shift[problem.pairs] = 2 * mu[:, None]
        self.f = problem.rhs.copy()
        self.f[problem.pairs] += 2 * mu[:, None] * points
        rows = np.r_[np.arange(bounds), bounds + np.arange(points.size) // 2]
        entries = np.r_[-np.ones(bounds), 2 * points.ravel()], (rows, np.r_[problem.bounded, problem.pairs.ravel()])
        self.b1 = sparse.csr_array(entries, shape=(len(self.active), size))
        self.limits = np.r_[-problem.lower, (points**2).sum(axis=1) + problem.radii**2]
        self.weights = rho * self.active  # B2 = diag(weights) B1, and h = weights * limits
        self.inactive = ~self.active  # the diagonal of D
        # Roughly the root of the Schur complement's diagonal. Without it circles of unequal size slow the inner solves.
        self.scale = np.ones(len(self.active))
        if safeguard:
            diagonal = (self.b1 * self.b1) @ (1 / (self.matrix.diagonal() + self.shift))
            self.scale[self.active] = np.sqrt(diagonal[self.active])

    def by_schur(self, precision: float) -> tuple[Floats, Floats]:
        """Variant A: factorise K, and solve with the Schur complement (3.4) by BiCGSTAB."""
        invert, b1, b1_transposed = self._factorise(), self.b1, self.b1.T
        z = _iterate(
            linalg.bicgstab,
            lambda z: self.inactive * z + self.weights * (b1 @ invert(b1_transposed @ z)),
            self.weights * (b1 @ invert(self.f) - self.limits),
            self.active * self.at.multipliers,
            precision,
            self.scale,
        )
        return invert(self.f - b1_transposed @ z), z

    def whole(self, precision: float) -> tuple[Floats, Floats]:
        """Variant B: BiCGSTAB on the whole system, with no factorisation."""
        size, b1, b1_transposed = len(self.f), self.b1, self.b1.T

        def product(y: Floats) -> Floats:
            self.products += 1
            x, z = y[:size], y[size:]
            first = self.matrix @ x + self.shift * x + b1_transposed @ z
            return np.concatenate([first, self.weights * (b1 @ x) - self.inactive * z])

        rhs, start = np.r_[self.f, self.weights * self.limits], np.r_[self.at.x, self.active * self.at.multipliers]
        y = _iterate(linalg.bicgstab, product, rhs, start, precision, np.r_[np.ones(size), self.scale])
        return y[:size], y[size:]

    def symmetrised(self, precision: float) -> tuple[Floats, Floats]:
        """Variant C: only the active constraints (3.2), and conjugate gradients on their Schur complement."""
        invert, b = self._factorise(), self.b1[np.flatnonzero(self.active)]
        b_transposed, z = b.T, np.zeros(len(self.active))
        z[self.active] = _iterate(
            linalg.cg,
            lambda part: b @ invert(b_transposed @ part),
            b @ invert(self.f) - self.limits[self.active],
            self.at.multipliers[self.active],
            precision,
            self.scale[self.active],
        )
        return invert(self.f - self.b1.T @ z), z

    def _factorise(self) -> Operator:
        """The product with the inverse of K. It gives values that are not finite if K is singular."""
        if sparse.issparse(self.matrix):
            try:
                solve = linalg.splu(sparse.csc_array(self.matrix + sparse.diags_array(self.shift))).solve
            except RuntimeError:
                return lambda vector: np.full_like(vector, np.nan)
        else:
            k = np.array(self.matrix, order="F")
            k[np.diag_indices_from(k)] += self.shift
            factors, pivots, _ = lapack.dgetrf(k, overwrite_a=True)

            def solve(vector: Floats) -> Floats:
                return lapack.dgetrs(factors, pivots, vector)[0]

        def invert(vector: Floats) -> Floats:
            self.products += 1
            return solve(vector)

        return invert


def _iterate(
    method: Callable[..., Any], product: Operator, rhs: Floats, start: Floats, precision: float, scale: Floats
) -> Floats:
    """Reduce the residual at `start` by the factor `precision`, as far as `method` can.

    Both the equations and the unknowns are divided by `scale`.
    """
    residual = (rhs - product(start) if start.any() else rhs) / scale
    size = norm(residual)
    if not np.isfinite(size):
        return np.full_like(start, np.nan)
    if size <= _TIGHTEST * norm(rhs / scale):
        return start
    operator = linalg.LinearOperator((len(rhs), len(rhs)), lambda v: product(v / scale) / scale, dtype=float)
    return start + size / scale * method(operator, residual / size, rtol=precision, maxiter=10 * len(rhs))[0]
