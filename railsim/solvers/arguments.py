"""Checks on arguments that the solvers' public functions have in common."""

from numbers import Integral
from typing import Any

import numpy as np

from railsim.arrays import Floats
from railsim.errors import InputError


def limit(name: str, value: Any) -> int | None:
    if value is not None and (not isinstance(value, Integral) or isinstance(value, bool) or int(value) < 1):
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}.")
    return None if value is None else min(int(value), 2**62)


def bound(name: str, value: Any, shape: tuple[int, ...], absent: float) -> Floats:
    """One side of a box, flattened. `absent` is the infinity that stands for no bound."""
    try:
        side = np.broadcast_to(np.asarray(absent if value is None else value, dtype=float), shape).ravel()
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number, None or an array of shape {shape}.") from None
    if np.isnan(side).any() or (side == -absent).any():
        raise InputError(f"{name} holds NaN or {-absent}. Use {absent} where there is no bound.")
    return side
