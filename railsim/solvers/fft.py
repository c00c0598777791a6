"""The fast Fourier transform of LANES sequences at once, by Stockham's algorithm.

SciPy's cannot be called from a kernel, and its wheels use only 128-bit vectors. A line holds the sequences as
[REAL or IMAGINARY, entry, lane]. The inverse transform is the conjugate of the conjugate's, over the length.
"""

import math

import numpy as np

from railsim.arrays import Floats
from railsim.jit import inner
from railsim.solvers.lanes import Lanes, plane_lanes

REAL, IMAGINARY = 0, 1
Complex = tuple[Lanes, Lanes]


def fast_length(least: int) -> int:
    """The shortest length with no prime factors but 2 and 3."""
    return min(3**threes << (-(-least // 3**threes) - 1).bit_length() for threes in range(5))


def roots_of_unity(length: int, count: int) -> Floats:
    """[k, REAL or IMAGINARY] of exp(-2 pi i k / length), for the first `count` of k."""
    return np.exp(-2j * np.pi * np.arange(count) / length).view(float).reshape(count, 2)


@inner
def transform(lines: Floats, roots: Floats) -> int:
    """Transform lines[0], with the help of lines[1], and return which holds the result. `roots` gives the length."""
    length, span, latest = roots.shape[0], 1, 0
    while span < length:
        source, target, left = plane_lanes(lines[latest]), plane_lanes(lines[1 - latest]), length // span
        if left % 4 == 0:
            _in_fours(source, target, roots, span)
            span *= 4
        elif left % 3 == 0:
            _in_threes(source, target, roots, span)
            span *= 3
        else:
            _in_twos(source, target, roots, span)
            span *= 2
        latest = 1 - latest
    return latest


@inner
def _in_twos(source: Lanes, target: Lanes, roots: Floats, span: int) -> None:
    """One pass, after passes whose radices multiply to `span`."""
    half = roots.shape[0] // 2
    for first in range(0, half, span):
        for k in range(first, first + span):
            a, b, out = entry(source, k), entry(source, k + half), first + k
            put(target, out, plus(a, 1.0, b))
            put(target, out + span, times(plus(a, -1.0, b), root(roots, first)))


@inner
def _in_threes(source: Lanes, target: Lanes, roots: Floats, span: int) -> None:
    third, sine = roots.shape[0] // 3, math.sqrt(0.75)
    for first in range(0, third, span):
        once, twice = root(roots, first), root(roots, 2 * first)
        for k in range(first, first + span):
            a, b, c, out = entry(source, k), entry(source, k + third), entry(source, k + 2 * third), 2 * first + k
            even, odd = plus(b, 1.0, c), _times_minus_i(plus(b, -1.0, c))
            middle = plus(a, -0.5, even)
            put(target, out, plus(a, 1.0, even))
            put(target, out + span, times(plus(middle, sine, odd), once))
            put(target, out + 2 * span, times(plus(middle, -sine, odd), twice))


@inner
def _in_fours(source: Lanes, target: Lanes, roots: Floats, span: int) -> None:
    quarter = roots.shape[0] // 4
    for first in range(0, quarter, span):
        once, twice, thrice = root(roots, first), root(roots, 2 * first), root(roots, 3 * first)
        for k in range(first, first + span):
            a, b, out = entry(source, k), entry(source, k + quarter), 3 * first + k
            c, d = entry(source, k + 2 * quarter), entry(source, k + 3 * quarter)
            a, b, c, d = plus(a, 1.0, c), plus(b, 1.0, d), plus(a, -1.0, c), _times_minus_i(plus(b, -1.0, d))
            put(target, out, plus(a, 1.0, b))
            put(target, out + span, times(plus(c, 1.0, d), once))
            put(target, out + 2 * span, times(plus(a, -1.0, b), twice))
            put(target, out + 3 * span, times(plus(c, -1.0, d), thrice))


@inner
def root(roots: Floats, k: int) -> tuple[float, float]:
    return roots[np.uintp(k), REAL], roots[np.uintp(k), IMAGINARY]


@inner
def entry(line: Lanes, k: int) -> Complex:
    """An unsigned index spares the test for a negative one."""
    return line[REAL, np.uintp(k)], line[IMAGINARY, np.uintp(k)]


@inner
def put(line: Lanes, k: int, value: Complex) -> None:
    line[REAL, np.uintp(k)], line[IMAGINARY, np.uintp(k)] = value


@inner
def plus(a: Complex, factor: Lanes, b: Complex) -> Complex:
    return a[0] + factor * b[0], a[1] + factor * b[1]


@inner
def times(a: Complex, b: tuple[float, float]) -> Complex:
    return a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]


@inner
def _times_minus_i(a: Complex) -> Complex:
    return a[1], -a[0]
