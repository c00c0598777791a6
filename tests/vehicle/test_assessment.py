"""The measures of safety, ride and wear, against their definitions."""

import json

import numpy as np
import pytest
from scipy import signal
from support import railsim_command

import railsim
from railsim.studies.statistics import Percentile, RideIndex, SlidingMean
from vehicles import COACH_WHEEL_LOAD, FASTSIM, FREE, history, recorder

LOCKED = {"torque": [{"brake": 1e5}], "dynamics__initial_lateral": 0}


def ride_index(acceleration, time_step=1e-3, factor=RideIndex.VERTICAL):
    ride = RideIndex(time_step, np.array([factor]))
    for first in range(0, len(acceleration), 512):
        ride.add(acceleration[first : first + 512, None])
    return ride.result()[0]


@pytest.mark.parametrize(("duration", "time_step"), [(10, 1e-3), (60, 1e-3), (10, 5e-3), (10, 7e-5)])
def test_sperlings_check_value_from_any_length_of_record(duration, time_step):
    t = np.arange(0, duration, time_step)
    assert ride_index(0.5 * np.sin(2 * np.pi * 5 * t + 1) - 9.81, time_step) == pytest.approx(3.039, abs=0.005)


def test_the_ride_index_leaves_out_what_is_outside_its_band():
    t = np.arange(0, 20, 1e-3)
    outside = np.cos(2 * np.pi * 0.05 * t) + np.sin(np.pi * t / 20) * np.sin(2 * np.pi * 50 * t)
    assert ride_index(0.5 * np.sin(2 * np.pi * 5 * t) + outside) == pytest.approx(3.039, abs=0.005)


@pytest.mark.parametrize("percent", [50, 99.85, 100])
def test_a_percentile_in_blocks_is_that_of_the_whole(percent):
    values = np.random.default_rng(1).normal(size=(5000, 3))
    places, peaks = np.tile(np.arange(5000.0)[:, None], 3), Percentile(percent, 6000, 3)
    for first in range(0, 5000, 300):
        peaks.add(values[first : first + 300], places[first : first + 300])
    assert np.array_equal(peaks.result()[0], np.percentile(values, percent, axis=0, method="inverted_cdf"))
    assert np.array_equal(peaks.result()[1], values.argmax(axis=0))


def test_memory_does_not_grow_with_the_length_of_a_run():
    peaks, means, ride = Percentile(99, 10**6, 1), SlidingMean(2.0, np.ones(1)), RideIndex(1e-3, np.ones(1))
    for values in np.random.default_rng(2).random((200, 5000, 1)):
        peaks.add(values, values)
        means.add(values, np.full(5000, 1e-6))
        ride.add(values)
    assert max(len(peaks.values), len(means.distances), len(ride.waiting)) < 4100
    assert peaks.result()[0] == pytest.approx(0.99, abs=1e-3)


def test_a_sliding_mean_goes_by_distance():
    advances = np.concatenate([np.linspace(0.02, 0, 1000), np.zeros(700), np.linspace(0, 0.02, 1000)])
    s, mean = advances.cumsum(), SlidingMean(2.0, np.ones(1))
    found = np.vstack([mean.add(np.cos(s[k : k + 100, None]), advances[k : k + 100]) for k in range(0, 2700, 100)])
    assert found[s > 2, 0] == pytest.approx((np.sin(s) - np.sin(s - 2))[s > 2] / 2, abs=0.011)


@pytest.fixture(scope="module")
def every_step():
    points = [{"body": "car"}, {"body": "car", "name": "end", "at": [9.5, 0, 1.8]}]
    changes = {"start": 60, "duration": 3, "assessment__ride_point": points, **FASTSIM}
    return history("coach-irregular", steps=3000, **changes), history("coach-irregular", steps=3, **changes)


def test_the_assessment_does_not_depend_on_the_recorded_steps(every_step):
    dense, sparse = every_step
    for name in ("sum_y", "y_over_q", "unloading", "wear_number", "fatigue_index", "ride_lateral", "wear_depth"):
        assert np.array_equal(dense[name], sparse[name])


def test_forces_are_filtered_in_the_manner_of_en_14363(every_step):
    result, _ = every_step
    force = result["wheels/force"]
    filtered = force[0] + signal.sosfilt(signal.butter(4, 20, fs=1000, output="sos"), force - force[0], axis=0)

    def peak(values):
        return np.percentile(values, 99.85, axis=0, method="inverted_cdf")

    def over_2_m(values):
        return abs(signal.lfilter(np.ones(45) / 45, 1, values - values[0], axis=0) + values[0])

    y, q = filtered[..., 1], filtered[..., 2]
    assert result["sum_y"] == pytest.approx(peak(over_2_m(y[:, ::2] + y[:, 1::2])), rel=0.005)
    assert result["y_over_q"] == pytest.approx(peak(over_2_m(y / q)), rel=0.005)
    assert result["unloading"] == pytest.approx(peak(1 - q / COACH_WHEEL_LOAD), rel=0.01)
    assert result["sum_y_limit"] == pytest.approx(10e3 + 2 / 3 * COACH_WHEEL_LOAD, rel=1e-5)


