"""Which columns tell the time."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cpdflow.reading import dates
from cpdflow.reading.columns.numbers import decimal_marks, read_numbers
from cpdflow.reading.columns.times import counted_times, written_times
from cpdflow.reading.formats.header import Kind, kind_of
from cpdflow.reading.names import find_column, is_time_name, mentions_time, vocabulary, words
from cpdflow.reading.options import ReadOptions
from cpdflow.reading.table import Cells, Table, as_text, is_numeric, is_text, sample

_ZONE_WORDS = vocabulary("tz timezone")
_DURATIONS = vocabulary("duration elapsed run runtime down downtime hours labor labour")
_CALENDAR_PARTS = ("year|yr|yy|yyyy", "month|mon|mo|mm", "day|dy|dd")
_CLOCK_PARTS = ("hour|hr|hh", "minute|min|mn|mi|mm", "second|sec|ss")
_ZONE_IN_NAME = re.compile(r"(?<![a-z])(?:UTC|GMT)(?: ?[+-]\d\d?(?::?\d\d)?)?(?![a-z])", re.I)
_SHORT_UNIT = re.compile(r"(?<![a-z])(?:m?s|secs?|seconds|min|minutes|h|hours|elapsed)\b", re.I)
_DIGITS_OF_DATE = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:[0-2]\d(?:[0-5]\d){0,2})?")


@dataclass(frozen=True, eq=False)
class Clock:
    """The time of each row, as one column of cells, and the columns that it was made from."""

    columns: tuple[str, ...]
    cells: Cells


def find_clock(table: Table, options: ReadOptions) -> Clock | None:
    """The table's time: the column that is named, the best column of dates, or one of numbers."""
    if options.time_column is not None:
        option = "time_column (--time-column)"
        return clock_at(table, find_column(options.time_column, table.columns, table.name, option))
    dated = [clock_at(table, name) for name in table.columns if holds_dates(table.columns[name])]
    counting = [
        clock_at(table, name)
        for position, name in enumerate(table.columns)
        if (mentions_time(name) or position == 0) and counts_time(table, name)
    ]
    if found := dated + counting:
        return found[0] if len(found) == 1 else _most_telling(found)
    named = [name for name in table.columns if is_time_name(name) and sample(table.columns[name])]
    if options.time_format is not None:
        named += [name for name, cells in table.columns.items() if not _holds(cells, "number")]
    return _from_calendar_parts(table) or (clock_at(table, named[0]) if named else None)


def clock_at(table: Table, name: str) -> Clock:
    """The time in a column, joined with the time of day or the date from a column beside it."""
    names = list(table.columns)
    position = names.index(name)
    beside = names[position + 1 : position + 2] + names[max(position - 1, 0) : position]
    others = beside + [other for other in names if is_time_name(other) and other != name]
    cells = table.columns[name]
    if holds_clocks(cells):
        days = [other for other in others if holds_dates(table.columns[other])]
        return _joined(table, days[0], name, cells) if days else Clock((name,), cells)
    if others and _holds_whole_days(cells):
        for other in others:
            if (clocks := _times_of_day(other, table.columns[other], cells)) is not None:
                return _joined(table, name, other, clocks)
    return Clock((name,), cells)


def read_clock(
    table: Table, clock: Clock, options: ReadOptions, *, regular: bool = True
) -> pd.Index | None:
    """Each row's time, with NaT where it has none.

    Numbers that only count from a start give an index of floats, and bare times of day give None.
    """
    name = clock.columns[0]
    label = f"{name} {table.units.get(name, '')}"
    counting = options.time_format if options.time_format not in dates.ORDERS else None
    if (counting is None or "%" not in counting) and _holds_counts(clock.cells, counting):
        counts = _numbers(replace(table, columns={name: clock.cells}), name, options.decimal)
        counting = counting or _counting(counts, label)
        if counting is None:
            return pd.Index(counts)
        meaning = "Excel's serial days" if counting == "excel" else f"Unix time ({counting})"
        table.notes.append(f"Read {name!r} as {meaning}.")
        return counted_times(counts, counting)
    if counting is None and holds_clocks(clock.cells):
        return None
    if counting is not None and "%" not in counting:
        options = replace(options, time_format=None)
    cells = clock.cells if counting else _with_zone_column(table, clock.cells)
    times = written_times(table, cells, options, regular=regular)
    zone = _ZONE_IN_NAME.search(" ".join((label, *clock.columns[1:])))
    offset = dates.zone_offset(zone[0].upper()) if zone and times.tz is None else None
    return times if offset is None else times.tz_localize(dates.fixed_zone(offset))


