"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from typing import Any

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.reading import size_limits
from cpdflow.reading.formats.header import SEARCHED_ROWS, find_header
from cpdflow.reading.names import listing, machine_key
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import (
    NoRowsError,
    Table,
    cell_text,
    distinct_names,
    from_values,
    named_columns,
)

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_LAST_CELL = re.compile(rb'<dimension ref="[A-Z]+\d+:([A-Z]+)(\d+)"')


def is_workbook(data: bytes) -> bool:
    """Whether the bytes begin like a workbook."""
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_workbook(data: bytes, name: str, options: ReadOptions) -> Table:
    """The table on the sheet that the options name, or that bears the machine's name.

    Otherwise it is the sheet with the most rows, which passes over a cover sheet.
    """
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        _check_size(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [item.name for item in book.sheets_metadata if item.typ == SheetTypeEnum.WorkSheet]
        sheets = [book.get_sheet_by_name(title) for title in _wanted(titles, name, options)]
        sheets = [sheet for sheet in sheets if sheet.height]
        if not sheets:
            raise NoRowsError(f"{name}: the workbook is empty. Export it again.")
        sheet = max(sheets, key=lambda sheet: sheet.height)
        size_limits.check_shape(name, sheet.height, sheet.width)
        table = _read_sheet(sheet.to_python(skip_empty_area=False), name, sheet.name)
        _check_is_alone(sheet, sheets, name)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{name}: the workbook cannot be opened ({error}). "
            "Save it again without a password, or as CSV."
        ) from None
    if others := [other.name for other in sheets if other is not sheet]:
        table.notes.append(
            f"Read the sheet {sheet.name!r} and not {listing(others)}. "
            "Set sheet (--sheet) for another."
        )
    return table


def _check_is_alone(chosen: Any, sheets: list[Any], name: str) -> None:
    """Sheets with the same columns may be machines or months, and neither may be guessed."""
    if len(sheets) < 2:
        return
    names = {sheet.name: _names(sheet) for sheet in sheets}
    alike = [title for title in names if names[title] == names[chosen.name]]
    if len(alike) > 1:
        raise InputError(
            f"{name}: the sheets {listing(alike)} hold tables with the same columns. "
            "Choose one with sheet (--sheet), or name them after their machines."
        )


def _names(sheet: Any) -> list[str]:
    rows = [[cell_text(cell).strip() for cell in row] for row in sheet.to_python(nrows=50)]
    return find_header(rows).names if sheet.height > 1 else []


def _check_size(data: bytes, name: str) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away could exhaust memory."""
    if not data.startswith(_ZIP):
        return
    archive = zipfile.ZipFile(io.BytesIO(data))
    for member in archive.namelist():
        if member.startswith("xl/worksheets/") and member.endswith(".xml"):
            last = _LAST_CELL.search(archive.open(member).read(4096))
            if last:
                width = sum((letter - 64) * 26**i for i, letter in enumerate(last[1][::-1]))
                size_limits.check(
                    name, width * int(last[2]), size_limits.SHEET_CELLS, "cells on a sheet"
                )


def _wanted(titles: list[str], name: str, options: ReadOptions) -> list[str]:
    if options.sheet is None:
        key = machine_key(options.machine or "")
        return [title for title in titles if machine_key(title) == key] or titles
    found = [title for title in titles if title.casefold() == options.sheet.casefold()]
    if not found:
        raise InputError(
            f"{name}: there is no sheet {options.sheet!r}. "
            f"Set sheet (--sheet) to one of {listing(titles)}."
        )
    return found


def _read_sheet(rows: list[list[Any]], name: str, title: str) -> Table:
    top = rows[:SEARCHED_ROWS]
    used = [i for i in range(len(rows[0])) if any(row[i] != "" for row in rows)]
    header = find_header([[cell_text(row[i]).strip() for i in used] for row in top])
    body = rows[header.body :]
    columns = [from_values([None if row[i] == "" else row[i] for row in body]) for i in used]
    names = distinct_names(header.names)
    units = {column: unit for column, unit in zip(names, header.units, strict=False) if unit}
    above = sum(any(row) for row in rows[: header.body if header.row is None else header.row])
    notes = [f"Skipped {counted(above, 'row')} above the table."] if above else []

    def place(row: int) -> str:
        return f"row {header.body + row + 1} of {title!r}"

    return Table(name, named_columns(names, columns), place, units, notes)
