"""The influence product: surface displacements from tractions on a grid, in SI units.

Fields are contiguous arrays [ix, iy] or [axis, ix, iy] on a grid of a shape that `padded_shape` gives.
"""

from typing import Any, NamedTuple

from railsim.arrays import Floats
from railsim.contact.influence import ODD_IN_X, ODD_IN_Y, XX, XY, YY, ZX, ZZ, coefficient_count, influence_coefficients
from railsim.contact.material import Elasticity
from railsim.contact.transform import ANALYSIS, COS, SIN, Waves, from_spectrum, to_spectrum, x_waves, y_waves
from railsim.jit import inner, kernel, method
from railsim.solvers.lanes import aligned_zeros, lanes, shaped, whole_vectors
from railsim.solvers.matmul import matmul
from railsim.solvers.vectors import fill

FOURIER_BEYOND = 360  # nx + ny at which the FFT overtakes the matrix products
SCRATCH = 2  # the last of the three spectra


class Halfspace(NamedTuple):
    """The elastic response on a small grid. Kernels can use it too."""

    waves: Waves
    coefficients: Floats  # [kind, offset in x, offset in y], m/Pa
    gains: Floats  # [kind, kx, ky]: the coefficients as sums of waves
    spectra: Floats  # room for three

    def normal_displacement(self, pressure: Floats, out: Floats) -> None:
        normal_displacement(self, pressure, out)

    def tangential_displacement(self, traction: Floats, out: Floats) -> None:
        tangential_displacement(self, traction, out)

    def normal_displacement_by_traction(self, traction: Floats, out: Floats) -> None:
        normal_displacement_by_traction(self, traction, out)

    def tangential_displacement_by_pressure(self, pressure: Floats, out: Floats) -> None:
        tangential_displacement_by_pressure(self, pressure, out)


AnyHalfspace = Any  # a Halfspace or a FourierHalfspace


def padded_shape(nx: int, ny: int) -> tuple[int, int]:
    """The smallest shape that the products can work on, and that holds nx by ny elements."""
    return nx + nx % 2, whole_vectors(ny)


def new_halfspace(elasticity: Elasticity, shape: tuple[int, int], dx: float, dy: float) -> AnyHalfspace:
    nx, ny = shape
    if nx + ny > FOURIER_BEYOND:
        from railsim.contact.fourier import FourierHalfspace  # SciPy is slow to import

        return FourierHalfspace(elasticity, shape, dx, dy)
    kinds = coefficient_count(elasticity)
    room = aligned_zeros(2 * kinds + 12, nx, ny)
    spectra = room[2 * kinds :].reshape(3, 2, nx, 2 * ny)
    halfspace = Halfspace(Waves(x_waves(nx), y_waves(ny)), room[:kinds], room[kinds : 2 * kinds], spectra)
    set_element_size(halfspace, elasticity, dx, dy)
    return halfspace


def drive(driver: Any, halfspace: AnyHalfspace, *arguments: Any) -> Any:
    """Run a kernel that only calls kernels and products: compiled on a small grid, as Python around the FFT."""
    return (driver if type(halfspace) is Halfspace else driver.py_func)(halfspace, *arguments)


@kernel
def set_element_size(halfspace: Halfspace, elasticity: Elasticity, dx: float, dy: float) -> None:
    influence_coefficients(elasticity, dx, dy, halfspace.coefficients)
    waves, half_way = halfspace.waves, shaped(halfspace.spectra, halfspace.gains[0].shape)
    for kind in range(halfspace.gains.shape[0]):
        matmul(waves.x[ANALYSIS + ODD_IN_X[kind]], halfspace.coefficients[kind], half_way)
        matmul(half_way, waves.y[ANALYSIS + ODD_IN_Y[kind]], halfspace.gains[kind])


