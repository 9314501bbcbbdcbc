"""File formats. Each turns bytes into a `Table`; the content decides which, not the extension."""

from typing import IO

from cpdflow.errors import InputError
from cpdflow.reading.formats.archives import unpack
from cpdflow.reading.formats.delimited import read_delimited
from cpdflow.reading.formats.parquet import read_parquet
from cpdflow.reading.formats.records import is_json, read_json
from cpdflow.reading.formats.workbook import is_workbook, read_workbook
from cpdflow.reading.options import ReadOptions
from cpdflow.reading.table import NoRowsError, Table
from cpdflow.reading.text import marked_encoding, to_utf8

_CONTROL_BYTES = bytes(set(range(1, 32)) - set(b"\t\n\r\f\x1a\x1b"))


def read_table(file: IO[bytes], name: str, options: ReadOptions) -> Table:
    """The table in an open file."""
    data = unpack(file, name)
    if data.startswith(b"PAR1"):
        return read_parquet(data, name)
    if is_workbook(data):
        return read_workbook(data, name, options)
    _check_is_text(data, name)
    data, code_page = to_utf8(data, name, options.encoding)
    if not data or data.isspace():
        raise NoRowsError(f"{name}: the file is empty. Export it again.")
    table = read_json(data, name) if is_json(data) else read_delimited(data, name, options)
    if code_page is not None:
        table.notes.append(
            f"The file is not UTF-8 and was read as {code_page}. "
            "If names look wrong, save it as UTF-8."
        )
    return table


def _check_is_text(data: bytes, name: str) -> None:
    encoding = marked_encoding(data) or "utf-8-sig"
    start = data[:4096].decode(encoding, "replace").lstrip().encode()
    control = len(start) - len(start.translate(None, _CONTROL_BYTES))
    markup = start.lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<table", b"%pdf"))
    if markup or control > len(start) / 50:
        raise InputError(
            f"{name}: this is {'a document' if markup else 'binary data'}, not a table. "
            "Export the data as CSV, Excel, Parquet or JSON lines."
        )
