"""The influence product by FFT, for large grids. It has the methods of `Halfspace`."""

from typing import Any

import numpy as np
from scipy import fft

from railsim.arrays import Floats
from railsim.contact.influence import (
    ODD_IN_X,
    ODD_IN_Y,
    XX,
    XY,
    YY,
    ZX,
    ZY,
    ZZ,
    coefficient_count,
    influence_coefficients,
)
from railsim.contact.material import Elasticity
from railsim.solvers.allocation import DOUBLE


class FourierHalfspace:
    def __init__(
        self, elasticity: Elasticity, shape: tuple[int, int], dx: float, dy: float, precision: np.dtype = DOUBLE
    ) -> None:
        self.coefficients = np.empty((coefficient_count(elasticity), *shape))
        influence_coefficients(elasticity, dx, dy, self.coefficients)
        self._shape = shape
        self._tangential_type = precision  # NORM needs doubles on such grids
        self._periods = tuple(fft.next_fast_len(2 * n - 1, real=True) for n in shape)
        self._gains: dict[int, Any] = {}

    def normal_displacement(self, pressure: Floats, out: Floats) -> None:
        self._back(self._gain(ZZ) * self._forward(pressure), out)

    def tangential_displacement(self, traction: Floats, out: Floats) -> None:
        px, py = (self._forward(component.astype(self._tangential_type, copy=False)) for component in traction)
        self._back(self._gain(XX) * px + self._gain(XY) * py, out[0])
        self._back(self._gain(YY) * py + self._gain(XY) * px, out[1])

    def normal_displacement_by_traction(self, traction: Floats, out: Floats) -> None:
        self._back(self._gain(ZX) * self._forward(traction[0]) + self._gain(ZY) * self._forward(traction[1]), out)

    def tangential_displacement_by_pressure(self, pressure: Floats, out: Floats) -> None:
        spectrum = -self._forward(pressure)
        self._back(self._gain(ZX) * spectrum, out[0])
        self._back(self._gain(ZY) * spectrum, out[1])

    def _forward(self, field: Floats) -> Any:
        """One axis at a time, which skips the rows that are only padding."""
        return fft.fft(fft.rfft(field, self._periods[1]), self._periods[0], axis=0, overwrite_x=True)

    def _back(self, spectrum: Any, out: Floats) -> None:
        nx, ny = self._shape
        out[:] = fft.irfft(fft.ifft(spectrum, axis=0, overwrite_x=True)[:nx], self._periods[1])[:, :ny]
        out *= self.coefficients[ZZ, 0, 0]

    def _gain(self, kind: int) -> Any:
        if kind not in self._gains:
            (nx, ny), periodic = self._shape, np.zeros(self._periods)
            periodic[:nx, :ny] = self.coefficients[kind]
            periodic[:-nx:-1] = (-1) ** ODD_IN_X[kind] * periodic[1:nx]
            periodic[:, :-ny:-1] = (-1) ** ODD_IN_Y[kind] * periodic[:, 1:ny]
            gain = fft.rfft2(periodic / self.coefficients[ZZ, 0, 0])
            real_type = np.float64 if kind == ZZ else self._tangential_type
            self._gains[kind] = gain if kind in (ZX, ZY) else gain.real.astype(real_type)
        return self._gains[kind]
