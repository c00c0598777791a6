"""A run's summary as text."""

from typing import Any

from railsim.studies.verdict import TextTable, tables_of, verdict_of

_EXTREMES = {
    "wheel_load": ("Largest wheel load Q", 1e-3, "kN"),
    "lateral_force": ("Largest lateral force Y", 1e-3, "kN"),
    "lateral_shift": ("Largest wheelset shift", 1e3, "mm"),
    "pressure": ("Peak pressure, recorded", 1e-6, "MPa"),
}


def summary_lines(summary: dict[str, Any]) -> list[str]:
    solver, seconds = summary["solver"], summary["seconds"]
    steps = f"{summary['steps']}" + (
        f" of {summary['planned_steps']}" if summary["steps"] < summary["planned_steps"] else ""
    )
    rows = []
    for key, (label, factor, unit) in _EXTREMES.items():
        if peak := summary["largest"][key]:
            place = f"wheel {peak['wheel']}" if "wheel" in peak else f"wheelset {peak['wheelset']}"
            value = f"{peak['value'] * factor:.{0 if unit == 'MPa' else 2}f} {unit}"
            rows.append((label, f"{value:11} {place} at {peak['distance']:.1f} m, step {peak['step']}"))
    wheels = f"{summary['wheels']} wheels" + " by FASTSIM" * (summary["contact"] == "fastsim")
    rows += [
        (
            f"TANG by {solver['name']}",
            f"{solver['systems']} systems, {solver['evaluations']} evaluations, {seconds['tang']:.2f} s",
        ),
        ("Fallbacks", f"{solver['fallbacks']} at recorded steps, {solver['loop_fallbacks']} in the time loop"),
        (
            "Wall-clock time",
            f"{seconds['total']:.2f} s, of which {seconds['dynamics']:.2f} s for the motion on {wheels}",
        ),
        ("File", summary["file"]),
    ]
    speed = f"{summary['speed']:.4g}"
    if abs(summary["final_speed"] - summary["speed"]) > 0.01 * summary["speed"] + 0.05:
        speed += f" to {summary['final_speed']:z.1f}"
    head = (
        f"{summary['scenario']} {summary['status']}: {summary['time']:.4g} s at {speed} m/s, "
        f"from {summary['start']:.1f} m to {summary['distance']:.1f} m, in {steps} recorded steps."
    )
    return [
        head,
        *([summary["message"]] if summary["message"] else []),
        *(f"  {label:25}{text}" for label, text in rows),
        *(line for table in tables_of(summary["assessment"]) for line in ["", *_table_lines(table)]),
        *(["", verdict] if (verdict := verdict_of(summary["assessment"])) else []),
    ]


def _table_lines(table: TextTable) -> list[str]:
    """A value over its limit has a mark behind it."""
    rows = [[f"{text} " for text in table.header], *([c.text + " !"[c.exceeded] for c in row] for row in table.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + " ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows]
