"""How large an input may be. The limits lie well above real use, and stop a runaway file early."""

from cpdflow.errors import InputError

BYTES = 2_000_000_000
ROWS = 20_000_000
COLUMNS = 10_000
CELLS = 250_000_000
LINE_BYTES = 1_000_000
SHEET_CELLS = 50_000_000
MESSAGE_BYTES = 256 * 1024
MESSAGE_SENSORS = 500
DEPTH = 16
PREAMBLE_LINES = 500
PAGES = 100_000


def check(name: str, count: int, limit: int, what: str) -> None:
    """Refuse an input that has more than `limit` of something."""
    if count > limit:
        raise InputError(
            f"{name}: more than the limit of {limit:,} {what}. "
            "Split the data by machine or by period, or leave out what is not needed."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is too long, too wide or both."""
    check(name, rows, ROWS, "rows")
    check(name, columns, COLUMNS, "columns")
    check(name, rows * columns, CELLS, "cells")


def check_lines(name: str, data: bytes | bytearray, start: int = 0) -> None:
    """Refuse text with an overlong line after `start`, looking at one place per limit's length."""
    while len(data) - start > LINE_BYTES:
        stop = start + LINE_BYTES + 1
        end = data.rfind(b"\n", start, stop)
        if end < 0:
            end = data.rfind(b"\r", start, stop)
        if end < 0:
            line = data.count(b"\n", 0, start) + 1
            raise InputError(
                f"{name}, line {line}: longer than the limit of {LINE_BYTES:,} bytes. "
                "Check that the file is a table with one row per line."
            )
        start = end + 1
