"""What the first rows of a table show about its columns, applied to the rows that follow.

A stream cannot see a whole column. So the rules for files are run on as many rows as have come,
and each later row becomes a record under plain names, with all that is no reading left out.
"""

import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa

from cpdflow.errors import InputError
from cpdflow.reading import dates, quality
from cpdflow.reading.columns import clocks
from cpdflow.reading.columns.keys import find_keys
from cpdflow.reading.columns.numbers import decimal_marks, read_numbers
from cpdflow.reading.columns.sensors import long_sensors, paired_name, wide_sensors
from cpdflow.reading.columns.symptoms import without_placeholder
from cpdflow.reading.columns.time_columns import shared_order
from cpdflow.reading.folded import unfolded
from cpdflow.reading.messages import names_the_machine
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.row_kinds import timed_rows, witnessed_order
from cpdflow.reading.table import Table, as_text, encode, is_text
from cpdflow.reading.values import parse_number, parse_time, read_number

logger = logging.getLogger(__name__)

Record = dict[str, Any]


class RowPlan:
    """Turns batches of rows into records. `options.keep` has the sensors that the user chose."""

    def __init__(self, head: Table, options: ReadOptions) -> None:
        head = unfolded(head)
        groups = [head] if options.time_column is not None else clocks.side_by_side(head)
        self._groups = [_Group(group, options) for group in groups]

    def records(self, batch: Table) -> list[list[Record]]:
        """The records of each row."""
        found: list[list[Record]] = [[] for _ in range(len(batch))]
        batch = unfolded(replace(batch, positions=np.arange(len(batch)), notes=[]))
        assert batch.positions is not None
        for group in self._groups:
            for row, record in group.records(batch, alone=len(self._groups) == 1):
                found[batch.positions[row]].append(record)
        return found


@dataclass
class _Timing:
    """How a group's times are written, as far as its first rows settle that."""

    clock: clocks.TimeCells
    time_format: str | None
    offset: int | None
    before: Table

    @classmethod
    def of(cls, head: Table, options: ReadOptions) -> "_Timing | None":
        clock = clocks.find_clock(head, options)
        if clock is None or (options.time_format is None and clocks.holds_clocks(clock.cells)):
            return None
        found = None
        if options.time_format is None and clocks.holds_dates(clock.cells):
            found = shared_order([clock.cells], regular=True) or witnessed_order(
                head, clock, options
            )
            # Dates that read alike in every order settle nothing for later ones.
            found = found if len(set(dates.read_date(_first_day(clock)))) > 1 else None
        elif options.time_format is None and clocks.counting_of(head, clock) == "excel":
            found = "excel"
        offset = clocks.offset_in_names(head, clock)
        return cls(clock, found, offset, head.just(clock.columns).rows(np.arange(0)))

    def times(self, batch: Table) -> list[Any]:
        # The last row that gave a date goes first, for reports that print it once a day.
        own = replace(batch.just(self.clock.columns), positions=None)
        if len(own.columns) > 1:
            pieces = {n: self.before.columns[n].chunks + c.chunks for n, c in own.columns.items()}
            types = {name: cells.type for name, cells in own.columns.items()}
            own = replace(own, columns={n: pa.chunked_array(pieces[n], types[n]) for n in pieces})
            dated = np.flatnonzero(own.columns[self.clock.columns[0]].is_valid().to_numpy())
            self.before = own.rows(dated[-1:])
        cells = self.clock.write(own)[len(own) - len(batch) :]
        times = clocks.with_zone_column(batch, cells).to_pylist()
        is_plain = self.time_format is None and self.offset is None and is_text(cells)
        return times if is_plain else list(map(self._spelt, times))

    def _spelt(self, given: Any) -> Any:
        """ISO 8601, or else what was given, for the message that says what is wrong with it."""
        if given is None or (self.time_format is None and not isinstance(given, str | datetime)):
            return given
        with suppress(InputError):
            is_count = self.time_format == "excel"
            time = parse_time(str(given).replace(",", ".") if is_count else given, self.time_format)
            if time.tzinfo is None and self.offset is not None:
                time = time.replace(tzinfo=dates.fixed_zone(self.offset))
            return time.isoformat()
        return given


def _first_day(clock: clocks.TimeCells) -> str:
    return dates.split_time(as_text(clock.cells).drop_null()[0].as_py())[0]


