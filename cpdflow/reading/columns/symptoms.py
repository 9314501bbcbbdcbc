"""Checks on a reading before it is trusted. No list of formats is complete, but symptoms recur."""

import re
from functools import cached_property

import numpy as np
import pandas as pd

from cpdflow.core.checks import NO_READING
from cpdflow.grammar import counted
from cpdflow.reading import dates
from cpdflow.reading.columns.calendar import names_part
from cpdflow.reading.names import words
from cpdflow.reading.quality import codes
from cpdflow.reading.table import Cells, Table, is_text, sample

_JUDGED_ROWS = 300
_NINES = re.compile(r"-?(?:[6-8]?9{2,}(?:\.9+)?|9\.9{2,})|-9\.9")
# Days from each epoch to 1970: Unix, Excel, Julian, modified Julian, MATLAB, LabVIEW, .NET.
_EPOCHS = (0, dates.EXCEL_DAYS_TO_1970, 2440587.5, 40587, 719529, 24107, 719162)


class TimeAgain:
    """Tells the columns that only repeat the rows' times, in whole or in part."""

    def __init__(self, times: pd.DatetimeIndex) -> None:
        known = np.flatnonzero(times.notna()) if times.hasnans else None
        count = len(times) if known is None else len(known)
        # Steps of the golden ratio fall in with no cycle of the clock.
        rows = np.unique((np.arange(_JUDGED_ROWS) * 0.6180339887 % 1 * count).astype(int))[:count]
        self._rows = rows if known is None else known[rows]
        self._times = times[self._rows].tz_localize(None)
        self._days = self._times.as_unit("us").asi8 / dates.DAY

    def is_in(self, name: str, values: np.ndarray) -> bool:
        """Whether the values are a year, a month, an hour or the like, or a count of time."""
        values = values[self._rows]
        read = ~np.isnan(values)
        if read.sum() < max(len(values) / 2, 1):
            return False
        distinct = set(values[read].tolist())
        # A minimum and millimetres of rain may well be 0 throughout, as the minutes are.
        is_named = names_part(name) and not (distinct == {0} and words(name) in (("min",), ("mm",)))
        if is_named and all(value.is_integer() for value in distinct):
            # The calendar may be local where the times are in UTC.
            shifts = (self._parts(hours) for hours in sorted(range(-12, 15), key=abs))
            return any(((parts == values)[:, read].mean(axis=1) > 0.9).any() for parts in shifts)
        if read.sum() < 12 or len(distinct) < 2 or distinct == {0, 1}:
            return False
        values = values[read]
        if all(value.is_integer() for value in distinct) and (
            (self._whole_parts[:, read] == values).all(axis=1).any()
        ):
            return True
        fractions, slack = self._fractions
        equal = np.abs(fractions[:, read] - values) < slack
        return bool(equal.all(axis=1).any()) or self._is_count(values, self._days[read])

    @cached_property
    def _whole_parts(self) -> np.ndarray:
        return self._parts(0)

    @cached_property
    def _fractions(self) -> tuple[np.ndarray, np.ndarray]:
        """Decimal hours, days and years, and the error of writing each to a few places."""
        years = self._times.to_numpy().astype("datetime64[Y]")
        first, beyond = (each.astype("datetime64[D]").astype(float) for each in (years, years + 1))
        day, days = self._days % 1, self._days - first
        year = 1970 + years.astype(float) + days / (beyond - first)
        fractions = np.array([day, day * 24, days + 1, days, year])
        spans = np.ptp(fractions, axis=1, keepdims=True)
        slack = np.clip(spans / 100, 1e-9, 0.006)
        # A month's decimal year is that of its middle.
        slack[-1] = np.clip(spans[-1] / 20, slack[-1], 1 / 12)
        return fractions, slack

    def _parts(self, shift: int) -> np.ndarray:
        times = self._times + pd.Timedelta(hours=shift)
        year, month, day, hour, minute, second, weekday = (
            np.asarray(getattr(times, part), dtype=float)
            for part in ("year", "month", "day", "hour", "minute", "second", "day_of_week")
        )
        date, clock = year * 10_000 + month * 100 + day, hour * 100 + minute
        return np.array(
            [
                *(year, year % 100, month, day, times.day_of_year, times.quarter),
                *(times.isocalendar().week.to_numpy(float), date, date // 100),
                *(weekday, weekday + 1, (weekday + 1) % 7, (weekday + 1) % 7 + 1),
                *(hour, hour + 1, minute, second, clock, clock * 100 + second, date * 1e4 + clock),
            ]
        )

    @staticmethod
    def _is_count(values: np.ndarray, days: np.ndarray) -> bool:
        """Days or seconds since a known epoch, times a power of ten. An hour meter has none."""
        if values[0] < 10_000 or days[0] <= 0:
            return False
        for epoch in _EPOCHS:
            for per_day in (1, 86_400):
                scale = per_day * 10 ** np.round(np.log10(values[0] / (days[0] + epoch) / per_day))
                offsets = values / scale - epoch - days
                if np.abs(offsets).max() < 0.6 and np.ptp(offsets) < np.ptp(days) / 10:
                    return True
        return False


def is_year(name: str, values: np.ndarray) -> bool:
    """Whether a column of a table with no times is the year, each of which has several rows."""
    if not names_part(name, "year"):
        return False
    years = np.unique(values[~np.isnan(values)])
    return 0 < len(years) < len(values) and bool(np.isin(years, np.arange(1800, 2100)).all())


def is_identifier(cells: Cells, values: np.ndarray, *, before_time: bool) -> bool:
    """One whole number throughout, that is padded with zeros, very long, or ahead of the time."""
    first = values[0]
    text = str(cells[0].as_py())
    if len(values) < 12 and not text.startswith("00"):
        return False
    if not (first > 0 and first.is_integer() and first == values[-1] and (values == first).all()):
        return False
    return before_time or (text.isdecimal() and len(text) > (3 if text[0] == "0" else 7))


def without_placeholder(table: Table, name: str, values: np.ndarray) -> np.ndarray:
    """Blank a value such as 99.00 that lies far from all real readings, and warn of any other.

    The codes that `detect` knows are left to it.
    """
    for extreme in (np.fmax.reduce(values), np.fmin.reduce(values)):
        marked = values == extreme
        count = int(np.count_nonzero(marked))
        # A stop is a low reading that does recur.
        if count < 3 or extreme == 0 or abs(extreme) >= NO_READING:
            continue
        others = values[~marked & ~np.isnan(values)]
        if len(np.unique(others[:: len(others) // 2000 + 1])) < 10:
            continue
        low, high = others.min(), others.max()
        gap = max(extreme - high, low - extreme)
        if (gap <= high - low and low < extreme) or (abs(extreme) >= 999 and extreme in codes()):
            continue
        is_nines = _NINES.fullmatch(f"{extreme:.10g}") and (extreme < 0 or extreme > high)
        if (is_nines and gap > high - low) or (
            extreme <= -99 and extreme.is_integer() and low >= 0
        ):
            table.warn(
                f"Took {counted(count, 'cell')} of {name!r} as missing: {extreme:g} lies far from "
                f"all its other readings ({low:g} to {high:g}), like a code for no reading."
            )
            values = np.where(marked, np.nan, values)
        elif gap > 3 * (high - low) and (extreme > high or extreme < 0) and _recurs(marked):
            table.warn(
                f"{name!r} is exactly {extreme:g} in {counted(count, 'row')}, far from all its "
                f"other readings ({low:g} to {high:g}). If that means no reading, blank the cells."
            )
    return values


def _recurs(marked: np.ndarray) -> bool:
    return bool(np.count_nonzero(np.diff(marked)) > 2)


def holds_digits(cells: Cells) -> bool:
    """Whether a column that was not read is mostly digits that vary, as readings and times are."""
    texts = sample(cells, 40) if is_text(cells) else []
    digits = [text for text in texts if sum(map(str.isdigit, text)) >= len(text) / 3]
    return len(set(digits)) > max(len(texts) / 2, 5)
