"""The sensors of a table: its columns in the wide form, its tags in the long form."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.reading import limits
from cpdflow.reading.columns import roles
from cpdflow.reading.columns.numbers import Numbers, decimal_marks, read_numbers
from cpdflow.reading.names import listing, unit_in
from cpdflow.reading.options import ReadOptions
from cpdflow.reading.repeats import Series
from cpdflow.reading.table import Table, encode, sample

_QUALITY = ("quality", "qualitycode", "dataquality", "status", "statuscode", "qualitat")
_OWN_QUALITY = re.compile(r"(.+?)[ _./:]+(?:quality|status)", re.IGNORECASE)
_UNITS = ("unit", "units", "uom", "engunits", "engineeringunits", "unitofmeasure", "einheit")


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


def wide_sensors(table: Table, options: ReadOptions, first_column: str) -> Sensors:
    """Every column of numbers that is not a counter or a serial number."""
    marks = decimal_marks(table, options.decimal)
    found = {name: read_numbers(table, name, marks.get(name)) for name in table.columns}
    numeric = {
        name: numbers
        for name, numbers in found.items()
        if _has_readings(numbers) or name in options.keep
    }
    sensors = {
        name: numbers
        for name, numbers in numeric.items()
        if numbers
        and (
            name in options.keep
            or not roles.is_bookkeeping(
                name, numbers.values, leading=name == first_column and len(numeric) > 1
            )
        )
    }
    if not sensors:
        raise _no_numbers(table)
    columns = {name: numbers.values for name, numbers in sensors.items()}
    for name, quality in _quality_columns(table, list(columns)).items():
        columns[name] = _of_good_quality(table, quality, columns[name])
    _report_unused(table.without(sensors))
    _report_unread(table, {name: numbers.unread for name, numbers in sensors.items()})
    table.notes.extend(note for numbers in sensors.values() for note in numbers.notes)
    units = {name: sensors[name].unit or table.units.get(name) or unit_in(name) for name in sensors}
    if len(units) == 1 and first_column:
        rows = np.arange(len(table))
        units = {
            name: unit or _unit_of(table.without([name]), name, rows)
            for name, unit in units.items()
        }
    return Sensors(
        {name: (slice(None), values) for name, values in columns.items()},
        {name: unit for name, unit in units.items() if unit},
        list(columns.values()),
        np.zeros(len(table), dtype=int),
    )


def long_sensors(table: Table, tag_column: str, options: ReadOptions) -> Sensors:
    """One sensor per tag. With several columns of numbers and none for the value, one per pair."""
    tags, labels = _tags(table, tag_column)
    table = table.without([tag_column])
    value = roles.value_column(table, options)
    if value is None:
        wide = wide_sensors(table, options, "")
        limits.check(table.name, len(labels) * len(wide.series), limits.COLUMNS, "sensors")
        pairs = {
            label if len(wide.series) == 1 else f"{label} {name}": (name, rows)
            for label, rows in _rows_by_tag(tags, labels).items()
            for name in wide.series
        }
        series: dict[str, Series] = {
            sensor: (rows, wide.series[name][1][rows]) for sensor, (name, rows) in pairs.items()
        }
        units = {s: wide.units[name] for s, (name, _) in pairs.items() if name in wide.units}
        return Sensors(series, units, wide.columns, tags)
    return _tagged_values(table, value, tags, labels, options)


def _tags(table: Table, column: str) -> tuple[np.ndarray, list[str]]:
    codes, texts = encode(table.columns[column])
    limits.check(table.name, len(texts), limits.COLUMNS, "sensors")
    labels: dict[str, int] = {}
    merged = [labels.setdefault(unicodedata.normalize("NFC", text), len(labels)) for text in texts]
    tags = np.array(merged)[codes]
    if "" in labels:
        blank = np.count_nonzero(tags == labels[""])
        table.notes.append(f"Left out {counted(blank, 'row')} with no tag in {column!r}.")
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
    if quality := _quality_columns(table, [value]).get(value):
        values = _of_good_quality(table, quality, values)
    series: dict[str, Series] = {tag: (rows_of[tag], values[rows_of[tag]]) for tag in units}
    return Sensors(series, {tag: unit for tag, unit in units.items() if unit}, [values], tags)


def _unit_of(table: Table, tag: str, rows: np.ndarray) -> str:
    column = roles.named_column(table, *_UNITS)
    if column is None:
        return ""
    codes, units = encode(table.columns[column].take(rows))
    named = [unit for unit in units if unit]
    if len({unit.casefold() for unit in named}) > 1:
        raise table.error(
            rows[np.argmax(codes == units.index(named[1]))],
            f"{tag!r} is in {named[1]!r} here, but in {named[0]!r} before. Export it in one unit. "
            "If the column names machines, call it machine.",
        )
    return named[0] if named else ""


def _quality_columns(table: Table, sensors: list[str]) -> dict[str, str]:
    """Each sensor's quality: a column named like "flow quality", or the only sensor's "quality"."""
    found = {}
    for column in table.columns:
        match = _OWN_QUALITY.fullmatch(column)
        if match and match[1] in sensors and column not in sensors:
            found[match[1]] = column
    if len(sensors) == 1:
        rest = table.without(sensors)
        shared = roles.named_column(rest, *_QUALITY[:3]) or roles.named_column(rest, *_QUALITY)
        return {sensors[0]: shared} if shared else found
    return found


def _of_good_quality(table: Table, column: str, values: np.ndarray) -> np.ndarray:
    bad = roles.bad_quality(table.columns[column]) & ~np.isnan(values)
    if bad.any():
        table.notes.append(f"Left out {counted(bad.sum(), 'reading')} marked bad in {column!r}.")
    return np.where(bad, np.nan, values)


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


def _report_unread(table: Table, unread: dict[str, np.ndarray]) -> None:
    counts = {name: int(rows.sum()) for name, rows in unread.items() if rows.any()}
    texts = {
        name: list(dict.fromkeys(map(str, sample(table.columns[name].filter(unread[name])))))
        for name in list(counts)[:5]
    }
    if len(counts) <= len(texts):
        table.notes.extend(
            f"Took {counted(count, 'cell')} of {name!r} as missing: {listing(texts[name], 4)}."
            for name, count in counts.items()
        )
    else:
        examples = dict.fromkeys(text for found in texts.values() for text in found)
        table.notes.append(
            f"Took {sum(counts.values()):,} cells in {len(counts):,} columns as missing: "
            f"{listing(examples, 4)}."
        )
