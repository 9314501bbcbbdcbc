"""How much evidence an event needs, given the size of the search and the user's settings."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpdflow.errors import InputError
from cpdflow.events.options import Options
from cpdflow.events.signal import Signal

# A longer signal is searched in block means. Its events are still dated to the reading.
_MOST_READINGS = 40_000
_LASTS = 8  # readings that a change must last, by default
_SEGMENT = 5  # readings that a level and a slope need; a shorter burst is an outlier


@dataclass(frozen=True)
class Standards:
    """The thresholds of one detection.

    Attributes:
        block: how many rows one reading of a track averages.
        min_size: the fewest readings of a track that make a level.
        min_duration: how long a change must last, in rows.
        shortest_excursion: in rows.
        series: how many are searched.
    """

    block: int
    min_size: int
    min_duration: int
    shortest_excursion: int
    sensitivity: float
    series: int

    def penalty(self, readings: int) -> float:
        """A break's price: −2 log of the chance of guessing its series and its date."""
        return 2 * math.log(readings * self.series) / self.sensitivity

    @property
    def moved(self) -> float:
        """The standard errors by which a sensor must shift, at a date that is already known."""
        return math.sqrt((9 + math.log(self.series)) / self.sensitivity)


def set_standards(signal: Signal, options: Options, series: int) -> Standards:
    """The standards for a signal. Sensors on different clocks leave rows with few readings."""
    rows = len(signal.readings)
    fullest = int(signal.readings.count().max())
    occupied = int(signal.readings.notna().any(axis="columns").sum())
    stride = max(1, round(occupied / fullest))
    block = math.ceil(fullest / _MOST_READINGS)
    block = 1 if block == 1 else block * stride
    if options.min_duration is None:
        duration = _LASTS * max(block, stride)
        return Standards(block, _SEGMENT, duration, duration // 2, options.sensitivity, series)
    if isinstance(options.min_duration, int | np.integer):
        duration = int(options.min_duration)
    elif signal.spacing is None:
        raise InputError("min_duration is a time, but the data has none; give a number of readings")
    else:
        seconds = pd.Timedelta(options.min_duration).total_seconds()
        duration = math.ceil(seconds / signal.spacing)
    duration = min(duration, rows)
    block = max(1, min(block, duration // _LASTS))
    min_size = min(_SEGMENT, max(3, duration // max(block, stride)))
    return Standards(block, min_size, duration, duration, options.sensitivity, series)
