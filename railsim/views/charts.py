"""Which histories are drawn along the track, and how, in the figure and the page alike."""

from typing import NamedTuple


class Chart(NamedTuple):
    title: str
    unit: str
    factor: float  # from SI
    decimals: int
    lines: dict[str, str]  # a key of `wheel_histories`, and its label
    with_mate: bool = False  # the other wheel of the wheelset is drawn too


CHARTS = (
    Chart("Lateral force Y", "kN", 1e-3, 2, {"y": ""}, with_mate=True),
    Chart("Wheel load Q", "kN", 1e-3, 2, {"q": ""}, with_mate=True),
    Chart("Y/Q", "", 1, 3, {"y_over_q": ""}, with_mate=True),
    Chart("Wheelset shift", "mm", 1e3, 2, {"lateral": ""}),
    Chart("Wheelset yaw", "mrad", 1e3, 2, {"yaw": ""}),
    Chart("Peak pressure", "MPa", 1e-6, 0, {"max_pressure": ""}),
    Chart("Area", "mm²", 1e6, 1, {"contact_area": "contact", "adhesion_area": "adhesion", "slip_area": "slip"}),
    Chart("Solver time", "ms", 1e3, 2, {"tang_seconds": "TANG", "norm_seconds": "NORM"}),
)
LINE_COLOURS, MATE_COLOUR = ("#1c3f73", "#3d9bd9", "#e08a1e"), "#a3acb8"
SECTION_SHADES = {"straight": "#ffffff", "arc": "#e3e8f0"}
TRANSITION_SHADE = "#f1f4f8"
MOST_POINTS = 4000  # of one line
