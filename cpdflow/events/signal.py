"""From the data as given to a signal: chosen sensors, in time order, each time once."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpdflow.errors import InputError
from cpdflow.events.event import Time
from cpdflow.events.options import Options
from cpdflow.reading.frames import is_frame, is_tidy, read_with_positions
from cpdflow.reading.parts import warn_of_doubts
from cpdflow.reading.read_options import ReadOptions

_CYCLES = {1: "a daily cycle", 7: "a weekly cycle", 365.25: "a yearly cycle"}


@dataclass(frozen=True)
class Signal:
    """Readings in time order.

    Attributes:
        readings: one float column for each sensor, with NaN for no reading.
        covariates: the same, for the columns whose effect is to be removed.
        positions: each row's position in the data as given.
        clock: each row's time since the first, in units of `spacing`.
        spacing: the usual seconds between rows, or None without a time axis.
        notes: what was done to the data.
        units: each sensor's unit, where the source gave one.
        name: the source's name.
        excluded: the other columns of numbers, which the settings leave out.
    """

    readings: pd.DataFrame
    covariates: pd.DataFrame
    positions: np.ndarray
    clock: np.ndarray
    spacing: float | None
    notes: tuple[str, ...]
    units: dict[str, str]
    name: str
    excluded: tuple[str, ...]

    @cached_property
    def wall_clock(self) -> np.ndarray:
        """Like `clock`, but by the local time of day, which shifts and weekends keep to."""
        index = self.readings.index
        if self.spacing is None or index.tz is None:
            return self.clock
        local = index.tz_localize(None)
        return ((local - local[0]) / pd.Timedelta(seconds=1)).to_numpy() / self.spacing

    @property
    def calendar(self) -> list[float]:
        """A day, a week and a year in clock units, if there is a time axis."""
        return [] if self.spacing is None else [days * self.rows_per_day for days in _CYCLES]

    def describe_cycle(self, period: float) -> str:
        """A cycle with a period in clock units, in words."""
        named = dict(zip(self.calendar, _CYCLES.values(), strict=False))
        return named.get(period) or f"a cycle of {self.describe(period)}"

    def time(self, row: int) -> Time:
        """A row's timestamp, or its position when there is no time axis."""
        return int(self.positions[row]) if self.spacing is None else self.readings.index[row]

    def describe(self, duration: float) -> str:
        """A duration in clock units, in words."""
        if self.spacing is None:
            return f"{duration:.4g} readings"
        seconds = duration * self.spacing
        for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
            if seconds >= 2 * size:
                return f"{seconds / size:.3g} {unit}"
        return f"{seconds:.3g} seconds"

    @property
    def rows_per_day(self) -> float:
        """The factor from a slope per clock unit to one per day; 1 without a time axis."""
        return 1.0 if self.spacing is None else 86400 / self.spacing


def make_signal(data: Any, options: Options) -> Signal:
    """Check the data and put it in order. The caller's object is never changed."""
    frame, positions = _as_readings(data, options)
    about = frame.attrs
    notes = list(about.get("notes", ()))
    covariates = _existing(frame, options.covariates, "covariate")
    sensors = _choose_sensors(frame, options, notes)
    directed = _existing(frame, list(options.healthy), "sensor")
    if unused := [name for name in directed if name not in sensors]:
        notes.append(f"Not among the sensors, so healthy has no effect: {', '.join(unused)}.")
    columns = {name: _finite(frame[name].to_numpy()) for name in [*sensors, *covariates]}
    excluded = tuple(name for name in frame if name not in columns)
    frame = pd.DataFrame(columns, index=frame.index, copy=False)
    if options.start is not None or options.end is not None:
        within = _within(frame.index, options)
        frame, positions = frame[within], positions[within]
    if not frame[sensors].notna().any(axis=None):
        raise InputError("there are no readings: every value is missing, or has no time")
    clock, spacing = _clock(frame.index)
    units = {name: unit for name, unit in about.get("units", {}).items() if name in sensors}
    described = tuple(notes), units, str(about.get("source", "")), excluded
    return Signal(frame[sensors], frame[covariates], positions, clock, spacing, *described)


