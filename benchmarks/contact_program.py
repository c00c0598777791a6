"""The cases of cases.py, solved by a build of CONTACT (github.com/eve70a/CONTACT) through its C interface.

Every solve is cold (no initial estimate, no previous time) and prints nothing. The interface takes all arguments by
reference, and keeps each problem under a number, a "result element"; chapter 7 of CONTACT's user guide describes it.
"""

import ctypes
import itertools
import math
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from cases import (
    CREEPAGE,
    FRICTION,
    LOAD,
    POISSON_RATIO,
    RAIL,
    SHEAR_MODULUS,
    TOLERANCE,
    WHEEL,
    HertzGrid,
    manchester_states,
)

_LIMITS = [999, 100, 30, 1]  # of the iterations: solver, active set, prescribed force, normal with tangential
# The G digit with its whole and real settings. For GDsteady: the faster of the two sets in CONTACT's own tests.
SOLVERS: dict[str, tuple[int, list[int], list[float]]] = {
    "SteadyGS": (0, _LIMITS, [TOLERANCE]),
    "GDsteady": (5, [*_LIMITS, 1], [TOLERANCE, 1.0, 0.05, 1.0, 0.0, 1.0, 1.0, 0.9]),
}

_WHEEL_ON_RAIL, _ONE_PATCH = 1, 3  # module numbers
_ALL_PATCHES = -1
_SIDE_FLAG, _MESSAGES_FLAG = 1967, 2000
_FLAGS = {
    1933: 1936,  # SI units, forces on body 1
    1970: 2,  # P: no previous time
    1972: 3,  # T: steady rolling
    1983: 0,  # I: no initial estimate
    1984: 0,  # O: no listing
    1985: 0,  # W: no progress
    1987: 0,  # A: no file of tractions
    2002: 0,  # no copy of the input
}
_numbers = itertools.count(1)  # one process has one set of result elements

Argument = int | float | bytes | list[int] | list[float] | ctypes.Array


def _by_reference(value: Argument) -> object:
    if isinstance(value, bytes | ctypes.Array):
        return value
    items = value if isinstance(value, list) else [value]
    kind: Any = ctypes.c_int if all(isinstance(item, int) for item in items) else ctypes.c_double
    return (kind * len(items))(*items)


def _counted(*values: float) -> tuple[int, list[float]]:
    return len(values), [float(value) for value in values]


def _load(location: Path) -> ctypes.CDLL:
    found = [*sorted(location.glob("contact_addon*")), *sorted(location.glob("bin/contact_addon*"))]
    files = [location] if location.is_file() else [file for file in found if file.suffix in (".so", ".dll", ".dylib")]
    reason = "there is no contact_addon library there"
    for file in files:
        try:
            library = ctypes.CDLL(str(file.resolve()))
        except OSError as error:
            reason = str(error)
            continue
        if hasattr(library, "cntc_calculate"):
            return library
        reason = f"{file.name} has no function cntc_calculate"
    raise SystemExit(
        f"No usable CONTACT build at {location}: {reason}. "
        "Give its shared library (such as contact_addon_linux64.so), or the folder that holds it or its bin folder."
    )


