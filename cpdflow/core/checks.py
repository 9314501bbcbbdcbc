"""Input checks, made once at the edge, so that compiled loops can trust what they are given."""

import math
import numbers
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cpdflow.errors import InputError

Floats = NDArray[np.float64]
Positions = NDArray[np.int64]

# The built-in type comes first, as the abstract one is ten times slower to test for.
_WHOLE: Any = (int, numbers.Integral)
_REAL: Any = (float, numbers.Real)
_LARGE_BYTES = 2**27
# From this size on, a value is a logger's "no reading", such as 3.4e38. One would drown any sum.
NO_READING = 1e30


def as_signal(x: ArrayLike, name: str = "the signal") -> Floats:
    """`x` as a finite, C-ordered float64 array of shape (readings, sensors), copied if need be."""
    if isinstance(x, np.ma.MaskedArray):
        x = np.ma.filled(x.astype(np.float64), np.nan)
    try:
        given = np.asarray(x)
        if given.dtype.kind not in "biufO":
            raise TypeError(f"its type is {given.dtype}")
        signal = np.asarray(given, np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers only: {error}") from None
    if signal.ndim not in (1, 2):
        raise InputError(
            f"{name} must have shape (readings,) or (readings, sensors), not {signal.shape}"
        )
    if signal.size == 0:
        raise InputError(f"{name} is empty: give at least one reading of one sensor")
    # One array type for every input, or numba would compile each loop again.
    signal = (signal if signal.flags.behaved else signal.copy()).reshape(len(signal), -1)
    if not (_is_short_and_moderate(signal) or np.isfinite(signal).all()):
        position, sensor = np.argwhere(~np.isfinite(signal))[0]
        column = f", column {sensor}" if signal.shape[1] > 1 else ""
        raise InputError(
            f"{name} has {signal[position, sensor]} at position {position}{column}: "
            "drop or fill such readings, or use cpdflow.detect, which skips them"
        )
    return signal


def check_count(name: str, value: Any, least: int = 0, *, optional: bool = False) -> None:
    """Refuse a setting that is not a whole number of at least `least`, or None if `optional`."""
    if optional and value is None:
        return
    is_whole = isinstance(value, _WHOLE) and not isinstance(value, bool)
    if not is_whole or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")


def check_number(name: str, value: Any, *, positive: bool = False, optional: bool = False) -> None:
    """Refuse a setting that is not a finite number from 0 up, or above 0, or None if `optional`."""
    if optional and value is None:
        return
    is_number = isinstance(value, _REAL) and not isinstance(value, bool)
    if not (is_number and math.isfinite(value) and (value > 0 if positive else value >= 0)):
        bound = "above 0" if positive else "of at least 0"
        raise InputError(f"{name} must be a finite number {bound}, not {value!r}")


def check_chance(name: str, value: Any) -> None:
    if not (isinstance(value, numbers.Real) and 0 < float(value) < 1):
        raise InputError(f"{name} must be a number between 0 and 1, such as 0.05, not {value!r}")


def check_flag(name: str, value: Any) -> None:
    if not np.isscalar(value) or value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}")


def check_magnitude(signal: Floats) -> None:
    """Refuse readings whose squares a float cannot hold."""
    if _is_short_and_moderate(signal):
        return
    largest = max(float(signal.max()), -float(signal.min()))
    if largest > 1e100 or 0 < largest < 1e-100:
        raise InputError(
            f"the largest reading, at position {np.abs(signal).max(axis=1).argmax()}, has size "
            f"{largest:g}, too extreme to square: remove it or rescale the signal"
        )


def _is_short_and_moderate(signal: Floats) -> bool:
    """One quick sum vouches for most short signals. On long ones BLAS would start threads."""
    return signal.size < 5000 and 1e-190 < float(np.vdot(signal, signal)) < 1e190


def check_not_negative(signal: Floats, user: str) -> None:
    if signal.min() < 0:
        position = (signal < 0).any(axis=1).argmax()
        raise InputError(
            f"{user} is for counts, and position {position} has {signal[position].min():g}: "
            "remove negative readings, or choose another cost"
        )


def check_memory(needed_bytes: float, work: str, alternative: str) -> None:
    """Refuse work that cannot fit in this machine's memory, before any is allocated."""
    if needed_bytes > _LARGE_BYTES and needed_bytes > (limit := _memory_bytes()):
        raise InputError(
            f"{work} needs {needed_bytes / 1e9:,.1f} GB, and this machine has "
            f"{limit / 1e9:,.1f} GB: {alternative}"
        )


def beyond_precision(signal: Floats) -> InputError:
    """The error for a signal whose largest readings drown its noise in rounding."""
    distance = np.abs(signal - np.median(signal, axis=0))
    position, sensor = np.unravel_index(distance.argmax(), signal.shape)
    return InputError(
        f"the reading {signal[position, sensor]:g} at position {position} is too far from the "
        "others, compared with their noise, for an exact result: remove it if it stands for "
        "'no reading', or use the Rank or Empirical cost, which ignore magnitudes"
    )


def _memory_bytes() -> float:
    """The physical memory, or the container's limit if that is lower."""
    try:
        physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError):
        return math.inf
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return physical
