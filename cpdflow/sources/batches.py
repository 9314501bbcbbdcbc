"""Reading no more of a machine's files than a run needs."""

import io
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import lru_cache
from typing import IO

import numpy as np
import pandas as pd

from cpdflow.errors import InputError, UnreachableError
from cpdflow.reading import size_limits
from cpdflow.reading.columns.clocks import find_clock, read_clock
from cpdflow.reading.columns.descriptors import machine_column, surely_names_machines
from cpdflow.reading.columns.time_columns import shared_order
from cpdflow.reading.formats import read_table
from cpdflow.reading.names import machine_key
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.readings import Part, distinct_machines, machines_in, read_part
from cpdflow.reading.table import NoRowsError, Table, encode, is_text
from cpdflow.sources.base import ends_after
from cpdflow.sources.locations import File
from cpdflow.sources.reader import combine, open_table, read_files, read_whole

_LARGE_FILE = 1_000_000
_HEAD = 16_000
_PROBES = 64
# More than any zone's offset, which a file's times may leave unsaid.
_MARGIN = timedelta(days=1)


def pull_own(
    files: Sequence[File], source: str, options: ReadOptions, start: datetime | None
) -> pd.DataFrame:
    """At least the readings from `start` on, in files that belong to one machine."""
    if start is not None:
        try:
            return combine(_recent_parts(files, options, start), source, options)
        except UnreachableError:
            raise
        except InputError:
            pass  # It is met again below, with the right line numbers.
    return read_whole(files, source, options, own=True)


def _recent_parts(files: Sequence[File], options: ReadOptions, start: datetime) -> list[Part]:
    """Newest file first, until one was both written and last read before the range began."""
    parts: dict[str, Part] = {}
    cutoff = -np.inf
    for file in sorted(files, key=lambda file: file.modified or np.inf, reverse=True):
        if file.modified and file.modified < cutoff:
            break
        part = _tail(file, options, start)
        part = part or read_files([file], options, skip_empty=len(files) > 1, own=True)[0]
        parts[file.path] = part
        is_old = file.modified and file.modified < (start - _MARGIN).timestamp()
        dated = isinstance(part.frame.index, pd.DatetimeIndex)
        if is_old and dated and not ends_after(part.frame, start - _MARGIN):
            cutoff = file.modified
    return [parts[file.path] for file in files if file.path in parts]


def _tail(file: File, options: ReadOptions, start: datetime) -> Part | None:
    """The end of a large text file, if lines from all over it are in time order."""
    if file.size < _LARGE_FILE:
        return None
    with file.open() as stream:
        head = stream.read(_HEAD) + stream.readline(size_limits.LINE_BYTES)
        if b"\x00" in head or not head.endswith(b"\n"):
            return None
        offsets, lines = _probe(stream, len(head), file.size)
        probed = read_table(io.BytesIO(head + b"".join(lines)), file.path, options)
        head_rows = len(read_table(io.BytesIO(head), file.path, options))
        times, options = _probed_times(probed, options)
        if times is None or len(times) != head_rows + len(lines):
            return None
        if not times.is_monotonic_increasing:
            return None
        exact = times.tz is not None or options.timezone is None
        times = times if times.tz is not None else times.tz_localize("UTC")
        before = np.count_nonzero(times[head_rows:] < (start if exact else start - _MARGIN))
        if before < 2:
            return None
        stream.seek(offsets[before - 2])
        table = read_table(io.BytesIO(head + stream.read()), file.path, options)

    def place(row: int) -> str:
        return table.place(row) if row < head_rows else f"row {len(table) - row} from the end"

    return read_part(replace(table, place=place), options, own=True)


def _probe(stream: IO[bytes], begin: int, size: int) -> tuple[list[int], list[bytes]]:
    """Whole lines from all over a file, ever closer together towards its end."""
    evenly = np.linspace(begin, size, _PROBES, endpoint=False)
    closer = size - np.geomspace((size - begin) / _PROBES, _HEAD, 6)[1:]
    offsets: list[int] = []
    lines = []
    for offset in np.concatenate([evenly, closer]):
        stream.seek(int(offset))
        stream.readline(size_limits.LINE_BYTES)
        position, line = stream.tell(), stream.readline(size_limits.LINE_BYTES)
        if line.endswith(b"\n") and line.strip() and position > max(offsets, default=0):
            offsets.append(position)
            lines.append(line)
    return offsets, lines


def _probed_times(table: Table, options: ReadOptions) -> tuple[pd.Index | None, ReadOptions]:
    """The times, and the options with the order of day and month that the whole span shows."""
    clock = find_clock(table, options)
    if clock is None:
        return None, options
    if options.time_format is None and is_text(clock.cells):
        order = shared_order([clock.cells], regular=False)
        if order is None:
            return None, options
        options = replace(options, time_format=order)
    times = read_clock(table, clock, options)
    return (times if isinstance(times, pd.DatetimeIndex) else None), options


@dataclass(frozen=True)
class _SharedTable:
    """A table of several machines, and the rows of each."""

    table: Table
    rows: dict[str, np.ndarray]

    def of(self, machine: str) -> Table:
        rows = self.rows.get(machine_key(machine), np.zeros(0, dtype=int))
        return replace(self.table.rows(rows), notes=list(self.table.notes))


def pull_shared(files: Sequence[File], source: str, options: ReadOptions) -> pd.DataFrame:
    """All of a machine's readings in files that may hold other machines too."""
    shared = _shared_tables(tuple(files), replace(options, machine=None))
    tables = [table.of(str(options.machine)) for table in shared]
    with suppress(InputError):
        if parts := [read_part(table, options) for table in tables if len(table)]:
            return combine(parts, source, options)
    return read_whole(files, source, options)


@lru_cache(maxsize=1)
def _shared_tables(files: tuple[File, ...], options: ReadOptions) -> list[_SharedTable]:
    """Parsed once for all the machines of a run. Empty unless every file has a machine column."""
    shared = []
    for file in files:
        try:
            table = open_table(file, options)
        except NoRowsError:
            continue
        column = machine_column(table, options)
        if column is None or not (options.machine_column or surely_names_machines(column)):
            return []
        codes, names = encode(table.columns[column])
        keys = np.array([machine_key(name) for name in names])
        rows = pd.Series(codes).groupby(pd.Categorical(keys)[codes], observed=True).indices
        shared.append(_SharedTable(table.in_one_piece(), rows))
    return shared


def shared_machines(files: Sequence[File], path: str, options: ReadOptions) -> list[str]:
    """The machines that the files name in a column."""
    names: list[str] = []
    for file in files:
        with suppress(NoRowsError):
            names += machines_in(open_table(file, options), options)
    if not names:
        raise InputError(
            f"{path}: no file there has a column of machines. "
            "Put {machine} in the path, or set machine_column."
        )
    return list(distinct_machines(names))
