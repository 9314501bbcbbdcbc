"""CSV and its relatives: tabs, semicolons, bars or spaces between the cells."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.reading import limits
from cpdflow.reading.formats.body import Body
from cpdflow.reading.formats.header import SEARCHED_ROWS, Header, find_header, kind_of, spread
from cpdflow.reading.options import ReadOptions
from cpdflow.reading.table import Table, distinct_names, named_columns

# On a tie the earlier one wins, because commas also occur inside numbers and sentences.
_DELIMITERS = "\t;|,"
_LINES_OF_A_NAME = 8
_ONE_COLUMN = "\x1f"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
# A leading zero marks a name, such as machine 007, and must survive.
_PLAIN_NUMBER = re.compile(r"[-+]?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?(?:\d+|[1-9]\d{0,2}\.\d{3})")


def read_delimited(data: bytes, name: str, options: ReadOptions) -> Table:
    r"""The table in UTF-8 text with "\n" line ends."""
    limits.check_lines(name, data)
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
    lines = _first_lines(data)
    delimiter = _find_delimiter(lines, options.decimal)
    if delimiter == " ":
        data, delimiter = _spaces_to_tabs(data), "\t"
        lines = _first_lines(data)
    ends, rows = _split(lines, delimiter)
    limits.check(name, max(map(len, rows)), limits.COLUMNS, "columns")
    header = find_header(rows)
    if header.row is None:
        _check_headless(rows, header, name, delimiter)
    skipped = ends[header.body - 1] if header.body else 0
    start = sum(len(line.encode()) + 1 for line in lines[:skipped])
    width = max(len(header.names), _padded_width(rows[header.body :]))
    start = min(start, len(data))
    body = Body(data, name, delimiter, width, start, len(data), skipped + 1, options.lenient)
    limits.check_shape(name, body.line_count, width)

    notes = []
    if above := sum(map(any, rows[: header.body if header.row is None else header.row])):
        notes.append(f"Skipped {counted(above, 'line')} above the table.")
    numeric = _numeric_columns(rows[header.body :], width, delimiter)
    columns = body.read(numeric, notes)
    names = distinct_names(header.names + [""] * (width - len(header.names)))
    units = {column: unit for column, unit in zip(names, header.units, strict=False) if unit}
    return Table(name, named_columns(names, columns), body.place, units, notes, delimiter)


def _first_lines(data: bytes) -> list[str]:
    text = b"".join(islice(io.BytesIO(data), SEARCHED_ROWS)).decode()
    return text.removesuffix("\n").split("\n")


def _split(lines: list[str], delimiter: str) -> tuple[list[int], list[list[str]]]:
    """The rows, and how many lines have been used up by the end of each."""
    ends: list[int] = []
    rows: list[list[str]] = []
    while (skipped := ends[-1] if ends else 0) < len(lines):
        reader = csv.reader(lines[skipped:], delimiter=delimiter, skipinitialspace=True)
        used = 0
        with suppress(csv.Error):
            for cells in reader:
                if reader.line_num > used + _LINES_OF_A_NAME:
                    break
                used = reader.line_num
                ends.append(skipped + used)
                rows.append(list(map(str.strip, cells)))
        # A stray quote in a title must not swallow the table.
        if skipped + used < len(lines):
            ends.append(skipped + used + 1)
            rows.append([cell.strip(' "') for cell in lines[skipped + used].split(delimiter)])
    if _DECLARED.fullmatch(lines[0]):
        rows[0] = []
    return ends, rows


def _find_delimiter(lines: list[str], decimal: str | None) -> str:
    """The delimiter that lays bare the most numbers and times."""
    if declared := _DECLARED.fullmatch(lines[0]):
        return declared[1] if declared[1].isascii() and declared[1] != '"' else ","
    probes = [line[:2000] for line in spread(list(filter(str.strip, lines)), 8)]
    present = [mark for mark in _DELIMITERS if any(mark in line for line in probes)]
    if decimal == "," and not any('"' in line or "," in line for line in lines[:1]):
        present = [mark for mark in present if mark != ","]

    def values(delimiter: str) -> int:
        rows = [row for line in probes for row in _split([line], delimiter)[1]]
        rows = [row for row in rows if len(row) > 1 or delimiter == _ONE_COLUMN]
        return sum(kind_of(cell) in ("number", "time") for row in rows for cell in row[:40])

    scores = {mark: values(mark) for mark in (*present, _ONE_COLUMN)}
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    if present:
        return max(present, key=lambda mark: sum(line.count(mark) for line in probes))
    return " " if values(" ") > len(probes) else _ONE_COLUMN


def _spaces_to_tabs(data: bytes) -> bytes:
    """Columns lined up with spaces. A time of day stays with its date, unless it has a name."""
    data = re.sub(rb"(?m)^ +| +$", b"", data)
    tabbed = re.sub(rb" +", b"\t", data)
    rows = _split(_first_lines(tabbed), "\t")[1]
    header = find_header(rows)
    if header.row is not None and len(header.names) < len(rows[min(header.body, len(rows) - 1)]):
        return re.sub(rb"(?<=\d)\t(?=\d?\d:\d\d)", b" ", tabbed)
    return tabbed


def _check_headless(rows: list[list[str]], header: Header, name: str, delimiter: str) -> None:
    """Under a header that is too short, decimal commas have probably split the numbers."""
    first = rows[header.body]
    if header.body and any(rows[header.body - 1]) and delimiter == "," and first[-1].isdecimal():
        above = rows[header.body - 1]
        if len(above) < len(first) and not any("." in cell for cell in first[1:]):
            raise InputError(
                f"{name}, line {header.body + 1}: {','.join(first)[:70]!r} has {len(first)} "
                f"cells under {counted(len(above), 'name')}. Give every column a name. If the "
                'commas are decimal marks, separate the cells by ";" or set decimal (--decimal).'
            )


def _padded_width(rows: list[list[str]]) -> int:
    """The width of rows that all end in a separator; 0 if they do not."""
    rows = rows[:20]
    return min(map(len, rows)) if rows and all(row[-1:] == [""] for row in rows) else 0


def _numeric_columns(rows: list[list[str]], width: int, delimiter: str) -> set[int]:
    """The columns that Arrow can convert as it reads, which saves holding them as text."""
    probes = [row for row in spread(rows, 16) if len(row) == width]
    numeric = set()
    for column, cells in enumerate(zip(*probes, strict=True)):
        texts = [cell for cell in cells if cell]
        # Whole numbers stay text: they may be names, or too long for a float.
        plain = all(map(_PLAIN_NUMBER.fullmatch, texts)) and any("." in cell for cell in texts)
        if plain and (delimiter == "," or not all(map(_MAYBE_THOUSANDS.fullmatch, texts))):
            numeric.add(column)
    return numeric
