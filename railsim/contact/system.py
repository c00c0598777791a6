"""One TANG problem, as the backends see it."""

from functools import cached_property

import numpy as np

from railsim.arrays import Flags, Floats
from railsim.contact.halfspace import AnyHalfspace, drive
from railsim.contact.influence import XX, XY, YY
from railsim.contact.tang import BOUND, EXCESS, TRACTION, Scales, residual


class TangSystem:
    """The projected form of `railsim.contact.tang`, in its units.

    A backend leaves its solution in the TRACTION and EXCESS planes of `fields`, as an evaluation there does.
    Packed vectors hold the x components of the elements in contact, row by row, then the y components.
    """

    def __init__(self, halfspace: AnyHalfspace, scales: Scales, fields: Floats, start: Floats) -> None:
        self.halfspace, self.scales, self.fields = halfspace, scales, fields
        self.start = start  # z[axis, ix, iy]

    @cached_property
    def inside(self) -> Flags:
        return self.fields[BOUND] > 0

    @cached_property
    def _unpacked(self) -> Floats:
        """Room for z and F on the grid."""
        return np.zeros((2, *self.start.shape))

    def packed_start(self) -> Floats:
        """The start, or z = 0 if that is better."""
        z = self.start[:, self.inside].ravel()
        better = z.any() and np.linalg.norm(self.residual(z)) <= 1.001 * self.scales.rigid_norm
        return z if better else np.zeros_like(z)

    def residual(self, packed: Floats) -> Floats:
        z, value = self._unpacked
        z[:, self.inside] = packed.reshape(2, -1)
        drive(residual, self.halfspace, self.scales, self.fields, z, value)
        return value[:, self.inside].ravel()

    def jacobian(self, packed: Floats) -> Floats:
        """dF/dz. With P[i] = dp[i]/dt[i], the derivative of F in t[i] is, from the trailing edge forwards,

        G[i] = (A[i] - A[i-1] + G[i-1]) P[i] + r E[i] (1 - P[i]),

        where A[i] holds the columns of A for element i, and E[i] picks its own rows. And dt[i]/dz[i] = 1.
        """
        self.residual(packed)
        ix, iy = np.nonzero(self.inside)
        count = ix.size
        transposed = np.empty((2, count, 2, count))  # [axis of z, element of z, axis of F, element of F]
        carried = np.zeros((2, self.inside.shape[1], 2, count))  # G of the row behind
        for i in np.unique(ix):
            (own,) = np.nonzero(ix == i)
            lines = iy[own]
            step = self._influence(ix - i, iy - lines[:, None]) - self._influence(ix - i + 1, iy - lines[:, None])
            step += carried[:, lines] * self.inside[i - 1, lines][:, None, None]
            projection = self._projection(i, lines)
            block = np.einsum("abe,becf->aecf", projection, step)
            released = self.scales.relaxation * (np.eye(2)[..., None] - projection)
            block[:, np.arange(own.size), :, own] += released.transpose(2, 0, 1)
            transposed[:, own] = carried[:, lines] = block
        return transposed.reshape(2 * count, 2 * count).T

    def _influence(self, di: np.ndarray, dj: np.ndarray) -> Floats:
        """A[axis of load, source, axis of displacement, observer] for offsets [source, observer]."""
        xx, yy, xy = (self.halfspace.coefficients[kind][abs(di), abs(dj)] for kind in (XX, YY, XY))
        xy *= np.sign(di) * np.sign(dj)
        return np.array([[xx, xy], [xy, yy]]).transpose(0, 2, 1, 3) / self.scales.compliance

    def _projection(self, i: int, lines: np.ndarray) -> Floats:
        """P[axis, axis, element]: 1 in adhesion, and in slip (g / |t|) (1 - n n) with n along t."""
        excess = self.fields[EXCESS : EXCESS + 2, i, lines]
        trial = self.fields[TRACTION : TRACTION + 2, i, lines] + excess
        sliding = excess.any(axis=0)
        length = np.where(sliding, np.hypot(*trial), 1.0)
        normal = trial / length * sliding
        return np.where(sliding, self.fields[BOUND, i, lines] / length, 1.0) * (
            np.eye(2)[..., None] - normal[:, None] * normal
        )
