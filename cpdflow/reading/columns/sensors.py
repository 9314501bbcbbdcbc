"""The sensors of a table: its columns in the wide form, its tags in the long form."""

import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.reading import quality, size_limits
from cpdflow.reading.columns import descriptors, symptoms
from cpdflow.reading.columns.clocks import holds_clocks, holds_dates
from cpdflow.reading.columns.numbers import Numbers, decimal_marks, read_numbers
from cpdflow.reading.names import listing, unit_in
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.repeats import Series
from cpdflow.reading.table import Role, Table, encode, sample
from cpdflow.reading.values import means_no_reading

_MOST_MARKS = 1000


class NoNumbersError(InputError):
    """The rows are there, but hold no reading."""


@dataclass(frozen=True)
class Sensors:
    """Each sensor's readings and unit.

    `columns` holds the same readings row by row, and `tags` numbers each row's tag.
    """

    series: dict[str, Series]
    units: dict[str, str]
    columns: list[np.ndarray]
    tags: np.ndarray


def wide_sensors(table: Table, times: pd.Index, options: ReadOptions, order: list[str]) -> Sensors:
    """Every column of numbers that is not a counter, a serial number, a mark or the time again.

    `order` has all the columns of the source, among them those that gave the times.
    """
    found = _sensor_columns(table, times, options, order)
    units = {name: found[name].unit or table.units.get(name) or unit_in(name) for name in found}
    if len(units) == 1 and not any(units.values()):
        name = next(iter(units))
        units[name] = _unit_of(table.without([name]), name, np.arange(len(table)))
    columns = _cleaned(table, found)
    for name in columns:
        columns[name] = symptoms.without_placeholder(table, name, columns[name])
    return Sensors(
        {name: (slice(None), values) for name, values in columns.items()},
        {name: unit for name, unit in units.items() if unit},
        list(columns.values()),
        np.zeros(len(table), dtype=int),
    )


def _sensor_columns(
    table: Table, times: pd.Index, options: ReadOptions, order: list[str]
) -> dict[str, Numbers]:
    marks = decimal_marks(table, options.decimal)
    numeric: dict[str, Numbers] = {}
    for name in table.columns:
        numbers = read_numbers(table, name, marks.get(name))
        if numbers is not None and (_has_readings(numbers) or name in options.keep):
            numeric[name] = numbers
    again = symptoms.TimeAgain(times) if isinstance(times, pd.DatetimeIndex) else None
    clock = next((at for at, name in enumerate(order) if table.roles.get(name) == "time"), 0)
    others: dict[str, Role] = dict.fromkeys(_numeric_marks(table, list(numeric)), "quality")
    for name, numbers in numeric.items():
        values, cells = numbers.values, table.columns[name]
        if again is not None and len(numeric) > 1 and again.is_in(name, values):
            others[name] = "calendar"
        elif again is None and len(numeric) > 1 and symptoms.is_year(name, values):
            others[name] = "calendar"
            if name not in options.keep:
                table.warn(
                    f"{name!r} holds years, but no columns complete them to dates, so readings "
                    "are counted by position. If one does hold dates, set time_column "
                    "(--time-column) and time_format (--time-format)."
                )
        elif descriptors.is_bookkeeping(
            name, values, leading=name == order[0] and len(numeric) > 1
        ) or (
            len(numeric) > 1
            and symptoms.is_identifier(cells, values, before_time=name in order[:clock])
        ):
            others.setdefault(name, "bookkeeping")
    others = {name: role for name, role in others.items() if name not in options.keep}
    sensors = {name: numbers for name, numbers in numeric.items() if name not in others}
    if not sensors:
        raise _no_numbers(table)
    table.roles.update(others)
    table.used_as("sensor", sensors)
    return sensors


def _numeric_marks(table: Table, numeric: list[str]) -> list[str]:
    """Numbers mark quality if they are OPC's codes, or stand beside nothing but a value."""
    marks = {name: mark for name in numeric if (mark := quality.mark_named(name))}
    rest = [name for name in numeric if name not in marks]
    alone = len(rest) == 1 and descriptors.names_values(rest[0])
    found = []
    for name, mark in marks.items() if rest else ():
        texts = descriptors.texts_in(table.columns[name])
        coded = len(texts) <= 8 and any(
            text == quality.OPC_GOOD or quality.says_bad("code", text, opc=False, frozen=False)
            for text in texts
        )
        plain = mark == "code" and (texts <= {"true", "false"} or "code" in name.lower())
        if coded or plain or (alone and mark != "status"):
            found.append(name)
    return found