def side_by_side(table: Table) -> list[Table]:
    """Split a table that gives each sensor, or each group, a time column of its own.

    Those columns are named alike, or each after its sensor.
    """
    names = list(table.columns)
    starts = [i for i, name in enumerate(names) if holds_dates(table.columns[name])]
    if len(starts) < 2 or starts[0] != 0:
        return [table]
    groups = [names[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
    if min(map(len, groups)) < 2:
        return [table]
    alike = len({words(group[0]) for group in groups}) == 1
    paired = all(set(words(group[0])) & {*words(group[1])} for group in groups)
    first, *others = clocks = [table.columns[group[0]] for group in groups]
    if (
        not (alike or paired or ({len(group) for group in groups} == {2} and len(groups) > 2))
        or any(_distinct(cells) < 0.9 * (len(cells) - cells.null_count) for cells in clocks)
        or all(first.equals(cells) for cells in others)
    ):
        return [table]
    table.notes.append(f"Aligned {len(groups)} groups of columns that each have their own times.")
    return [table.just(group) for group in groups]


def holds_dates(cells: Cells) -> bool:
    """Whether most of a column's cells are dates, with or without a time of day."""
    if pa.types.is_timestamp(cells.type):
        return cells.null_count < len(cells)
    return is_text(cells) and _holds(cells, "time") and not holds_clocks(cells)


def _holds(cells: Cells, kind: Kind) -> bool:
    if not is_text(cells):
        return kind == "number" and is_numeric(cells)
    kinds = [found for found in map(kind_of, sample(cells, 12)) if found != "blank"]
    return bool(kinds) and sum(found == kind for found in kinds) >= len(kinds) / 2


def holds_clocks(cells: Cells) -> bool:
    """Whether most of a column's cells are a time of day alone."""
    texts = sample(cells, 12) if is_text(cells) else []
    return sum(map(dates.looks_like_clock, texts)) > len(texts) / 2


def _times_of_day(name: str, cells: Cells, days: Cells) -> Cells | None:
    """A column as times of day like "14:30", if it holds them, perhaps as 14, 1430 or 143000."""
    if holds_clocks(cells):
        # A duration is written like a time of day.
        return cells if _DURATIONS.isdisjoint(words(name)) else None
    if not (is_time_name(name) or words(name) in (("hour",), ("hr",), ("hhmm",))):
        return None
    digits = as_text(cells)
    if not _holds(cells, "number") or not all(map(str.isdecimal, sample(digits))):
        return None
    longest = pc.max(pc.utf8_length(digits)).as_py()
    if longest > 6 or _distinct(days) > len(days) * 0.75:
        return None
    padded = pc.utf8_rpad(pc.utf8_lpad(digits, longest + longest % 2, "0"), 6, "0")
    return pc.replace_substring_regex(padded, r"^(..)(..)(..)$", r"\1:\2:\3")


def _holds_whole_days(cells: Cells) -> bool:
    texts = [str(cell) for cell in sample(cells, 12)]
    return all(not dates.split_time(text)[1].strip("0:.") for text in texts)


def _holds_counts(cells: Cells, counting: str | None) -> bool:
    """Whether a column is numbers, other than the digits of a date such as 20240131."""
    if not _holds(cells, "number"):
        return False
    return counting is not None or not _holds_date_digits(cells)


def _holds_date_digits(cells: Cells) -> bool:
    texts = [str(cell).removesuffix(".0") for cell in sample(cells)]
    digits = [text for text in texts if _DIGITS_OF_DATE.fullmatch(text)]
    return len(digits) > 0.9 * len(texts) and all(map(dates.looks_like_date, digits))


def _numbers(table: Table, name: str, decimal: str | None) -> np.ndarray:
    numbers = read_numbers(table, name, decimal_marks(table, decimal).get(name))
    return np.full(len(table), np.nan) if numbers is None else numbers.values


def _counting(counts: np.ndarray, label: str) -> str | None:
    counts = counts[np.isfinite(counts)]
    if not len(counts):
        return None
    # A totals row, or a clock that was reset to 0, must not hide the unit.
    low, high = np.quantile(counts, [0.02, 0.98], method="nearest")
    counting = dates.number_format(low, high)
    return None if counting == "excel" and _SHORT_UNIT.search(label) else counting


def counts_time(table: Table, name: str, *, named: bool = False) -> bool:
    """Whether a column of numbers is a time. The less its name says, the more it must show."""
    cells = table.columns[name]
    if not _holds(cells, "number"):
        return False
    if _holds_date_digits(cells):
        return named or mentions_time(name) or words(name) in (("column",), ("day",))
    counts = _numbers(table.just([name]), name, None)
    counting = _counting(counts, f"{name} {table.units.get(name, '')}")
    if counting is None or named or is_time_name(name):
        return counting is not None
    if counting == "excel":
        return "date" in words(name)
    steps = np.diff(counts)
    steady = len(steps) > 2 and np.mean(steps == np.median(steps)) > 0.5 and np.median(steps) > 1
    return mentions_time(name) or bool(steady)


def _most_telling(clocks: list[Clock]) -> Clock:
    """A column that barely changes is the date of something else, such as the export."""
    distinct = [_distinct(clock.cells) for clock in clocks]
    varied = [c for c, count in zip(clocks, distinct, strict=True) if count > max(distinct) / 2]
    named = [clock for clock in clocks if is_time_name(clock.columns[0])]
    # Readings that share a time, as in the long form, may each have their own time of arrival.
    plain = [c for c in named if not _holds_whole_days(c.cells) and _distinct(c.cells) > 1]
    return next(iter([c for c in varied if c in named] or plain or varied or clocks))


def _distinct(cells: Cells) -> int:
    return pc.count_distinct(cells).as_py()


def _joined(table: Table, day: str, clock: str, clocks: Cells) -> Clock:
    days = table.columns[day]
    if _holds_counts(days, None):
        serials = _numbers(table.just([day]), day, None)
        if _counting(serials, day) != "excel":
            return Clock((day,), days)
        days = pa.chunked_array([pa.array(counted_times(serials, "excel"))])
    days = pc.replace_substring_regex(as_text(days), r"[T ]0?0:00(:00(\.0+)?)?$", "")
    # Some reports print the date only on each day's first row.
    days = pc.if_else(clocks.is_valid(), pc.fill_null_forward(days), days)
    return Clock((day, clock), pc.coalesce(pc.binary_join_element_wise(days, clocks, " "), days))


def _with_zone_column(table: Table, cells: Cells) -> Cells:
    """Times followed by the zone that a column of its own gives, such as EST or -05:00."""
    for name, zones in table.columns.items():
        if (
            not _ZONE_WORDS.isdisjoint([*words(name), "".join(words(name))])
            and is_text(zones)
            and is_text(cells)
        ):
            written = [dates.split_time(text)[1] for text in sample(cells)]
            clocks = [dates.read_time_of_day(text) if text else None for text in written]
            known = all(dates.zone_offset(zone) is not None for zone in sample(zones))
            if known and all(clock and not clock.zone for clock in clocks):
                return pc.coalesce(pc.binary_join_element_wise(cells, zones, " "), cells)
    return cells


def _from_calendar_parts(table: Table) -> Clock | None:
    """A time from columns named year, month, day and perhaps hour, minute and second."""
    names: list[str] = []
    for part in _CALENDAR_PARTS + _CLOCK_PARTS:
        found = [name for name in table.columns if re.fullmatch(part, "".join(words(name)))]
        found = [name for name in found if name not in names]
        if not found:
            break
        names.append(found[0])
    if len(names) < 3:
        return None
    texts = [as_text(table.columns[name]) for name in names] + ["00"] * (6 - len(names))
    day = pc.binary_join_element_wise(*texts[:3], "-")
    clock = pc.binary_join_element_wise(*texts[3:], ":")
    hours = [name for name, cells in table.columns.items() if holds_clocks(cells)]
    if hours and is_time_name(hours[0]):
        names, clock = [*names, hours[0]], table.columns[hours[0]]
    return Clock(tuple(names), pc.binary_join_element_wise(day, clock, " "))
