"""`read_log`: work orders, as maintenance systems export them and as people keep them."""

import logging
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.maintenance.log import WorkOrder
from cpdflow.maintenance.log_columns import DateColumns, date_columns, text_columns
from cpdflow.reading import dates
from cpdflow.reading.columns.clocks import clock_at, read_clock
from cpdflow.reading.columns.times import shared_order, without_placeholders
from cpdflow.reading.names import listing, machine_key
from cpdflow.reading.options import ReadOptions
from cpdflow.reading.readings import distinct_machines
from cpdflow.reading.table import NoRowsError, Table, as_text, cell_text, is_text, named_columns
from cpdflow.reading.values import means_no_reading
from cpdflow.sources.locations import File, given_files
from cpdflow.sources.reader import open_table

logger = logging.getLogger(__name__)

_CALLED_OFF = re.compile(r"can$|cancel|reject|void|delet|dlfl|storn", re.IGNORECASE)
_OPEN = re.compile(
    r"w?appr|wsch|wmatl|crtd$|open|new$|draft|planned|scheduled|pending|requested|on hold|offen"
    r"|incomplete|not ",
    re.IGNORECASE,
)
_DONE = re.compile(r"(?:.* )?(?:comp|clos|done|finish|teco|clsd|erledigt|abgeschl)", re.IGNORECASE)
_NO_DATE = re.compile(r"tb[dac]|open|pending|totals?\b.*|sum|[0./ :-]+", re.IGNORECASE)
_SPAN = re.compile(r" +(?:to|until|bis|-) +| *[–—] *| *\.\. *|/(?=\d{4}-\d\d-)")

Span = tuple[pd.Timestamp, pd.Timestamp | None]


def read_log(
    log: str | os.PathLike[str] | pd.DataFrame | Iterable[Any],
    *,
    machine: str | None = None,
    every_machine: bool = False,
    time_format: str | None = None,
    timezone: str | None = None,
    sheet: str | None = None,
) -> list[WorkOrder]:
    """Read the work that was done, in time order. Cancelled and open orders are left out.

    Args:
        log: a CSV, Excel or other file that `read` opens, a DataFrame, or a list of dates,
            of (start, end) pairs or of `WorkOrder`s.
        machine: keep the orders that name this machine, or none.
        every_machine: keep all orders. Without this or `machine`, several machines are an error.
        time_format: as for `read`.
        timezone: the zone of times that give none.
        sheet: the sheet of a workbook.

    >>> [str(order.start) for order in read_log(["31 Jan 2024", "2024-01-05 14:30"])]
    ['2024-01-05 14:30:00', '2024-01-31 00:00:00']
    """
    options = ReadOptions(time_format=time_format, timezone=timezone, sheet=sheet, machine=machine)
    name = os.fspath(log) if isinstance(log, str | os.PathLike) else "the log"
    orders = list(dict.fromkeys(_orders(log, options)))
    names = distinct_machines(order.machine for order in orders)
    if machine is not None and not every_machine:
        orders = [order for order in orders if order.concerns(machine)]
        if names and not orders:
            logger.warning("%s has no order for %r, only for %s.", name, machine, listing(names))
    elif len(names) > 1 and not every_machine:
        raise InputError(
            f"{name}: the orders are for {len(names):,} machines ({listing(names)}). "
            "Choose one with machine (--machine)."
        )
    return sorted(orders, key=lambda order: order.start.value)


def _orders(log: Any, options: ReadOptions) -> list[WorkOrder]:
    if isinstance(log, str | os.PathLike):
        return [order for file in given_files(log) for order in _orders_in_file(file, options)]
    if isinstance(log, pd.DataFrame):
        return _orders_in(_table(log), options)
    if not isinstance(log, Iterable):
        log = [log]
    items = list(log)
    others = [_record(item) for item in items if not isinstance(item, WorkOrder)]
    given = [item for item in items if isinstance(item, WorkOrder)]
    return given + _orders_in(_table(pd.DataFrame(others, dtype=object)), options)


def _orders_in_file(file: File, options: ReadOptions) -> list[WorkOrder]:
    try:
        table = open_table(file, options)
    except NoRowsError:
        logger.warning("%s is empty.", file.path)
        return []
    for note in table.notes:
        if not note.startswith("Skipped"):
            logger.warning("%s: %s", file.path, note)
    return _orders_in(table, options)


def _record(item: Any) -> Mapping[str, Any]:
    if isinstance(item, tuple | list) and len(item) == 2:
        is_span = dates.looks_like_date(cell_text(item[1]))
        return {"start": item[0], "end" if is_span else "description": item[1]}
    return item if isinstance(item, Mapping) else {"start": item}


