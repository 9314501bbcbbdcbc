"""Which column names the machine and which the sensor: by their names, then by their rows."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cpdflow.reading.columns import descriptors
from cpdflow.reading.columns.numbers import read_numbers
from cpdflow.reading.names import machine_key, words
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import Table, encode, is_text

_JUDGED_ROWS = 2000


def find_keys(table: Table, times: pd.Index, options: ReadOptions) -> tuple[str | None, str | None]:
    """The columns that name each row's machine and each row's sensor, where there are any."""
    machine = descriptors.machine_column(table, options)
    tag = descriptors.tag_column(table.without([machine]), options)
    keys = [name for name in (machine, tag) if name is not None and _varies(table, name)]
    rest = table.without([machine, tag])
    other = None
    if len(keys) < 2 and not times.is_unique:
        other = _separating(rest, times, table.just(keys))
    if other is None and not keys and not isinstance(times, pd.RangeIndex):
        other = _interleaving(rest, times)
    if other is None and machine not in keys and isinstance(times, pd.DatetimeIndex):
        # Every tag has a clock of its own anyway, so the first one's rows are judged.
        rows = encode(table.columns[keys[0]])[0] == 0 if keys else np.ones(len(table), dtype=bool)
        other = _restarting(rest, times, rows)
    if other is None:
        return machine, tag
    if tag not in keys and _holds_tags(rest, other, options):
        table.notes.append(f"Took each name in {other!r} for a sensor.")
        return machine, other
    return (machine if machine in keys else other), tag


def _varies(table: Table, name: str) -> bool:
    return pc.count_distinct(table.columns[name]).as_py() > 1


def _holds_tags(table: Table, name: str, options: ReadOptions) -> bool:
    """Beside one column of numbers, or its statistics, stand tags; beside sensors, machines."""
    if machine_key(options.machine or "") in map(
        machine_key, filter(None, encode(table.columns[name])[1])
    ):
        return False
    others = table.without([name])
    numeric = [
        name
        for name, cells in others.columns.items()
        if descriptors.are_numbers(descriptors.texts_in(cells))
    ]
    is_summary = bool(numeric) and all(map(descriptors.names_a_statistic, numeric))
    return descriptors.value_column(others, options) is not None or len(numeric) == 1 or is_summary


def _separating(table: Table, times: pd.Index, known: Table) -> str | None:
    """The column that tells apart the many rows which share their time and their known key."""
    moments = pd.factorize(times)[0].astype("int64")
    for cells in known.columns.values():
        codes, labels = encode(cells)
        moments = pd.factorize(moments * len(labels) + codes)[0].astype("int64")
    sizes = np.bincount(moments)
    repeats = len(moments) - len(sizes)
    if repeats < max(len(moments) / 5, 2):
        return None
    for name in sorted(
        table.columns,
        key=lambda name: descriptors.are_numbers(descriptors.texts_in(table.columns[name])),
    ):
        texts = descriptors.texts_in(table.columns[name])
        if descriptors.are_measurements(texts) or descriptors.names_values(name):
            continue
        codes, labels = encode(table.columns[name])
        if 1 < len(labels) <= (sizes.max() if descriptors.are_numbers(texts) else len(moments) / 2):
            left = pd.Index(moments * len(labels) + codes).duplicated().sum()
            if left <= repeats / 10:
                return name
    return None


def _interleaving(table: Table, times: pd.Index) -> str | None:
    """The column whose names take turns from row to row, each with readings of its own level."""
    names = [
        name
        for name, cells in table.columns.items()
        if (
            words(name) == ("id",)
            or (is_text(cells) and not descriptors.are_numbers(descriptors.texts_in(cells)))
        )
        and cells.null_count == 0
    ]
    if not names:
        return None
    first = table.rows(np.argsort(times, kind="stable")[:_JUDGED_ROWS])
    for name in names:
        codes, labels = encode(first.columns[name])
        if not 1 < len(labels) <= len(codes) / 5 or not _take_turns(codes):
            continue
        if words(name) in (("id",), ("name",)):
            return name
        if not descriptors.texts_in(
            first.columns[name]
        ) <= descriptors.STATES and _are_smoother_apart(first.without([name]), codes):
            return name
    return None


def _restarting(table: Table, times: pd.DatetimeIndex, rows: np.ndarray) -> str | None:
    """The column whose names follow one another in the file, but cover the same period.

    A file that was sorted by a state or a shift looks like that too. Its rows share one clock,
    though, whereas each machine keeps its own.
    """
    stamps = times.asi8[rows]
    steps = np.diff(stamps)
    if (steps >= 0).all() or (steps <= 0).all():
        return None
    order = np.argsort(stamps, kind="stable")
    for name, cells in table.columns.items():
        texts = descriptors.texts_in(cells)
        if (
            descriptors.are_measurements(texts)
            or descriptors.names_values(name)
            or texts <= descriptors.STATES
        ):
            continue
        if descriptors.names_a_rota(name):
            continue
        codes, labels = encode(cells.filter(rows))
        if not 1 < len(labels) <= len(codes) / 10 or "" in labels or (np.diff(codes) < 0).any():
            continue
        if _take_turns(codes[order]) and _are_steadier_apart(stamps[order], codes[order]):
            return name
    return None


def _take_turns(codes: np.ndarray) -> bool:
    return bool(np.mean(np.diff(codes) != 0) >= 0.4)


def _are_steadier_apart(stamps: np.ndarray, codes: np.ndarray) -> bool:
    """Whether far fewer steps are off the usual one on each name's clock than on a joint clock."""
    times, names = pd.Series(stamps), codes.max() + 1
    own, joint = times.groupby(codes).diff(), times.diff()
    # One tolerance serves both, or the longer steps of each name would seem steadier by themselves.
    tolerance = own.median() / names / 10
    apart = ((own - own.groupby(codes).transform("median")).abs() > tolerance).mean()
    together = ((joint - joint.median()).abs() > tolerance).mean()
    return bool(together > 0.5 / names and apart < together / 5)


def _are_smoother_apart(table: Table, codes: np.ndarray) -> bool:
    columns = [read_numbers(table, name, ".") for name in table.columns]
    frame = pd.DataFrame([numbers.values for numbers in columns if numbers]).T
    together, apart = frame.diff().abs().mean(), frame.groupby(codes).diff().abs().mean()
    return 2 * (apart < together / 3).sum() >= max((together > 0).sum(), 1)