class ContactProgram:
    """CONTACT's shared library at `location`: the file itself, its folder, or the folder above bin."""

    def __init__(self, location: str | Path) -> None:
        self._library = _load(Path(location).expanduser())
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)  # CONTACT always opens a log
        folder, name = os.fsencode(self._folder.name), b"contact"
        version, error = (ctypes.c_int * 1)(), (ctypes.c_int * 1)()
        self._call("setglobalflags", 1, [_MESSAGES_FLAG], [0])
        self._call("initializefirst", version, error, 0, folder, folder, name, len(folder), len(folder), len(name))
        if error[0] < 0:
            raise SystemExit(f"CONTACT at {location} did not start: its error code is {error[0]}.")

    def hertz(self, grid: HertzGrid, solver: str) -> Callable[[], tuple[float, float]]:
        """A job that solves the grid with the load given, and returns Fx and Fy on body 1 in N."""
        problem = self._new_problem(_ONE_PATCH, solver)
        first_x, first_y = -(grid.nx // 2) * grid.size, -(grid.ny // 2) * grid.size
        self._call("setpotcontact", *problem, 3, *_counted(grid.nx, grid.ny, first_x, first_y, grid.size, grid.size))
        self._call("setundeformeddistc", *problem, 1, *_counted(grid.cxx, 0, grid.cyy, 0, 0, 0))
        self._call("setrollingstepsize", *problem, 0.0, grid.size)
        self._call("setnormalforce", *problem, LOAD)
        self._call("setcreepages", *problem, *CREEPAGE)
        normal, x, y, moment = ((ctypes.c_double * 1)() for _ in range(4))

        def job() -> tuple[float, float]:
            self._calculate(problem, f"the Hertz grid of {grid.size * 1e3:g} mm with {solver}")
            self._call("getcontactforces", *problem, normal, x, y, moment)
            return x[0], y[0]

        return job

    def manchester(self, element_size: float, solver: str) -> Callable[[], list[tuple[float, float, float]]]:
        """A job that solves `manchester_states()` with the load given: track-frame forces on the rail in N."""
        states, force = manchester_states(), (ctypes.c_double * 3)()
        wheels = {side: self._new_wheel(side, element_size, solver) for side in ("left", "right")}

        def job() -> list[tuple[float, float, float]]:
            forces = []
            for index, state in enumerate(states):
                number, _ = problem = wheels[state["side"]]
                position = _counted(0, state["lateral"], 0, state["roll"], state["yaw"], 0)
                self._call("setwheelsetposition", number, 2, *position)
                self._call("setwheelsetvelocity", number, 2, *_counted(state["speed"], 0, 0, 0, 0, state["spin_rate"]))
                self._call("setverticalforce", number, float(state["load"]))
                self._calculate(problem, f"Manchester state {index} at {element_size * 1e3:g} mm with {solver}")
                self._call("getglobalforces", *problem, len(force), force)
                forces.append((force[0], force[1], force[2]))
            return forces

        return job

    def _call(self, name: str, *arguments: Argument) -> None:
        getattr(self._library, f"cntc_{name}")(*map(_by_reference, arguments))

    def _calculate(self, problem: tuple[int, int], what: str) -> None:
        error = (ctypes.c_int * 1)()
        self._call("calculate", *problem, error)
        if error[0]:
            raise SystemExit(f"CONTACT failed on {what}: its error code is {error[0]}.")

    def _new_problem(self, module: int, solver: str) -> tuple[int, int]:
        """A result element and its patch, with the flags, material, friction and solver that all cases share."""
        digit, whole, real = SOLVERS[solver]
        problem = next(_numbers), 1 if module == _ONE_PATCH else _ALL_PATCHES
        self._call("initialize", problem[0], module, 0, 0, b" ", 1)
        self._call("setflags", *problem, len(_FLAGS), list(_FLAGS), list(_FLAGS.values()))
        material = _counted(POISSON_RATIO, POISSON_RATIO, SHEAR_MODULUS, SHEAR_MODULUS)
        self._call("setmaterialparameters", *problem, 0, *material)
        self._call("setfrictionmethod", *problem, 0, *_counted(FRICTION, FRICTION))
        self._call("setsolverflags", *problem, digit, len(whole), whole, *_counted(*real))
        return problem

    def _new_wheel(self, side: str, size: float, solver: str) -> tuple[int, int]:
        """One wheel on its rail, with the dimensions of the Manchester benchmark."""
        number, _ = problem = self._new_problem(_WHEEL_ON_RAIL, solver)
        self._call("setflags", *problem, 1, [_SIDE_FLAG], [int(side == "right")])
        # Overlaps are separate patches beyond a right angle or 8 mm, and one patch within 4 mm.
        self._call("setpotcontact", *problem, -1, *_counted(size, size, math.pi / 2, 8e-3, 4e-3))
        self._call("setrollingstepsize", *problem, 0.0, 1.0)
        self._call("settrackdimensions", number, 1, *_counted(0.014, 0, 1.435, 0, 0, 0))  # gauge depth, gauge
        self._call("setwheelsetdimensions", number, 3, *_counted(1.36, -0.07, 0.46))  # back to back, its y, radius
        for kind, profile in enumerate((RAIL, WHEEL)):
            path = os.fsencode(profile)
            self._call("setprofileinputfname", number, path, len(path), 1, [kind], *_counted(1, 0))  # mm, not smoothed
        return problem
