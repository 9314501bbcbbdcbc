"""`read`: files of sensor data as a frame of readings."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cpdflow.reading.columns.clocks import find_clock
from cpdflow.reading.columns.sensors import NoNumbersError
from cpdflow.reading.columns.time_columns import AmbiguousDatesError, shared_order
from cpdflow.reading.formats import read_table
from cpdflow.reading.parts import combine, read_batch, warn_of_doubts
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.readings import Part, read_part
from cpdflow.reading.table import Doubt, NoRowsError, Table
from cpdflow.sources.locations import File, given_files

__all__ = ["combine", "open_table", "read", "read_batch", "read_files", "read_whole"]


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
    """Read sensor data from CSV, Excel, Parquet, JSON or LabVIEW, in the wide or the long form.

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
        name of the "source". Notes on lost or doubtful data are also issued as a `DataWarning`,
        and listed under "warnings" if there are any.

    Examples:
        >>> frame = read("pump.csv")
        >>> list(frame.columns), len(frame)
        (['flow', 'pressure', 'vibration'], 730)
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
    frame = read_whole(given_files(path), Path(path).name, options)
    warn_of_doubts(frame)
    return frame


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
        note = f"Skipped the file, which has no {kind}."
        return Part(file.path, notes=[note if kind == "rows" else Doubt(note)])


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
