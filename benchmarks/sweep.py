"""How a sweep scales: two local workers against one, and its memory over 1,000 short cases. Linux or macOS."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
from timing import hardware, railsim_process

SHORT = ("wheelset-hunting", "--set", "duration=0.02", "--set", "steps=2")


def speeds(count: int) -> tuple[str, str]:
    return "--vary", "speed=" + ",".join(f"{10 + 5 * case / count:.4f}" for case in range(count))


def speed_up(folder: Path, cases: int) -> None:
    """From the start of the command to its exit, so that starting the workers and drawing the plot count too."""
    seconds = [
        railsim_process(["sweep", "wheelset-hunting", *speeds(cases), "--jobs", jobs, "-o", jobs], folder).seconds
        for jobs in (1, 2)
    ]
    print(f"{cases} cases of wheelset-hunting: {seconds[0]:.1f} s with one worker, {seconds[1]:.1f} s with two")
    print(f"  two are {seconds[0] / seconds[1]:.2f} times as fast (target: at least 1.7)")


def memory(folder: Path, cases: int) -> None:
    """Resident memory of the sweep's own process and of its largest worker, as the cases finish."""
    command = [sys.executable, "-m", "railsim", "sweep", *SHORT, *speeds(cases), "--jobs", "2", "-o", "many"]
    marks = [round(share * cases) for share in (0.1, 0.25, 0.5, 0.75, 0.95)]
    print(f"{cases} short cases on two workers, resident memory in MB:\n  cases   sweep  worker")
    with psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as sweep:
        while True:
            try:
                if status := sweep.wait(timeout=0.2):
                    raise SystemExit(f"The sweep failed with exit status {status}.")
                return
            except psutil.TimeoutExpired:
                if marks and len(list(folder.glob("many/*.h5"))) >= marks[0]:
                    worker = max(child.memory_info().rss for child in sweep.children())
                    print(f"  {marks.pop(0):5} {sweep.memory_info().rss / 1e6:7.1f} {worker / 1e6:7.1f}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=16, help="for the speed-up; 0 leaves it out")
    parser.add_argument("--short-cases", type=int, default=1000, help="for the memory; 0 leaves it out")
    options = parser.parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as scratch:
        railsim_process(["run", *SHORT], Path(scratch))  # compiles, if need be
        if options.cases:
            speed_up(Path(scratch), options.cases)
        if options.short_cases:
            memory(Path(scratch), options.short_cases)
