"""The step rules and the line search of SRAND and SRAND2, on numbers worked out from the papers' equations."""

import numpy as np
import pytest

from railsim.solvers import solve
from railsim.solvers.codes import SPECTRAL_CODES
from railsim.solvers.step_rules import HISTORY_SHAPE, next_step

RULES = list(SPECTRAL_CODES)[:8]


def steps(rule, *iterations):
    """Each iteration is (long step, short step), then perhaps norm(F) and the backtracks before it."""
    history = np.full(HISTORY_SHAPE, 1e-9)  # as if left by an earlier solve
    padded = [(*entry, *(1.0, 0)[len(entry) - 2 :]) for entry in iterations]
    return [next_step(SPECTRAL_CODES[rule], k, *entry, history) for k, entry in enumerate(padded, 1)]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("bb1", [2, 4, -10, 20, 5]),
        ("bb2", [1.8, 2, -0.5, 1, 3]),
        ("alt", [2, 2, -10, 1, 5]),
        ("abb01", [2, 4, -0.5, 1, 5]),
        ("abb08", [2, 2, -0.5, 1, 3]),
        ("abbm01", [2, 4, -0.5, -0.5, 5]),
        ("abbm08", [2, 1.8, -0.5, -0.5, -0.5]),
        ("dabbm", [2, 1.8, -0.5, -0.5, -0.5]),
    ],
)
def test_steps_within_range(rule, expected):
    """The ratios of short to long are 0.9, 0.5, 0.05, 0.05 and 0.6."""
    assert steps(rule, (2, 1.8), (4, 2), (-10, -0.5), (20, 1), (5, 3)) == expected


@pytest.mark.parametrize("rule", RULES)
def test_one_step_out_of_range_gives_way_to_the_other(rule):
    assert steps(rule, *[(-1e12, -3)] * 2) == [1e10 if rule == "bb1" else -3] * 2
    assert steps(rule, *[(-3, -1e-12)] * 2) == [1e-10 if rule == "bb2" else -3] * 2


@pytest.mark.parametrize("rule", RULES)
def test_both_steps_out_of_range_are_thresholded_and_lose_their_sign(rule):
    expected = {"bb1": [1e10, 1e10], "alt": [1e10, 1e-10]}.get(rule, [1e-10, 1e-10])
    assert steps(rule, (-1e12, -1e-12), (np.inf, 0.0)) == expected
    assert steps(rule, (-1e13, -1e11)) == [1e10]
    assert steps(rule, (np.inf, np.nan)) == [1e10]


def test_abbm_remembers_five_earlier_short_steps_even_when_thresholded():
    assert steps("abbm08", (1, 1e-12), *[(10, 2)] * 6) == [1, *[1e-10] * 5, 2]


def test_dabbm_lowers_its_threshold_with_the_residual_unless_it_has_backtracked():
    # At norm 0.01 the threshold is 0.01^(1/2) = 0.1; after 1 backtrack 0.01^(1/3) = 0.215; after 2, 0.01^(1/6) = 0.464.
    assert steps("dabbm", (10, 2, 0.01, 0)) == [10]
    assert steps("dabbm", (10, 2, 0.01, 1)) == [2]
    assert steps("dabbm", (10, 2.2, 0.01, 1)) == [10]
    assert steps("dabbm", (10, 8.1, 0.99, 9)) == [10]  # never above 0.8
    assert steps("dabbm", (10, 4, 0.01, 2), *[(10, 4, 0.01, 0)] * 21) == [*[4] * 21, 10]


def trials(method, values, **options):
    """The points asked for, from x = 0, when F answers with `values` in turn."""
    points, answers = [], iter(values)
    result = solve(
        lambda x: points.append(x[0]) or next(answers), [0.0], method, max_evaluations=len(values), **options
    )
    return points, result


@pytest.mark.parametrize(
    ("values", "points", "accepted"),
    [
        ([1, 0.5], [0, -1], -1),  # p- passes (5.1)
        ([1, 2, 0.5], [0, -1, 1], 1),  # p+ passes (5.1), although p- would pass (5.2)
        ([1, 101.9, 2], [0, -1, 1], -1),  # p- passes (5.2), whose limit is 1 + 101 - 1e-4, although p+ is better
        ([1, 102, 2], [0, -1, 1], 1),
        ([1, 102, 102, np.nan, np.inf, 0.5], [0, -1, 1, -0.5, 0.5, -0.25], -0.25),
    ],
)
def test_the_order_of_the_line_search(values, points, accepted):
    asked, result = trials("bb1", values)
    assert (asked, result.iterations, result.x[0]) == (points, 1, accepted)


def test_the_next_step_is_the_secant_step():
    assert trials("bb1", [1, 0.75, 9])[0] == [0, -1, -4]


def test_srand2_squares_the_damping():
    """At gamma = 1/2, SRAND asks for 1 - 1.5e-4 and SRAND2 for 1 - 1.25e-4."""
    values = [1, 200, 200, 1 - 1.4e-4]
    assert (trials("bb1", values)[1].iterations, trials("srand2-bb1", values)[1].iterations) == (0, 1)


def test_failure_on_backtracks():
    _, result = trials("dabbm", [1, *[200] * 99])
    assert (result.status, result.evaluations) == ("backtracks", 1 + 2 * 41)


@pytest.mark.parametrize(("method", "iterations"), [("dabbm", 50), ("srand2-dabbm", 500)])
def test_failure_on_stagnation(method, iterations):
    result = solve(lambda x: 1.0, [0.0], method)
    assert (result.status, result.iterations) == ("stagnation", iterations)


@pytest.mark.parametrize("method", ["dabbm", *(f"srand2-{rule}" for rule in RULES)])
def test_bounds_hold_for_every_trial_and_choose_the_root(method):
    points = []
    result = solve(lambda x: points.append(x) or x * x - 4, [9.0, -0.5], method, bounds=([0.5, -3], [3, -1]))
    assert result.x == pytest.approx([2, -2])
    assert (np.min(points, axis=0) >= [0.5, -3]).all()
    assert (np.max(points, axis=0) <= [3, -1]).all()


def test_a_step_that_the_bound_cuts_to_nothing_is_not_taken():
    assert trials("srand2-bb1", [1, 1, 2], bounds=(0, None))[1].x == [1]


def test_a_root_outside_the_bounds_is_a_failure():
    assert not solve(lambda x: x + 1, [2.0], "srand2-dabbm", bounds=(0, None), max_evaluations=500).converged
