"""Work orders from a table, as maintenance systems export them and as people keep them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from cpdflow.grammar import counted
from cpdflow.maintenance.log import WorkOrder
from cpdflow.maintenance.log_columns import (
    DateColumns,
    date_columns,
    likely_machines,
    says_by_tick,
    text_columns,
)
from cpdflow.maintenance.progress import progress_of
from cpdflow.reading import dates
from cpdflow.reading.columns.calendar import date_in_parts
from cpdflow.reading.columns.clocks import clock_at, holds_dates, read_clock
from cpdflow.reading.columns.time_columns import shared_order, without_placeholders
from cpdflow.reading.names import listing, machine_key
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import Doubt, Table, as_text, cell_text, is_text, named_columns
from cpdflow.reading.values import means_no_reading

_NO_DATE = re.compile(r"tb[dac]|open|pending|totals?\b.*|sum|[0./ :-]+", re.IGNORECASE)
_SPAN = re.compile(r" +(?:to|until|bis|-) +| *[–—] *| *\.\. *|/(?=\d{4}-\d\d-)")

Span = tuple[pd.Timestamp, pd.Timestamp | None]
_COUNTS, _FILTERED, _REPEATED = "counts", "filtered out", "repeats a row"


@dataclass(frozen=True)
class WorkFilter:
    """Which work counts, by a part of its type or its text, in any letter case."""

    include: Sequence[str] = ()
    exclude: Sequence[str] = ()

    def passes(self, text: str) -> bool:
        """Whether the text has one of `include`, if there are any, and none of `exclude`."""
        text = text.casefold()
        included = not self.include or any(part.casefold() in text for part in self.include)
        return included and not any(part.casefold() in text for part in self.exclude)


class OrderRow(NamedTuple):
    """A row of a log. `outcome` is "counts", or else why it does not."""

    place: str
    outcome: str
    order: WorkOrder | None
    machine: str
    description: str
    reference: str

    def to_dict(self) -> dict[str, Any]:
        """The row as JSON values."""
        texts = {name: text for name, text in self._asdict().items() if name != "order"}
        return texts | (self.order.to_dict() if self.order else {"start": None, "end": None})


@dataclass(frozen=True)
class Audit:
    """What each column and each row of a log was taken for."""

    roles: dict[str, str]
    rows: list[OrderRow]
    notes: list[str]


def table_of(log: pd.DataFrame | Iterable[Any]) -> Table:
    """A frame, or a list of dates, pairs or records, as a table of text."""
    if isinstance(log, pd.DataFrame):
        return _table(log)
    return _table(pd.DataFrame(list(map(_record, log)), dtype=object))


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


def orders_in(
    table: Table, options: ReadOptions, work: WorkFilter, names: Sequence[str]
) -> list[WorkOrder]:
    """The work that was done. What is left out or in doubt is added to the table's notes.

    `names` are those of the machines that are looked for, which help to find their column.
    """
    rows = _judged(table, options, work, names)[1].values()
    return [row.order for row in rows if row.order and row.outcome == _COUNTS]


def audit(table: Table, options: ReadOptions, work: WorkFilter, names: Sequence[str]) -> Audit:
    """The same reading of a log, with the reason for every row that does not count."""
    roles, rows = _judged(table, options, work, names)
    placed = [row._replace(place=table.place(at)) for at, row in rows.items()]
    return Audit(roles, placed, table.notes)


def _judged(
    table: Table, options: ReadOptions, work: WorkFilter, names: Sequence[str]
) -> tuple[dict[str, str], dict[int, OrderRow]]:
    """Each column's role, and by its position each row that is not blank."""
    if not len(table):
        return dict.fromkeys(table.columns, "empty"), {}
    table = _with_spans_split(_with_date_joined(table))
    table = _with_ticks_spelt(table)
    columns = text_columns(table)
    statuses = _joined(table, columns["status"])
    cells = zip(
        _work_spans(table, statuses, options),
        _machines(table, columns, names),
        _texts(table, columns["description"]),
        _texts(table, columns["reference"]),
        strict=True,
    )
    # Two jobs may differ only in a column that an order does not keep.
    whole_rows, seen = _joined(table, list(table.columns)), set()
    about = _joined(table, columns["description"] + columns["type"])
    rows = {}
    for at, (span, *texts) in enumerate(cells):
        if span is not None:
            passes = work.passes(about[at])
            outcome = _REPEATED if whole_rows[at] in seen else _COUNTS if passes else _FILTERED
            rows[at] = OrderRow("", outcome, WorkOrder(*span, *texts), *texts)
            seen.add(whole_rows[at])
        elif any(texts) or statuses[at]:
            progress = progress_of(statuses[at])
            outcome = progress if progress in ("open", "called off") else "no date of work"
            rows[at] = OrderRow("", outcome, None, *texts)
    _report_left_out(table, rows, statuses)
    return _roles(table, columns), rows