class _Group:
    """Columns that share a clock. Whatever the first rows leave open is left to the names."""

    def __init__(self, head: Table, options: ReadOptions) -> None:
        head = replace(head, roles={}, notes=[])
        self._options = options
        self._timing: _Timing | None = None
        self._first_machine: str | None = None
        with suppress(InputError):
            self._timing = _Timing.of(head, options)
        with suppress(InputError):
            _find_roles(head, replace(options, keep=()))
        if self._timing is not None:
            head.used_as("time", self._timing.clock.columns)
        roles = {name: head.roles.get(name, "empty") for name in head.columns}
        self._machine, self._tag, value = (
            next((name for name in roles if roles[name] == role), None)
            for role in ("machine", "tag", "value")
        )
        if self._machine and not (options.machine_column or names_the_machine(self._machine)):
            # One name says nothing yet: it may be a site's. A second one is another machine.
            names = encode(head.columns[self._machine])[1]
            self._first_machine = names[0] if len(names) == 1 else None
        open_roles = ("sensor",) if self._tag else ("sensor", "text", "empty")
        self._sensors = (
            [value] if value else [n for n in roles if roles[n] in open_roles or n in options.keep]
        )
        self._marks = [
            name for name in roles if roles[name] == "quality" and name not in self._sensors
        ]
        self._measured = [name for name in self._sensors if roles[name] in ("sensor", "value")]
        self._is_opc = {n: quality.OPC_GOOD in encode(head.columns[n])[1] for n in self._marks}
        marks = decimal_marks(head, options.decimal)
        # Where the comma does not part cells, 1,234 is far more often a fraction than a thousand.
        usual = "." if head.delimiter == "," else None
        self._decimals = {name: marks.get(name) or usual for name in self._sensors}
        self._placeholders = {} if self._tag else _placeholders(head, self._measured, marks)

    def records(self, batch: Table, *, alone: bool) -> Iterator[tuple[int, Record]]:
        """Each record with its row. Beside other groups, this one may have ended already."""
        keys: dict[str, list[Any]] = {}
        if self._timing is not None:
            keys[self._options.time_column or "time"] = self._timing.times(batch)
        machines = as_text(batch.columns[self._machine]).to_pylist() if self._machine else None
        tags = as_text(batch.columns[self._tag]).to_pylist() if self._tag else None
        readings = self._readings(batch)
        for row in range(len(batch)):
            record = {name: cells[row] for name, cells in keys.items()}
            if not alone and None in record.values():
                continue
            if machines and (self._first_machine is None or machines[row] != self._first_machine):
                record[self._options.machine_column or "machine"] = machines[row]
            if tags is None:
                yield row, record | {name: cells[row] for name, cells in readings.items()}
            elif tags[row] and not (tags[row][0] == tags[row][-1] == "$"):
                for name, cells in readings.items():
                    sensor = paired_name(normalize("NFC", tags[row]), name, len(readings))
                    yield row, record | {"sensor": sensor, "value": cells[row]}

    def _readings(self, batch: Table) -> dict[str, list[Any]]:
        readings = {}
        for name, decimal in self._decimals.items():
            cells = batch.columns[name].to_pylist()
            if decimal != "." and is_text(batch.columns[name]):
                cells = [_number(cell, decimal) for cell in cells]
            if codes := self._placeholders.get(name):
                cells = [None if parse_number(cell) in codes else cell for cell in cells]
            readings[name] = cells
        for name, sensors in quality.marks_of(self._measured, self._marks).items():
            mark, first = quality.mark_named(name) or "status", readings[sensors[0]]
            for row, text in enumerate(as_text(batch.columns[name]).fill_null("").to_pylist()):
                self._is_opc[name] |= text == quality.OPC_GOOD
                frozen = not str(first[row]).strip("0.,")
                if quality.says_bad(mark, text, opc=self._is_opc[name], frozen=frozen):
                    for sensor in sensors:
                        readings[sensor][row] = None
        return readings


def _find_roles(head: Table, options: ReadOptions) -> None:
    order = list(head.columns)
    try:
        table, times = timed_rows(head, options)
    except InputError:
        clock = clocks.find_clock(head, options)
        table, times = (
            head.used_as("time", clock.columns if clock else ()),
            pd.RangeIndex(len(head)),
        )
    machine, tag = find_keys(table, times, options)
    table = table.used_as("machine", [machine])
    if tag is None:
        wide_sensors(table, times, options, order)
    else:
        long_sensors(table, tag, times, options)


def _placeholders(
    head: Table, sensors: list[str], marks: dict[str, str | None]
) -> dict[str, set[float]]:
    """The values, such as 99.00, that the first rows show to mean no reading."""
    head, found = replace(head, notes=[]), {}
    for name in sensors:
        if numbers := read_numbers(head, name, marks.get(name) or "."):
            blanked = np.isnan(without_placeholder(head, name, numbers.values))
            found[name] = set(numbers.values[blanked & ~np.isnan(numbers.values)].tolist())
    for note in head.notes:
        logger.warning("%s, in its first rows: %s", head.name, note)
    return found


def _number(text: str | None, decimal: str | None) -> float | str | None:
    number = read_number(text) if text else None
    if number is None or text is None:
        return text
    return number.value(decimal or ("," if "," in text else "."))
