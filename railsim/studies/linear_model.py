"""A vehicle's equations of motion, linearised about steady running on smooth, straight track.

The matrices are central differences of the integrator's own forces, so they hold its contact model, and all that the
profiles and the preloads do. Creep forces depend on velocities over the speed, and gyroscopic moments grow with it:

    M q'' + (C + V G + D / V) q' + K q = forces of the dampers that have a spring in series.

One linearisation therefore serves for every speed V. q has six entries for each body, then two for each flexible rail.
"""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from railsim.arrays import Floats, Integers
from railsim.dynamics.forces import set_vehicle_forces
from railsim.dynamics.machine import Machine, Setup
from railsim.dynamics.rails import DAMPING, MASS, STIFFNESS
from railsim.dynamics.state import NOW
from railsim.dynamics.statics import set_up_start
from railsim.errors import ComputationError

HIGHEST_FREQUENCY = (
    60.0  # Hz; above it are only the undamped modes of the contact springs, and rigid bodies mean little
)
_MOTIONS = ("longitudinal", "lateral", "bounce", "roll", "pitch", "yaw")
_PITCH = 4
_PLACES, _RATES = 0, 1
# The differences, in m and rad. Those of velocities are these shares of the speed, per metre for a rotation.
_PLACE_STEPS, _RAIL_STEPS, _CREEPAGE_STEP = (1e-5, 2e-5, 2e-6, 3e-6, 1e-5, 2e-5), (2e-5, 2e-6), 2e-5
# As lines of a patch's grid enter and leave contact, its forces ripple with the lateral shift. A fine grid and a
# difference over several ripples give the slope of the profiles instead.
_FEWEST_ELEMENTS, _ROLLING_STEP = 32, 3e-4
_FOLLOWERS = {1: [2, 3], 6: [7], 8: [9]}  # of a wheelset's own entries: each lateral one, and those that keep the loads
_HOLD = 25.0, 20.0  # 1/s², 1/s: an overdamped loop keeps the vehicle's place along the track, as that is neutral


class Mode(NamedTuple):
    frequency: float  # Hz, as it oscillates; 0 for a motion that diverges without oscillating
    natural_frequency: float  # Hz: the size of the eigenvalue over 2 pi
    damping: float  # share of critical; negative if the mode grows
    body: str  # the one that has most of `share`
    motion: str
    share: float  # of the kinetic energy, in this motion of all like bodies; no other has more