@method
def normal_displacement(halfspace: Halfspace, pressure: Floats, out: Floats) -> None:
    """uz under a pressure."""
    to_spectrum(halfspace.waves, pressure, halfspace.spectra[0], halfspace.spectra[SCRATCH])
    spectrum, gain = lanes(halfspace.spectra[0]), lanes(halfspace.gains[ZZ])
    nx, sines = gain.shape
    for k in range(nx):
        for m in range(sines):
            factor = gain[k, m]
            spectrum[COS, k, m] *= factor
            spectrum[SIN, k, m] *= factor
            spectrum[COS, k, sines + m] *= factor
            spectrum[SIN, k, sines + m] *= factor
    from_spectrum(halfspace.waves, halfspace.spectra[0], out, halfspace.spectra[SCRATCH])


@method
def tangential_displacement(halfspace: Halfspace, traction: Floats, out: Floats) -> None:
    """[ux, uy] under [px, py]."""
    for axis in range(2):
        to_spectrum(halfspace.waves, traction[axis], halfspace.spectra[axis], halfspace.spectra[SCRATCH])
    along, across, gains = lanes(halfspace.spectra[0]), lanes(halfspace.spectra[1]), lanes(halfspace.gains)
    _, nx, sines = gains.shape
    # XY is odd both ways, so it ties each wave of px to the wave of py with cos and sin exchanged.
    for in_x in range(2):
        for k in range(nx):
            for m in range(sines):
                xx, yy, xy = gains[XX, k, m], gains[YY, k, m], gains[XY, k, m] * (1.0 - 2 * in_x)
                px, py = along[in_x, k, m], across[1 - in_x, k, sines + m]
                along[in_x, k, m], across[1 - in_x, k, sines + m] = xx * px + xy * py, yy * py + xy * px
                px, py = along[in_x, k, sines + m], across[1 - in_x, k, m]
                along[in_x, k, sines + m], across[1 - in_x, k, m] = xx * px - xy * py, yy * py - xy * px
    for axis in range(2):
        from_spectrum(halfspace.waves, halfspace.spectra[axis], out[axis], halfspace.spectra[SCRATCH])


@kernel
def normal_displacement_by_traction(halfspace: Halfspace, traction: Floats, out: Floats) -> None:
    """uz under [px, py], for unequal materials."""
    source, result, scratch = halfspace.spectra[0], halfspace.spectra[1], halfspace.spectra[SCRATCH]
    fill(result, 0.0)
    for axis in range(2):
        to_spectrum(halfspace.waves, traction[axis], source, scratch)
        _add_odd_product(halfspace.gains[ZX + axis], axis, 1.0, source, result)
    from_spectrum(halfspace.waves, result, out, scratch)


@kernel
def tangential_displacement_by_pressure(halfspace: Halfspace, pressure: Floats, out: Floats) -> None:
    """[ux, uy] under a pressure, for unequal materials."""
    source, result, scratch = halfspace.spectra[0], halfspace.spectra[1], halfspace.spectra[SCRATCH]
    to_spectrum(halfspace.waves, pressure, source, scratch)
    for axis in range(2):
        fill(result, 0.0)
        _add_odd_product(halfspace.gains[ZX + axis], axis, -1.0, source, result)
        from_spectrum(halfspace.waves, result, out[axis], scratch)


@inner
def _add_odd_product(gains: Floats, axis: int, sign: float, spectrum: Floats, total: Floats) -> None:
    """Apply a gain that is odd along `axis`: there cosines turn into sines, and sines into minus cosines."""
    gain, source, result = lanes(gains), lanes(spectrum), lanes(total)
    nx, sines = gain.shape
    for quarter in range(4):
        in_x, in_y = quarter >> 1, quarter & 1
        out_x, out_y = (1 - in_x, in_y) if axis == 0 else (in_x, 1 - in_y)
        factor = sign if (in_x, in_y)[axis] == COS else -sign
        for k in range(nx):
            for m in range(sines):
                result[out_x, k, out_y * sines + m] += factor * gain[k, m] * source[in_x, k, in_y * sines + m]
