"""Tables whose time runs across the header: a row for each day, month, year or sensor."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpdflow.reading import dates, size_limits
from cpdflow.reading.columns import descriptors
from cpdflow.reading.columns.calendar import days_in, names_part
from cpdflow.reading.columns.clocks import counts_time, holds_dates, holds_whole_days
from cpdflow.reading.months import month_in
from cpdflow.reading.names import listing
from cpdflow.reading.table import Cells, Table, as_text, is_numeric, named_columns

_FEWEST_TIMES = 6
_SLOTS_OF_A_DAY = (24, 48, 96, 144, 288)
# Sensors are numbered too, so only a bare number or a word for the hour will do.
_SLOT = re.compile(
    r"(?:h|he|hr|hour|hora|stunde|uur|period)?[ _]?(\d{1,3}) ?[h時时]?", re.IGNORECASE
)
_DAY = re.compile(r"(?:d|day|dia|tag)?[ _]?(\d\d?)日?", re.IGNORECASE)
_START = re.compile(r"(\d?\d:\d\d(?::\d\d)?) ?- ?\d?\d:\d\d(?::\d\d)?")


def unfolded(table: Table) -> Table:
    """The same readings with one row for each time, if the header holds times. Else the table."""
    if len(table.columns) <= _FEWEST_TIMES:
        return table
    part, times = _across(table)
    if not times:
        return table
    rest = table.without(times)
    size_limits.check_shape(table.name, len(table) * len(times), len(rest.columns) + 2)
    if totals := [name for name in rest.columns if _holds_readings(rest, name)]:
        table.warn(f"Left out the numbers that stand under no time: {listing(totals)}.")
    rows, slots = np.divmod(np.arange(len(table) * len(times)), len(times))
    long = table.without([*times, *totals]).rows(rows)
    cells = [table.columns[name] for name in times]
    cells = [c.cast(pa.float64()) for c in cells] if all(map(is_numeric, cells)) else _texts(cells)
    values = pa.chunked_array([chunk for column in cells for chunk in column.chunks], cells[0].type)
    added = [pa.array(list(times.values())).take(slots), values.take(slots * len(table) + rows)]
    table.notes.append(
        f"Took the {len(times)} columns {listing(times, 2)} for the times of each row's readings."
    )
    columns = named_columns([part, "value", *long.columns], [*added, *long.columns.values()])
    long = replace(long, columns=columns)
    if part == "day":  # every month has a column for the 31st
        parts = (_named(long, "year"), _named(long, "month"), part)
        return long.only(~np.isnan(days_in(long, parts)) | (slots < 28))
    return long


def _across(table: Table) -> tuple[str, dict[str, str]]:
    """What the header counts, and that time or part of one for each of its columns."""
    names = list(table.columns)
    days = {name: name for name in names if name[:1].isdigit() and _is_date(name)}
    if len(days) >= _FEWEST_TIMES:
        return "time", days
    if (times := _times_of_day(names)) and _has_a_row_a_day(table.without(times)):
        return "time", times
    if not _named(table, "year") or _named(table, "day"):
        return "time", {}
    if _named(table, "month"):
        part, count = "day", 31
        numbers = {name: int(match[1]) for name in names if (match := _DAY.fullmatch(name))}
    else:
        part, count = "month", 12
        numbers = {name: n for name in names if (n := month_in(name, any_language=True))}
    whole = list(numbers.values()) == list(range(1, count + 1))
    return part, {name: str(number) for name, number in numbers.items() if whole}


def _named(table: Table, part: str) -> str:
    return next((name for name in table.columns if names_part(name, part)), "")


def _has_a_row_a_day(table: Table) -> bool:
    """Columns numbered 1 to 24 beside times of day are channels."""
    return any(
        (holds_dates(cells) or counts_time(table, name)) and holds_whole_days(cells)
        for name, cells in table.columns.items()
    )


def _texts(columns: list[Cells]) -> list[Cells]:
    """Numbers among text must read back the same whatever the decimal mark: 1.2340, not 1.234."""
    return [
        pc.replace_substring_regex(as_text(cells), r"(\.\d{3})$", r"\10")
        if is_numeric(cells)
        else as_text(cells)
        for cells in columns
    ]


def _is_date(name: str) -> bool:
    return dates.looks_like_date(name) and not name.isdecimal()


def _times_of_day(names: list[str]) -> dict[str, str]:
    """Each column's time of day: as written, or the start of its numbered slot of the day."""
    starts = {name: m[1] if (m := _START.fullmatch(name)) else name for name in names}
    clocks = {name: start for name, start in starts.items() if dates.looks_like_clock(start)}
    if len(clocks) >= _FEWEST_TIMES:
        return clocks
    slots = {name: int(match[1]) for name in names if (match := _SLOT.fullmatch(name))}
    # The day on which summer time ends has a 25th hour.
    slots = {name: slot for name, slot in slots.items() if len(slots) != 25 or slot != 25}
    first = min(slots.values(), default=0)
    numbered = first <= 1 and list(slots.values()) == list(range(first, first + len(slots)))
    if len(slots) not in _SLOTS_OF_A_DAY or not numbered:
        return {}
    minutes = {name: (slot - first) * 1440 // len(slots) for name, slot in slots.items()}
    return {name: f"{minute // 60:02}:{minute % 60:02}" for name, minute in minutes.items()}


def _holds_readings(table: Table, name: str) -> bool:
    numbers = descriptors.are_numbers(descriptors.texts_in(table.columns[name]))
    is_key = descriptors.could_name_machines(name) or names_part(name, "year", "month")
    return numbers and not is_key and not counts_time(table, name)
