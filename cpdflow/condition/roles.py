"""Columns that are no sensors of wear, told by their readings and never by their names."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from cpdflow.condition.survey import Role
from cpdflow.core.model.relations import standardise
from cpdflow.core.model.robust import resolution, runs

_HELD = 0.2  # a column that moves in a smaller share of its rows holds its values
_RARE = 0.05  # of the rows, for a flag; and of a counter's moves, for its resets
_MANY = 20  # moves, which show a habit
_SAME = 0.99999  # the correlation of a copy, which may be rounded or in another unit
_SAMPLE = 2000  # rows on which columns are compared
_CALENDAR = ("year", "quarter", "month", "day", "day_of_year", "day_of_week", "hour", "minute")


def find_role(values: np.ndarray, index: pd.Index) -> Role:
    """What one column is, judged by itself. Its values may have NaN."""
    present = ~np.isnan(values)
    values = values[present]
    if len(values) == 0 or np.ptp(values) == 0:
        # A flag may be blank until it is raised.
        return "record" if 0 < present.mean() < _RARE and values[0] == 1 else "constant"
    if _follows_calendar(values, index[present]):
        return "calendar"
    moves = np.diff(values)
    moves = moves[moves != 0]
    if np.isin(values, (0, 1)).all():
        return "record" if min(values.mean(), 1 - values.mean()) < _RARE else "flag"
    if len(moves) >= _MANY and min(np.mean(moves > 0), np.mean(moves < 0)) == 0:
        return "counter"
    if len(moves) >= _MANY and _resets(values).any():
        return "record"
    held = len(moves) < _HELD * len(values) and not _is_staircase(values, moves)
    return "set point" if held and not repeats(values).any() else "sensor"


def _follows_calendar(values: np.ndarray, index: pd.Index) -> bool:
    if not isinstance(index, pd.DatetimeIndex) or (values[:_SAMPLE] % 1).any():
        return False
    every = len(values) // _SAMPLE | 1
    values, index = values[::every], index[::every]
    fields = [getattr(index, name) for name in _CALENDAR] + [index.isocalendar().week]
    # Weekdays and hours may be counted from another start, or in another zone.
    for field in (np.asarray(each, dtype=np.float64) for each in fields):
        offsets = np.unique((values - field) % (np.ptp(field) + 1))
        if np.ptp(field) == np.ptp(values) > 0 and len(offsets) == 1:
            return True
    return False


def _resets(values: np.ndarray) -> np.ndarray:
    """Where a counter starts again, if the column only ever rises or falls back to about zero."""
    moves = np.diff(values, prepend=values[0])
    falls = moves < 0
    to_zero = np.abs(values[falls]) <= np.maximum(moves.max(), -_RARE * moves[falls])
    return falls & (to_zero.all() and falls.sum() < np.count_nonzero(moves) / 4)


def _is_staircase(values: np.ndarray, moves: np.ndarray) -> bool:
    """Whether it is a slow or quiet sensor that moves by one digit at a time."""
    single = np.mean(np.abs(moves) < 1.5 * resolution(values))
    return len(moves) >= _MANY and bool(single > 0.75)


def repeats(values: np.ndarray) -> np.ndarray:
    """The rows that only carry a value forward, in a column that is sampled at a slower pace."""
    moves = np.diff(values, prepend=np.nan)
    holds = np.diff(np.flatnonzero(moves != 0))
    if len(holds) < _MANY or np.median(holds) < 2:
        return np.zeros(len(values), dtype=bool)
    regular = np.mean(np.abs(holds / np.median(holds) - 1) < _HELD) > 0.5
    varied = len(np.unique(values)) > _MANY / 2 and not _is_staircase(values, moves[moves != 0][1:])
    return (moves == 0) & (regular and varied)


def find_copies(columns: Mapping[str, np.ndarray]) -> Iterator[tuple[str, str]]:
    """Each column that repeats an earlier one, perhaps in another unit, and that earlier one."""
    names = list(columns)
    table = np.column_stack([_sampled_moves(each) for each in columns.values()])
    alike = np.abs(table.T @ table) > _SAME
    for index, name in enumerate(names):
        if (first := int(alike[index].argmax())) < index and alike[index, first]:
            yield name, names[first]


def _sampled_moves(values: np.ndarray) -> np.ndarray:
    moves = np.nan_to_num(np.diff(values[:: len(values) // _SAMPLE + 1]))
    moves = standardise(moves) if len(moves) else moves
    return moves / (np.linalg.norm(moves) or 1.0)


def record_times(column: pd.Series) -> pd.Index:
    """When a flag was raised, or a counter started again."""
    column = column.fillna(0) if column.nunique() == 1 and column.max() == 1 else column.dropna()
    values = column.to_numpy(dtype=np.float64)
    if len(values) == 0:
        return column.index
    if len(np.unique(values)) > 2 and (resets := _resets(values)).any():
        return column.index[resets]
    levels, counts = np.unique(values, return_counts=True)
    return column.index[runs(values != levels[counts.argmax()])[:, 0]]