def _cleaned(table: Table, sensors: dict[str, Numbers]) -> dict[str, np.ndarray]:
    """The readings less those that are marked bad, with an account of all that is left out."""
    columns = _of_good_quality(table, {name: numbers.values for name, numbers in sensors.items()})
    _report_unused(table.without(sensors))
    _report_unread(table, {name: numbers.unread for name, numbers in sensors.items()})
    table.notes.extend(note for numbers in sensors.values() for note in numbers.notes)
    return columns


def long_sensors(table: Table, tag_column: str, times: pd.Index, options: ReadOptions) -> Sensors:
    """One sensor per tag. With several columns of numbers and none for the value, one per pair."""
    tags, labels = _tags(table, tag_column)
    table = table.used_as("tag", [tag_column])
    value = descriptors.value_column(table, options)
    if value is not None:
        table.used_as("value", [value])
        return _tagged_values(table, value, tags, labels, options)
    found = _sensor_columns(table, times, options, [tag_column, *table.columns])
    size_limits.check(table.name, len(labels) * len(found), size_limits.COLUMNS, "sensors")
    series: dict[str, Series] = {}
    units = {}
    rows_of = _rows_by_tag(tags, labels)
    tag_units = {label: _unit_of(table.without(found), label, rows_of[label]) for label in rows_of}
    columns = _cleaned(table, found)
    for label, rows in rows_of.items():
        for name, values in columns.items():
            sensor = paired_name(label, name, len(columns))
            series[sensor] = rows, symptoms.without_placeholder(table, sensor, values[rows])
            own = found[name].unit or table.units.get(name) or unit_in(name)
            units[sensor] = own or tag_units[label]
    units = {sensor: unit for sensor, unit in units.items() if unit}
    return Sensors(series, units, list(columns.values()), tags)


def paired_name(tag: str, column: str, columns: int) -> str:
    """A sensor's name in a long table that has this many columns of readings."""
    return tag if columns == 1 else f"{tag} {column}"


def _tags(table: Table, column: str) -> tuple[np.ndarray, list[str]]:
    codes, texts = encode(table.columns[column])
    size_limits.check(table.name, len(texts), size_limits.COLUMNS, "sensors")
    labels: dict[str, int] = {}
    merged = [labels.setdefault(unicodedata.normalize("NFC", text), len(labels)) for text in texts]
    tags = np.array(merged)[codes]
    if "" in labels:
        blank = np.count_nonzero(tags == labels[""])
        table.warn(f"Left out {counted(blank, 'row')} with no tag in {column!r}.")
    spellings: dict[str, str] = {}
    for label in labels:
        key = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        if len(key) > 2 and (first := spellings.setdefault(key, label)) != label:
            table.warn(f"Took {first!r} and {label!r} for two sensors. If not, spell them alike.")
    return tags, list(labels)


def _rows_by_tag(tags: np.ndarray, labels: list[str]) -> dict[str, np.ndarray]:
    groups = np.split(np.argsort(tags, kind="stable"), np.cumsum(np.bincount(tags))[:-1])
    return {label: rows for label, rows in zip(labels, groups, strict=True) if label}


def _tagged_values(
    table: Table, value: str, tags: np.ndarray, labels: list[str], options: ReadOptions
) -> Sensors:
    """Each tag is read apart, since one may be in bar, the next in °C, and a third be text."""
    rows_of = _rows_by_tag(tags, labels)
    mark = decimal_marks(table, options.decimal).get(value)
    table = table.in_one_piece()
    only_values = table.just([value])
    values, unread = np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)
    units = {}
    for label, rows in rows_of.items():
        numbers = read_numbers(only_values.rows(rows), value, mark)
        if numbers and _has_readings(numbers):
            values[rows], unread[rows] = numbers.values, numbers.unread
            units[label] = numbers.unit or _unit_of(table, label, rows) or unit_in(label)
            table.notes.extend(note for note in numbers.notes if note not in table.notes)
    if not units:
        raise _no_numbers(table)
    if unused := [label for label in rows_of if label not in units]:
        table.notes.append(f"Left out tags that hold no readings: {listing(unused)}.")
    _report_unread(table, {value: unread})
    values = _of_good_quality(table, {value: values})[value]
    series: dict[str, Series] = {
        tag: (rows_of[tag], symptoms.without_placeholder(table, tag, values[rows_of[tag]]))
        for tag in units
    }
    return Sensors(series, {tag: unit for tag, unit in units.items() if unit}, [values], tags)


