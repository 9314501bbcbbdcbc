"""Which columns tell the time."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cpdflow.reading import dates
from cpdflow.reading.columns.calendar import Spelling, date_in_parts, stamp_in, time_of_day
from cpdflow.reading.columns.numbers import decimal_marks, read_numbers
from cpdflow.reading.columns.order import Calendar
from cpdflow.reading.columns.time_columns import counted_times, written_times
from cpdflow.reading.names import find_column, is_time_name, mentions_time, vocabulary, words
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import Cells, Table, as_text, encode, is_numeric, is_text, sample
from cpdflow.reading.values import Kind, kind_of

_ZONE_WORDS = vocabulary("tz timezone")
_DURATIONS = vocabulary("duration elapsed run runtime down downtime hours labor labour")
_DOTTED = re.compile(r"(?:[01]?\d|2[0-4])[.h-][0-5]\d(?:[.-]([0-5]\d)(?:[.,]\d+)?)?(?: ?[AP]M)?")
_SPAN = re.compile(r"(^| )(\d?\d)(?::(\d\d))? ?[-–] ?(\d?\d)(?::(\d\d))?$")
_MIDNIGHT = r"[T ]0?0:00(:00(\.0+)?)?$"
_ZONE_IN_NAME = re.compile(r"(?<![a-z])(?:UTC|GMT)(?: ?[+-]\d\d?(?::?\d\d)?)?(?![a-z])", re.I)
_SHORT_UNIT = re.compile(r"(?<![a-z])(?:m?s|secs?|seconds|min|minutes|h|hours|elapsed)\b", re.I)
_DIGITS_OF_DATE = re.compile(r"(?:19|20)\d\d[01]\d[0-3]\d(?:[0-2]\d(?:[0-5]\d){0,2}(?:\d{3})?)?")


@dataclass(frozen=True, eq=False)
class TimeCells:
    """The time of each row, as one column of cells, and the columns that it was made from.

    `write` makes those cells for further rows, as a stream brings them.
    """

    columns: tuple[str, ...]
    cells: Cells
    write: Callable[[Table], Cells]

    @classmethod
    def of(cls, table: Table, spelling: Spelling) -> "TimeCells":
        """The clock that these columns of the table make."""
        return cls(spelling.columns, spelling.write(table), spelling.write)


def find_clock(table: Table, options: ReadOptions) -> TimeCells | None:
    """The table's time: the column that is named, the best column of dates, or one of numbers."""
    if options.time_column is not None:
        option = "time_column (--time-column)"
        name = find_column(options.time_column, table.columns, table.name, option)
        return clock_at(table, name, options.time_format)
    dated = [name for name in table.columns if holds_dates(table.columns[name])]
    counting = [
        name
        for position, name in enumerate(table.columns)
        if (mentions_time(name) or position == 0) and counts_time(table, name)
    ]
    names = dated + counting or [name for name in table.columns if _holds_stamps(table, name)]
    if found := [clock_at(table, name, options.time_format) for name in names]:
        found = [c for c in found if not any({*c.columns} < {*other.columns} for other in found)]
        return found[0] if len(found) == 1 else _most_telling(found)
    if parts := date_in_parts(table):
        day, clock = parts
        written = _written_clock(table, day.columns[-1])
        return TimeCells.of(table, _joined(day, written or clock))
    named = [name for name in table.columns if is_time_name(name) and sample(table.columns[name])]
    if options.time_format is not None:
        named += [name for name, cells in table.columns.items() if not _holds(cells, "number")]
    return clock_at(table, named[0], options.time_format) if named else None


