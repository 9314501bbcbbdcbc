"""How fast files are read, and how soon a limit refuses: `python -m benchmarks.reading`."""

import gzip
import json
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import best_time, print_table
from cpdflow import InputError, read

ROWS = 1_000_000


def readings(rows: int, sensors: int) -> pd.DataFrame:
    values = np.random.default_rng(0).normal(50, 5, (rows, sensors)).round(4)
    times = pd.date_range("2020-01-01", periods=rows, freq="min", name="time")
    return pd.DataFrame(values, times, [f"sensor {n}" for n in range(sensors)])


def speeds(path: Path) -> Iterator[tuple[str, float, float, float]]:
    """pandas is told the separator, the decimal mark and the times' format."""
    german = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M"}
    for name, rows, sensors, form in (
        ("10,000 rows of 3 sensors, ISO times", 10_000, 3, {}),
        (f"{ROWS:,} rows of 8 sensors, ISO times", ROWS, 8, {}),
        ("the same with semicolons, decimal commas and day-first dates", ROWS, 8, german),
    ):
        readings(rows, sensors).to_csv(path, **form)
        ours = best_time(partial(read, path))[0]
        theirs = best_time(partial(pd.read_csv, path, index_col=0, parse_dates=True, **form))[0]
        yield name, ours, theirs, ours / theirs


def _tags(count: int, rows: int) -> bytes:
    lines = (f"{1_700_000_000 + row},t{row % count},1.5\n" for row in range(rows))
    return ("time,tag,value\n" + "".join(lines)).encode()


BEYOND: dict[str, Callable[[], bytes]] = {
    "rows": lambda: b"a\n" + b"1\n" * 20_000_001,
    "rows, compressed": lambda: gzip.compress(b"1.5,2.5\n" * 500_000) * 2500,
    "columns": lambda: (b"1.5," * 10_000 + b"1.5\n") * 600,
    "fields": lambda: json.dumps([dict.fromkeys(map("s{}".format, range(10_001)), 1.5)]).encode(),
    "tags": lambda: _tags(10_001, 100_000),
    "cells": lambda: _tags(10_000, 30_000),
    "bytes in a line": lambda: b"a,b\n1,2\n" + b"9" * 50_000_000,
    "lines above the header": lambda: b"key,1\n" * 501 + readings(100, 2).to_csv().encode(),
    "levels of JSON": lambda: b'{"a":' * 17 + b'{"a":1}' + b"}" * 17,
}


def refusals(path: Path) -> Iterator[tuple[str, float, str]]:
    def refusal() -> str:
        try:
            read(path)
        except InputError as error:
            return str(error).removeprefix(str(path)).strip(":, ").partition(". ")[0]
        return "NOT REFUSED"

    for name, content in BEYOND.items():
        path.write_bytes(content())
        yield name, *best_time(refusal, repeats=1)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "readings.csv")
        print_table(["limit", "CPU seconds", "message"], refusals(file))
        print_table(["file", "read, s", "pandas.read_csv, s", "ratio"], speeds(file))
