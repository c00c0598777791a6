"""The basis in which a convolution on a grid is a pointwise product.

On an axis of n points, take the n cosines and n sines of the frequencies t_k = pi (k + 1/2) / n. Any even
function of the offset d = i - j, |d| < n, is a sum of cos(t_k d) = cos_i cos_j + sin_i sin_j, and any odd one
a sum of sin(t_k d) = sin_i cos_j - cos_i sin_j. So a transform is two small matrix products.

Positions count from the middle of the axis, where cosines see only a field's even part and sines only its
odd part. Along x the field is folded into those parts first, which halves the larger of the two products.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from railsim.arrays import Floats
from railsim.jit import inner
from railsim.solvers.lanes import aligned_zeros, doubles, lanes, shaped
from railsim.solvers.matmul import matmul

COS, SIN = 0, 1
FORWARD, BACK, ANALYSIS = 0, 2, 4  # each is followed by COS and SIN


class Waves(NamedTuple):
    """The matrices for one grid shape. A spectrum is [COS or SIN in x, kx, cosines then sines in y]."""

    x: Floats  # [FORWARD, kx, folded ix], [BACK, folded ix, kx], [ANALYSIS, kx, offset]
    y: Floats  # [FORWARD] is one matrix [iy, 2 ky], [BACK] one [2 ky, iy]; [ANALYSIS, offset, ky]


@lru_cache(maxsize=128)
def x_waves(n: int, itemsize: int) -> Floats:
    """For an even n."""
    matrices = aligned_zeros(6, n, n, itemsize=itemsize)
    folded = _waves(n, (n - 1) / 2 - np.arange(n // 2))
    matrices[FORWARD : FORWARD + 2, :, : n // 2] = folded
    matrices[BACK : BACK + 2, : n // 2] = folded.transpose(0, 2, 1)
    matrices[ANALYSIS:] = _analysis(n)
    return matrices


@lru_cache(maxsize=128)
def y_waves(n: int, itemsize: int) -> Floats:
    matrices = aligned_zeros(6, n, n, itemsize=itemsize)
    matrices[BACK : BACK + 2] = _waves(n, np.arange(n) - (n - 1) / 2)
    matrices[FORWARD : FORWARD + 2].reshape(n, 2 * n)[:] = matrices[BACK : BACK + 2].reshape(2 * n, n).T
    matrices[ANALYSIS:] = _analysis(n).transpose(0, 2, 1)
    return matrices


def _waves(n: int, positions: np.ndarray) -> Floats:
    """[COS or SIN, k, position]"""
    angles = np.outer(np.pi * (np.arange(n) + 0.5) / n, positions)
    waves = np.stack([np.cos(angles), np.sin(angles)])
    return np.where(abs(waves) < 1e-12, 0.0, waves)  # rounding in place of a zero would make slow subnormal numbers


def _analysis(n: int) -> Floats:
    """The matrices that expand an even function of the offset in cosines, and an odd one in sines."""
    offsets = np.arange(float(n))
    return _waves(n, offsets) * np.where(offsets == 0, 1 / n, 2 / n)


@inner
def to_spectrum(waves: Waves, field: Floats, spectrum: Floats, scratch: Floats) -> None:
    """`scratch` has the shape of a spectrum."""
    nx, ny = field.shape
    half = nx // 2
    folded, half_way = shaped(scratch[0], (nx, ny)), scratch[1]
    rows, parts = lanes(field), lanes(folded)
    for i in range(half):
        for j in range(rows.shape[1]):
            rear, front = rows[i, j], rows[nx - 1 - i, j]
            parts[i, j], parts[half + i, j] = front + rear, front - rear
    matmul(folded, shaped(waves.y[FORWARD], (ny, 2 * ny)), half_way)
    parities = shaped(half_way, (2, half, 2 * ny))
    for kind in range(2):
        matmul(waves.x[FORWARD + kind], parities[kind], spectrum[kind])


@inner
def from_spectrum(waves: Waves, spectrum: Floats, scale: float, field: Floats, scratch: Floats) -> None:
    nx, ny = field.shape
    half = nx // 2
    folded, half_way = shaped(scratch[0], (nx, ny)), scratch[1]
    parities = shaped(half_way, (2, half, 2 * ny))
    for kind in range(2):
        matmul(waves.x[BACK + kind], spectrum[kind], parities[kind])
    matmul(half_way, shaped(waves.y[BACK], (2 * ny, ny)), folded)
    rows, parts = lanes(field), lanes(folded)
    for i in range(half):
        for j in range(rows.shape[1]):
            even, odd = scale * doubles(parts[i, j]), scale * doubles(parts[half + i, j])
            rows[i, j], rows[nx - 1 - i, j] = even - odd, even + odd
