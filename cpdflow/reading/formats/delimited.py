"""CSV and its relatives: tabs, semicolons, bars or spaces between the cells."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.reading import size_limits
from cpdflow.reading.dates import looks_like_clock
from cpdflow.reading.formats.body import Body
from cpdflow.reading.formats.header import SEARCHED_ROWS, Header, find_header, spread
from cpdflow.reading.formats.wrapping import Wrapping, wrapping_of
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import Doubt, Table, distinct_names, named_columns
from cpdflow.reading.values import kind_of

# On a tie the earlier one wins, because commas also occur inside numbers and sentences.
_DELIMITERS = "\t;|,"
_LINES_OF_A_NAME = 8
_TAIL_BYTES = 20_000
_ONE_COLUMN = "\x1f"
# A space before a unit, and a single space where wider gaps part the names.
_WITHIN_NAMES = (re.compile(r" (?=[(\[])"), re.compile(r"(?<=\S) (?=\S)"))
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
# A leading zero marks a name, such as machine 007, and must survive.
_PLAIN_NUMBER = re.compile(r"[-+]?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?(?:\d+|[1-9]\d{0,2}\.\d{3})")


class Head(NamedTuple):
    """How delimited text begins.

    Attributes:
        spaced: whether spaces part the cells. They are then turned into tabs, the `delimiter`.
        joins_clock: whether a time of day then stays with its date, having no name of its own.
        rows: the first rows, from the very top.
        skipped: the number of lines above the first row of data.
        wrapping: what has to be taken off each line first.
    """

    delimiter: str
    spaced: bool
    joins_clock: bool
    header: Header
    rows: list[list[str]]
    skipped: int
    wrapping: Wrapping | None = None

    @property
    def units(self) -> dict[str, str]:
        """The unit under each name that has one."""
        pairs = zip(distinct_names(self.header.names), self.header.units, strict=False)
        return {name: unit for name, unit in pairs if unit}

    def plain(self, data: bytes) -> bytes:
        """Lines as cells between delimiters."""
        data = self.wrapping.remove(data) if self.wrapping else data
        return _spaces_to_tabs(data, self.joins_clock) if self.spaced else data

    def cells(self, line: str) -> list[str]:
        """The trimmed cells of one line."""
        if self.spaced or self.wrapping:
            line = self.plain(line.encode()).decode()
        if '"' in line:
            return _split([line], self.delimiter)[1][0]
        return [cell.strip() for cell in line.split(self.delimiter)]


def find_head(lines: list[str], name: str, decimal: str | None) -> Head:
    """The delimiter and the header, from the first lines of a file or a stream."""
    csv.field_size_limit(max(csv.field_size_limit(), size_limits.LINE_BYTES))
    if wrapping := wrapping_of(_probes(lines)):
        lines = wrapping.remove("\n".join(lines).encode()).decode().split("\n")
    delimiter = _find_delimiter(lines, decimal)
    if delimiter == " ":
        return _spaced_head(lines, name)._replace(wrapping=wrapping)
    head = _head(lines, name, delimiter, spaced=False, joins_clock=False)
    return head._replace(wrapping=wrapping)


def _spaced_head(lines: list[str], name: str) -> Head:
    """Names may hold spaces too. Those of the header's line that leave one for each column win."""
    head = _head(lines, name, "\t", spaced=True, joins_clock=False)
    if (row := head.header.row) is None:
        return head
    first = head.rows[min(head.header.body, len(head.rows) - 1)]
    if len(head.header.names) > len(first) and len(lines) == len(head.rows):
        widths = (len(first), len(first) - any(map(looks_like_clock, first)))
        joined = (pattern.sub("\xa0", lines[row].strip()) for pattern in _WITHIN_NAMES)
        if names := next((line for line in joined if len(re.split("[ \t]+", line)) in widths), ""):
            lines = [*lines[:row], names, *lines[row + 1 :]]
            head = _head(lines, name, "\t", spaced=True, joins_clock=False)
    if len(head.header.names) < len(first):
        return _head(lines, name, "\t", spaced=True, joins_clock=True)
    return head


def _probes(lines: list[str]) -> list[str]:
    return [line[:2000] for line in spread(list(filter(str.strip, lines)), 8)]


def _head(lines: list[str], name: str, delimiter: str, *, spaced: bool, joins_clock: bool) -> Head:
    if spaced:
        lines = _spaces_to_tabs("\n".join(lines).encode(), joins_clock).decode().split("\n")
    ends, rows = _split(lines, delimiter)
    size_limits.check(name, max(map(len, rows)), size_limits.COLUMNS, "columns")
    header = find_header(rows)
    skipped = ends[header.body - 1] if header.body else 0
    return Head(delimiter, spaced, joins_clock, header, rows, skipped)


