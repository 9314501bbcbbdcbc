"""Records with named fields: JSON lines, a JSON document, or the pages of an HTTP service."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.json

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.reading import size_limits
from cpdflow.reading.nested import records_in, records_in_message
from cpdflow.reading.sparkplug import Aliases
from cpdflow.reading.table import Table, cell_text, from_values, named_columns

_JSON_START = re.compile(rb'\s*(?:(?:#|//|```)[^\n]*\s*)?(?:\{\s*["}]|\[\s*[{\[\]])')
_RECORD_LINE = re.compile(rb"\s*(\{[^\n]*\}|\[\s*\{[^\n]*\])[ \t]*\n\s*[{\[]")


def is_json(data: bytes) -> bool:
    """Whether the text opens like JSON, and not like a header such as "[time],[flow]"."""
    return _JSON_START.match(data) is not None


def read_json(data: bytes, name: str) -> Table:
    """The table in JSON lines, or in a document."""
    first = _RECORD_LINE.match(data)
    if first is None:
        records = _records(_load(data, name, 1), name)
        return _table(records, name, lambda row: f"record {row + 1}")
    size_limits.check_lines(name, data)
    size_limits.check(name, data.count(b"\n"), size_limits.ROWS, "rows")
    record = _load(first[1], name, 1)
    is_plain = _records(record, f"{name}, line 1", {}) == [record]
    if not is_plain or (table := _read_uniform_lines(data, name, record)) is None:
        return _read_lines(data, name)
    return replace(table, place=lambda row: f"line {next(islice(_lines(data), row, None))[0]}")


def from_records(records: Sequence[Any], name: str) -> Table:
    """A table with a column per field. A nested field is named like "motor.current"."""
    flat = _records(list(records), name)
    return _table(flat, name, lambda row: f"record {row + 1}")


def from_lines(lines: Iterable[tuple[int, list[Any]]], name: str) -> Table:
    """A table of the flat records that each numbered line holds."""
    placed = [(line, record) for line, records in lines for record in records]
    numbers = [line for line, _ in placed]
    return _table([record for _, record in placed], name, lambda row: f"line {numbers[row]}")


def _table(records: Sequence[Any], name: str, place: Callable[[int], str]) -> Table:
    columns: dict[str, list[Any]] = {}
    for row, record in enumerate(records):
        if not isinstance(record, dict):
            raise InputError(
                f"{name}, {place(row)}: {str(record)[:40]!r} has no named fields. "
                'Give records such as {"time": "2024-01-31T14:30:00Z", "flow": 31.9}.'
            )
        for field, value in record.items():
            if field not in columns:
                size_limits.check_shape(name, len(records), len(columns) + 1)
                columns[field] = [None] * len(records)
            columns[field][row] = None if isinstance(value, list | dict) else value
    names = [cell_text(field) for field in columns]
    return Table(name, named_columns(names, map(from_values, columns.values())), place)


def _read_uniform_lines(data: bytes, name: str, first: dict[str, Any]) -> Table | None:
    """The quick way, for flat records whose fields keep their types."""
    # Left to itself, Arrow would read times and forget their offsets.
    texts = pa.schema([(key, pa.string()) for key in first if isinstance(first[key], str)])
    size_limits.check(name, len(first), size_limits.COLUMNS, "columns")
    try:
        content = pyarrow.json.read_json(
            pa.BufferReader(data),
            read_options=pyarrow.json.ReadOptions(use_threads=False),
            parse_options=pyarrow.json.ParseOptions(explicit_schema=texts),
        )
    except pa.ArrowException:
        return None
    if any(pa.types.is_nested(kind) or pa.types.is_temporal(kind) for kind in content.schema.types):
        return None
    size_limits.check_shape(name, content.num_rows, content.num_columns)
    content = content.select([*first, *(key for key in content.column_names if key not in first)])
    return Table(name, named_columns(content.column_names, content.columns))


def _read_lines(data: bytes, name: str) -> Table:
    lines = list(_lines(data))
    # A logger may be writing the last line at this moment.
    cut_off = not data.endswith(b"\n") and not data.rstrip().endswith((b"}", b"]"))
    aliases: Aliases = {}
    records = (
        (line, _records(_load(text, name, line), f"{name}, line {line}", aliases))
        for line, text in lines[: len(lines) - cut_off]
    )
    table = from_lines(records, name)
    if cut_off:
        table.warn(f"Left out {counted(1, 'line')} that is cut off: line {lines[-1][0]}.")
    return table


def _lines(data: bytes) -> Iterator[tuple[int, bytes]]:
    return ((line, text) for line, text in enumerate(data.split(b"\n"), 1) if text.strip())


def _load(text: bytes, name: str, line: int) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        near = error.doc[max(error.pos - 20, 0) : error.pos + 20]
        raise InputError(
            f"{name}, line {line + error.lineno - 1}: not valid JSON near {near!r} "
            f"({error.msg}). Correct or remove the line."
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{name}, line {line}: the JSON is nested too deeply or holds an endless number. "
            "Correct or remove the line."
        ) from None


def _records(document: Any, place: str, aliases: Aliases | None = None) -> list[Any]:
    """The records of a document, or with `aliases` those of one message among many."""
    try:
        if aliases is None:
            return records_in(document, is_message=False)
        return records_in_message(document, lambda: aliases)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
