"""Tables as CSV and Excel files in which users' text stays text."""

import io
import os
import re
from datetime import datetime
from pathlib import Path
from typing import Any

import pandas as pd

from cpdflow.errors import InputError
from cpdflow.report.atomic import write_atomically

# Where a spreadsheet would see a formula begin. One set to a European locale starts a new cell at
# each semicolon, even inside quotes.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@])")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST_COLUMN = 60


def export_events(table: pd.DataFrame, path: str | os.PathLike[str]) -> Path:
    """Write a table of events as CSV or Excel, by the file's ending.

    Args:
        table: such as a result's `to_frame()`.
        path: ends in .csv or .xlsx.

    Returns:
        The file's path.

    Examples:
        >>> import cpdflow
        >>> result = cpdflow.detect("pump.csv")
        >>> export_events(result.to_frame(), "events.xlsx").name
        'events.xlsx'
    """
    if export_format(path) == ".xlsx":
        return write_atomically(path, _workbook(table))
    # Excel reads a CSV file as UTF-8 only if it starts with a byte order mark.
    return write_atomically(path, "\ufeff" + csv_text(table))


def export_format(path: str | os.PathLike[str]) -> str:
    """The file's ending, if it is one that can be written."""
    ending = Path(path).suffix.lower()
    if ending not in (".csv", ".xlsx"):
        raise InputError(f"Cannot export to {path}. End its name with .csv or .xlsx.")
    return ending


def csv_text(table: pd.DataFrame) -> str:
    """CSV with ISO 8601 times, and an apostrophe before text that looks like a formula.

    >>> print(csv_text(pd.DataFrame({"sensor": ["=cmd()"], "size": [-2.5]})), end="")
    sensor,size
    '=cmd(),-2.5
    """
    cells = table.astype(object).map(_csv_cell).rename(columns=_csv_cell)
    return cells.to_csv(index=False, lineterminator="\n")


def _csv_cell(value: Any) -> Any:
    if isinstance(value, str):
        return _FORMULA_START.sub(r"\1'", re.sub("\r\n?", "\n", value))
    return value.isoformat() if isinstance(value, pd.Timestamp) else value


def _workbook(table: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    sheet = book.active
    sheet.title = "Events"
    for position, (name, values) in enumerate(_without_zones(table).items(), start=1):
        cells = [_excel_cell(value) for value in [str(name), *values]]
        for row, value in enumerate(cells, start=1):
            cell = sheet.cell(row, position, value)
            if isinstance(value, str):
                cell.data_type = "s"
                cell.quotePrefix = bool(_FORMULA_START.match(value))
        header = sheet.cell(1, position)
        header.font = Font(bold=True)
        width = max(10 if isinstance(value, float) else len(str(value)) for value in cells)
        sheet.column_dimensions[header.column_letter].width = min(width + 4, _WIDEST_COLUMN)
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = sheet.dimensions
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _without_zones(table: pd.DataFrame) -> pd.DataFrame:
    """Excel's dates have no zone, so each row's times are local and a last column names it."""
    rows, zones = [], []
    for row in table.astype(object).itertuples(index=False):
        zone = next((value.tzinfo for value in row if _is_aware(value)), None)
        rows.append(
            [
                value.astimezone(zone).replace(tzinfo=None) if _is_aware(value) else value
                for value in row
            ]
        )
        zones.append(None if zone is None else str(zone))
    local = pd.DataFrame(rows, columns=table.columns, dtype=object)
    return local.assign(time_zone=zones) if any(zones) else local


def _is_aware(value: Any) -> bool:
    return isinstance(value, datetime) and value.tzinfo is not None


def _excel_cell(value: Any) -> Any:
    if isinstance(value, str):
        return _NOT_IN_XML.sub("\ufffd", value)
    if pd.isna(value):
        return None
    return str(value) if value in (float("inf"), float("-inf")) else value