def _report_left_out(table: Table, rows: dict[int, OrderRow], statuses: list[str]) -> None:
    if undone := [at for at, row in rows.items() if row.order is None]:
        seen = [status for status in dict.fromkeys(statuses[at] for at in undone) if status]
        table.warn(
            f"left out {counted(len(undone), 'order')}: not carried out, open or without a date, "
            f"first on {table.place(undone[0])}." + (f" Status: {listing(seen)}." if seen else "")
        )
    outcomes = [row.outcome for row in rows.values()]
    if filtered := outcomes.count(_FILTERED):
        note = f"left out {counted(filtered, 'order')} by type or text."
        table.notes.append(note if _COUNTS in outcomes else Doubt(f"{note} None is left."))


def _roles(table: Table, columns: dict[str, list[str]]) -> dict[str, str]:
    roles = {name: role for role, names in reversed(columns.items()) for name in names}
    roles |= dict.fromkeys(columns["description"][1:], "more description")
    roles |= dict.fromkeys(set(columns["type"]) - set(columns["description"][:1]), "type")
    roles |= table.roles
    for pair, kind in zip(date_columns(table), ("", "planned "), strict=True):
        for name, side in zip(pair, ("start", "end"), strict=True):
            roles |= dict.fromkeys(clock_at(table, name).columns if name else (), kind + side)
    return {name: roles.get(name, "not used") for name in table.columns}


def _work_spans(table: Table, statuses: list[str], options: ReadOptions) -> list[Span | None]:
    """When each order's work was done, or None if it was not.

    A planned date stands in where the status says done, or where nothing in the log says more.
    """
    done_on, planned = date_columns(table)
    options = _with_order(table, [*done_on, *planned], options)
    progress = np.array(list(map(progress_of, statuses)))
    done, unknown = progress == "done", progress == "unknown"
    started = (progress == "open") & done_on.are_actual
    spans = _spans(table, done_on, options, done | unknown | started)
    stated = np.array(list(map(bool, statuses)))
    trusted = unknown & (not any(done_on)) & ~(stated & done.any())
    undated = np.array([span is None for span in spans])
    plans = _spans(table, planned, options, undated & (done | trusted))
    spans = [span or plan for span, plan in zip(spans, plans, strict=True)]
    unproven = unknown & stated & (undated | (not done_on.are_actual))
    if strange := {statuses[row]: None for row in np.flatnonzero(unproven) if spans[row]}:
        table.warn(
            f"took the orders with the status {listing(strange)} as done. "
            "If some were not, remove them from the log."
        )
    return spans


def _with_date_joined(table: Table) -> Table:
    """Columns for the year, the month and the day become one for the date."""
    if any(map(holds_dates, table.columns.values())) or not (parts := date_in_parts(table)):
        return table
    day = parts[0]
    return replace(table, columns={"date": day.write(table)} | table.without(day.columns).columns)


