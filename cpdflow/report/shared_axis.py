"""The axis that all machines share on the fleet's index."""

import math
from dataclasses import dataclass

import pandas as pd

from cpdflow.report.time_labels import DAY, HOUR, MINUTE, TimeLabels

_MOST_TICKS = 7
_MONTH = 30.44 * DAY
# A tick's spacing in seconds, and its pandas frequency.
_STEPS = (
    *((minutes * MINUTE, f"{minutes}min") for minutes in (1, 5, 15)),
    *((hours * HOUR, f"{hours}h") for hours in (1, 3, 6, 12)),
    *((days * DAY, f"{days}D") for days in (1, 2, 7, 14)),
    (_MONTH, "MS"),
    (3 * _MONTH, "QS"),
    (6 * _MONTH, "2QS"),
    *((years * 12 * _MONTH, f"{years}YS") for years in (1, 2, 5, 10, 25, 100)),
)


@dataclass(frozen=True)
class TimeAxis:
    """From `start` to `end`, in seconds since 1970 if `timed` and otherwise in readings.

    >>> TimeAxis(0, 400, timed=False).ticks()[:2]
    [(0.0, '0'), (25.0, '100')]
    """

    start: float
    end: float
    timed: bool

    @classmethod
    def covering(cls, moments: list[float], timed: bool) -> "TimeAxis":
        return cls(min(moments, default=0), max(moments, default=0), timed)

    def place(self, moment: float) -> float:
        """How far along a moment is, in per cent."""
        return round(100 * (moment - self.start) / (self.end - self.start or 1), 2)

    def ticks(self) -> list[tuple[float, str]]:
        """The places and labels of a few round times."""
        least = (self.end - self.start) / _MOST_TICKS
        if not least:
            return []
        if not self.timed:
            power = 10 ** max(math.floor(math.log10(least)), 0)
            step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
            positions = range(math.ceil(self.start / step) * step, int(self.end) + 1, step)
            return [(self.place(position), f"{position:,}") for position in positions]
        spacing, frequency = next((step for step in _STEPS if step[0] >= least), _STEPS[-1])
        first, last = (pd.Timestamp(round(edge), unit="s") for edge in (self.start, self.end))
        origin = first.normalize() if spacing < _MONTH else pd.Timestamp(first.year, 1, 1)
        times = pd.date_range(origin, last, freq=frequency)
        return [
            (self.place(time.timestamp()), _label(time, spacing)) for time in times[times >= first]
        ]


def _label(time: pd.Timestamp, spacing: float) -> str:
    day, month, year = TimeLabels("day").date(time).split()
    if time != time.normalize():
        return f"{time:%H:%M}"
    if spacing < _MONTH:
        return f"{day} {month}"
    return f"{month} {year}" if spacing < 12 * _MONTH else year