def _as_readings(data: Any, options: Options) -> tuple[pd.DataFrame, np.ndarray]:
    """Columns of floats in time order, and each row's position in the data as given."""
    frame = data if is_frame(data) else _array_frame(data)
    if is_tidy(frame):
        counted = isinstance(frame.index, pd.RangeIndex)
        return frame.reset_index(drop=True) if counted else frame, np.arange(len(frame))
    named = (*(options.sensors or ()), *options.covariates, *options.healthy)
    frame, positions = read_with_positions(frame, ReadOptions(keep=named))
    warn_of_doubts(frame)
    return frame, positions


def _array_frame(data: Any) -> pd.DataFrame:
    try:
        if np.iscomplexobj(data) or np.asarray(data).dtype.kind in "mM":
            raise TypeError("it holds complex numbers or times")
        values = np.ma.filled(np.ma.asarray(data, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"cannot use this {type(data).__name__} as readings ({error}); "
            "give a path, a DataFrame, a Series or an array of numbers"
        ) from None
    if values.ndim not in (1, 2):
        raise InputError(f"readings need the shape (n,) or (n, sensors), not {values.shape}")
    if values.ndim == 1:
        return pd.DataFrame({"value": values}, copy=False)
    return pd.DataFrame(values, columns=[str(n) for n in range(values.shape[1])], copy=False)


def _existing(frame: pd.DataFrame, names: Sequence[str], role: str) -> list[str]:
    for name in names:
        if name not in frame.columns:
            close = difflib.get_close_matches(name, frame.columns, n=1)
            known = ", ".join(frame.columns[:20]) + (", ..." if frame.shape[1] > 20 else "")
            hint = f"did you mean {close[0]!r}? " if close else ""
            raise InputError(f"unknown {role} {name!r}; {hint}The columns are: {known}")
    return list(names)


def _choose_sensors(frame: pd.DataFrame, options: Options, notes: list[str]) -> list[str]:
    if options.sensors is not None:
        return _existing(frame, options.sensors, "sensor")
    names = [name for name in frame.columns if name not in options.covariates]
    for pattern in options.exclude:
        if not any(matches(name, pattern) for name in frame.columns):
            notes.append(f"No column matches {pattern!r}, so excluding it has no effect.")
        names = [name for name in names if not matches(name, pattern)]
    if not names:
        raise InputError("there is no column of numbers to use as a sensor")
    return names


def matches(name: str, pattern: str) -> bool:
    """Whether a column has this name, or fits it with * and ? as wildcards.

    >>> matches("lab_ph [1]", "lab_* [1]"), matches("lab_ph 1", "lab_* [1]")
    (True, False)
    """
    return fnmatchcase(name, pattern.replace("[", "[[]"))


def _within(index: pd.Index, options: Options) -> np.ndarray:
    """The rows in `[start, end)`, which are positions if there is no time axis."""
    within = np.ones(len(index), dtype=bool)
    for option, given in (("start", options.start), ("end", options.end)):
        if given is not None:
            before = index < _bound(index, given, option)
            within &= ~before if option == "start" else before
    if not within.any():
        raise InputError(
            f"no reading lies between start and end; they run from {index[0]} to {index[-1]}"
        )
    return within


def _bound(index: pd.Index, given: Any, option: str) -> Time:
    if not isinstance(index, pd.DatetimeIndex):
        if isinstance(given, bool) or not str(given).isdecimal():
            raise InputError(f"the data has no times, so {option} must be a row's position")
        return int(given)
    time = _iso_time(given)
    if time is None:
        raise InputError(f'{option} must be a time such as "2024-03-01 14:00", not {given!r}')
    if time.tz is None:
        return time.tz_localize(index.tz, ambiguous=True, nonexistent="shift_forward")
    return time.tz_convert(index.tz)


def _iso_time(given: Any) -> pd.Timestamp | None:
    """No other text will do, since one date cannot show whether its day or its month is first."""
    if isinstance(given, date | np.datetime64) or re.match(r"\d{4}-\d\d-\d\d", str(given)):
        time = pd.to_datetime(given, format="ISO8601", errors="coerce")
        return None if pd.isna(time) else time
    return None


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values


def _clock(index: pd.Index) -> tuple[np.ndarray, float | None]:
    if not isinstance(index, pd.DatetimeIndex):
        return np.arange(len(index), dtype=np.float64), None
    seconds = ((index - index[0]) / pd.Timedelta(seconds=1)).to_numpy(dtype=np.float64)
    spacing = float(np.median(np.diff(seconds))) if len(index) > 1 else 1.0
    return seconds / spacing, spacing
