"""Which rows of a table are readings, and which are footers, repeated headers or damaged."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cpdflow.grammar import counted
from cpdflow.reading.columns.clocks import TimeCells, find_clock, read_clock
from cpdflow.reading.columns.numbers import decimal_marks, read_numbers
from cpdflow.reading.columns.symptoms import TimeAgain
from cpdflow.reading.columns.time_columns import AmbiguousDatesError, without_placeholders
from cpdflow.reading.dates import ORDERS
from cpdflow.reading.names import is_unit
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import Table, as_text, cell_text, filled, is_text
from cpdflow.reading.values import kind_of

_SUMMARY = re.compile(r"(?:grand )?(?:totals?|sum|summe|average|avg|mean|min|max|count)\b", re.I)
_FOOTER_ROWS = 12
_JUDGED_HEADERS = 200
_LARGEST_START = 1e9


def timed_rows(table: Table, options: ReadOptions) -> tuple[Table, pd.Index]:
    """The rows that have a time, less the columns that gave it, and their times or positions."""
    clock = find_clock(table.without(options.keep), options)
    times = None if clock is None else _times(table, clock, options)
    if clock is not None and not isinstance(times, pd.DatetimeIndex):
        # No elapsed time starts at so large a number.
        lost = times is not None and times.min() >= _LARGEST_START
        (table.warn if lost else table.notes.append)(
            f"{clock.columns[0]!r} gives no dates, so readings are counted by position. "
            "If it does hold dates, set time_format (--time-format)."
        )
    if clock is None or times is None:
        table = _without_footer(table) if table.positions is None else table
        return table.used_as("time", clock.columns if clock else ()), pd.RangeIndex(len(table))
    if isinstance(times, pd.DatetimeIndex):
        times = without_placeholders(times)
    if times.hasnans:
        timed = np.asarray(times.notna())
        _account_for_untimed(table, clock, timed)
        table, times = table.only(timed), times[timed]
    return table.used_as("time", clock.columns), times


def _times(table: Table, clock: TimeCells, options: ReadOptions) -> pd.Index | None:
    try:
        return read_clock(table, clock, options)
    except AmbiguousDatesError:
        order = witnessed_order(table, clock, options)
        if order is None:
            raise
    table.notes.append(f"Read the dates as {order}, as another column shows.")
    return read_clock(table, clock, replace(options, time_format=order))


def witnessed_order(table: Table, clock: TimeCells, options: ReadOptions) -> str | None:
    """The order of day and month under which other columns turn out to repeat the time."""
    rest = table.without(clock.columns)
    marks = decimal_marks(rest, options.decimal)
    columns = {name: read_numbers(rest, name, marks.get(name) or ".") for name in rest.columns}
    witnesses = {}
    for order in ORDERS:
        times = read_clock(table, clock, replace(options, time_format=order))
        if isinstance(times, pd.DatetimeIndex) and times.notna().any():
            again = TimeAgain(times)
            witnesses[order] = sum(again.is_in(name, n.values) for name, n in columns.items() if n)
    best = [order for order, count in witnesses.items() if count == max(witnesses.values())]
    return best[0] if len(best) == 1 else None


def _account_for_untimed(table: Table, clock: TimeCells, timed: np.ndarray) -> None:
    """A footer or a few damaged rows are left out. More than that means a misread column."""
    others = [filled(cells) for cells in table.without(clock.columns).columns.values()]
    has_content = np.any(others, axis=0) if others else np.zeros(len(table), dtype=bool)
    texts = as_text(clock.cells)
    dropped = ~timed & (has_content | filled(texts))
    wordy = pc.match_substring_regex(texts, r"^\D*$|^\D{12}").fill_null(False).to_numpy()
    damaged = dropped & has_content & ~wordy & ~_are_log_marks(table)
    if not timed.any() or damaged.sum() > min(max(3, len(table) / 100), timed.sum() / 2):
        row = int(np.argmax(damaged if damaged.any() else dropped))
        raise table.error(
            row,
            f"{texts[row].as_py() or ''!r:.70} in column {clock.columns[0]!r} is not a time. Set "
            'time_format (--time-format) to a pattern such as "%d/%m/%Y %H:%M", or time_column '
            "(--time-column) to another column.",
        )
    inside = np.flatnonzero(dropped[: np.flatnonzero(timed)[-1]])
    _check_repeated_headers(table, clock, inside)
    if dropped.any():
        row = int(np.argmax(dropped))
        lost = damaged.any() or (has_content & ~filled(texts)).any()
        (table.warn if lost else table.notes.append)(
            f"Left out {counted(dropped.sum(), 'row')} with no readable time, first "
            f"{texts[row].as_py() or ''!r:.70} on {table.place(row)}."
        )


def _are_log_marks(table: Table) -> np.ndarray:
    first = as_text(next(iter(table.columns.values())))
    return pc.match_substring_regex(first, r"^\$\w+\$$").fill_null(False).to_numpy()


def _without_footer(table: Table) -> Table:
    """Without times to go by, drop repeated headers, and totals and remarks at the end."""
    used = np.flatnonzero(np.any([filled(cells) for cells in table.columns.values()], axis=0))
    last = len(used) - 1
    while last > max(len(used) - 1 - _FOOTER_ROWS, 0) and _is_footer(table, used[last]):
        last -= 1
    keep = np.arange(len(table)) <= used[last]
    name, first = next(iter(table.columns.items()))
    if is_text(first):
        keep &= pc.not_equal(first, name).fill_null(True).to_numpy()
    if dropped := np.count_nonzero(~keep[used]):
        table.notes.append(f"Left out {counted(dropped, 'row')} of totals, headers or remarks.")
    return table.only(keep)


def _is_footer(table: Table, row: int) -> bool:
    texts = [cell_text(cells[row].as_py()) for cells in table.columns.values()]
    kinds = set(map(kind_of, texts))
    return any(map(_SUMMARY.match, texts)) or ("text" in kinds and "number" not in kinds)


def _check_repeated_headers(table: Table, clock: TimeCells, rows: np.ndarray) -> None:
    """Exports that were joined into one file must agree on their columns and units."""
    labels = as_text(table.columns[clock.columns[0]])
    for row in rows[:_JUDGED_HEADERS]:
        is_header = (labels[row].as_py() or "").casefold() == clock.columns[0].casefold()
        for name, cells in table.without(clock.columns).columns.items():
            text = cell_text(cells[row].as_py())
            unit = table.units.get(name)
            renamed = is_header and " ".join(text.casefold().split()) not in name.casefold()
            if renamed or (unit and is_unit(text) and text.strip("()[]") != unit):
                raise table.error(
                    row,
                    f"a second header has {text!r} in the column {name!r}"
                    f"{'' if renamed else f' ({unit})'}. Split the file here, and read the parts.",
                )
