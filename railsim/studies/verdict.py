"""A run's assessment as its file holds it, set against the limits: as data, and as tables for people."""

import math
from typing import Any, NamedTuple

from railsim.results.run import Run


class Measure(NamedTuple):
    label: str
    units: str
    of: str  # "wheel", "wheelset" or "point"
    heading: str  # of its column, with the unit in which it is shown
    factor: float  # to that unit
    form: str


MEASURES = {
    "sum_y": Measure("sum Y", "N", "wheelset", "Sum Y, kN", 1e-3, ".1f"),
    "y_over_q": Measure("Y/Q", "1", "wheel", "Y/Q", 1, ".3f"),
    "unloading": Measure("unloading", "1", "wheel", "Unloading", 1, "z.3f"),
    "quasi_static_y": Measure("quasi-static Y", "N", "wheel", "Y in arcs, kN", 1e-3, ".1f"),
    "wear_number": Measure("mean wear number", "N", "wheel", "Wear no., N", 1, ".1f"),
    "peak_wear_number": Measure("peak wear number", "N", "wheel", "Its peak, N", 1, ".1f"),
    "fatigue_index": Measure("surface fatigue index", "1", "wheel", "Fatigue", 1, "z.3f"),
    "largest_wear_depth": Measure("largest wear depth", "m", "wheel", "Worn, nm", 1e9, ".2f"),
    "ride_lateral": Measure("lateral ride index", "1", "point", "Wz lateral", 1, ".2f"),
    "ride_vertical": Measure("vertical ride index", "1", "point", "Wz vertical", 1, ".2f"),
}
_NAMED_PLACES = 6


class Cell(NamedTuple):
    text: str
    exceeded: bool = False


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[Cell]]  # the last one holds the limits


def read_assessment(run: Run) -> dict[str, dict[str, Any]]:
    """JSON values in SI units, by measure; None where there is no value. Empty for a run that has not ended."""
    if "assessment" not in run:
        return {}
    wheelsets = [str(number + 1) for number in range(len(run.wheels) // 2)]
    all_names = {"wheel": run.wheels, "wheelset": wheelsets, "point": run["assessment/point"].tolist()}
    assessment = {}
    for key, measure in MEASURES.items():
        names = all_names[measure.of]
        values, limits, distances = (_column(run, key + end, len(names)) for end in ("", "_limit", "_distance"))
        rows = [
            {"name": name, "value": value, "limit": limit, "distance": distance}
            for name, value, limit, distance in zip(names, values, limits, distances, strict=True)
            if value is not None
        ]
        assessment[key] = {
            **{"label": measure.label, "units": measure.units, "of": measure.of},
            **{"names": names, "values": values, "limits": limits, "distances": distances},
            "exceeded": [row["name"] for row in rows if row["limit"] is not None and row["value"] > row["limit"]],
            "worst": max(rows, key=lambda row: row["value"] / abs(row["limit"] or 1), default=None),
        }
    return assessment


def _column(run: Run, name: str, length: int) -> list[float | None]:
    values = run[f"assessment/{name}"].tolist() if f"assessment/{name}" in run else [math.nan] * length
    return [value if math.isfinite(value) else None for value in values]


def assessment_tables(run: Run) -> list[TextTable]:
    return tables_of(read_assessment(run))


def verdict(run: Run) -> str:
    return verdict_of(read_assessment(run))


def tables_of(assessment: dict[str, dict[str, Any]]) -> list[TextTable]:
    """One for the wheels, with a wheelset's measure in the row of its left wheel, and one for the ride."""
    tables = []
    for title, first, kinds in (("Safety and wear", "Wheel", ("wheel", "wheelset")), ("Ride", "Ride of", ("point",))):
        shown = {key: entry for key, entry in assessment.items() if entry["of"] in kinds and entry["worst"]}
        if not shown:
            continue
        names = next(entry["names"] for entry in assessment.values() if entry["of"] == kinds[0])
        columns = [[*map(Cell, names), Cell("Limit")], *(_cells(key, entry) for key, entry in shown.items())]
        header = [first, *(MEASURES[key].heading for key in shown)]
        tables.append(TextTable(title, header, [list(row) for row in zip(*columns, strict=True)]))
    return tables


def _cells(key: str, entry: dict[str, Any]) -> list[Cell]:
    cells = []
    for name, value in zip(entry["names"], entry["values"], strict=True):
        cells.append(Cell("-" if value is None else _shown(key, value), name in entry["exceeded"]))
        cells += [Cell("")] * (entry["of"] == "wheelset")
    limits = dict.fromkeys(_shown(key, limit) for limit in sorted(x for x in entry["limits"] if x is not None))
    ends = list(limits)[:: max(1, len(limits) - 1)]
    return [*cells, Cell("–".join(ends) or "none")]


def _shown(key: str, value: float) -> str:
    return format(value * MEASURES[key].factor, MEASURES[key].form)


def verdict_of(assessment: dict[str, dict[str, Any]]) -> str:
    if not any(entry["worst"] for entry in assessment.values()):
        return ""
    breaches = []
    for entry in assessment.values():
        if names := entry["exceeded"]:
            kind = "" if entry["of"] == "point" else f"{entry['of']}{'s' * (len(names) > 1)} "
            listed = f"{len(names)} {entry['of']}s" if len(names) > _NAMED_PLACES else kind + ", ".join(names)
            worst = entry["worst"]
            place = "" if worst["distance"] is None else f" (largest at {worst['distance']:.1f} m)"
            breaches.append(f"{entry['label']} at {listed}{place}")
    return f"Over the limit: {'; '.join(breaches)}." if breaches else "No limit is exceeded."
