"""A simulated fleet's files, and the days that are added to them, for both fleet benchmarks."""

import io
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

DAY = 24  # readings


def write_config(file: Path, path: str, **top: str) -> None:
    """Write a fleet.toml in which every file that matches `path` is a machine."""
    keys = "".join(f'{key} = "{value}"\n' for key, value in top.items())
    source = f'[sources.plant]\nkind = "files"\npath = "{path}"\ndiscover = true\n'
    file.write_text(f"{keys}{source}[defaults]\nsilent_after = false\n")


def write_history(file: Path, hourly: pd.DataFrame, days: int) -> list[bytes]:
    """Write all but the last `days` as CSV, and return the lines of each of those."""
    table = pa.Table.from_pandas(hourly.set_axis(hourly.index.as_unit("s")).reset_index())
    pyarrow.csv.write_csv(table, text := io.BytesIO())
    lines = text.getvalue().splitlines(keepends=True)
    end = len(lines) - days * DAY
    file.write_bytes(b"".join(lines[:end]))
    return [b"".join(lines[start : start + DAY]) for start in range(end, len(lines), DAY)]


def add_day(later: dict[Path, list[bytes]]) -> None:
    """Move the next of each file's later days into it."""
    for file, days in later.items():
        with file.open("ab") as appended:
            appended.write(days.pop(0))