class LinearModel:
    """`setup` must be on smooth, straight track. Its speed is only where the differences are taken."""

    def __init__(self, setup: Setup) -> None:
        self._machine = machine = Machine(replace(setup, elements=max(setup.elements, _FEWEST_ELEMENTS)))
        set_up_start(machine)
        machine.state.clock["weight"] = 1e-12  # a damper behind a spring then passes on no velocity
        model, vehicle = machine.model, setup.vehicle
        self._rows = (model.bodies["row"][:, None] + np.arange(6)).ravel()
        self._names = [(body.name, motion) for body in vehicle.bodies for motion in _MOTIONS]
        self._steps = np.tile(_PLACE_STEPS, len(model.bodies))
        self._masses = np.column_stack([*[model.bodies["mass"]] * 3, model.bodies["inertia"]]).ravel()
        # [wheelset, k]: the entries of q on which its contact depends and acts
        self._own = 6 * model.wheelsets[:, None] + np.arange(6)
        self._spins = self._own[:, _PITCH]
        for spin in self._spins:
            self._names[spin] = self._names[spin][0], "spin"
        self._supports = np.zeros((3, 0))
        if machine.supports is not None:
            wheels = vehicle.wheel_names
            self._supports = np.tile(machine.supports, len(wheels))
            self._own = np.hstack([self._own, len(self._rows) + np.arange(2 * len(wheels)).reshape(-1, 4)])
            self._names += [(f"rail {wheel}", motion) for wheel in wheels for motion in _MOTIONS[1:3]]
            self._steps = np.append(self._steps, np.tile(_RAIL_STEPS, len(wheels)))
            self._masses = np.append(self._masses, self._supports[MASS])
        self._push = np.where([motion == _MOTIONS[0] for _, motion in self._names], self._masses, 0.0)
        self._find_steady_running()
        self._split_by_speed()

    def modes(self, speed: float) -> list[Mode]:
        """Those that oscillate below HIGHEST_FREQUENCY, or diverge; from the slowest."""
        values, vectors = np.linalg.eig(self._system(speed))
        modes = []
        kinds = np.unique([f"{_kind(body)} {motion}" for body, motion in self._names], return_inverse=True)[1]
        for k in np.flatnonzero(_is_mode(values)):
            energies = self._masses * abs(vectors[: len(self._masses), k]) ** 2
            frequency, size = float(values[k].imag), float(abs(values[k]))
            shares = np.bincount(kinds, energies) / energies.sum()
            body, motion = self._names[int((energies * (kinds == shares.argmax())).argmax())]
            damping, share = float(-values[k].real / size), float(shares.max())
            modes.append(Mode(frequency / (2 * np.pi), size / (2 * np.pi), damping, body, motion, share))
        return sorted(modes)

    def roots(self, speed: float) -> np.ndarray:
        """The eigenvalues of `modes`, in 1/s."""
        values = np.linalg.eigvals(self._system(speed))
        return values[_is_mode(values)]

    def _system(self, speed: float) -> Floats:
        """For the velocities, the places but for the wheelsets' angles of spin, and the forces of series dampers."""
        places, size = np.setdiff1d(np.arange(len(self._masses)), self._spins), len(self._masses)
        damping = self._damping + speed * self._gyroscopic + self._creep / speed
        hold = np.outer(self._push, np.isin(np.arange(size), self._own[:, 0]) / len(self._own))
        gradients, stiffness, relaxation = self._series
        forces = np.hstack([damping + _HOLD[1] * hold, (self._stiffness + _HOLD[0] * hold)[:, places], gradients.T])
        system = np.zeros((forces.shape[1],) * 2)
        system[:size] = -forces / self._masses[:, None]
        system[size + np.arange(len(places)), places] = 1
        series = slice(size + len(places), None)
        system[series, :size], system[series, series] = stiffness[:, None] * gradients, -np.diag(relaxation)
        return system

    def _find_steady_running(self) -> None:
        """Newton's method. Unequal profiles or springs make the wheelsets run off the centre."""
        leading = self._own[0, 0]
        for _ in range(30):
            self._stiffness = self._vehicle_slopes(_PLACES) + self._contact_slopes(_PLACES)
            self._creep = self._contact_slopes(_RATES)
            jacobian, scales = self._stiffness.copy(), self._steps.copy()
            jacobian[:, self._spins], jacobian[:, leading] = self._creep[:, self._spins], self._push
            scales[self._spins], scales[leading] = 1e-3, 1e-3
            step = scales * np.linalg.lstsq(jacobian * scales, self._vehicle_forces() + self._contact_forces(), 1e-8)[0]
            step[leading] = 0
            if abs(step[self._own[:, 1]]).max() < 2e-5 and abs(step[self._own[:, 2]]).max() < 2e-6:
                return
            step *= min(1.0, 1e-3 / (abs(step[self._own[:, 1]]).max() + 1e-300))
            spin = self._change(self._spins, step[self._spins])
            self._move(_PLACES, step - spin)
            self._move(_RATES, spin)
        raise ComputationError(
            f"{self._machine.setup.vehicle.name} finds no steady running on straight track to linearise about. "
            "Check its profiles with `railsim geometry`."
        )

    def _split_by_speed(self) -> None:
        machine, size = self._machine, len(self._masses)
        spinning = self._vehicle_slopes(_RATES)
        self._move(_RATES, self._change(self._spins, -machine.state.motion[NOW, :, 2:].ravel()[self._spins]))
        self._damping = self._vehicle_slopes(_RATES)
        self._gyroscopic = (spinning - self._damping) / machine.setup.speed
        self._creep = self._creep * machine.setup.speed

        self._vehicle_forces()
        is_series = machine.model.channels["series_stiffness"] > 0
        channels, bodies = machine.model.channels[is_series], len(machine.model.bodies)
        gradients = np.zeros((len(channels), 2 * bodies, 6))
        gradients[np.arange(len(channels))[:, None], channels["frames"]] = machine.scratch.gradients[is_series]
        padded = np.pad(gradients[:, :bodies].reshape(len(channels), 6 * bodies), ((0, 0), (0, size - 6 * bodies)))
        self._series = padded, channels["series_stiffness"], channels["series_stiffness"] / channels["damping"]

    def _vehicle_slopes(self, kind: int) -> Floats:
        slopes = np.zeros((len(self._masses),) * 2)
        for column in range(len(self._rows)):
            if kind == _RATES or column not in self._spins:
                slopes[:, column] = self._fall(self._vehicle_forces, kind, self._change(column, 1e-6)) / 1e-6
        rails = np.arange(len(self._rows), len(slopes))
        slopes[rails, rails] = self._supports[DAMPING if kind == _RATES else STIFFNESS]
        return slopes

    def _contact_slopes(self, kind: int) -> Floats:
        """All wheelsets are moved at once, as the contact of each depends on no other."""
        slopes = np.zeros((len(self._masses),) * 2)
        for k, columns in enumerate(self._own.T):
            if kind == _RATES or k not in (0, _PITCH):
                step = self._steps[columns[0]] if kind == _PLACES else _CREEPAGE_STEP * self._machine.setup.speed
                fall = self._fall(self._contact_forces, kind, self._change(columns, step))
                slopes[self._own, columns[:, None]] = fall[self._own] / step
        for k, followers in _FOLLOWERS.items():
            if kind == _PLACES and k < self._own.shape[1]:
                self._follow_profiles(slopes, self._own[:, k], self._own[:, followers])
        return slopes

    def _follow_profiles(self, slopes: Floats, lateral: Integers, followers: Integers) -> None:
        """Take the slopes by a lateral shift again, over a longer step along which the wheels keep their loads."""
        among, by_shift = slopes[followers[:, :, None], followers[:, None]], slopes[followers, lateral[:, None]]
        following = self._change(followers, -_ROLLING_STEP * np.linalg.solve(among, by_shift[..., None])[..., 0])
        fall = self._fall(self._contact_forces, _PLACES, following + self._change(lateral, _ROLLING_STEP))
        slopes[self._own, lateral[:, None]] = (fall - slopes @ following)[self._own] / _ROLLING_STEP

    def _change(self, entries: int | Integers, sizes: float | Floats) -> Floats:
        change = np.zeros(len(self._masses))
        change[entries] = sizes
        return change

    def _fall(self, forces: Callable[[], Floats], kind: int, change: Floats) -> Floats:
        """How much the forces fall with `change`, as a central difference."""
        state, ends = self._machine.state, []
        kept = state.motion.copy(), state.rails.copy()
        for sign in (-1, 1):
            self._move(kind, sign * change)
            ends.append(forces())
            state.motion[:], state.rails[:] = kept
        return (ends[0] - ends[1]) / 2

    def _move(self, kind: int, change: Floats) -> None:
        state, bodies = self._machine.state, len(self._rows)
        state.motion[NOW, :, 2 * kind : 2 * kind + 2] += change[:bodies].reshape(-1, 2, 3)
        if len(change) > bodies:
            state.rails[:, :, NOW, kind] += change[bodies:].reshape(-1, 2)

    def _vehicle_forces(self) -> Floats:
        machine, count = self._machine, self._supports.shape[1]
        machine.locate()
        set_vehicle_forces(machine.model, machine.state, machine.scratch)
        deflections = machine.state.rails[:, :, NOW, _PLACES].ravel()[:count]
        return np.append(machine.scratch.forces[self._rows], -self._supports[STIFFNESS] * deflections)

    def _contact_forces(self) -> Floats:
        machine = self._machine
        machine.locate()
        machine.contact.contacts.loads["age"] = 0
        machine.scratch.forces[:] = 0
        machine.contact.begin()
        machine.add_contact()
        on_rails = machine.state.wheel_forces[:, 1:].ravel()[: self._supports.shape[1]]
        return np.append(machine.scratch.forces[self._rows], on_rails)


def _kind(body: str) -> str:
    """What like bodies have in common: "frame" of front.frame, "car" of car2, and "rail" of rail 1L."""
    return re.sub(r" ?[0-9]+[LR]?$", "", body.rpartition(".")[2])


def _is_mode(values: np.ndarray) -> np.ndarray:
    """One of each pair, unless it is all but critically damped; and real ones that grow."""
    oscillates = (
        (values.imag > 0.1 * abs(values)) & (values.imag < 2 * np.pi * HIGHEST_FREQUENCY) & (abs(values) > 1e-3)
    )
    return oscillates | ((values.imag >= 0) & (values.imag <= 0.1 * abs(values)) & (values.real > 1e-3))
