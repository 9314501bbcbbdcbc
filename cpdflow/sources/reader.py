"""`read`: files of sensor data as a frame of readings."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cpdflow.errors import InputError
from cpdflow.sources.columns.clocks import find_clock
from cpdflow.sources.columns.sensors import NoNumbersError
from cpdflow.sources.columns.times import AmbiguousDatesError, shared_order
from cpdflow.sources.formats import read_table
from cpdflow.sources.locations import File, given_files
from cpdflow.sources.names import listing
from cpdflow.sources.options import ReadOptions
from cpdflow.sources.readings import Part, distinct_machines, read_part, stack
from cpdflow.sources.table import NoRowsError, Table


def read(
    path: str | os.PathLike[str],
    *,
    time_column: str | None = None,
    time_format: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    machine: str | None = None,
) -> pd.DataFrame:
    """Read sensor data from CSV, Excel, Parquet or JSON lines, in the wide or the long form.

    The options are for what a file leaves open; an error names the one that is needed.

    Args:
        path: a file, a glob or an fsspec URL. Files may be compressed.
        time_column: the column that holds the time.
        time_format: "day-first", "month-first", "year-first", "epoch-s", "epoch-ms", "epoch-us",
            "epoch-ns", "excel", or a pattern such as "%d/%m/%Y %H:%M".
        timezone: the zone of times that give none, and of the result, such as "Europe/Berlin".
        decimal: "." or ",", for numbers such as 1,234.
        encoding: the code page of a text file that is not Unicode.
        sheet: the sheet of a workbook.
        machine: the machine to take from a file that holds several.

    Returns:
        One float column per sensor, on a sorted DatetimeIndex, or on positions if there are no
        times. `attrs` holds the "units", the "notes" on what was dropped or repaired, and the
        name of the "source".
    """
    options = ReadOptions(
        time_column=time_column,
        time_format=time_format,
        timezone=timezone,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        machine=machine,
    )
    return read_whole(given_files(path), Path(path).name, options)


def read_whole(
    files: Sequence[File], source: str, options: ReadOptions, *, own: bool = False
) -> pd.DataFrame:
    """Every reading of one machine in these files. At least one of them must hold some."""
    frame = combine(read_files(files, options, skip_empty=len(files) > 1, own=own), source, options)
    if frame.empty:
        raise NoRowsError(f"{source}: none of the files holds a reading. Check the path.")
    return frame


def read_files(
    files: Sequence[File], options: ReadOptions, *, skip_empty: bool, own: bool
) -> list[Part]:
    """The readings of each file. Dates that one file leaves open are settled by all together."""
    try:
        return [_read_file(file, options, skip_empty, own) for file in files]
    except AmbiguousDatesError:
        order = _order_of_dates(files, options) if len(files) > 1 else None
        if order is None:
            raise
    options = replace(options, time_format=order)
    parts = [_read_file(file, options, skip_empty, own) for file in files]
    return [replace(part, notes=[*part.notes, f"Read the dates as {order}."]) for part in parts]


def read_batch(table: Table, options: ReadOptions, *, own: bool, partial: bool) -> pd.DataFrame:
    """The readings in what a database or a service answered, which may be nothing.

    Within a `partial` range, rows that hold no number are no fault either.
    """
    try:
        parts = [read_part(table, options, own=own)] if len(table) else []
    except NoNumbersError:
        if not partial:
            raise
        parts = []
    if partial:
        parts = [part for part in parts if not part.frame.empty]
    return combine(parts, table.name, options)


def open_table(file: File, options: ReadOptions) -> Table:
    """The table in a file."""
    with file.open() as stream:
        return read_table(stream, file.path, options)


def _read_file(file: File, options: ReadOptions, skip_empty: bool, own: bool) -> Part:
    try:
        return read_part(open_table(file, options), options, own=own)
    except (NoRowsError, NoNumbersError) as error:
        if not skip_empty:
            raise
        kind = "rows" if isinstance(error, NoRowsError) else "numbers"
        return Part(file.path, notes=[f"Skipped the file, which has no {kind}."])


def _order_of_dates(files: Sequence[File], options: ReadOptions) -> str | None:
    columns = []
    for file in files:
        try:
            clock = find_clock(open_table(file, options), options)
        except NoRowsError:
            continue
        if clock is not None:
            columns.append(clock.cells)
    return shared_order(columns, regular=True)


def combine(parts: Sequence[Part], source: str, options: ReadOptions) -> pd.DataFrame:
    """The frame that `read` returns, from the parts of one machine. It may be empty."""
    filled = [part for part in parts if not part.frame.empty]
    _check_one_machine(parts, bool(filled), source, options)
    notes = _notes(parts)
    if not filled:
        frame = pd.DataFrame(index=pd.DatetimeIndex([], dtype="datetime64[us]"))
    else:
        frame = filled[0].frame if len(filled) == 1 else stack(filled, source, notes)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame.index = frame.index.rename("time")
    frame.attrs = {"units": _units(filled), "notes": notes, "source": source}
    return frame


def _check_one_machine(
    parts: Sequence[Part], found: bool, source: str, options: ReadOptions
) -> None:
    names = distinct_machines(name for part in parts for name in part.machines)
    if options.machine is None and len(names) > 1:
        raise InputError(
            f"{source}: the files hold {len(names):,} machines ({listing(names)}). "
            "Choose one with machine (--machine)."
        )
    if names and not found:
        raise InputError(
            f"{source}: no row belongs to the machine {options.machine!r}. "
            f"The machines there are {listing(names)}."
        )


def _units(parts: Sequence[Part]) -> dict[str, str]:
    units: dict[str, str] = {}
    for part in parts:
        for sensor, unit in part.units.items():
            if units.setdefault(sensor, unit).casefold() != unit.casefold():
                raise InputError(
                    f"{part.name}: {sensor!r} is in {unit}, but in {units[sensor]} in an earlier "
                    "file. Export the files in one unit, or read them apart."
                )
    return units


def _notes(parts: Sequence[Part]) -> list[str]:
    """Each note once, and among several files with the names of those that it is about."""
    files: dict[str, list[str]] = {}
    for part in parts:
        for note in dict.fromkeys(part.notes):
            files.setdefault(note, []).append(Path(part.name).name)
    notes = [
        note if len(names) == len(parts) else f"{listing(names, 2)}: {note}"
        for note, names in files.items()
    ]
    return notes if len(notes) <= 40 else [*notes[:40], f"And {len(notes) - 40:,} more notes."]