def clock_at(table: Table, name: str, time_format: str | None = None) -> TimeCells:
    """The time in a column, joined with the time of day or the date from a column beside it."""
    cells = table.columns[name]
    if holds_dates(cells) and (starts := _starts_of_spans(table, name)):
        return TimeCells.of(table, starts)
    if holds_clocks(cells):
        days = [other for other in _near(table, name) if holds_dates(table.columns[other])]
        clock = _with_half_of_day(table, name)
        return TimeCells.of(table, _joined(_plain(days[0]), clock) if days else _plain(name))
    is_open = time_format is None or time_format in dates.ORDERS
    stamp = stamp_in(table, name) if is_open and not _holds_date_digits(cells) else None
    day = TimeCells.of(table, stamp or _with_half_of_day(table, name))
    if len(table.columns) == 1 or not holds_whole_days(day.cells):
        return day
    spelling = stamp or _plain(name)
    if _holds_counts(day.cells, None):
        if _counting(_numbers(table.just([name]), name, None), name) != "excel":
            return day
        spelling = Spelling((name,), partial(_serial_days, name))
    hours = _written_clock(table, name) or _counted_clock(table, spelling)
    return day if hours is None else TimeCells.of(table, _joined(spelling, hours))


def _plain(name: str) -> Spelling:
    return Spelling((name,), lambda table: table.columns[name])


def _near(table: Table, name: str) -> list[str]:
    """The columns beside this one, and those that are named like a time."""
    names = list(table.columns)
    position = names.index(name)
    beside = names[position + 1 : position + 2] + names[max(position - 1, 0) : position]
    return beside + [other for other in names if is_time_name(other) and other != name]


def _written_clock(table: Table, day: str) -> Spelling | None:
    """The column that holds the times of day for these dates, written like 14:30 or 14.30.00."""
    for name in _near(table, day):
        cells = table.columns[name]
        if not holds_dates(cells) and (starts := _starts_of_spans(table, name)):
            return starts
        # A duration is written like a time of day.
        if not _DURATIONS.isdisjoint(words(name)):
            continue
        if holds_clocks(cells):
            return _with_half_of_day(table, name)
        texts = sample(cells) if is_text(cells) else []
        dotted = [match for match in map(_DOTTED.fullmatch, texts) if match]
        if len(dotted) > 0.9 * len(texts):
            # 14.30 is also a number, and 14.03.24 a date, which no column of dates ends in 00.
            no_dates = any(match[1] and not any(dates.read_date(match[0])) for match in dotted)
            whole = all(match[1] for match in dotted) and any(m[1] == "00" for m in dotted)
            if no_dates or whole or (is_time_name(name) and "dat" not in name.lower()):
                return _plain(name)
    # Further off and under another name, it must be needed to tell a day's many rows apart.
    if _distinct(table.columns[day]) <= len(table) / 4:
        for name, cells in table.columns.items():
            if holds_clocks(cells) and _DURATIONS.isdisjoint(words(name)):
                return _with_half_of_day(table, name)
    return None


def _with_half_of_day(table: Table, name: str) -> Spelling:
    """Times of day, with the AM or PM that the next column may give."""
    for half in list(table.columns)[list(table.columns).index(name) + 1 :][:1]:
        texts = sample(table.columns[half]) if is_text(table.columns[half]) else []
        if texts and {text.upper() for text in texts} <= {"AM", "PM"}:
            return Spelling((name, half), partial(_side_by_side_text, name, half))
    return _plain(name)


def _side_by_side_text(first: str, second: str, table: Table) -> Cells:
    texts = (as_text(table.columns[name]) for name in (first, second))
    return pc.binary_join_element_wise(*texts, " ")


def _starts_of_spans(table: Table, name: str) -> Spelling | None:
    """A span such as "06-07" or "06:00-06:15" ends within the hour, unlike an offset."""
    texts = sample(table.columns[name]) if is_text(table.columns[name]) else []
    spans = [span for span in map(_SPAN.search, texts) if span]
    if not spans or len(spans) < len(texts):
        return None
    for span in spans:
        start, end = (int(span[at]) * 60 + int(span[at + 1] or 0) for at in (2, 4))
        if not 0 < (end - start) % 1440 <= 60:
            return None
    spelling = r"\1\2:\3" if spans[0][3] else r"\1\2:00"

    def write(table: Table) -> Cells:
        return pc.replace_substring_regex(table.columns[name], _SPAN.pattern, spelling)

    return Spelling((name,), write)


