"""Contact and short runs on profiles from real files."""

import h5py
import numpy as np
import pytest
from support import reference, reference_path

import railsim


def solve(pair, state):
    return pair.solve(
        state["side"],
        lateral=state["lateral_m"],
        roll=state["roll_rad"],
        yaw=state["yaw_rad"],
        speed=state["speed_m_per_s"],
        spin_rate=state["spin_rate_rad_per_s"],
        load=state["load_N"],
    )


def test_the_worn_pair_agrees_with_contact():
    entry = reference("service_loads.json")["sets"][1]
    profiles = [railsim.read_profile(reference_path(entry["setup"][part])) for part in ("wheel", "rail")]
    setup = {
        key: entry["setup"][f"{key}_m"] for key in ("gauge", "gauge_depth", "back_to_back", "radius", "element_size")
    }
    for state in entry["states"]:
        contact = solve(railsim.WheelRail(*profiles, friction=state["friction"], **setup), state)
        error = np.abs(np.subtract(contact.force, state["force_on_rail_N"])).max() / (
            state["friction"] * state["load_N"]
        )
        assert error < 0.015


def test_the_benchmark_rail_gives_the_same_contact_from_either_file():
    pairs = [railsim.WheelRail("S1002", reference_path(f"profiles/MBench_UIC60_v3.{end}")) for end in ("ban", "prr")]
    states = reference("service_loads.json")["sets"][0]["states"]
    for state in [*states, states[1] | {"lateral_m": 0.007}]:
        from_ban, from_prr = (solve(pair, state) for pair in pairs)
        assert from_ban.force == pytest.approx(from_prr.force, abs=1e-4 * state["load_N"])
        assert from_ban.vertical == pytest.approx(from_prr.vertical, abs=1e-8)


def wheel_loads(path):
    with h5py.File(path) as file:
        return file["wheels/force"][:, :, 2]


def test_the_metro_runs_on_a_miniprof_wheel(tmp_path):
    overrides = {"wheel_profile": str(reference_path("profiles/Car7216_0001r.whl")), "duration": 0.5, "steps": 5}
    railsim.simulate("metro-curve", output=tmp_path / "run.h5", overrides=overrides).close()
    loads = wheel_loads(tmp_path / "run.h5")
    assert loads.shape == (5, 20)
    assert loads.sum(axis=1) == pytest.approx(75e3 * 9.81, rel=0.01)


def test_the_coach_runs_on_the_worn_pair(tmp_path):
    overrides = {
        "wheel_profile": str(reference_path("profiles/worn_high_mileage.prw")),
        "rail_profile": str(reference_path("profiles/site_b_hr.prr")),
        "vehicle.wheels.back_to_back": 1.3474,
        "vehicle.wheels.radius": 0.444,
        "track.gauge": 1.4351,
        "track.gauge_depth": 0.015875,
        "duration": 2,  # the leading wheel reaches its flange at 1.5 s
        "steps": 10,
    }
    railsim.simulate("coach-curve", output=tmp_path / "run.h5", overrides=overrides).close()
    loads = wheel_loads(tmp_path / "run.h5")
    assert loads.shape == (10, 8)
    assert loads.mean() == pytest.approx(54546, rel=0.02)
