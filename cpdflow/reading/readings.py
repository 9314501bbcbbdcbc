"""From a table to readings: one machine, sorted times, one column of floats per sensor."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.reading import dates
from cpdflow.reading.columns import descriptors, zones
from cpdflow.reading.columns.clocks import side_by_side
from cpdflow.reading.columns.keys import find_keys
from cpdflow.reading.columns.sensors import Sensors, long_sensors, wide_sensors
from cpdflow.reading.folded import unfolded
from cpdflow.reading.names import listing, machine_key
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.repeats import align, spread_coarse_times
from cpdflow.reading.row_kinds import timed_rows
from cpdflow.reading.table import NoRowsError, Role, Table, as_text, encode


@dataclass(frozen=True)
class Part:
    """The readings of one table, and the machines that it names, whether chosen or not.

    `positions` gives, for each row of `frame`, the first row of a DataFrame that went into it.
    """

    name: str
    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    machines: tuple[str, ...] = ()
    roles: dict[str, Role] = field(default_factory=dict)
    positions: pd.Series | None = None


def read_part(
    table: Table, options: ReadOptions, *, own: bool = False, times: pd.Index | None = None
) -> Part:
    """The readings in a table.

    `own` says that the table is known to belong to `options.machine`, whatever name it uses.
    `times` are those of its rows, where no column has to give them.
    """
    if all(cells.null_count == len(cells) for cells in table.columns.values()):
        raise NoRowsError(f"{table.name}: there are no rows under the header. Export it again.")
    if times is not None:
        return _read_group(table, times, options, own)
    table = unfolded(table)
    if options.time_column is None and len(groups := side_by_side(table)) > 1:
        return _read_side_by_side(table, groups, options, own)
    return _read_group(table, None, options, own)


def _read_side_by_side(table: Table, groups: list[Table], options: ReadOptions, own: bool) -> Part:
    """A column of machines stands in one group, but speaks for the whole row."""
    machines: tuple[str, ...] = ()
    if (column := descriptors.machine_column(table, options)) is not None:
        chosen, machines = _rows_of_machine(table, column, options, own)
        if not chosen.any():
            return Part(table.name, machines=machines)
        groups = [group.only(chosen).used_as("machine", [column]) for group in groups]
        options = replace(options, machine_column=None)
    parts = [_read_group(group, None, options, own) for group in groups if len(group.columns) > 1]
    units = {name: unit for part in parts for name, unit in part.units.items()}
    frame, positions = stack(parts, table.name, []), None
    if table.positions is not None:
        positions = pd.concat([part.positions for part in parts]).groupby(level=0).min()
    return Part(table.name, frame, units, table.notes, machines, table.roles, positions)


def stack(parts: list[Part], name: str, notes: list[str]) -> pd.DataFrame:
    """The readings of several parts on one time axis."""
    frames = [part.frame for part in parts]
    kinds = [_kind_of_axis(frame.index) for frame in frames]
    if len(set(kinds)) > 1:
        other = next(i for i, kind in enumerate(kinds) if kind != kinds[0])
        raise InputError(
            f"{parts[other].name} has {kinds[other]}, but {parts[0].name} has {kinds[0]}. "
            "Set timezone (--timezone) or time_column (--time-column), or read them apart."
        )
    if not isinstance(frames[0].index, pd.DatetimeIndex):
        return pd.concat(frames, ignore_index=True)
    if len({str(frame.index.tz) for frame in frames}) > 1:
        frames = [frame.tz_convert("UTC") for frame in frames]
    whole = pd.concat(sorted(frames, key=lambda frame: frame.index[0]))
    names = dict.fromkeys(column for frame in frames for column in frame)
    sensors = {column: (slice(None), whole[column].to_numpy()) for column in names}
    return align(whole.index, sensors, name, notes)


def _kind_of_axis(index: pd.Index) -> str:
    if not isinstance(index, pd.DatetimeIndex):
        return "no times"
    return "times without a zone" if index.tz is None else "times with a zone"


def machines_in(table: Table, options: ReadOptions) -> tuple[str, ...]:
    """The machines that a table names in a column."""
    table, times = timed_rows(unfolded(table), options)
    column = find_keys(table, times, options)[0]
    return () if column is None else distinct_machines(encode(table.columns[column])[1])


def distinct_machines(names: Iterable[str]) -> tuple[str, ...]:
    """Each machine once, as it is first spelt.

    >>> distinct_machines(["P-1", "", "p 1", "P-2"])
    ('P-1', 'P-2')
    """
    first: dict[str, str] = {}
    for name in filter(None, names):
        first.setdefault(machine_key(name), name)
    return tuple(first.values())


def _read_group(table: Table, times: pd.Index | None, options: ReadOptions, own: bool) -> Part:
    order = list(table.columns)
    if times is None:
        table, times = timed_rows(table, options)
    machine, tag = find_keys(table.without(options.keep), times, options)
    machines: tuple[str, ...] = ()
    if machine is not None:
        chosen, machines = _rows_of_machine(table, machine, options, own)
        if not chosen.any():
            return Part(table.name, machines=machines)
        table, times = table.only(chosen).used_as("machine", [machine]), times[chosen]
    if tag is None:
        sensors = wide_sensors(table, times, options, order)
    else:
        table, times = _without_log_marks(table, tag, times)
        sensors = long_sensors(table, tag, times, options)
    if isinstance(times, pd.DatetimeIndex):
        times = _exact_times(table, times, sensors, options)
    elif isinstance(times, pd.RangeIndex) and tag is not None:
        times = pd.Index(pd.Series(sensors.tags).groupby(sensors.tags).cumcount())
    in_memory = table.positions is not None
    frame = align(times, sensors.series, table.name, table.notes, in_memory=in_memory)
    if not isinstance(times, pd.DatetimeIndex):
        frame = frame.reset_index(drop=True)
    positions = None if table.positions is None else pd.Series(table.positions, times)
    if positions is not None and not (times.is_monotonic_increasing and times.is_unique):
        positions = positions.groupby(level=0).min()
    return Part(table.name, frame, sensors.units, table.notes, machines, table.roles, positions)


def _without_log_marks(table: Table, tag: str, times: pd.Index) -> tuple[Table, pd.Index]:
    """A logger writes its own starts and stops among the tags, under names like $RT_OFF$."""
    tags = as_text(table.columns[tag])
    marks = pc.and_(pc.starts_with(tags, "$"), pc.ends_with(tags, "$")).fill_null(False).to_numpy()
    if not marks.any() or marks.all():
        return table, times
    names = listing(encode(tags.filter(marks))[1])
    table.notes.append(f"Left out the logger's own marks: {names}.")
    return table.only(~marks), times[~marks]


def _exact_times(
    table: Table, times: pd.DatetimeIndex, sensors: Sensors, options: ReadOptions
) -> pd.DatetimeIndex:
    if options.timezone is not None:
        times = zones.in_zone(table, times, dates.find_zone(options.timezone), sensors.tags)
    if not sensors.tags.any():
        times = spread_coarse_times(times, sensors.columns, table.notes)
    return zones.with_repeated_hour_kept(table, times, sensors.columns, sensors.tags)


def _rows_of_machine(
    table: Table, column: str, options: ReadOptions, own: bool
) -> tuple[np.ndarray, tuple[str, ...]]:
    codes, labels = encode(table.columns[column])
    names = distinct_machines(labels)
    certain = options.machine_column is not None or descriptors.surely_names_machines(column)
    if len(names) <= 1 and (own or not certain or options.machine is None):
        return np.ones(len(table), dtype=bool), names if certain and not own else ()
    if options.machine is None:
        row = int(np.argmax(codes == labels.index(names[1])))
        raise table.error(
            row,
            f"the column {column!r} names {len(names):,} machines ({listing(names)}). "
            "Choose one with machine (--machine), or remove the column if they are all one.",
        )
    key = machine_key(options.machine)
    wanted = [code for code, label in enumerate(labels) if machine_key(label) == key]
    if "" in labels:
        blank = np.count_nonzero(codes == labels.index(""))
        table.warn(f"Left out {counted(blank, 'row')} with no machine in {column!r}.")
    return np.isin(codes, wanted), names
