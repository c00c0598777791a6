"""Accelerated DF-SANE against the figures of Birgin et al. (2021), and plain DF-SANE against SciPy's."""

import numpy as np
import pytest
from scipy import optimize

from railsim.solvers import solve


def exponential_2(x):
    return np.r_[np.exp(x[0]) - 1, np.arange(2, len(x) + 1) / 10 * (np.exp(x[1:]) + x[:-1] - 1)]


def booth(x):
    return np.array([x[0] + 2 * x[1] - 7, 2 * x[0] + x[1] - 5])


def broyden_tridiagonal(x):
    padded = np.r_[0, x, 0]
    return (3 - 2 * x) * x - padded[:-2] - 2 * padded[2:] + 1


def accelerated(function, x0):
    return solve(function, x0, "dfsane-acc", tolerance=1e-6 * np.sqrt(len(x0)))


def test_exponential_function_2():
    result = accelerated(exponential_2, np.full(3, 1 / 9))
    assert (result.status, result.iterations, result.evaluations) == ("converged", 5, 11)
    squares = [0.02060606, 0.001215612, 4.68925e-05, 4.654419e-08, 1.135198e-11, 9.154603e-16]
    assert result.residual_norms**2 == pytest.approx(squares, rel=1e-5, abs=0)


def test_booth():
    result = accelerated(booth, [0, 0])
    assert (result.iterations, result.evaluations) == (2, 7)
    assert result.residual_norms[1] ** 2 == pytest.approx(3.544615)
    assert result.x == pytest.approx([1, 3])


def test_broydn3d():
    result = accelerated(broyden_tridiagonal, -np.ones(5000))
    assert (result.status, result.iterations, result.evaluations) == ("converged", 12, 25)
    assert result.residual_norms[-1] == pytest.approx(5.3e-5, abs=0.05e-5)


@pytest.mark.parametrize(("size", "rank"), [(2, 2), (4, 4), (40, 40), (8, 3)])
def test_the_updated_factorisation_gives_the_pseudoinverse(size, rank):
    """Step 4 redone from scratch at each iteration, also where the columns are dependent."""
    matrix = np.eye(size) + np.random.default_rng(size).normal(size=(size, size)) / (2 * np.sqrt(size))
    matrix[rank:] = 0
    points = []

    def function(x):
        return (matrix @ x) ** 3

    result = solve(lambda x: points.append(x) or function(x), np.ones(size), "dfsane-acc", 1e-30, max_iterations=12)
    assert result.iterations == 12
    iterates = [points[0]]
    for count in result.evaluation_counts[1:]:
        found, secant = points[count - 2 : count]
        recent = np.array([*iterates[-min(5, size) :], found])
        steps, changes = np.diff(recent, axis=0).T, np.diff([function(x) for x in recent], axis=0).T
        assert secant == pytest.approx(found - steps @ np.linalg.pinv(changes) @ function(found), rel=1e-6)
        iterates.append(min(found, secant, key=lambda x: np.linalg.norm(function(x))))


@pytest.mark.parametrize(
    ("function", "x0"),
    [(exponential_2, np.full(3, 1 / 9)), (booth, np.zeros(2)), (broyden_tridiagonal, -np.ones(5000))],
)
def test_plain_dfsane_follows_scipy(function, x0):
    ours = solve(function, x0, "dfsane")
    theirs = optimize.root(function, x0, method="df-sane", options={"fatol": 1e-6, "ftol": 0})
    assert (ours.status, ours.iterations, ours.evaluations) == ("converged", theirs.nit, theirs.nfev)
