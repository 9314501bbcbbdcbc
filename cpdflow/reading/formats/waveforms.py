"""Channels that each keep their own time, as data acquisition writes them, made into a table."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from cpdflow.reading import size_limits
from cpdflow.reading.table import Table, distinct_names, named_columns


class Waveform(NamedTuple):
    """A run of one channel's readings. A later one of the same name continues it."""

    name: str
    unit: str
    values: np.ndarray
    times: np.ndarray | None


def after(start: np.datetime64, seconds: np.ndarray) -> np.ndarray:
    """The times that lie so many seconds after a start, and NaT where that is no number."""
    known = np.abs(seconds) < 1e10
    steps = (np.where(known, seconds, 0) * 1e6).round().astype("int64").astype("timedelta64[us]")
    return np.where(known, start.astype("datetime64[us]") + steps, np.datetime64("NaT", "us"))


def waveform_table(waveforms: list[Waveform], name: str, zone: str | None = None) -> Table:
    """A row for each time, or for each position if a channel has no times of its own."""
    runs: dict[str, list[Waveform]] = {}
    for waveform in waveforms:
        runs.setdefault(waveform.name, []).append(waveform)
    values = [np.concatenate([run.values for run in each]) for each in runs.values()]
    clocks = [[run.times for run in each if run.times is not None] for each in runs.values()]
    places = [np.arange(len(column)) for column in values]
    columns, notes = {}, []
    if sum(map(len, clocks)) == len(waveforms):
        stamps = [np.concatenate(each) for each in clocks]
        times = stamps[0]
        if not all(np.array_equal(times, other) for other in stamps):
            times = np.unique(np.concatenate(stamps))
            places = [np.searchsorted(times, each) for each in stamps]
        columns["time"] = pa.array(times, pa.timestamp("us", zone))
    elif any(clocks):
        notes.append("Not every channel has times, so readings are counted by position.")
    rows = len(columns["time"]) if columns else max(map(len, values))
    size_limits.check_shape(name, rows, len(runs))
    names = distinct_names([*columns, *runs])[len(columns) :]
    for channel, column, rows_read in zip(names, values, places, strict=True):
        columns[channel] = _spread(column, rows_read, rows)
    units = {channel: each[0].unit for channel, each in zip(names, runs.values(), strict=True)}
    units = {channel: unit for channel, unit in units.items() if unit}
    return Table(name, named_columns(list(columns), columns.values()), units=units, notes=notes)


def _spread(values: np.ndarray, places: np.ndarray, rows: int) -> pa.Array:
    """The values at these places of a longer column, which is blank elsewhere."""
    picks = np.full(rows, -1)
    picks[places] = np.arange(len(values))
    return pa.array(values, from_pandas=True).take(pa.array(picks, mask=picks < 0))
