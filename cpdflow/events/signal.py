"""From the data as given to a signal: chosen sensors, in time order, each time once."""

import difflib
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpdflow.errors import InputError
from cpdflow.events.event import Time
from cpdflow.events.options import Options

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
    about = data.attrs if isinstance(data, pd.DataFrame | pd.Series) else {}
    notes = list(about.get("notes", ()))
    frame = _with_time_index(_as_frame(data), notes)
    covariates = _existing(frame, options.covariates, "covariate")
    sensors = _choose_sensors(frame, options, notes)
    directed = _existing(frame, list(options.healthy), "sensor")
    if unused := [name for name in directed if name not in sensors]:
        notes.append(f"Not among the sensors, so healthy has no effect: {', '.join(unused)}.")
    columns = {name: _numbers(frame[name]) for name in [*sensors, *covariates]}
    excluded = tuple(name for name in frame if name not in columns and _holds_numbers(frame[name]))
    frame = pd.DataFrame(columns, index=frame.index, copy=False)
    frame, positions = _in_time_order(frame, notes)
    if options.start is not None or options.end is not None:
        within = _within(frame.index, options)
        frame, positions = frame[within], positions[within]
    if not frame[sensors].notna().any(axis=None):
        raise InputError("there are no readings: every value is missing, or has no time")
    clock, spacing = _clock(frame.index)
    units = {name: unit for name, unit in about.get("units", {}).items() if name in sensors}
    described = tuple(notes), units, str(about.get("source", "")), excluded
    return Signal(frame[sensors], frame[covariates], positions, clock, spacing, *described)


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        data = data.to_frame("value" if data.name is None else data.name)
    elif isinstance(data, dict):
        try:
            data = pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"a dict must hold columns of equal length: {error}") from None
    elif hasattr(data, "to_pandas"):  # Arrow, Polars and xarray
        return _as_frame(data.to_pandas())
    elif not isinstance(data, pd.DataFrame):
        data = _array_frame(data)
    if len(data) == 0:
        raise InputError("there are no readings: the data has no rows")
    names = pd.Index([str(name) for name in data.columns])
    if names.has_duplicates:
        raise InputError(f"two columns are named {names[names.duplicated()][0]!r}; rename one")
    return data.set_axis(names, axis="columns")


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
    return pd.DataFrame({"value": values} if values.ndim == 1 else values, copy=False)


def _with_time_index(frame: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Index by the frame's times, be they its index or a column; failing that, by position."""
    if isinstance(frame.index, pd.PeriodIndex):
        return frame.to_timestamp()
    if isinstance(frame.index, pd.DatetimeIndex):
        return frame
    if isinstance(frame.index, pd.MultiIndex):
        raise InputError("the index has several levels; pick one machine and index it by time")
    if (times := _as_times(frame.index)) is not None:
        return frame.set_axis(times)
    for name in frame.columns:
        if (times := _as_times(frame[name])) is not None:
            return frame.drop(columns=name).set_axis(times)
    if not pd.api.types.is_integer_dtype(frame.index):
        notes.append("The index was not read as dates, so the rows count as evenly spaced.")
    return frame.set_axis(pd.RangeIndex(len(frame)))


def _as_times(labels: pd.Index | pd.Series) -> pd.DatetimeIndex | None:
    """Date objects and ISO 8601 text are times. Other text is for `read`, which can weigh it."""
    kind = pd.api.types.infer_dtype(labels)
    if kind == "string" and not pd.Series(labels).dropna().str.match(r"\d{4}-\d\d-\d\d").all():
        return None
    if kind not in ("string", "date", "datetime", "datetime64"):
        return None
    for utc in (False, True):  # mixed offsets have no zone in common but UTC
        try:
            times = pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601", utc=utc))
        except ValueError:
            continue
        return times if times.notna().any() else None
    return None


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
    sensors = [name for name in names if _holds_numbers(frame[name])]
    if not sensors:
        raise InputError("there is no column of numbers to use as a sensor")
    if others := [name for name in names if name not in sensors]:
        notes.append(f"Not numbers, so not used as sensors: {', '.join(others)}.")
    return sensors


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
    times = _as_times(pd.Index([given]))
    if times is None:
        raise InputError(f'{option} must be a time such as "2024-03-01 14:00", not {given!r}')
    if times.tz is None:
        return times[0].tz_localize(index.tz, ambiguous=True, nonexistent="shift_forward")
    return times[0].tz_convert(index.tz)


def _holds_numbers(column: pd.Series) -> bool:
    numeric = ("floating", "integer", "mixed-integer-float", "decimal", "boolean")
    return pd.api.types.infer_dtype(column) in numeric


def _numbers(column: pd.Series) -> np.ndarray:
    if not _holds_numbers(column) and column.notna().any():
        raise InputError(
            f"{column.name!r} is not a column of numbers ({column.dtype}); "
            "convert it, or load the file with cpdflow.read"
        )
    values = column.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values


def _in_time_order(frame: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, np.ndarray]:
    positions = np.arange(len(frame))
    if frame.index.is_monotonic_increasing and frame.index.is_unique:
        return frame, positions
    if frame.index.hasnans:
        notes.append(f"Left out {frame.index.isna().sum():,} rows that have no time.")
    if not frame.index.dropna().is_monotonic_increasing:
        notes.append("Sorted the rows by time.")
    by_time = frame.groupby(level=0)
    if repeats := len(frame.index.dropna()) - by_time.ngroups:
        conflicts = (by_time.max() > by_time.min()).any(axis="columns")
        notes.append(f"Merged {repeats:,} rows that repeat a time.")
        if conflicts.any():
            notes.append(
                f"Repeated rows conflict at {conflicts.sum():,} times, first at "
                f"{conflicts.idxmax()}; their median is used."
            )
    first = pd.Series(positions, index=frame.index).groupby(level=0).first()
    return by_time.median(), first.to_numpy()


def _clock(index: pd.Index) -> tuple[np.ndarray, float | None]:
    if not isinstance(index, pd.DatetimeIndex):
        return np.arange(len(index), dtype=np.float64), None
    seconds = ((index - index[0]) / pd.Timedelta(seconds=1)).to_numpy(dtype=np.float64)
    spacing = float(np.median(np.diff(seconds))) if len(index) > 1 else 1.0
    return seconds / spacing, spacing
