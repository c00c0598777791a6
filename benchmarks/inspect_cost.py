"""What opening one step costs in a run of 500 steps and in one of 50,000: python benchmarks/inspect_cost.py [FOLDER]

It makes both runs, which takes a few minutes, unless FOLDER holds them already. It needs Linux.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

REPEATS = 3
RUN = ["run", "wheelset-hunting", "--set", "contact.element_size=0.001"]


def cost(*arguments: object) -> tuple[float, float]:
    """The CPU seconds and peak memory in MB of a railsim command, in a process of its own."""
    command = [sys.executable, "-m", "railsim", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"Failed: {' '.join(command)}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(folder: Path) -> None:
    runs = {steps: folder / f"{steps}.h5" for steps in (500, 50_000)}
    for steps, path in runs.items():
        if not path.exists():
            cost(*RUN, "--steps", steps, "-o", path)
    for label, options in {"numbers": [], "picture": ["--save", folder / "step.png"]}.items():
        for steps, path in runs.items():
            seconds, memory = min(cost("inspect", path, "--step", steps - 1, *options) for _ in range(REPEATS))
            print(f"{label}, {steps:6,} steps: {seconds:.2f} s of CPU, {memory:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
