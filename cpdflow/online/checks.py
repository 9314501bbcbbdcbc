"""Readings and settings, checked once on their way into a chart."""

import math
import numbers
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from cpdflow.errors import InputError

ARL0_RANGE = (50, 1_000_000)


def as_reading(value: Any, where: str = "The reading") -> float:
    """`value` as a float, with NaN for a missing one."""
    if _is_number(value):
        try:
            return float(value)
        except OverflowError:
            return math.inf
    if value is None or value is np.ma.masked or type(value).__name__ == "NAType":
        return math.nan
    raise InputError(
        f"{where} is {value!r:.60} ({type(value).__name__}), not a number. "
        "Give a number, or None for a missing reading."
    )


def as_readings(values: Any, where: str = "The reading") -> np.ndarray:
    """A series of readings as a contiguous float64 array, with NaN for the missing ones."""
    values = list(values) if isinstance(values, Iterator) else values
    try:
        array = np.asanyarray(values)
    except ValueError:  # rows of unequal length
        array = np.asarray(values, dtype=object)
    if array.ndim == 2 and array.shape[1] == 1:
        array = array[:, 0]
    if array.ndim != 1:
        raise InputError(
            f"Expected a series of single readings, not {type(values).__name__} of shape "
            f"{array.shape}. Use update for one reading, and Monitor for several sensors."
        )
    if array.dtype.kind in "biuf":
        if isinstance(array, np.ma.MaskedArray):
            array = np.ma.filled(array.astype(np.float64), np.nan)
        return np.require(array, np.float64, ["C", "A", "E"])
    # numpy turns the numbers in a list into text when one item is text, so name the original.
    items = values if isinstance(values, list | tuple) and np.ndim(values[0]) == 0 else array
    return np.array(
        [as_reading(item, f"{where} at position {at}") for at, item in enumerate(items)]
    )


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A setting that must be a finite number from `low` to `high`."""
    if _is_number(value) and math.isfinite(value) and low <= value <= high:
        return value if type(value) is int else float(value)
    raise InputError(f"{name} must be a finite number{_span(low, high)}, not {value!r}.")


def positive(name: str, value: Any) -> float:
    """A setting that must be a finite number above 0."""
    if number(name, value) <= 0:
        raise InputError(f"{name} must be above 0, not {value!r}.")
    return number(name, value)


def whole_number(name: str, value: Any, low: int, high: float = math.inf) -> int:
    """A setting that must be a whole number from `low` to `high`."""
    if _is_number(value) and low <= value <= high and float(value).is_integer():
        return int(value)
    raise InputError(f"{name} must be a whole number{_span(low, high)}, not {value!r}.")


def one_of(name: str, value: Any, *choices: Any) -> Any:
    """A setting that must be one of `choices`."""
    if value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return choices[choices.index(value)]


def names(name: str, value: Any) -> list[str]:
    """A setting that must be a column's name, or several."""
    given = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    if not all(isinstance(each, str | numbers.Integral) for each in given):
        raise InputError(f"{name} must be a list of sensors' names, not {value!r}.")
    return list(dict.fromkeys(map(str, given)))


def run_length(arl0: Any) -> float:
    """The `arl0` setting."""
    return number("arl0, the mean number of readings between false alarms,", arl0, *ARL0_RANGE)


def run_length_or_limit(arl0: Any, h: Any) -> tuple[float | None, float | None]:
    """The `arl0` and `h` settings, of which one is None. With neither, `arl0` is 1,000."""
    if h is None:
        return run_length(1000 if arl0 is None else arl0), None
    if arl0 is not None:
        raise InputError("Give arl0 or h, not both: each one sets the other.")
    return None, positive("h", h)


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, float | int | numbers.Real | np.bool_ | Decimal)
    return is_real and not isinstance(value, np.timedelta64)


def _span(low: float, high: float) -> str:
    if math.isfinite(high):
        return f" from {low:,} to {high:,}"
    return f" of at least {low:,}" if math.isfinite(low) else ""
