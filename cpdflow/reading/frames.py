"""`read_frame`: data in memory, read by the rules for a file."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from cpdflow.errors import InputError
from cpdflow.reading.columns.clocks import holds_dates
from cpdflow.reading.names import is_time_name
from cpdflow.reading.parts import combine, warn_of_doubts
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.readings import read_part
from cpdflow.reading.table import Table, from_values, is_numeric, named_columns


def read_frame(
    data: Any,
    *,
    machine: str | None = None,
    time_column: str | None = None,
    time_format: str | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    """What `cpdflow.read` gives for a file with this content. The data is never changed.

    Args:
        data: a DataFrame, a Series, a dict of columns, or an object with the Arrow interface.
        machine: the machine to take from data that holds several.
        time_column: as for `cpdflow.read`.
        time_format: as for `cpdflow.read`.
        timezone: as for `cpdflow.read`.
        decimal: as for `cpdflow.read`.

    Returns:
        One float column for each sensor, on a sorted index.

    Examples:
        >>> data = {"time": ["2024-01-31"] * 2, "machine": ["P1", "P2"], "flow": [31.9, 12.5]}
        >>> read_frame(data, machine="P2")["flow"].tolist()
        [12.5]
    """
    options = ReadOptions(
        machine=machine,
        time_column=time_column,
        time_format=time_format,
        timezone=timezone,
        decimal=decimal,
    )
    frame = read_with_positions(data, options)[0]
    warn_of_doubts(frame)
    return frame


def is_frame(data: Any) -> bool:
    """Whether the data has named columns, unlike an array or a list."""
    return isinstance(data, pd.DataFrame | pd.Series | Mapping) or any(
        hasattr(data, name) for name in ("to_pandas", "__arrow_c_stream__", "__arrow_c_array__")
    )


def read_with_positions(data: Any, options: ReadOptions) -> tuple[pd.DataFrame, np.ndarray]:
    """The readings, and for each of their rows its position in the data as given.

    Warnings are left in the frame's `attrs`, for the caller to issue.
    """
    frame = _as_frame(data)
    about = dict(frame.attrs)
    if _has_been_read(frame) and options == ReadOptions(machine=options.machine, keep=options.keep):
        # Its warnings were issued then.
        frame.attrs.pop("warnings", None)
        return frame, np.arange(len(frame))
    table, times = _as_table(frame, str(about.get("source") or "the data"), options)
    # A table tidies its names, but a program goes on using its own.
    given = dict(zip(list(table.columns)[-frame.shape[1] :], frame.columns, strict=True))
    alone = len(given) == 1 and is_numeric(table.columns[next(iter(given))])
    keep = tuple(name for name in given if alone or given[name] in options.keep)
    part = read_part(table, replace(options, keep=keep), times=times)
    for name in keep:
        if part.roles.get(name) in ("text", "label"):
            raise InputError(f"{given[name]!r} is not a column of numbers; convert it")
    readings = combine([part], table.name, options)
    readings.columns = pd.Index([given.get(name, name) for name in readings.columns])
    units = {given.get(name, name): unit for name, unit in readings.attrs["units"].items()}
    readings.attrs |= {
        "units": units | dict(about.get("units", {})),
        "notes": [*about.get("notes", ()), *readings.attrs["notes"]],
    }
    assert part.positions is not None
    return readings, part.positions.to_numpy()


def _has_been_read(frame: pd.DataFrame) -> bool:
    """A second reading, with less to go on than the file gave, could only do harm."""
    return {"units", "notes", "source"} <= frame.attrs.keys() and is_tidy(frame)


def is_tidy(data: Any) -> bool:
    """Whether the data has the form that reading gives: named floats, by time or by position."""
    if not isinstance(data, pd.DataFrame) or 0 in data.shape:
        return False
    return (
        data.columns.is_unique
        and all(isinstance(name, str) for name in data.columns)
        and bool((data.dtypes == np.float64).all())
        and (isinstance(data.index, pd.RangeIndex) or _are_clean_times(data.index))
    )


def _are_clean_times(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing and index.is_unique


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.Series):
        data = data.to_frame("value" if data.name is None else data.name)
    elif isinstance(data, Mapping):
        try:
            data = pd.DataFrame(dict(data))
        except ValueError as error:
            raise InputError(f"a dict must hold columns of equal length: {error}") from None
    elif not isinstance(data, pd.DataFrame):
        return _as_frame(_through_arrow(data))
    if 0 in data.shape:
        raise InputError("there are no readings: the data has no rows or no columns")
    names = pd.Index([str(name) for name in data.columns])
    if names.has_duplicates:
        raise InputError(f"two columns are named {names[names.duplicated()][0]!r}; rename one")
    frame = data.copy(deep=False)
    frame.columns = names
    return frame.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame


def _through_arrow(data: Any) -> pd.DataFrame | pd.Series:
    if hasattr(data, "to_pandas"):  # Arrow itself, Polars and xarray
        return data.to_pandas()
    if not is_frame(data):
        raise InputError(
            f"cannot use this {type(data).__name__} as a table; give a DataFrame, a Series, "
            "a dict of columns or an object with the Arrow interface"
        )
    cells = pa.chunked_array(data if hasattr(data, "__arrow_c_stream__") else [pa.array(data)])
    return (
        pa.Table.from_struct_array(cells) if pa.types.is_struct(cells.type) else cells
    ).to_pandas()


def _as_table(
    frame: pd.DataFrame, name: str, options: ReadOptions
) -> tuple[Table, pd.Index | None]:
    """The table, with the index in its first columns unless that gives the times as it is."""
    index = frame.index
    if isinstance(index, pd.DatetimeIndex) and index.isna().all():
        raise InputError("there are no readings: the index has no time in any row")
    times = index if _are_clean_times(index) and options.time_column is None else None
    levels = [] if times is not None else list(map(index.get_level_values, range(index.nlevels)))
    used = [level for level in levels if len(levels) > 1 or _says_something(level, frame)]
    names = [_level_name(level, frame.columns, len(levels)) for level in used]
    cells = map(_cells, [*used, *(column for _, column in frame.items())])
    columns = named_columns([*names, *frame.columns], cells)
    table = Table(name, columns, lambda row: f"position {row}", positions=np.arange(len(frame)))
    if len(used) < len(levels) and not pd.api.types.is_integer_dtype(index):
        table.notes.append("The index was not read as dates, so the rows count as evenly spaced.")
    return table, times


def _says_something(index: pd.Index, frame: pd.DataFrame) -> bool:
    """An index of numbers only labels the rows, unless it has a name and repeats or is a time."""
    if isinstance(index, pd.TimedeltaIndex):
        return False
    if pd.api.types.is_numeric_dtype(index):
        named = index.name is not None and str(index.name) not in frame.columns
        return named and (is_time_name(str(index.name)) or not index.is_unique)
    cells = named_columns(["index"], [_cells(index)])["index"]
    return isinstance(index, pd.DatetimeIndex) or holds_dates(cells) or not index.is_unique


def _level_name(level: pd.Index, taken: Iterable[str], levels: int) -> str:
    is_key = levels > 1 and not level.is_unique and not pd.api.types.is_numeric_dtype(level)
    default = "time" if isinstance(level, pd.DatetimeIndex) else "name" if is_key else "index"
    name = default if level.name is None else str(level.name)
    return f"{name} (index)" if name in taken else name


def _cells(column: pd.Series | pd.Index) -> Any:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.PeriodIndex(column).to_timestamp()
    if column.dtype != object:
        try:
            return pa.array(column, from_pandas=True)
        except (pa.ArrowException, TypeError, UnicodeError):
            pass
    missing = np.asarray(column.isna())
    values = [None if gone else _plain(value) for value, gone in zip(column, missing, strict=True)]
    return from_values(values)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.Timestamp):
        return value.to_pydatetime(warn=False)
    return value.item() if isinstance(value, np.number | np.bool_) else value
