"""Keep few readings of a long signal, with every peak and trough among them."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cpdflow.errors import InputError

_FEWEST = 6


def thin(readings: pd.DataFrame, limit: int = 2000) -> pd.DataFrame:
    """Keep few readings of each sensor, its extremes included.

    Args:
        readings: a sorted frame.
        limit: the most to keep of each sensor.

    Returns:
        The rows in which any sensor kept a reading, with NaN where another did not.

    Examples:
        >>> kept = thin(pd.DataFrame({"flow": range(10_000)}), 100)
        >>> len(kept) <= 100, int(kept["flow"].max())
        (True, 9999)
    """
    if limit < _FEWEST:
        raise InputError(f"Cannot thin to {limit} readings. Ask for {_FEWEST} or more.")
    if len(readings) <= limit:
        return readings
    axis = axis_of(readings.index)
    columns = [column.to_numpy(dtype=float) for _, column in readings.items()]
    kept = [extreme_positions(axis, values, limit) for values in columns]
    rows = np.unique(np.concatenate([[0, len(readings) - 1], *kept]))
    thinned = np.full((len(rows), len(columns)), np.nan)
    for sensor, (values, positions) in enumerate(zip(columns, kept, strict=True)):
        thinned[np.searchsorted(rows, positions), sensor] = values[positions]
    return pd.DataFrame(thinned, index=readings.index[rows], columns=readings.columns)


def axis_of(index: pd.Index) -> NDArray[np.float64]:
    """Times as seconds since 1970, with naive ones taken as UTC; positions as they are."""
    if isinstance(index, pd.DatetimeIndex):
        return index.as_unit("us").asi8 / 1e6
    return index.to_numpy(dtype=float)


def extreme_positions(
    axis: NDArray[np.float64], values: NDArray[np.float64], limit: int
) -> NDArray[np.intp]:
    """At most `limit` sorted positions: both ends, and each stretch's lowest and highest reading.

    >>> values = np.array([1, 2, 9, 2, 2, np.nan, 3, 0, 1, 2])
    >>> extreme_positions(np.arange(10.0), values, 6).tolist()
    [0, 2, 6, 7, 9]
    """
    present = np.flatnonzero(np.isfinite(values))
    if len(present) <= limit:
        return present
    values = values[present]
    starts = _stretch_starts(axis[present], (limit - 2) // 2)
    lengths = np.diff(starts, append=len(values))
    kept = [np.array([0, len(values) - 1])]
    for extreme in (np.minimum, np.maximum):
        reached = np.flatnonzero(values == np.repeat(extreme.reduceat(values, starts), lengths))
        kept.append(reached[np.searchsorted(reached, starts)])
    return present[np.unique(np.concatenate(kept))]


def _stretch_starts(axis: NDArray[np.float64], count: int) -> NDArray[np.intp]:
    """Stretches that are short both in time and in readings.

    By readings alone, years of daily data would vanish beside an hour of fast data. By time
    alone, one reading stamped 1970 would put all the others in a few stretches.
    """
    progress = np.linspace(0, 1, len(axis)) + (axis - axis[0]) / (axis[-1] - axis[0] or 1)
    return np.unique(np.searchsorted(progress, np.arange(count) * progress[-1] / count))