def test_the_ride_is_that_of_the_bodys_recorded_motion(every_step):
    result, _ = every_step
    (_, y, z), (roll, pitch, yaw) = result["bodies/displacement"][:, 0].T, result["bodies/rotation"][:, 0].T
    for point, x in enumerate((0, 9.5)):
        lateral, vertical = np.diff(y + x * yaw, 2) / 1e-6 - 9.81 * roll[1:-1], np.diff(z - x * pitch, 2) / 1e-6
        assert result["ride_vertical"][point] == pytest.approx(ride_index(vertical), rel=0.005)
        assert result["ride_lateral"][point] == pytest.approx(ride_index(lateral, factor=0.737), rel=0.005)
    assert result["point"].tolist() == ["car", "end"]


def test_quasi_static_y_is_the_mean_in_the_arc():
    result = history("coach-curve", start=100, duration=1.3, steps=130, **FASTSIM)
    in_arc = result["distance"] > 130
    assert result["quasi_static_y"][:2] == pytest.approx(abs(result["wheels/force"][in_arc, :2, 1].mean(axis=0)), 0.03)
    assert np.isnan(result["quasi_static_y"][4:]).all()


@pytest.mark.parametrize("contact", ["exact", "fastsim"])
def test_a_sliding_wheel_wears_by_archards_law(contact):
    settings = {"wear_coefficient": 1e-3, "hardness": "2 GPa", "shear_yield": "250 MPa"}
    changes = {
        "duration": 0.3,
        "steps": 1,
        "contact__friction": 0.1,
        "assessment": settings,
        "dynamics__contact": contact,
    }
    running = recorder("wheelset-hunting", **changes, **LOCKED, **FREE, speed=20, dynamics__elements=32)
    running.simulation.machine.state.motion[:, 0, 3, 1] = 0
    start, values = running.scenario.start, running.record(0)[0]
    result = {name.removeprefix("assessment/"): table.values for name, table in running.tables().items()}
    slid, depth, y = values["distance"] - start, result["wear_depth"][0], result["profile_y"]
    assert depth.sum() * np.diff(y)[0] * 2 * np.pi * 0.46 == pytest.approx(1e-3 * 50e3 * slid / 2e9, rel=0.01)
    assert result["friction_energy"] == pytest.approx(0.1 * 50e3 * slid, rel=0.01)
    assert result["wear_number"] == pytest.approx(0.1 * 50e3 * 2, rel=0.01)  # the creepage of a locked wheel is 2
    pair = railsim.WheelRail("S1002", "60E1")
    (patch,) = pair.solve(side="right", speed=20, spin_rate=0, load=50e3).patches
    across = patch.position[1] - 0.75 + patch.origin[1] + patch.dy * np.arange(patch.pressure.shape[1])
    assert np.average(y, weights=depth) == pytest.approx(
        np.average(across, weights=patch.pressure.sum(axis=0)), abs=3e-4
    )
    fatigue = 0.1 - 2 * patch.contact_area * 250e6 / (3 * patch.force[2])
    assert result["fatigue_index"] == pytest.approx(fatigue, abs=0.02)


def test_wear_on_the_flange_is_all_of_the_friction_work():
    result = history("coach-curve", track__section__3__radius=250, speed=20, start=160, duration=0.6, steps=1)
    depth, y = result["wear_depth"][0], result["profile_y"]
    s1002 = railsim.read_profile("S1002")
    along_profile = np.hypot(1, np.gradient(np.interp(y, s1002.y, s1002.z), y))
    volume = (depth * along_profile).sum() * np.diff(y)[0] * 2 * np.pi * 0.46
    assert volume == pytest.approx(1e-4 / 3e9 * result["friction_energy"][0] / 0.3, rel=0.05)
    assert -0.042 < y[depth.argmax()] < -0.03


def test_the_summary_sets_the_measures_against_the_users_limits(tmp_path):
    arguments = ["run", "coach-curve", "--duration", "0.5", "--steps", "2", "--set", "start=170"]
    arguments += ["--set", "dynamics.contact=fastsim", "--set", "assessment.limits.fatigue_index=1"]
    text = railsim_command(*arguments, "-o", tmp_path / "a.h5").stdout
    assert "No limit is exceeded." in text and "Wz lateral" in text and "!" not in text
    strict = ["--set", "assessment.limits.y_over_q=0.01", "--set", "assessment.limits.sum_y=1 kN"]
    text = railsim_command(*arguments, *strict, "-o", tmp_path / "b.h5").stdout
    assert "Over the limit: sum Y at wheelsets 1, 2, 3, 4" in text and "Y/Q at 8 wheels" in text
    found = json.loads(railsim_command(*arguments, *strict, "-o", tmp_path / "c.h5", "--json").stdout)["assessment"]
    assert found["sum_y"]["limits"] == [1e3] * 4 and found["y_over_q"]["worst"]["value"] == max(
        found["y_over_q"]["values"]
    )
