"""Solvers for F(x) = 0, and for quadratic problems within bounds and circles. See docs/solvers.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from railsim.solvers.registry import names, register

# Each of these is imported on first use, so that listing the names needs neither NumPy nor the compiler.
_HOMES = {
    "SolveResult": "problem",
    "solve": "general",
    "SemismoothResult": "quadratic",
    "semismooth_newton": "quadratic",
}

if TYPE_CHECKING:
    from railsim.solvers.general import solve as solve
    from railsim.solvers.problem import SolveResult as SolveResult
    from railsim.solvers.quadratic import SemismoothResult as SemismoothResult
    from railsim.solvers.quadratic import semismooth_newton as semismooth_newton

__all__ = ["names", "register", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'railsim.solvers' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"railsim.solvers.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