def _with_ticks_spelt(table: Table) -> Table:
    """Ticks under "Done" or "Cancelled" become the words of a status."""
    spelt = {name: texts for name in table.columns if (texts := says_by_tick(table, name))}
    columns = named_columns(list(spelt), map(pa.array, spelt.values()))
    return replace(table, columns=table.columns | columns)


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


def _joined(table: Table, names: list[str]) -> list[str]:
    """Each row's texts in all of these columns."""
    columns = [_texts(table, [name]) for name in names] or [[""] * len(table)]
    return ["; ".join(cells).strip("; ") for cells in zip(*columns, strict=True)]


def _machines(table: Table, columns: dict[str, list[str]], wanted: Sequence[str]) -> list[str]:
    """An asset's number and its name, as "17; P-101", since the data may go by either.

    A place stands in where no asset is named, and any column where the machine is found only there.
    """
    names = columns["machine"]
    rest = table.without(columns["reference"] + columns["description"] + columns["status"])
    keys = set(map(machine_key, wanted))
    for name in [*names, *columns["place"], *([] if names else rest.columns)] if keys else []:
        if not keys.isdisjoint(map(machine_key, set(_texts(table, [name])))):
            names = names if name in names else [name]
            break
    if not names and not columns["place"]:
        names = likely_machines(rest.without(columns["type"]))
    table.used_as("machine", names or columns["place"][:1])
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
    backwards: dict[int, str] = {}
    for row, (start, end) in enumerate(zip(starts, ends, strict=True)):
        if start is None or end is None:
            spans.append(None if start is end else (start or end, None))
            continue
        if (start.tz is None) != (end.tz is None):
            start, end = (
                t.tz_localize(start.tz or end.tz) if t.tz is None else t for t in (start, end)
            )
        if end.date() < start.date():
            backwards[row] = (
                f"the work ends on {end:%Y-%m-%d}, before it starts on {start:%Y-%m-%d}"
            )
        spans.append((start, end if end > start else None))
    advice = "Correct the dates, or set time_format if day and month are swapped."
    _report(table, backwards, sum(map(bool, spans)), "Took the start alone", advice)
    return spans


def _report(table: Table, faults: dict[int, str], rows: int, outcome: str, advice: str) -> None:
    """A bad row costs that row. Where most are bad, the column itself has been misread."""
    if not faults:
        return
    row, fault = next(iter(faults.items()))
    if len(faults) > rows / 2:
        raise table.error(row, f"{fault}. {advice}")
    alike = f", as in {counted(len(faults) - 1, 'more row')}" if len(faults) > 1 else ""
    table.warn(f"{table.place(row)}: {fault}. {outcome}{alike}. {advice}")


def _times(
    table: Table, name: str | None, options: ReadOptions, wanted: np.ndarray
) -> list[pd.Timestamp | None]:
    """A column's times. None stands for no date, and for one that cannot be read."""
    if name is None or not wanted.any():
        return [None] * len(table)
    clock = clock_at(table, name)
    times = read_clock(table, clock, options, regular=False)
    if not isinstance(times, pd.DatetimeIndex):
        times = pd.DatetimeIndex([pd.NaT] * len(table))
    texts = as_text(clock.cells)
    faults = {}
    for row in np.flatnonzero(times.isna() & wanted).tolist():
        text = texts[row].as_py()
        if text and text != name and not means_no_reading(text) and not _NO_DATE.fullmatch(text):
            faults[row] = f"{text!r:.70} in column {name!r} is not a date"
    dated = len(faults) + int(times.notna().sum())
    _report(table, faults, dated, "Took it as missing", "Write it like 2024-01-31.")
    times = without_placeholders(times).where(times.year > 1900)
    if options.timezone is not None and times.tz is None:
        summer = np.ones(len(times), dtype=bool)
        zone = dates.find_zone(options.timezone)
        times = times.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
    return [
        time if keep else None for time, keep in zip(times, times.notna() & wanted, strict=True)
    ]
