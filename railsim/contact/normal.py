"""The normal problem of one patch."""

from time import perf_counter
from typing import NamedTuple

from railsim.arrays import Floats
from railsim.contact.halfspace import drive, new_halfspace, padded_shape
from railsim.contact.material import Elasticity
from railsim.contact.norm import FAR, MAX_ITERATIONS, NORM_PLANES, solve_norm
from railsim.contact.patch import Patch, Work
from railsim.contact.transfer import Map, carry_pressure
from railsim.errors import ConvergenceError
from railsim.solvers.lanes import aligned_zeros


class Grid(NamedTuple):
    dx: float
    dy: float
    origin: tuple[float, float]  # (x, y) of the centre of element [0, 0]

    def shifted(self, i: int, j: int) -> "Grid":
        """The grid whose element [0, 0] is this one's [i, j]."""
        return Grid(self.dx, self.dy, (self.origin[0] + i * self.dx, self.origin[1] + j * self.dy))

    def maps_to(self, patch: Patch) -> tuple[Map, Map]:
        """From this grid's rows and columns to the nearest of `patch`."""
        rows = (self.origin[0] - patch.origin[0]) / patch.dx + 0.5, self.dx / patch.dx
        return rows, ((self.origin[1] - patch.origin[1]) / patch.dy + 0.5, self.dy / patch.dy)


class NormalProblem:
    """NORM on the user's grid, padded for the products and with a spare row 0 behind it for TANG."""

    def __init__(
        self, gap: Floats, grid: Grid, elasticity: Elasticity, start: Patch | None = None, single: bool = False
    ) -> None:
        nx, ny = gap.shape
        shape = padded_shape(nx + 1, ny)
        self.grid, self.elasticity, self.single = grid.shifted(-1, 0), elasticity, single
        self.unpadded = slice(1, nx + 1), slice(ny)
        self.halfspace = new_halfspace(elasticity, shape, grid.dx, grid.dy, single)
        room = aligned_zeros(2 + NORM_PLANES, *shape)
        self.gap, self.pressure, self._scratch = room[0], room[1], room[2:]
        self.gap.fill(FAR)
        self.gap[self.unpadded] = gap
        if start is not None:
            carry_pressure(start.pressure, *self.grid.maps_to(start), self.pressure)

    def solve(self, load: float, approach: float, tolerance: float, work: Work, lift: Floats | None = None) -> float:
        """Update `pressure`, for the load if that is positive and else for the approach, and return the approach.

        `lift` is the normal displacement that tractions cause.
        """
        began, (dx, dy, _) = perf_counter(), self.grid
        problem = self.elasticity, self.gap if lift is None else self.gap + lift, dx, dy, load, approach, tolerance
        approach, products = drive(solve_norm, self.halfspace, *problem, self.pressure, self._scratch)
        work.norm_iterations += products
        work.norm_seconds += perf_counter() - began
        if products >= MAX_ITERATIONS:
            raise ConvergenceError(
                f"NORM found no pressure to the tolerance {tolerance:g} in {MAX_ITERATIONS} iterations. "
                "Check that the gap and the element size are in metres."
            )
        return approach