def read_delimited(data: bytes, name: str, options: ReadOptions) -> Table:
    r"""The table in UTF-8 text with "\n" line ends."""
    size_limits.check_lines(name, data)
    head = find_head(_first_lines(data), name, options.decimal)
    delimiter, header, rows, skipped = head.delimiter, head.header, head.rows, head.skipped
    _check_preamble(data, name, head, options)
    data = head.plain(data)
    if header.row is None:
        _check_headless(rows, header, name, delimiter)
    start = sum(map(len, islice(io.BytesIO(data), skipped)))
    width = max(len(header.names), _padded_width(rows[header.body :]))
    start = min(start, len(data))
    body = Body(data, name, delimiter, width, start, len(data), skipped + 1, options.lenient)
    size_limits.check_shape(name, body.line_count, width)

    notes: list[str] = []
    if above := sum(map(any, rows[: header.body if header.row is None else header.row])):
        notes.append(f"Skipped {counted(above, 'line')} above the table.")
    notes += _doubts(head)
    numeric = _numeric_columns(rows[header.body :], width, delimiter)
    columns = body.read(numeric, notes)
    names = distinct_names(header.names + [""] * (width - len(header.names)))
    return Table(name, named_columns(names, columns), body.place, head.units, notes, delimiter)


def _doubts(head: Head) -> Iterator[Doubt]:
    """Signs that the header was found in the wrong place, or cut at the wrong spaces."""
    header, rows = head.header, head.rows
    body = rows[header.body : header.body + 20]
    if not body:
        return
    if head.spaced and len(header.names) > max(map(len, body)):
        yield Doubt(
            f"The header has {len(header.names)} words over {len(body[0])} columns, so names may "
            "stand over the wrong readings. Write the names without spaces, or export CSV."
        )
    alike = [row for row in rows[: header.body] if _is_like(row, body[0])]
    if len(alike) >= 3:
        yield Doubt(
            f"{len(alike)} lines above the table look like its rows, but were not read: "
            f"{head.delimiter.join(alike[0])!r:.70} is the first. Check their times."
        )


def _is_like(row: list[str], data: list[str]) -> bool:
    if len(row) != len(data) or sum(map(str.isdigit, "".join(row[:1]))) < 4:
        return False
    pairs = zip(row[1:40], data[1:40], strict=True)
    numbers = [kind_of(cell) == "number" for cell, below in pairs if kind_of(below) == "number"]
    return bool(numbers) and all(numbers)


def _check_preamble(data: bytes, name: str, head: Head, options: ReadOptions) -> None:
    """A preamble of "key,value" lines passes for a table, but the file then ends in a timed one."""
    above = head.header.body if head.header.row is None else head.header.row
    if len(head.rows) >= SEARCHED_ROWS - _LINES_OF_A_NAME and not _has_times(head):
        lines = data[-_TAIL_BYTES:].decode(errors="ignore").strip().split("\n")[1:][-40:]
        tail = find_head(lines, name, options.decimal) if lines else head
        has_numbers = any(kind_of(cell) == "number" for cell in head.rows[-1])
        ends_in_numbers = all(kind_of(cell) == "number" for cell in tail.rows[-1])
        if _has_times(tail) or (ends_in_numbers and not has_numbers and any(head.rows[-1])):
            above = SEARCHED_ROWS
    if above > size_limits.PREAMBLE_LINES:
        raise InputError(
            f"{name}: the table does not begin within the limit of "
            f"{size_limits.PREAMBLE_LINES} lines. Remove the text above its header."
        )


def _has_times(head: Head) -> bool:
    rows = spread(head.rows[head.header.body :], 12)
    timed = sum(any(kind_of(cell) == "time" for cell in row[:40]) for row in rows)
    return timed > len(rows) / 4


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
    probes = _probes(lines)
    present = [mark for mark in _DELIMITERS if any(mark in line for line in probes)]
    if decimal == "," and not any('"' in line or "," in line for line in lines[:1]):
        present = [mark for mark in present if mark != ","]

    def count(delimiter: str, *kinds: str) -> int:
        spaced = [line.expandtabs(1).strip() for line in probes] if delimiter == " " else probes
        rows = [row for line in spaced for row in _split([line], delimiter)[1]]
        rows = [row for row in rows if len(row) > 1 or delimiter == _ONE_COLUMN]
        return sum(kind_of(cell) in kinds for row in rows for cell in row[:40])

    scores = {mark: count(mark, "number", "time") for mark in (*present, _ONE_COLUMN)}
    best = max(scores, key=scores.__getitem__)
    # Cut at the wrong mark, numbers stay stuck together in cells that read as text.
    could_be_spaces = not scores[best] or (best in ",\t" and count(best, "text") >= len(probes) / 2)
    if could_be_spaces and count(" ", "number", "time") >= max(scores[best] + 1, len(probes), 2):
        unread = count(" ", "text")
        if not present or unread < count(best, "text") / 2:
            return " "
    if scores[best]:
        return best
    return max(
        present, key=lambda mark: sum(line.count(mark) for line in probes), default=_ONE_COLUMN
    )


def _spaces_to_tabs(data: bytes, joins_clock: bool) -> bytes:
    tabbed = re.sub(rb"(?m)^\t|\t$", b"", re.sub(rb"[ \t]+", b"\t", data))
    return re.sub(rb"(?<=\d)\t(?=\d?\d:\d\d)", b" ", tabbed) if joins_clock else tabbed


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