def _table(frame: pd.DataFrame) -> Table:
    if isinstance(frame.index, pd.DatetimeIndex) or any(frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [
        pa.array(
            [None if pd.isna(cell) is True else cell_text(cell) for cell in cells], pa.string()
        )
        for _, cells in frame.items()
    ]
    return Table("the log", named_columns([str(name) for name in frame.columns], columns))


def _orders_in(table: Table, options: ReadOptions) -> list[WorkOrder]:
    if not len(table):
        return []
    table = _with_spans_split(table)
    columns = text_columns(table)
    rows = zip(
        _work_spans(table, _texts(table, columns["status"]), options),
        _machines(table, columns, options.machine),
        _texts(table, columns["description"]),
        _texts(table, columns["reference"]),
        strict=True,
    )
    entries = [(span, texts) for span, *texts in rows if span or any(texts)]
    orders = [WorkOrder(*span, *texts) for span, texts in entries if span]
    if len(orders) < len(entries):
        left_out = counted(len(entries) - len(orders), "order")
        logger.warning("%s: left out %s: cancelled, open or without a date.", table.name, left_out)
    return orders


def _work_spans(table: Table, statuses: list[str], options: ReadOptions) -> list[Span | None]:
    """When each order's work was done, or None if it was not.

    A planned date stands in where the status says done, or where the log has no better dates.
    """
    done_on, planned = date_columns(table)
    options = _with_order(table, [*done_on, *planned], options)
    called_off, still_open, done = (
        np.array([pattern.match(status) is not None for status in statuses])
        for pattern in (_CALLED_OFF, _OPEN, _DONE)
    )
    spans = _spans(table, done_on, options, ~called_off & (~still_open | done_on.are_actual))
    undated = np.array([span is None for span in spans]) & ~called_off & ~still_open
    plans = _spans(table, planned, options, undated & (done | (not any(done_on))))
    return [span or plan for span, plan in zip(spans, plans, strict=True)]


def _with_spans_split(table: Table) -> Table:
    """Give "2024-01-05 to 2024-01-07" a second column for its end."""
    for name, cells in table.columns.items():
        texts = cells.to_pylist() if is_text(cells) else []
        halves = [_SPAN.split(text or "", maxsplit=1) for text in texts]
        spans = [len(pair) == 2 and all(map(dates.looks_like_date, pair)) for pair in halves]
        if any(spans):
            pairs = [
                p if span else (t, None) for p, t, span in zip(halves, texts, spans, strict=True)
            ]
            split = named_columns([name, f"{name} end"], map(pa.array, zip(*pairs, strict=True)))
            return replace(table, columns=table.columns | split)
    return table


def _texts(table: Table, names: list[str]) -> list[str]:
    """Each row's text in the first of these columns that has one."""
    columns = [as_text(table.columns[name]).fill_null("").to_pylist() for name in names]
    rows = zip(*columns, strict=True) if columns else [()] * len(table)
    return [" ".join(next(filter(None, cells), "").split()) for cells in rows]


def _machines(table: Table, columns: dict[str, list[str]], machine: str | None) -> list[str]:
    """An asset's number and its name, as "17; P-101", since the data may go by either.

    A place stands in where no asset is named, and any column where the machine is found only there.
    """
    names = columns["machine"]
    if machine is not None:
        unnamed = table.without(columns["reference"] + columns["description"]).columns
        candidates = [*names, *columns["place"], *([] if names else unnamed)]
        key = machine_key(machine)
        found = (name for name in candidates if key in map(machine_key, set(_texts(table, [name]))))
        if (name := next(found, None)) is not None and name not in names:
            names = [name]
    assets = [_texts(table, [name]) for name in names]
    return [
        "; ".join(dict.fromkeys(filter(None, cells))) or place
        for place, *cells in zip(_texts(table, columns["place"]), *assets, strict=True)
    ]


def _with_order(table: Table, names: list[str | None], options: ReadOptions) -> ReadOptions:
    """All the dates of a log are written alike, so one column can settle another's order."""
    columns = [table.columns[name] for name in names if name and is_text(table.columns[name])]
    if options.time_format is not None or len(columns) < 2:
        return options
    return replace(options, time_format=shared_order(columns, regular=False))


def _spans(
    table: Table, columns: DateColumns, options: ReadOptions, wanted: np.ndarray
) -> list[Span | None]:
    starts, ends = (_times(table, name, options, wanted) for name in columns)
    spans: list[Span | None] = []
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if start is None or end is None:
            spans.append(None if start is end else (start or end, None))
            continue
        if (start.tz is None) != (end.tz is None):
            start, end = (
                t.tz_localize(start.tz or end.tz) if t.tz is None else t for t in (start, end)
            )
        if end.date() < start.date():
            raise table.error(
                row,
                f"the work ends on {end:%Y-%m-%d}, before it starts on {start:%Y-%m-%d}. Correct "
                "the dates, or set time_format if day and month are swapped.",
            )
        spans.append((start, end if end > start else None))
    return spans


def _times(
    table: Table, name: str | None, options: ReadOptions, wanted: np.ndarray
) -> list[pd.Timestamp | None]:
    """A column's times. Unlike a reading, no order is dropped for a date that cannot be read."""
    if name is None or not wanted.any():
        return [None] * len(table)
    clock = clock_at(table, name)
    times = read_clock(table, clock, options, regular=False)
    if not isinstance(times, pd.DatetimeIndex):
        times = pd.DatetimeIndex([pd.NaT] * len(table))
    texts = as_text(clock.cells)
    for row in np.flatnonzero(times.isna() & wanted):
        text = texts[row].as_py()
        if text and text != name and not means_no_reading(text) and not _NO_DATE.fullmatch(text):
            raise table.error(
                row, f"{text!r:.70} in column {name!r} is not a date. Write it like 2024-01-31."
            )
    times = without_placeholders(times).where(times.year > 1900)
    if options.timezone is not None and times.tz is None:
        summer = np.ones(len(times), dtype=bool)
        zone = dates.find_zone(options.timezone)
        times = times.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
    return [
        time if keep else None for time, keep in zip(times, times.notna() & wanted, strict=True)
    ]
