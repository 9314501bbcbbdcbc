"""How a file of readings or a maintenance log is read, column by column."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cpdflow.errors import InputError
from cpdflow.maintenance.log_columns import looks_like_a_log
from cpdflow.maintenance.orders import Audit, WorkFilter, audit
from cpdflow.reading.parts import combine
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import NoRowsError
from cpdflow.sources.locations import given_files
from cpdflow.sources.reader import open_table, read_files


@dataclass(frozen=True)
class Inspection:
    """The readings, and what each of the file's columns was taken for."""

    readings: pd.DataFrame
    roles: dict[str, str]


def inspect_readings(path: str, options: ReadOptions) -> Inspection:
    """What `read` finds, with the columns that it does not return."""
    files = given_files(path)
    parts = read_files(files, options, skip_empty=len(files) > 1, own=False)
    readings = combine(parts, Path(path).name, options)
    if readings.empty:
        raise NoRowsError(f"{path}: none of the files holds a reading. Check the path.")
    return Inspection(readings, {name: role for p in parts for name, role in p.roles.items()})


def inspect_log(path: str, options: ReadOptions, work: WorkFilter) -> list[Audit]:
    """For each file, the orders that count and those that do not."""
    names = [options.machine] if options.machine else []
    return [audit(open_table(file, options), options, work, names) for file in given_files(path)]


def is_log(path: str, options: ReadOptions) -> bool:
    """Whether the first file lists jobs, and not readings."""
    with suppress(InputError):
        return looks_like_a_log(open_table(given_files(path)[0], options))
    return False
