"""A run: a scenario simulated into a result file."""

import os
from collections.abc import Callable, Mapping
from typing import Any

from railsim.dynamics.simulation import Derailment
from railsim.errors import ComputationError, InputError
from railsim.inputs.library import DEFAULT_SCENARIO
from railsim.inputs.overrides import flattened
from railsim.inputs.scenario import Scenario, load_scenario
from railsim.results.layout import COMPLETED, DERAILED, FAILED
from railsim.results.run import Run, open_run
from railsim.results.writer import RunWriter
from railsim.studies.recorder import Recorder

Progress = Callable[[int, int], None]  # is told the finished and the planned steps


def simulate(
    scenario: str | os.PathLike[str] = DEFAULT_SCENARIO,
    *,
    speed: float | str | None = None,
    solver: str | None = None,
    steps: int | None = None,
    duration: float | str | None = None,
    output: str | os.PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run a built-in scenario or a scenario file, and return the result, opened.

    `overrides` change settings by dotted key, as in {"contact.friction": 0.2}. With no `output` a free name under
    output/ is chosen; an existing file is replaced only with `force`. A run that derails or cannot be solved raises
    `ComputationError`, and its file keeps the finished steps.
    """
    changes = flattened(overrides)
    for key, value in {"speed": speed, "contact.solver": solver, "steps": steps, "duration": duration}.items():
        if value is not None and changes.setdefault(key, value) != value:
            raise InputError(f"{key} is given twice, as {changes[key]!r} and as {value!r}; keep one.")
    return run_scenario(load_scenario(scenario, changes), output, force=force, progress=progress)


def run_scenario(
    scenario: Scenario, output: str | os.PathLike[str] | None, *, force: bool = False, progress: Progress | None = None
) -> Run:
    recorder, planned = Recorder(scenario), scenario.settings.steps
    with (
        RunWriter(output, recorder.header(), recorder.checkpoint, name=scenario.name, force=force) as writer,
        recorder.threads(),
    ):
        for step in range(planned):
            try:
                recorded = recorder.record(step)
            except ComputationError as error:
                writer.finish(DERAILED if isinstance(error, Derailment) else FAILED, str(error))
                kept = f" The {step} finished steps are in {writer.path}." if step else ""
                raise type(error)(f"{error}{kept}") from None
            writer.append(*recorded)
            if progress:
                progress(step + 1, planned)
        writer.finish(COMPLETED)
    return open_run(writer.path)