def _counted_clock(table: Table, day: Spelling) -> Spelling | None:
    """Times of day written as numbers. Only the order of the days matters for knowing them."""
    codes, texts = encode(pc.fill_null_forward(day.write(table)))
    by_order = Calendar.of([dates.split_time(text)[0] for text in texts])
    days = by_order.days[by_order.plausible_orders(codes, np.zeros(len(codes)))[0]][codes]
    found = time_of_day(table, days, day.columns, sure=False)
    return found and found[0]


def _serial_days(name: str, table: Table) -> Cells:
    return pa.chunked_array([pa.array(counted_times(_numbers(table, name, None), "excel"))])


def _joined(day: Spelling, clock: Spelling | None) -> Spelling:
    if clock is None:
        return day

    def write(table: Table) -> Cells:
        clocks = as_text(clock.write(table))
        days = pc.replace_substring_regex(as_text(day.write(table)), _MIDNIGHT, "")
        # Some reports print the date only on each day's first row.
        days = pc.if_else(clocks.is_valid(), pc.fill_null_forward(days), days)
        return pc.coalesce(pc.binary_join_element_wise(days, clocks, " "), days)

    return Spelling(day.columns + clock.columns, write)


def read_clock(
    table: Table, clock: TimeCells, options: ReadOptions, *, regular: bool = True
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
    cells = clock.cells if counting else with_zone_column(table, clock.cells)
    times = written_times(table, cells, options, regular=regular)
    offset = offset_in_names(table, clock) if times.tz is None else None
    return times if offset is None else times.tz_localize(dates.fixed_zone(offset))


def counting_of(table: Table, clock: TimeCells) -> str | None:
    """How a clock of numbers counts time, if their size shows that."""
    name = clock.columns[0]
    if not _holds_counts(clock.cells, None):
        return None
    counts = _numbers(replace(table, columns={name: clock.cells}), name, None)
    return _counting(counts, f"{name} {table.units.get(name, '')}")


def offset_in_names(table: Table, clock: TimeCells) -> int | None:
    """The seconds east of UTC that a header such as "Time, GMT-04:00" gives."""
    zone = _ZONE_IN_NAME.search(" ".join((*clock.columns, table.units.get(clock.columns[0], ""))))
    return dates.zone_offset(zone[0].upper()) if zone else None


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


def holds_whole_days(cells: Cells) -> bool:
    """Whether a column's times have no time of day but midnight."""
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


def _holds_stamps(table: Table, name: str) -> bool:
    """Digits like 20240131 under any name. A serial number may look so, but it stands still."""
    cells = table.columns[name]
    if not _holds(cells, "number") or not _holds_date_digits(cells):
        return False
    texts = {str(cell) for cell in sample(cells)}
    return len(texts) > 2 or len(min(texts)) >= 12 or words(name) in (("column",), ("day",))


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
        return named or mentions_time(name) or _holds_stamps(table, name)
    if stamp_in(table, name) is not None:
        return True
    counts = _numbers(table.just([name]), name, None)
    counting = _counting(counts, f"{name} {table.units.get(name, '')}")
    if counting is None or named or is_time_name(name):
        return counting is not None
    if counting == "excel":
        return "date" in words(name)
    steps = np.diff(counts)
    steady = len(steps) > 2 and np.mean(steps == np.median(steps)) > 0.5 and np.median(steps) > 1
    return mentions_time(name) or bool(steady)


def _most_telling(clocks: list[TimeCells]) -> TimeCells:
    """A column that barely changes is the date of something else, such as the export."""
    distinct = [_distinct(clock.cells) for clock in clocks]
    varied = [c for c, count in zip(clocks, distinct, strict=True) if count > max(distinct) / 2]
    named = [clock for clock in clocks if is_time_name(clock.columns[0])]
    # Readings that share a time, as in the long form, may each have their own time of arrival.
    plain = [c for c in named if not holds_whole_days(c.cells) and _distinct(c.cells) > 1]
    return next(iter([c for c in varied if c in named] or plain or varied or clocks))


def _distinct(cells: Cells) -> int:
    return pc.count_distinct(cells).as_py()


def with_zone_column(table: Table, cells: Cells) -> Cells:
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
