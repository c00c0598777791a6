"""The basis in which a convolution on a grid is a pointwise product.

On an axis of n points, take the n cosines and n sines of the frequencies t_k = pi (k + 1/2) / n. Any even
function of the offset d = i - j, |d| < n, is a sum of cos(t_k d) = cos_i cos_j + sin_i sin_j, and any odd one
a sum of sin(t_k d) = sin_i cos_j - cos_i sin_j. So a transform is two small matrix products.

Positions count from the middle of the axis, where cosines see only a field's even part and sines only its
odd part. Along x the field is folded into those parts first, which halves the larger of the two products.
"""

import math
from typing import NamedTuple

import numpy as np

from railsim.arrays import Floats
from railsim.jit import allocating_kernel, kernel
from railsim.solvers.matmul import matmul

COS, SIN = 0, 1


class Transform(NamedTuple):
    """Waves and scratch space for one grid shape. A spectrum is [COS or SIN in x, kx, cosines then sines in y]."""

    x_waves: Floats  # [COS or SIN, kx, folded ix]
    x_waves_back: Floats  # [COS or SIN, folded ix, kx]
    y_waves: Floats  # [iy, cosines then sines]
    y_waves_back: Floats  # [cosines then sines, iy]
    folded: Floats  # [even then odd rows, iy]
    half_way: Floats  # [even then odd rows, cosines then sines in y]


@allocating_kernel
def new_transform(nx: int, ny: int) -> Transform:
    half = (nx + 1) // 2
    x_waves, y_waves = waves(nx, half, nx - 1, -2), waves(ny, ny, 1 - ny, 2)
    x_back, y_forward, y_back = np.empty((2, half, nx)), np.empty((ny, 2 * ny)), np.empty((2 * ny, ny))
    for kind in range(2):
        for k in range(nx):
            for i in range(half):
                x_back[kind, i, k] = x_waves[kind, k, i]
        for k in range(ny):
            for j in range(ny):
                y_forward[j, kind * ny + k] = y_back[kind * ny + k, j] = y_waves[kind, k, j]
    folded, half_way = np.empty((2 * half, ny)), np.empty((2 * half, 2 * ny))
    return Transform(x_waves, x_back, y_forward, y_back, folded, half_way)


@allocating_kernel
def waves(n: int, count: int, first: int, step: int) -> Floats:
    """[COS or SIN, k, i]: the waves of an n-point axis at the `count` positions (first + i step) / 2."""
    turn = 8 * n  # every angle is a whole number of these parts of a turn
    cosine = np.empty(turn + 2 * n)
    for m in range(2 * n + 1):
        value = math.sin(math.pi * (2 * n - m) / (4 * n))
        cosine[m] = cosine[turn - m] = value
        cosine[4 * n - m] = cosine[4 * n + m] = -value
    for m in range(2 * n):
        cosine[turn + m] = cosine[m]
    out = np.empty((2, n, count))
    for k in range(n):
        angle, advance = (2 * k + 1) * first % turn, (2 * k + 1) * step % turn
        for i in range(count):
            out[COS, k, i], out[SIN, k, i] = cosine[angle], -cosine[angle + 2 * n]
            angle += advance - turn if angle + advance >= turn else advance
    return out


@kernel
def to_spectrum(transform: Transform, field: Floats, spectrum: Floats) -> None:
    nx, ny = field.shape
    half = (nx + 1) // 2
    for i in range(half):
        rear, front = field[i], field[nx - 1 - i]
        even, odd = transform.folded[i], transform.folded[half + i]
        weight = 0.5 if 2 * i == nx - 1 else 1.0  # a middle row is its own mirror image
        for j in range(ny):
            even[j], odd[j] = weight * (front[j] + rear[j]), front[j] - rear[j]
    matmul(transform.folded, transform.y_waves, transform.half_way)
    matmul(transform.x_waves[COS], transform.half_way[:half], spectrum[COS])
    matmul(transform.x_waves[SIN], transform.half_way[half:], spectrum[SIN])


@kernel
def from_spectrum(transform: Transform, spectrum: Floats, field: Floats) -> None:
    nx, ny = field.shape
    half = (nx + 1) // 2
    matmul(transform.x_waves_back[COS], spectrum[COS], transform.half_way[:half])
    matmul(transform.x_waves_back[SIN], spectrum[SIN], transform.half_way[half:])
    matmul(transform.half_way, transform.y_waves_back, transform.folded)
    for i in range(half):
        rear, front = field[i], field[nx - 1 - i]
        even, odd = transform.folded[i], transform.folded[half + i]
        for j in range(ny):
            rear[j], front[j] = even[j] - odd[j], even[j] + odd[j]
