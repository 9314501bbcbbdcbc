"""Records with named fields: JSON lines, a JSON document, or the pages of an HTTP service."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.json

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.reading import limits
from cpdflow.reading.formats.header import kind_of
from cpdflow.reading.names import is_time_name
from cpdflow.reading.table import Table, from_values, named_columns

_JSON_START = re.compile(rb'\s*(?:(?:#|//|```)[^\n]*\s*)?(?:\{\s*["}]|\[\s*[{\[\]])')
_RECORD_LINE = re.compile(rb"\s*(\{[^\n]*\})[ \t]*\n\s*\{")


def is_json(data: bytes) -> bool:
    """Whether the text opens like JSON, and not like a header such as "[time],[flow]"."""
    return _JSON_START.match(data) is not None


def read_json(data: bytes, name: str) -> Table:
    """The table in JSON lines, or in a document that holds one list of records."""
    first = _RECORD_LINE.match(data)
    if first is None:
        return from_records(_records_in(_load(data, name, 1), name), name)
    limits.check_lines(name, data)
    limits.check(name, data.count(b"\n"), limits.ROWS, "rows")
    table = _read_uniform_lines(data, name, _load(first[1], name, 1)) or _read_lines(data, name)
    return replace(table, place=lambda row: f"line {next(islice(_lines(data), row, None))[0]}")


def from_records(records: Sequence[Any], name: str) -> Table:
    """A table with a column per field. A nested field is named like "motor.current"."""
    columns: dict[str, list[Any]] = {}
    for row, record in enumerate(records):
        if not isinstance(record, dict):
            raise InputError(
                f"{name}, record {row + 1}: {str(record)[:40]!r} has no named fields. "
                'Give records such as {"time": "2024-01-31T14:30:00Z", "flow": 31.9}.'
            )
        for field, value in _fields(record):
            if field not in columns:
                limits.check_shape(name, len(records), len(columns) + 1)
                columns[field] = [None] * len(records)
            columns[field][row] = None if isinstance(value, list) else value
    cells = named_columns(list(columns), map(from_values, columns.values()))
    return Table(name, cells, lambda row: f"record {row + 1}")


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _read_uniform_lines(data: bytes, name: str, first: dict[str, Any]) -> Table | None:
    """The quick way, for flat records whose fields keep their types."""
    # Left to itself, Arrow would read times and forget their offsets.
    texts = pa.schema([(key, pa.string()) for key in first if isinstance(first[key], str)])
    limits.check(name, len(first), limits.COLUMNS, "columns")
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
    limits.check_shape(name, content.num_rows, content.num_columns)
    content = content.select([*first, *(key for key in content.column_names if key not in first)])
    return Table(name, named_columns(content.column_names, content.columns))


def _read_lines(data: bytes, name: str) -> Table:
    lines = list(_lines(data))
    # A logger may be writing the last line at this moment.
    cut_off = not data.endswith(b"\n") and not data.rstrip().endswith(b"}")
    table = from_records(
        [_load(text, name, line) for line, text in lines[: len(lines) - cut_off]], name
    )
    if cut_off:
        table.notes.append(f"Left out {counted(1, 'line')} that is cut off: line {lines[-1][0]}.")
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


def _records_in(document: Any, name: str) -> list[Any]:
    """A list of records at any depth, a list for each column, or one record alone."""
    if isinstance(document, list):
        return document
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    nested = [value for _, value in _fields(document)]
    of_records = [*filter(_holds_records, lists.values())] or [*filter(_holds_records, nested)]
    if len(of_records) == 1:
        return of_records[0]
    timed = any(is_time_name(key) and not isinstance(document[key], dict) for key in document)
    holds_rows = any(isinstance(value, list) for value in nested) or _has_rows_as_keys(document)
    if not lists and not of_records and (timed or not holds_rows):
        return [document]
    if not of_records and len({len(value) for value in lists.values()}) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    raise InputError(
        f"{name}: the JSON holds no single list of records. "
        'Give one record per line, such as {"time": "2024-01-31T14:30:00Z", "flow": 31.9}.'
    )


def _holds_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _has_rows_as_keys(value: Any) -> bool:
    """Whether times or row numbers stand in place of names, as pandas writes JSON by default."""
    if not isinstance(value, dict):
        return False
    if len(value) > 1 and all(kind_of(key) in ("number", "time") for key in value):
        return True
    return any(map(_has_rows_as_keys, value.values()))
