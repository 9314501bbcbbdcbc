"""File formats. Each turns bytes into a `Table`; the content decides which, not the extension."""

import re
from typing import IO

from cpdflow.errors import InputError
from cpdflow.reading.formats import labview, tdms
from cpdflow.reading.formats.archives import unpack
from cpdflow.reading.formats.binary import binary_file, control_bytes
from cpdflow.reading.formats.delimited import read_delimited
from cpdflow.reading.formats.json_records import is_json, read_json
from cpdflow.reading.formats.line_protocol import is_line_protocol, read_line_protocol
from cpdflow.reading.formats.named_values import has_named_values, read_named_values
from cpdflow.reading.formats.parquet import read_parquet
from cpdflow.reading.formats.workbook import is_workbook, read_workbook
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import NoRowsError, Table
from cpdflow.reading.text import marked_encoding, to_utf8

_FIRST_LINE = re.compile(rb"(?:#[^\n]*+\n|\n)*+([^\n]{0,100000})")


def read_table(file: IO[bytes], name: str, options: ReadOptions) -> Table:
    """The table in an open file."""
    data = unpack(file, name)
    if data.startswith(b"PAR1"):
        return read_parquet(data, name)
    if data.startswith(tdms.SIGNATURE):
        return tdms.read_tdms(data, name)
    if is_workbook(data):
        return read_workbook(data, name, options)
    _check_is_text(data, name)
    data, code_page = to_utf8(data, name, options.encoding)
    if not data or data.isspace():
        raise NoRowsError(f"{name}: the file is empty. Export it again.")
    table = _read_text(data, name, options)
    if code_page is not None:
        table.notes.append(
            f"The file is not UTF-8 and was read as {code_page}. "
            "If names look wrong, save it as UTF-8."
        )
    return table


def _read_text(data: bytes, name: str, options: ReadOptions) -> Table:
    if is_json(data):
        return read_json(data, name)
    if data.startswith(labview.SIGNATURE):
        return labview.read_labview(data, name)
    first = _FIRST_LINE.match(data)
    if first and is_line_protocol(first[1].decode(errors="replace")):
        return read_line_protocol(data, name)
    if has_named_values(data):
        return read_named_values(data, name)
    return read_delimited(data, name, options)


def _check_is_text(data: bytes, name: str) -> None:
    encoding = marked_encoding(data) or "utf-8-sig"
    start = data[:4096].decode(encoding, "replace").lstrip().encode()
    markup = start.lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b"%pdf"))
    if known := binary_file(data):
        raise InputError(
            f"{name}: this is {known}, which is not read. "
            "Export the data as CSV, Excel, Parquet or JSON lines."
        )
    if markup or control_bytes(start) > len(start) / 50:
        raise InputError(
            f"{name}: this is {'a document' if markup else 'binary data'}, not a table. "
            "Export the data as CSV, Excel, Parquet or JSON lines."
        )
