"""The coach against real time, and what FASTSIM saves and changes. Run it as `python benchmarks/coach.py`."""

import argparse
import itertools
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from timing import hardware, railsim_process

import railsim
from railsim.contact import fastsim
from railsim.contact.material import STEEL_ON_STEEL, combine

SCENARIOS = ("coach-curve", "coach-irregular")
MEASURES = ("sum_y", "y_over_q", "unloading", "wear_number", "fatigue_index", "largest_wear_depth", "ride_lateral")


def run(scenario: str, contact: str, folder: Path, rounds: int) -> dict[str, Any]:
    """The summary of the fastest of these runs, with the time of its whole process."""
    arguments = ["run", scenario, "--set", f"dynamics.contact={contact}", "-o", "run.h5", "--force", "--json"]
    railsim_process([*arguments, "--duration", "0.02", "--steps", "1"], folder)  # compiles
    best = min(railsim_process(arguments, folder) for _ in range(rounds))
    return json.loads(best.output) | {"process": best.seconds}


def compare_runs(rounds: int) -> bool:
    """Whether the coach on smooth track, with exact contact, is faster than real time."""
    is_fast = False
    with tempfile.TemporaryDirectory() as folder:
        for scenario in SCENARIOS:
            both = [run(scenario, contact, Path(folder), rounds) for contact in ("exact", "fastsim")]
            exact, cheap = both
            print(f"\n{scenario + ', ' + format(exact['time'], 'g') + ' s':44}{'exact':>10}{'FASTSIM':>10}")
            rows = {
                "whole process, s": [summary["process"] for summary in both],
                "simulated time over that": [summary["time"] / summary["process"] for summary in both],
                "integration, s": [summary["seconds"]["dynamics"] for summary in both],
            }
            for name in MEASURES:
                entry = exact["assessment"][name]
                rows[f"{entry['label']}, {entry['units']}"] = [s["assessment"][name]["worst"]["value"] for s in both]
            for label, values in rows.items():
                print(f"  {label.removesuffix(', 1'):42}{values[0]:10.3g}{values[1]:10.3g}")
            print(
                f"  FASTSIM integrates {exact['seconds']['dynamics'] / cheap['seconds']['dynamics']:.1f} times as fast"
            )
            is_fast |= scenario == "coach-curve" and exact["process"] < exact["time"]
    return is_fast


def compare_patches() -> None:
    """On Hertzian patches, so that only the tangential theory differs. Creepages are in units of mu p0 / G."""
    table, grid = fastsim.shape_table(combine(STEEL_ON_STEEL)), fastsim.elliptical_strips(16)
    x, errors = (np.arange(48) - 23.5) / 23, {}
    for slenderness, spin, size, angle in itertools.product(
        (0.3, 0.6, 1, 2, 4), (0, 0.3, 1, 3), (0.1, 0.3, 1, 3, 10), np.radians([-90, -45, 0, 45, 90])
    ):
        half_length, depth = 8e-3 * slenderness**0.5, 7e-5
        half_width = half_length / slenderness
        (a, b, load), flexibility = fastsim.ellipse_of(table, half_length, half_width, depth)
        unit = 0.3 * 1.5 * load / (np.pi * a * b) / 82e9
        creepage = size * unit * np.cos(angle), size * unit * np.sin(angle), spin * unit / np.sqrt(a * b)
        gap = depth * ((a * x[:, None] / half_length) ** 2 + (b * x / half_width) ** 2)
        exact = railsim.solve_patch(gap, a / 23, b / 23, load=load, creepage=creepage).force
        cheap = fastsim.sweep(grid, a, b, 0.3 * load / (a * b), creepage, flexibility)
        errors.setdefault(spin, []).append(np.hypot(cheap[0] - exact[0], cheap[1] - exact[1]) / (0.3 * load))
    print("\nFASTSIM's force less the exact one on ellipses, in % of mu Fn")
    for spin, found in errors.items():
        print(f"  spin sqrt(a b) = {spin:<4g} median {100 * np.median(found):4.1f}, largest {100 * max(found):4.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="runs of each kind, of which the fastest counts")
    rounds = parser.parse_args().rounds
    print(hardware())
    is_fast = compare_runs(max(1, rounds))
    compare_patches()
    print(f"\nThe coach on smooth track with exact contact is {'faster' if is_fast else 'SLOWER'} than real time.")


if __name__ == "__main__":
    main()
