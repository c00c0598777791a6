"""Single contacts against CONTACT, and their cost as the grid grows. All on one thread."""

import math
import statistics
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import cases
import numpy as np
from timing import Row, seconds_in_turn, yardstick

import railsim

GOAL = 30


def hertz(location: str | None) -> Iterator[Row]:
    ratios = []
    for size, yardsticks in cases.HERTZ_YARDSTICKS.items():
        grid = cases.hertz_grid(size)
        job = partial(_force, grid.gap(), size)
        own, theirs = _against(job, _peers(location, "hertz", grid), yardsticks)
        ratios.append(theirs / own)
        elements = np.count_nonzero(_solve(grid.gap(), size).state)
        yield Row(f"Cold `solve_patch`, {elements} elements in contact", _comparison(own, theirs))
    mean = statistics.geometric_mean(ratios)
    yield Row("The four, geometric mean", f"{mean:.1f} times", f"{GOAL} times", mean >= GOAL)


def manchester(location: str | None) -> Iterator[Row]:
    if not cases.WHEEL.exists():
        yield Row("The 42 Manchester states", "not run: needs ../shared/reference")
        return
    states, totals = cases.manchester_states(), np.zeros(2)
    for size, yardsticks in cases.MANCHESTER_YARDSTICKS.items():
        pair = railsim.WheelRail(cases.WHEEL, cases.RAIL, element_size=size)
        job = partial(_forces, pair, states)
        own, theirs = _against(job, _peers(location, "manchester", size), yardsticks, rounds=3)
        totals += own, theirs
        work = f"The 42 Manchester states, load given, {size * 1e3:g} mm"
        yield Row(work, _comparison(own, theirs), f"{GOAL} times", theirs / own >= GOAL)
    yield Row("The three together", _comparison(*totals))


def growth_with_elements() -> Iterator[Row]:
    sizes = [math.sqrt(math.pi * math.prod(cases.SEMI_AXES) / wanted) for wanted in (1e3, 1e4, 1e5)]
    jobs = [partial(_solve, cases.hertz_grid(size).gap(), size) for size in sizes]
    counts, seconds, memory, fallbacks = [], seconds_in_turn(jobs, slot=0.1), [], 0
    for job, time in zip(jobs, seconds, strict=True):
        tracemalloc.start()
        patch = job()
        memory.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        counts.append(np.count_nonzero(patch.state))
        fallbacks += patch.work.fallbacks
        yield Row(f"Cold `solve_patch`, {counts[-1]:,} elements", f"{time * 1e3:.4g} ms, {memory[-1] / 1e6:.3g} MB")
    time_power, memory_power = (math.log(y[-1] / y[0]) / math.log(counts[-1] / counts[0]) for y in (seconds, memory))
    measured = f"time N^{time_power:.2f}, memory N^{memory_power:.2f}, {fallbacks} fallbacks"
    met = time_power <= 1.5 and memory_power < 1.15 and not fallbacks
    yield Row("From the first to the last", measured, "N^1.5, linear, none", met)


def _solve(gap: np.ndarray, size: float) -> railsim.Patch:
    return railsim.solve_patch(gap, size, size, load=cases.LOAD, creepage=cases.CREEPAGE, tolerance=cases.TOLERANCE)


def _force(gap: np.ndarray, size: float) -> tuple[float, ...]:
    return _solve(gap, size).force[:2]


def _forces(pair: railsim.WheelRail, states: Sequence[dict[str, Any]]) -> list[tuple[float, ...]]:
    return [pair.solve(**state).force for state in states]


def _peers(location: str | None, case: str, argument: Any) -> list[Callable[[], Any]]:
    """The same case for each of CONTACT's solvers."""
    if location is None:
        return []
    from contact_program import SOLVERS, ContactProgram

    return [getattr(ContactProgram(location), case)(argument, solver) for solver in SOLVERS]


def _against(
    job: Callable[[], Any], peers: Sequence[Callable[[], Any]], yardsticks: float, rounds: int = 15
) -> tuple[float, float]:
    """The seconds of railsim, and of CONTACT's faster solver."""
    for peer in peers:
        if np.median(abs(np.subtract(job(), peer()))) > 1e-3 * np.abs(job()).max():
            raise SystemExit("railsim and CONTACT give different forces, so their times cannot be compared.")
    own, *others = seconds_in_turn([job, *(peers or [yardstick])], rounds)
    return own, min(others) if peers else yardsticks * others[0]


def _comparison(own: float, theirs: float) -> str:
    return f"{own * 1e3:.3g} ms against {theirs * 1e3:.4g} ms: {theirs / own:.1f} times"
