"""Checks on the arguments of public functions. Each returns the value or raises `InputError`."""

import math
from collections.abc import Collection
from numbers import Real
from typing import Any

import numpy as np

from railsim.arrays import Floats
from railsim.errors import InputError, suggestion


def finite(name: str, value: Any) -> float:
    is_number = type(value) is float or (isinstance(value, Real) and not isinstance(value, bool))
    if not (is_number and math.isfinite(value)):
        raise InputError(f"{name} must be a finite number in SI units, not {value!r}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    if finite(name, value) <= 0:
        raise InputError(f"{name} must be greater than 0, not {value!r}.")
    return float(value)


def within(name: str, value: Any, low: float, high: float, unit: str = "") -> float:
    if not low <= finite(name, value) <= high:
        limits = f"{low:g} and {high:g} {unit}".rstrip()
        raise InputError(f"{name} must lie between {limits}, not {value!r}.")
    return float(value)


def numbers(name: str, values: Any, count: int) -> tuple[float, ...]:
    if not hasattr(values, "__len__") or np.isscalar(values) or len(values) != count:
        raise InputError(f"{name} must be {count} numbers, not {values!r}.")
    return tuple([finite(name, value) for value in values])


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} {value!r} is not known; {suggestion(value, choices)}")
    return value


def finite_array(name: str, values: Any, dimensions: int) -> Floats:
    """A contiguous copy of `values`."""
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be an array of real numbers.")
    if array.ndim != dimensions or array.size == 0:
        raise InputError(f"{name} must be a {dimensions}-D array with entries, not of shape {array.shape}.")
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(array))[0].tolist()
        raise InputError(f"{name}{place} is {array[tuple(place)]}; every entry must be finite.")
    return np.array(array, dtype=float, order="C")
