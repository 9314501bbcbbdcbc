"""Wall-clock times in a zone, and the hour that repeats when summer time ends."""

from collections.abc import Iterator
from datetime import tzinfo

import numpy as np
import pandas as pd

from cpdflow.grammar import counted
from cpdflow.reading.table import Table

_HOUR = pd.Timedelta(hours=1)


def in_zone(
    table: Table, times: pd.DatetimeIndex, zone: tzinfo, series: np.ndarray
) -> pd.DatetimeIndex:
    """Times in a zone. The order of the rows tells the two passes of a repeated hour apart.

    `series` numbers the tag of each row, since every tag of a long table passes the hour twice.
    """
    if times.tz is not None:
        return times.tz_convert(zone)
    placed = times.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if not placed.hasnans:
        return placed
    summer = np.ones(len(times), dtype=bool)
    skipped = np.asarray(times.tz_localize(zone, ambiguous=summer, nonexistent="NaT").isna())
    for rows in _nights(times, placed.isna() & ~skipped, series):
        summer[rows] = ~_second_pass(times, rows)
    placed = times.tz_localize(zone, ambiguous=summer, nonexistent=_HOUR)
    if placed[skipped].isin(placed[~skipped]).any():
        row = np.argmax(skipped)
        raise table.error(
            row,
            f"{times[row]} does not exist in {zone}, where the clocks went forward. If the logger "
            'ignores summer time, set timezone (--timezone) to its offset, such as "+01:00".',
        )
    return placed


def with_repeated_hour_kept(
    table: Table, times: pd.DatetimeIndex, values: list[np.ndarray], series: np.ndarray
) -> pd.DatetimeIndex:
    """Without a zone, fit both passes of a repeated hour into it, so that no reading is lost."""
    if times.tz is not None or (np.diff(times.asi8) > 0).all():
        return times
    moved = times.to_numpy().copy()
    for rows in _nights(times, _when_clocks_go_back(times), series):
        twice = rows[times[rows].duplicated(keep=False)]
        hours = times[twice].floor("h").unique()
        if len(hours) != 1:
            continue
        rows = rows[times[rows].floor("h") == hours[0]]
        second = _second_pass(times, rows)
        readings = pd.DataFrame([column[twice] for column in values]).T.set_index(times[twice])
        if len(twice) == len(rows) and not readings.reset_index().duplicated(keep=False).all():
            moved[rows] = hours[0] + (times[rows] - hours[0] + second * _HOUR.to_numpy()) / 2
    if changed := np.count_nonzero(moved != times.to_numpy()):
        table.notes.append(
            f"The clock repeats an hour, as when summer time ends. Moved {counted(changed, 'row')} "
            "within that hour to keep them all in order. Set timezone (--timezone) for exact times."
        )
    return pd.DatetimeIndex(moved)


def _when_clocks_go_back(times: pd.DatetimeIndex) -> np.ndarray:
    """The small hours of the Sundays on which Europe, North America and Australasia change."""
    night = np.flatnonzero(times.asi8 // 3_600_000_000 % (7 * 24) // 4 == 3 * 6)
    month, day = times[night].month, times[night].day
    changing = ((month == 10) & (day >= 25)) | (month.isin([4, 11]) & (day <= 7))
    found = np.zeros(len(times), dtype=bool)
    found[night[changing]] = True
    return found


def _nights(
    times: pd.DatetimeIndex, chosen: np.ndarray, series: np.ndarray
) -> Iterator[np.ndarray]:
    """The chosen rows of each series on each date."""
    rows = np.flatnonzero(chosen)
    for _, group in pd.Series(rows).groupby([times[rows].normalize(), series[rows]]):
        yield group.to_numpy()


def _second_pass(times: pd.DatetimeIndex, rows: np.ndarray) -> np.ndarray:
    """Which of these rows come after the clock was set back."""
    direction = -1 if np.sign(np.diff(times.asi8)).sum() < 0 else 1
    wall = times[rows[::direction]]
    back = np.flatnonzero(np.diff(wall.asi8) < 0)
    second = np.arange(len(rows)) > back[0] if len(back) == 1 else wall.duplicated()
    return second[::direction]
