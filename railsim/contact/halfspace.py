"""The influence product: surface displacements from tractions on a grid. Fields are [ix, iy], in SI units."""

from typing import NamedTuple

import numpy as np

from railsim.arrays import Floats
from railsim.contact.influence import (
    ODD_IN_X,
    ODD_IN_Y,
    XX,
    XY,
    YY,
    ZX,
    ZZ,
    coefficient_count,
    influence_coefficients,
)
from railsim.contact.material import Elasticity
from railsim.contact.transform import COS, SIN, Transform, from_spectrum, new_transform, to_spectrum, waves
from railsim.jit import allocating_kernel, kernel
from railsim.solvers.matmul import matmul
from railsim.solvers.vectors import fill


class Halfspace(NamedTuple):
    """The elastic response on one grid."""

    transform: Transform
    coefficients: Floats  # [kind, offset in x, offset in y], m/Pa
    gains: Floats  # [kind, kx, ky]: the coefficients as sums of waves
    x_analysis: Floats  # [even or odd, kx, offset]: takes coefficients to gains
    y_analysis: Floats  # [even or odd, offset, ky]
    spectra: Floats  # scratch for two spectra
    scratch: Floats  # [ix, iy]


@allocating_kernel
def new_halfspace(elasticity: Elasticity, nx: int, ny: int) -> Halfspace:
    """Room for an nx by ny grid. `set_element_size` makes it ready."""
    x_analysis, y_waves = _analysis(nx), _analysis(ny)
    y_analysis = np.empty((2, ny, ny))
    for parity in range(2):
        for k in range(ny):
            for j in range(ny):
                y_analysis[parity, j, k] = y_waves[parity, k, j]
    shape = (coefficient_count(elasticity), nx, ny)
    spectra, scratch = np.empty((2, 2, nx, 2 * ny)), np.empty((nx, ny))
    transform = new_transform(nx, ny)
    return Halfspace(transform, np.empty(shape), np.empty(shape), x_analysis, y_analysis, spectra, scratch)


@allocating_kernel
def _analysis(n: int) -> Floats:
    """The matrices that expand an even or odd function of the offset in cosines or sines."""
    matrices = waves(n, n, np.int64(0), np.int64(2))
    for parity in range(2):
        for k in range(n):
            for offset in range(n):
                matrices[parity, k, offset] *= 2 / n
            matrices[parity, k, 0] /= 2
    return matrices


@kernel
def set_element_size(halfspace: Halfspace, elasticity: Elasticity, dx: float, dy: float) -> None:
    influence_coefficients(elasticity, dx, dy, halfspace.coefficients)
    update_gains(halfspace)


@kernel
def update_gains(halfspace: Halfspace) -> None:
    """Make the gains match the coefficients."""
    for kind in range(halfspace.gains.shape[0]):
        matmul(halfspace.x_analysis[ODD_IN_X[kind]], halfspace.coefficients[kind], halfspace.scratch)
        matmul(halfspace.scratch, halfspace.y_analysis[ODD_IN_Y[kind]], halfspace.gains[kind])


@kernel
def convolve(halfspace: Halfspace, gain: Floats, field: Floats, out: Floats) -> None:
    """Convolve `field` with a function that is even in x and y, given by its gain[kx, ky]."""
    spectrum = halfspace.spectra[0]
    to_spectrum(halfspace.transform, field, spectrum)
    nx, ny = gain.shape
    for kind in range(2):
        for k in range(nx):
            cosines, sines = spectrum[kind, k, :ny], spectrum[kind, k, ny:]
            for m in range(ny):
                cosines[m], sines[m] = gain[k, m] * cosines[m], gain[k, m] * sines[m]
    from_spectrum(halfspace.transform, spectrum, out)


@kernel
def normal_displacement(halfspace: Halfspace, pressure: Floats, out: Floats) -> None:
    """uz under a pressure."""
    convolve(halfspace, halfspace.gains[ZZ], pressure, out)


@kernel
def tangential_displacement(halfspace: Halfspace, traction: Floats, out: Floats) -> None:
    """[ux, uy] under [px, py]."""
    along, across = halfspace.spectra[0], halfspace.spectra[1]
    to_spectrum(halfspace.transform, traction[0], along)
    to_spectrum(halfspace.transform, traction[1], across)
    ny = traction.shape[2]
    for k in range(traction.shape[1]):
        # XY is odd both ways, so it ties each wave of px to the wave of py with cos and sin exchanged.
        gains = halfspace.gains[XX, k], halfspace.gains[YY, k], halfspace.gains[XY, k]
        _couple(gains, 1.0, along[COS, k, :ny], across[SIN, k, ny:], along[SIN, k, ny:], across[COS, k, :ny])
        _couple(gains, -1.0, along[COS, k, ny:], across[SIN, k, :ny], along[SIN, k, :ny], across[COS, k, ny:])
    from_spectrum(halfspace.transform, along, out[0])
    from_spectrum(halfspace.transform, across, out[1])


@kernel
def _couple(gains: tuple[Floats, ...], sign: float, x1: Floats, y1: Floats, x2: Floats, y2: Floats) -> None:
    """Multiply the pairs (x1, y1) and (x2, y2) by the symmetric 2 by 2 matrix of gains, in place."""
    xx, yy, xy = gains
    for m in range(xx.size):
        cross = sign * xy[m]
        x1[m], y1[m], x2[m], y2[m] = (
            xx[m] * x1[m] + cross * y1[m],
            cross * x1[m] + yy[m] * y1[m],
            xx[m] * x2[m] + cross * y2[m],
            cross * x2[m] + yy[m] * y2[m],
        )


@kernel
def normal_displacement_by_traction(halfspace: Halfspace, traction: Floats, out: Floats) -> None:
    """uz under [px, py], for unequal materials."""
    source, result = halfspace.spectra[0], halfspace.spectra[1]
    fill(result, 0.0)
    for axis in range(2):
        to_spectrum(halfspace.transform, traction[axis], source)
        _add_odd_product(halfspace.gains[ZX + axis], axis, 1.0, source, result)
    from_spectrum(halfspace.transform, result, out)


@kernel
def tangential_displacement_by_pressure(halfspace: Halfspace, pressure: Floats, out: Floats) -> None:
    """[ux, uy] under a pressure, for unequal materials."""
    source, result = halfspace.spectra[0], halfspace.spectra[1]
    to_spectrum(halfspace.transform, pressure, source)
    for axis in range(2):
        fill(result, 0.0)
        _add_odd_product(halfspace.gains[ZX + axis], axis, -1.0, source, result)
        from_spectrum(halfspace.transform, result, out[axis])


@kernel
def _add_odd_product(gain: Floats, axis: int, sign: float, source: Floats, result: Floats) -> None:
    """Apply a gain that is odd along `axis`: there cosines turn into sines, and sines into minus cosines."""
    nx, ny = gain.shape
    for in_x in range(2):
        for in_y in range(2):
            out_x, out_y = (1 - in_x, in_y) if axis == 0 else (in_x, 1 - in_y)
            factor = sign if (in_x, in_y)[axis] == COS else -sign
            for k in range(nx):
                for m in range(ny):
                    result[out_x, k, out_y * ny + m] += factor * gain[k, m] * source[in_x, k, in_y * ny + m]
