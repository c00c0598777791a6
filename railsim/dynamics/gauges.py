"""What is measured at every time step: filtered wheel forces, accelerations, wear, and whether the run can go on."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from railsim.arrays import Floats, Record, Records, Vector
from railsim.dynamics.derailment import Bounds, first_off_track
from railsim.dynamics.kinematics import get_axes
from railsim.dynamics.machine import Machine
from railsim.dynamics.model import GRAVITY, Model
from railsim.dynamics.space import cross, get, plus, times, to_local
from railsim.dynamics.state import AXES, BASE, NOW, TURNING, VELOCITY, Scratch, State
from railsim.jit import inner, kernel
from railsim.wheelrail.geometry import Surface
from railsim.wheelrail.loop import WheelContacts

BLOCK = 512  # steps whose samples are held at a time
WEAR_SPACING = 2.5e-4  # m, across the wheel's profile
NO_FATIGUE = -10.0  # the index of a wheel that touches nothing
# Of a wheel. Y points outwards, and like Q it is filtered. WORK is the wear number.
DISTANCE, Y, Q, WORK, FATIGUE = range(5)
POINT = np.dtype([("body", np.int64), ("arm", float, 3)], align=True)
_DOWN = (0.0, 0.0, 1.0)
_BUTTERWORTH = 2 * math.cos(math.pi / 8), 2 * math.sin(math.pi / 8)  # twice the damping ratios, for the fourth order


@dataclass(frozen=True)
class Instruments:
    cutoff: float = 20.0  # Hz, of the filter for Y and Q
    shear_yield: float = 300e6  # Pa
    points: tuple[tuple[int, Vector], ...] = ()  # accelerometers: a body, and the place from its centre


class Gauges(NamedTuple):
    gain: float  # of the filter's integrators
    shear_yield: float
    wear_start: float  # the y in the profile at which `arcs` begin
    arcs: Floats  # [side, step of WEAR_SPACING in y]: the length along the profile up to there, over WEAR_SPACING
    points: Records
    wheels: Floats  # [step % BLOCK, wheel, DISTANCE ... FATIGUE]
    accelerations: Floats  # [step % BLOCK, point, y or z]: what an accelerometer on the body reads
    filters: Floats  # [wheel, Y or Q, section, integrator]
    friction_energy: Floats  # [wheel]
    rubbing: Floats  # [wheel, unit of `arcs`]: pressure times slip distance, as a mean around the wheel, N/m


def new_gauges(machine: Machine, instruments: Instruments) -> Gauges:
    """The filters start as if the present forces had always acted."""
    poses, forces, points = machine.state.poses, machine.state.wheel_forces, np.array(list(instruments.points), POINT)
    wear_start, arcs = _lengths_along([geometry.wheel for geometry in machine.setup.geometries])
    filters = np.zeros((len(poses), 2, 2, 2))
    filters[..., 1] = np.column_stack([poses["side"] * forces[:, 1], forces[:, 2]])[..., None]
    return Gauges(
        math.tan(math.pi * instruments.cutoff * machine.setup.time_step),
        float(instruments.shear_yield),
        wear_start,
        arcs,
        points,
        np.zeros((BLOCK, len(poses), 5)),
        np.zeros((BLOCK, len(points), 2)),
        filters,
        np.zeros(len(poses)),
        np.zeros((len(poses), math.ceil(arcs.max()))),
    )


def _lengths_along(wheels: list[Surface]) -> tuple[float, Floats]:
    own = [wheel.y - wheel.datum[0] for wheel in wheels]
    first, last = min(y[0] for y in own) / WEAR_SPACING, max(y[-1] for y in own) / WEAR_SPACING
    at = WEAR_SPACING * np.arange(math.floor(first), math.ceil(last) + 1)
    heights = np.array([np.interp(at, y, wheel.nodes[:, 0]) for y, wheel in zip(own, wheels, strict=True)])
    return float(at[0]), np.pad(np.hypot(1, np.diff(heights) / WEAR_SPACING).cumsum(axis=1), ((0, 0), (1, 0)))


def mean_rubbing(gauges: Gauges) -> tuple[Floats, Floats]:
    """The middle of each step in y, and [wheel, step] the mean of `rubbing` over its part of the profile."""
    sums, means = np.pad(gauges.rubbing.cumsum(axis=1), ((0, 0), (1, 0))), []
    for wheel, along in enumerate(sums):
        arcs = gauges.arcs[wheel % 2]
        means.append(np.diff(np.interp(arcs, np.arange(len(along)), along)) / np.diff(arcs))
    return gauges.wear_start + WEAR_SPACING * (np.arange(len(means[0])) + 0.5), np.maximum(means, 0.0)


@kernel
def measure(
    gauges: Gauges, bounds: Bounds, model: Model, contacts: WheelContacts, state: State, scratch: Scratch
) -> int:
    """Sample the step just finished. Returns `first_off_track`."""
    clock = state.clock[0]
    row = (clock.step - 1) % BLOCK
    for wheel in range(state.poses.size):
        sample, pose = gauges.wheels[row, wheel], state.poses[wheel]
        sample[DISTANCE] = state.distances[model.wheelsets[wheel // 2]]
        sample[Y] = _low_pass(gauges.filters[wheel, 0], gauges.gain, pose.side * state.wheel_forces[wheel, 1])
        sample[Q] = _low_pass(gauges.filters[wheel, 1], gauges.gain, state.wheel_forces[wheel, 2])
        sample[WORK], sample[FATIGUE] = 0.0, NO_FATIGUE
        for patch in range(contacts.counts[wheel]):
            site, load = contacts.sites[wheel, patch], contacts.loads[wheel, patch]
            if load.force_n > 0:
                rolled = site.speed * clock.time_step
                sample[WORK] += load.friction_work
                gauges.friction_energy[wheel] += load.friction_work * rolled
                shear = math.sqrt(load.force_x * load.force_x + load.force_s * load.force_s)
                sample[FATIGUE] = max(sample[FATIGUE], (shear - 2 / 3 * load.area * gauges.shear_yield) / load.force_n)
                turns = rolled / (2 * math.pi * pose.radius)
                _add_rubbing(gauges, wheel, site, contacts.rubbing[wheel, patch], turns)
    for point in range(gauges.points.size):
        body, arm = gauges.points[point].body, get(gauges.points[point].arm)
        now, base = state.motion[NOW, body], state.motion[BASE, body]
        linear = plus(times(1 / clock.weight, plus(get(now[VELOCITY]), -1.0, get(base[VELOCITY]))), -GRAVITY, _DOWN)
        turning = get(now[TURNING])
        change = plus(turning, -1.0, get(base[TURNING]))
        about = plus(cross(turning, cross(turning, arm)), 1 / clock.weight, cross(change, arm))
        read = plus(to_local(get_axes(scratch.frames[body, AXES:]), linear), 1.0, about)
        gauges.accelerations[row, point, 0], gauges.accelerations[row, point, 1] = read[1], read[2]
    return first_off_track(bounds, model, state)


@inner
def _low_pass(sections: Floats, gain: float, value: float) -> float:
    """Each section is a damped oscillator under the trapezoidal rule, which stays accurate at any time step."""
    for k in range(2):
        band = (gain * (value - sections[k, 1]) + sections[k, 0]) / (1 + gain * (gain + _BUTTERWORTH[k]))
        value = sections[k, 1] + gain * band
        sections[k, 0], sections[k, 1] = 2 * band - sections[k, 0], 2 * value - sections[k, 1]
    return value


@inner
def _add_rubbing(gauges: Gauges, wheel: int, site: Record, columns: Floats, turns: float) -> None:
    """Share each column of a patch among the places of the profile that it covers."""
    arcs, totals, y = gauges.arcs[wheel % 2], gauges.rubbing[wheel], (site.wheel_y - gauges.wear_start) / WEAR_SPACING
    step, width = max(min(int(y), arcs.size - 2), 0), (site.s_high - site.s_low) / columns.size / WEAR_SPACING
    first = arcs[step] + (y - step) * (arcs[step + 1] - arcs[step]) + site.s_low / WEAR_SPACING
    for j in range(columns.size):
        low, high = max(first + j * width, 0.0), min(first + (j + 1) * width, float(totals.size))
        while low < high:
            place = int(low)
            totals[place] += turns * columns[j] * (min(place + 1.0, high) - low)
            low = place + 1.0