def _unit_of(table: Table, tag: str, rows: np.ndarray) -> str:
    column = next(filter(descriptors.names_units, table.columns), None)
    if column is None:
        return ""
    table.used_as("unit", [column])
    codes, units = encode(table.columns[column].take(rows))
    named = [unit for unit in units if unit]
    if len({unit.casefold() for unit in named}) > 1:
        raise table.error(
            rows[np.argmax(codes == units.index(named[1]))],
            f"{tag!r} is in {named[1]!r} here, but in {named[0]!r} before. Export it in one unit. "
            "If the column names machines, call it machine.",
        )
    return named[0] if named else ""


def _of_good_quality(table: Table, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    marks = {name: quality.mark_named(name) for name in table.without(columns).columns}
    columns = dict(columns)
    for name, sensors in quality.marks_of(columns, filter(marks.get, marks)).items():
        table.used_as("quality", [name])
        codes, texts = encode(table.columns[name])
        if len(texts) > _MOST_MARKS:
            continue
        mark, opc, first = marks[name] or "status", quality.OPC_GOOD in texts, columns[sensors[0]]
        frozen = pd.Series(first).groupby(codes).nunique() <= 1
        bad = np.array(
            [quality.says_bad(mark, t, opc=opc, frozen=frozen[c]) for c, t in enumerate(texts)]
        )[codes]
        count = sum(np.count_nonzero(~np.isnan(columns[sensor][bad])) for sensor in sensors)
        if count:
            table.warn(f"Left out {counted(count, 'reading')} marked bad in {name!r}.")
            columns |= {sensor: np.where(bad, np.nan, columns[sensor]) for sensor in sensors}
    return columns


def _has_readings(numbers: Numbers | None) -> bool:
    return numbers is not None and not np.isnan(numbers.values).all()


def _no_numbers(table: Table) -> InputError:
    found = f" Besides any time, its columns are {listing(table.columns)}." if table.columns else ""
    return NoNumbersError(
        f"{table.name}: no column holds numbers that could be readings.{found} "
        "Give a table with a column of numbers for each sensor."
    )


def _report_unused(table: Table) -> None:
    """A separator at the end of each line makes a column with no name and no cells: not news."""
    names = [
        name
        for name, cells in table.columns.items()
        if cells.null_count < len(cells) or not name.startswith("column ")
    ]
    if names:
        table.notes.append(f"Left out columns that hold no readings: {listing(names)}.")
    for name, cells in table.columns.items():
        if name in table.roles:
            continue
        texts = [str(cell) for cell in sample(cells) if not means_no_reading(str(cell))]
        has_digits = any(letter.isdigit() for text in texts for letter in text)
        table.roles[name] = "label" if has_digits else "text" if texts else "empty"
        is_known = descriptors.is_envelope(name) or holds_dates(cells) or holds_clocks(cells)
        if symptoms.holds_digits(cells) and not is_known:
            table.warn(
                f"Left out {name!r}, whose cells, such as {texts[0]!r:.50}, are neither numbers "
                "nor times. If they are times, set time_column (--time-column) and time_format "
                "(--time-format). If they are readings, export them as plain numbers."
            )


def _say(table: Table, unread: Iterable[str]) -> Callable[[str], None]:
    """A cell that says "no reading" loses nothing. Any other text may have held one."""
    return table.notes.append if all(map(means_no_reading, unread)) else table.warn


def _report_unread(table: Table, unread: dict[str, np.ndarray]) -> None:
    counts = {name: int(rows.sum()) for name, rows in unread.items() if rows.any()}
    texts = {
        name: list(dict.fromkeys(map(str, sample(table.columns[name].filter(unread[name])))))
        for name in list(counts)[:5]
    }
    if len(counts) <= len(texts):
        for name, count in counts.items():
            _say(table, texts[name])(
                f"Took {counted(count, 'cell')} of {name!r} as missing: {listing(texts[name], 4)}."
            )
    else:
        examples = dict.fromkeys(text for found in texts.values() for text in found)
        _say(table, examples)(
            f"Took {sum(counts.values()):,} cells in {len(counts):,} columns as missing: "
            f"{listing(examples, 4)}."
        )
