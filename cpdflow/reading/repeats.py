"""Rows in any order, some of them repeated, as one sorted row per time."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.reading import size_limits
from cpdflow.reading.table import Doubt

# Which rows hold a sensor's readings, and those readings.
Series = tuple[np.ndarray | slice, np.ndarray]

# The share of times with conflicting readings beyond which rows are taken for several machines'.
# Programs rely on a frame's repeats being merged, so it is refused only where that is plain.
_CONFLICTS, _CONFLICTS_IN_MEMORY = 0.5, 0.9
_RESOLUTIONS = {"day": 86_400_000_000, "minute": 60_000_000, "second": 1_000_000}


def align(
    times: pd.Index,
    sensors: Mapping[str, Series],
    source: str,
    notes: list[str],
    *,
    in_memory: bool = False,
) -> pd.DataFrame:
    """One row per time and one column per sensor. Of conflicting readings the last is kept."""
    if times.is_monotonic_increasing and times.is_unique:
        index, positions = times, np.arange(len(times))
    else:
        positions, index = times.factorize(sort=True)
    size_limits.check_shape(source, len(index), len(sensors))
    table = np.full((len(sensors), len(index)), np.nan)
    conflicting = np.zeros(len(index), dtype=bool)
    repeated, shuffled = 0, False
    for column, (rows, values) in zip(table, sensors.values(), strict=True):
        if index is times:
            column[rows] = values
            continue
        read = ~np.isnan(values)
        places, values = positions[rows][read], values[read]
        column[places] = values
        conflicting[places[column[places] != values]] = True
        repeated = max(repeated, len(places) - int(np.count_nonzero(~np.isnan(column))))
        shuffled = shuffled or bool((np.diff(places) < 0).any())
    if shuffled:
        notes.append("Sorted the rows by time.")
    if repeated:
        notes.append(f"Left out {counted(repeated, 'row')} that repeated an earlier row's time.")
    tolerated = max(len(index) * (_CONFLICTS_IN_MEMORY if in_memory else _CONFLICTS), 5)
    _report_conflicts(index[conflicting], len(index), tolerated, source, notes)
    return pd.DataFrame(table.T, index=index, columns=list(sensors), copy=False)


def _report_conflicts(
    conflicts: pd.Index, total: int, tolerated: float, source: str, notes: list[str]
) -> None:
    if len(conflicts) > tolerated:
        raise InputError(
            f"{source}: {len(conflicts):,} of {total:,} times have conflicting readings, first "
            f"{conflicts[0]}. If they come from several machines, read one at a time, or name "
            "them in a column called machine. If another column holds the exact time, set "
            "time_column (--time-column)."
        )
    if len(conflicts):
        notes.append(
            Doubt(
                f"Repeated rows have conflicting readings at {counted(len(conflicts), 'time')}, "
                f"first at {conflicts[0]}. Kept the last of each."
            )
        )


def spread_coarse_times(
    times: pd.DatetimeIndex, values: list[np.ndarray], notes: list[str]
) -> pd.DatetimeIndex:
    """Space out readings that share their times, as when a spreadsheet has cut off the seconds."""
    counts = times.asi8
    steps = np.diff(counts)
    same = steps == 0
    if same.sum() < max(0.4 * len(steps), 6) or same.all() or (steps.min() < 0 < steps.max()):
        return times
    differs = np.any([np.nan_to_num(np.diff(column)) != 0 for column in values], axis=0)
    usual = np.median(np.abs(steps[~same]))
    unit = next((name for name, size in _RESOLUTIONS.items() if size == usual), None)
    wall = times.tz_localize(None).asi8
    if unit is None or (wall % _RESOLUTIONS[unit]).any() or differs[same].mean() < 0.5:
        return times
    direction = -1 if steps.min() < 0 else 1
    _, first, group, sizes = np.unique(
        counts[::direction], return_index=True, return_inverse=True, return_counts=True
    )
    shift = (np.arange(len(counts)) - first[group]) * _RESOLUTIONS[unit] // sizes[group]
    notes.append(
        Doubt(
            f"Several readings share each {unit}. Spaced them evenly within it. If another column "
            "holds the exact time, set time_column (--time-column) or time_format (--time-format)."
        )
    )
    return times + shift[::direction].view("timedelta64[us]")
