"""Times and durations, in the zone of a machine's readings and no finer than they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

import numpy as np
import pandas as pd

from cpdflow.events.event import Time
from cpdflow.grammar import counted

Grain = Literal["position", "day", "minute", "second", "millisecond"]

MINUTE, HOUR, DAY = 60, 3600, 86_400
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_TIME_OF_DAY_WIDTH = {"minute": 5, "second": 8, "millisecond": 12}
# Each unit serves from the given number of seconds upward.
_DURATION_UNITS = (
    ("year", 365.25 * DAY, 1000 * DAY),
    ("day", DAY, 2 * DAY),
    ("hour", HOUR, 2 * HOUR),
    ("minute", MINUTE, 2 * MINUTE),
)
_RATE_UNITS = (("month", 30, 120 * DAY), ("day", 1, 3 * DAY), ("hour", 1 / 24, 3 * HOUR))


def moment(time: Time) -> float:
    """Seconds since 1970, with a naive time taken as UTC; a position as it is."""
    return time.timestamp() if isinstance(time, pd.Timestamp) else float(time)


@dataclass(frozen=True)
class TimeLabels:
    """How the times of one signal are written.

    >>> clock = TimeLabels("day")
    >>> first, last = pd.Timestamp("2025-08-02"), pd.Timestamp("2025-08-04")
    >>> clock.text(first), clock.period(first, last), clock.between(first, last)
    ('2 Aug 2025', '2 to 4 Aug 2025', '2 days')
    """

    grain: Grain
    zone: tzinfo | None = None

    @classmethod
    def for_times(cls, times: Sequence[Time], spacing: float = 0.0) -> "TimeLabels":
        """The coarsest clock that suits these times, of readings `spacing` seconds apart."""
        stamps = [time for time in times if isinstance(time, pd.Timestamp)]
        if not stamps:
            return cls("position" if times else "day")
        zone = stamps[0].tz
        walls = [cls("day", zone).wall(stamp) for stamp in stamps]
        often = 0 < spacing < DAY / 2
        if spacing >= 0.95 * DAY or (not often and all(wall == wall.normalize() for wall in walls)):
            return cls("day", zone)
        if 0 < spacing < 1:
            return cls("millisecond", zone)
        whole_minutes = not any(wall.second for wall in walls) and not 0 < spacing < MINUTE
        return cls("minute" if whole_minutes or spacing >= 5 * MINUTE else "second", zone)

    def wall(self, time: Time) -> pd.Timestamp:
        """What a clock beside the machine showed at that time."""
        stamp = pd.Timestamp(time)
        if stamp.tz is None and self.zone is None:
            return stamp
        aware = stamp.tz_localize("UTC") if stamp.tz is None else stamp
        return aware.tz_convert(self.zone or "UTC").tz_localize(None)

    def text(self, time: Time) -> str:
        """A time for a sentence or a table."""
        if not isinstance(time, pd.Timestamp):
            return f"reading {time:,}"
        return f"{self.date(time)} {self._time_of_day(time)}".rstrip()

    def date(self, time: Time) -> str:
        """The day alone, in English whatever the locale."""
        wall = self.wall(time)
        return f"{wall.day} {_MONTHS[wall.month - 1]} {wall.year}"

    def iso(self, time: Time) -> str:
        """A time for a column of text, which sorts and pastes."""
        if not isinstance(time, pd.Timestamp):
            return str(time)
        return f"{self.wall(time).date()} {self._time_of_day(time)}".rstrip()

    def on(self, time: Time) -> str:
        """A time with its preposition."""
        return f"{'on' if isinstance(time, pd.Timestamp) else 'at'} {self.text(time)}"

    def period(self, first: Time, last: Time) -> str:
        """From one time to another, without saying twice what they share."""
        start, end = self.text(first), self.text(last)
        if start == end:
            return start
        if not isinstance(first, pd.Timestamp):
            return f"readings {first:,} to {last:,}"
        if self.date(first) == self.date(last):
            return f"{start} to {self._time_of_day(last)}"
        day, month, year = self.date(first).split()
        if self.grain == "day" and end.endswith(year):
            start = day if end.endswith(f"{month} {year}") else f"{day} {month}"
        return f"{start} to {end}"

    def between(self, first: Time, last: Time) -> str:
        """How long it is from one time to another."""
        return self.duration(moment(last) - moment(first))

    def duration(self, length: float) -> str:
        """A length in seconds, or in readings, in its natural unit."""
        length = abs(length)
        if self.grain == "position":
            return counted(round(length), "reading")
        if self.grain == "day" and 0.95 * DAY <= length < 2 * DAY:
            return counted(round(length / DAY), "day")
        for unit, seconds, shortest in _DURATION_UNITS:
            if length >= shortest and unit == "year":
                return f"{length / seconds:.1f} years"
            if length >= shortest:
                return counted(round(length / seconds), unit)
        return f"{length:.2g} seconds" if 0 < length < 1 else counted(round(length), "second")

    def rate_unit(self, span: float) -> tuple[str, float]:
        """What drift is counted per, in a signal of this length, and the factor on a slope."""
        if self.grain == "position":
            return "100 readings", 100
        suitable = ((unit, days) for unit, days, shortest in _RATE_UNITS if span >= shortest)
        return next(suitable, ("minute", MINUTE / DAY))

    def coordinates(self, index: pd.Index) -> list:
        """Times for Plotly, as text: it would move numbers to the browser's own zone."""
        if not isinstance(index, pd.DatetimeIndex):
            return index.tolist()
        if index.tz is not None or self.zone is not None:
            aware = index.tz_localize("UTC") if index.tz is None else index
            index = aware.tz_convert(self.zone or "UTC").tz_localize(None)
        walls = index.to_numpy()
        exact = (unit for unit in "Dms" if (walls == walls.astype(f"datetime64[{unit}]")).all())
        return np.datetime_as_string(walls.astype(f"datetime64[{next(exact, 'ms')}]")).tolist()

    def coordinate(self, time: Time) -> str | int:
        """One time for Plotly."""
        return self.wall(time).isoformat() if isinstance(time, pd.Timestamp) else int(time)

    def _time_of_day(self, time: Time) -> str:
        return (
            self.wall(time)
            .time()
            .isoformat("milliseconds")[: _TIME_OF_DAY_WIDTH.get(self.grain, 0)]
        )
