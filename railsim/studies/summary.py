"""The few figures that tell what a run gave and what it cost, read from its file in flat memory."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from railsim.results.run import Run
from railsim.studies.verdict import read_assessment

_BLOCK = 4096  # rows read at a time


def summarise(run: Run) -> dict[str, Any]:
    """JSON values in SI units. An extreme is None in a run with no steps, or no patches."""
    settings, last = run.inputs["scenario"], run.steps - 1
    solver = ("evaluations", "iterations", "systems", "fallbacks", "loop_fallbacks")
    return {
        "file": str(run.path),
        "scenario": run.inputs["name"],
        "status": run.status,
        "message": run.message,
        "steps": run.steps,
        "planned_steps": run.planned_steps,
        "speed": settings["speed"],
        "start": settings["start"],
        "time": float(run.read("time", last)) if run.steps else 0.0,
        "distance": float(run.read("distance", last)) if run.steps else settings["start"],
        "wheels": len(run.wheels),
        "recorded_wheels": run.recorded_wheels,
        "largest": {
            "wheel_load": _extreme(run, "wheels/force", lambda force: force[..., 2]),
            "lateral_force": _extreme(run, "wheels/force", lambda force: abs(force[..., 1])),
            "lateral_shift": _extreme(run, "wheelsets/lateral", abs),
            "pressure": _extreme(run, "patches/max_pressure", abs),
        },
        "final_speed": float(run.read("wheelsets/speed", last).mean()) if run.steps else settings["speed"],
        "contact": settings["dynamics"]["contact"],
        "assessment": read_assessment(run),
        "derailment": _derailment(run),
        "solver": {
            "name": settings["contact"]["solver"],
            **{name: int(_total(run, f"solver/{name}")) for name in solver},
        },
        "seconds": {name: _total(run, f"timing/{name}") for name in ("total", "dynamics", "geometry", "norm", "tang")},
    }


def _derailment(run: Run) -> dict[str, Any] | None:
    if "derailment" not in run:
        return None
    return {
        name: np.asarray(run[f"derailment/{name}"]).item() for name in ("wheel", "cause", "distance", "speed", "time")
    }


def _blocks(run: Run, path: str) -> Iterator[tuple[int, np.ndarray]]:
    first = 0
    while len(block := run.read(path, slice(first, first + _BLOCK))):
        yield first, block
        first += _BLOCK


def _total(run: Run, path: str) -> float:
    return float(sum(block.sum() for _, block in _blocks(run, path)))


def _extreme(run: Run, path: str, measure: Callable[[Any], Any]) -> dict[str, Any] | None:
    """The largest value, with where and when it was reached."""
    peaks = []
    for first, block in _blocks(run, path):
        values = measure(block).reshape(len(block), -1)
        row, column = np.unravel_index(values.argmax(), values.shape)
        peaks.append((float(values[row, column]), first + int(row), int(column)))
    if not peaks:
        return None
    value, step, index = max(peaks)
    if path.startswith("patches/"):
        step, index = int(run.read("patches/step", step)), int(run.read("patches/wheel", step))
    of_wheelset = path.startswith("wheelsets/")
    distance = float(run.read("wheelsets/distance", step)[index if of_wheelset else index // 2])
    place = {"wheelset": index + 1} if of_wheelset else {"wheel": run.wheels[index]}
    return {"value": value, **place, "step": step, "distance": distance}
