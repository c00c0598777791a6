"""The motion of a vehicle, advanced step by step."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from railsim.arrays import Floats, Records
from railsim.dynamics.kinematics import body_offsets, locate
from railsim.dynamics.machine import Machine, Setup
from railsim.dynamics.statics import set_up_start
from railsim.dynamics.stepping import correct, first_off_track, predict
from railsim.errors import ComputationError
from railsim.wheelrail.geometry import Geometry


class Derailment(ComputationError):
    """A wheel has left its rail."""


class Simulation:
    """Starts in equilibrium."""

    def __init__(self, setup: Setup) -> None:
        self.machine = Machine(setup)
        set_up_start(self.machine)
        left, right = (_flange_on_rail_head(geometry, setup.track.gauge) for geometry in setup.geometries)
        self._furthest = left, right

    @property
    def time(self) -> float:
        clock = self.machine.state.clock[0]
        return float(clock["step"] * clock["time_step"])

    def advance(self, steps: int) -> None:
        machine = self.machine
        model, state, scratch = machine.model, machine.state, machine.scratch
        for _ in range(steps):
            predict(model, state)
            machine.evaluate()
            if (wheel := first_off_track(state, self._furthest)) >= 0:
                place = state.distances[model.wheelsets[wheel // 2]]
                raise Derailment(
                    f"wheel {machine.setup.vehicle.wheel_names[wheel]} has left its rail, at {place:.1f} m."
                )
            correct(model, state, scratch)

    def wheels(self) -> tuple[Records, Floats]:
        """The pose of each wheel, and the distance of each wheelset. Looking does not change the run."""
        machine = self.machine
        state = machine.state._replace(poses=machine.state.poses.copy(), distances=machine.state.distances.copy())
        locate(machine.model, machine.line, machine.half_span, state, machine.scratch)
        return state.poses, state.distances[machine.model.wheelsets]

    def body_offsets(self) -> Floats:
        """[body, displacement or rotation, axis] from its written place in the track frame."""
        offsets = np.empty((len(self.machine.model.bodies), 2, 3))
        body_offsets(self.machine.model, self.machine.line, self.machine.state, offsets)
        return offsets

    def checkpoint(self) -> dict[str, Any]:
        """All that `restore` needs, in a simulation of the same setup, to go on bit for bit."""
        contacts = self.machine.contact.contacts
        return {**self.machine.state._asdict(), **contacts._asdict(), "memory": contacts.memory[self._patches_in_use()]}

    def restore(self, checkpoint: Mapping[str, Any]) -> None:
        contacts = self.machine.contact.contacts
        for name, array in {**self.machine.state._asdict(), **contacts._asdict()}.items():
            array[self._patches_in_use() if name == "memory" else ...] = checkpoint[name]

    def _patches_in_use(self) -> Any:
        contacts = self.machine.contact.contacts
        return np.arange(contacts.sites.shape[1]) < contacts.counts[:, None]


def _flange_on_rail_head(geometry: Geometry, gauge: float) -> float:
    """The shift of a wheel that puts the tip of its flange 10 mm past the gauge face."""
    return float(gauge / 2 + 0.01 - geometry.wheel.y[geometry.wheel.nodes[:, 0].argmax()])
