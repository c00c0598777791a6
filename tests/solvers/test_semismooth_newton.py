"""The wire of Rádková (2010), section 4.1, and small problems with known answers."""

import numpy as np
import pytest
from scipy import sparse

from railsim import InputError
from railsim.solvers import semismooth_newton


def wire(n, floor, radius):
    """Over a plane on its first half, in a tube on its second. The thesis omits the load; this one gives its tables."""
    nodes = n // 2
    h = 1 / (nodes + 1)
    t = h * np.arange(1, nodes + 1)
    string = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(nodes, nodes)) / h
    lower = np.full(n, -np.inf)
    lower[nodes : nodes + nodes // 2] = floor
    tube = np.arange(nodes // 2, nodes)
    return {
        "matrix": sparse.block_diag([string, string]),
        "rhs": h * np.pi**2 * np.r_[36 * np.sin(6 * np.pi * t), -4 * np.sin(2 * np.pi * t)],
        "lower": lower,
        "pairs": np.c_[tube, nodes + tube],
        "radii": radius,
    }


def active(result):
    assert result.converged
    return result.active_bounds.sum(), result.active_circles.sum()


# n, l, g, active bounds, active circles, iterations: Tables 4.1 and 4.2
TABLES = [
    (32, -1.5, 2, 0, 0, 2),
    (32, -0.5, 2, 3, 0, 5),
    (64, -0.1, 2, 6, 0, 9),
    (32, 0, 1.4, 5, 2, 7),
    (64, 0, 1, 11, 5, 8),
    (64, 0, 0.5, 13, 6, 9),
]


@pytest.mark.parametrize("variant", "ABC")
@pytest.mark.parametrize("row", [*TABLES, (64, 0, 0.3, 14, 9), (32, 0, 0.1, 8, 8)])  # and two of Table 4.3
def test_the_wires_active_sets(variant, row):
    assert active(semismooth_newton(**wire(*row[:3]), variant=variant)) == row[3:5]


@pytest.mark.parametrize("row", [*TABLES, (128, 0, 2, 19, 0, 16), (128, 0, 0.5, 26, 10, 9)])
def test_the_printed_iteration_takes_the_printed_number_of_steps(row):
    result = semismooth_newton(**wire(*row[:3]), safeguard=False, precision=1e-13)
    assert active(result) == row[3:5]
    # With bounds alone the count is combinatorial. With circles the last step depends on digits of the omitted load.
    assert abs(result.iterations - row[5]) <= (row[4] > 0)


def test_the_safeguard_solves_what_the_thesis_could_not_from_zero():
    problem = wire(64, 0, 0.3)  # a cross in Table 4.2
    assert semismooth_newton(**problem, safeguard=False, precision=1e-13).status == "stagnation"
    assert active(semismooth_newton(**wire(256, 0, 0.1))) == (61, 40)  # Table 4.3


def test_adaptive_precision_saves_products():
    fixed, adaptive = (semismooth_newton(**wire(128, 0, 0.5), variant="A", precision=p) for p in (1e-6, (0.01, 0.9)))
    assert adaptive.x == pytest.approx(fixed.x, abs=1e-6)
    assert adaptive.evaluations < fixed.evaluations


@pytest.mark.parametrize("variant", "ABC")
@pytest.mark.parametrize(("stiffness", "length"), [(1, 1), (1e-12, 1e8), (1e9, 1e-6)])
def test_a_multiple_of_the_identity_projects_in_any_units(variant, stiffness, length):
    result = semismooth_newton(
        stiffness * np.eye(4),
        stiffness * length * np.array([-2, 3, 4, 7]),
        lower=[length, -np.inf, -np.inf, 0],
        pairs=[(1, 2)],
        radii=[length],
        variant=variant,
    )
    assert result.x / length == pytest.approx([1, 0.6, 0.8, 7])
    assert result.bound_multipliers / (stiffness * length) == pytest.approx([3, 0, 0, 0])
    assert result.circle_multipliers / stiffness == pytest.approx([2])


@pytest.mark.parametrize("variant", [None, "B"])
def test_a_matrix_that_is_not_symmetric(variant):
    matrix = np.array([[2.0, 1.0], [-1.0, 2.0]])
    x = np.array([0.6, -0.8])
    result = semismooth_newton(matrix, matrix @ x + 2 * 1.5 * x, pairs=[(0, 1)], radii=1, variant=variant)
    assert (result.variant, result.converged) == (variant or "A", True)
    assert [*result.x, *result.circle_multipliers] == pytest.approx([0.6, -0.8, 1.5])


@pytest.mark.parametrize("variant", "ABC")
def test_no_constraints_and_no_load(variant):
    assert semismooth_newton([[2, 1], [1, 2]], [3, 3], variant=variant).x == pytest.approx([1, 1])
    assert semismooth_newton([[2, 1], [1, 2]], [0, 0], lower=0, variant=variant).converged


@pytest.mark.parametrize("wrap", [np.asarray, sparse.csr_array])
def test_a_singular_matrix_is_a_failure(wrap):
    assert semismooth_newton(wrap(np.ones((2, 2))), [1, 2]).status == "not-finite"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"matrix": np.ones((3, 2))}, "square"),
        ({"matrix": -np.eye(3)}, "positive definite"),
        ({"matrix": sparse.eye_array(3) * np.nan}, "finite"),
        ({"matrix": np.broadcast_to(1.0, (10_001, 10_001))}, "10,000.*sparse"),
        ({"matrix": np.tri(3), "variant": "C"}, "symmetric"),
        ({"rhs": [1, 2]}, "3 entries"),
        ({"lower": [1, 2]}, "lower"),
        ({"pairs": [(0, 1)]}, "both"),
        ({"pairs": [(0, 3)], "radii": 1}, "between 0 and 2"),
        ({"pairs": [(0, 1)], "radii": 0}, "greater than 0"),
        ({"pairs": [(0, 1)], "radii": 1, "lower": 0}, "unknown 0"),
        ({"variant": "D"}, "variant"),
        ({"precision": 2}, "precision"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        semismooth_newton(**{"matrix": np.eye(3), "rhs": np.ones(3), **arguments})
