"""Lines of a pipe or a growing file as records, with no more to go on than has come so far."""

import codecs
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import takewhile

import pyarrow as pa

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.reading import size_limits
from cpdflow.reading.formats.delimited import Head, find_head
from cpdflow.reading.formats.header import SEARCHED_ROWS
from cpdflow.reading.formats.line_protocol import is_line_protocol
from cpdflow.reading.formats.named_values import record_in_line
from cpdflow.reading.messages import NOT_AN_OBJECT
from cpdflow.reading.names import is_time_name, is_unit
from cpdflow.reading.payloads import too_large
from cpdflow.reading.plan import Record, RowPlan
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import Table, distinct_names, named_columns
from cpdflow.reading.text import code_page_of
from cpdflow.reading.values import kind_of, means_no_reading, read_number

# A line's records, or the text of a message, or why it cannot be used.
Outcome = list[Record] | str | InputError

_ROWS_FOR_NO_HEADER = 3
_NO_HEADER = "It is not JSON, a number, or CSV under a header that names columns."


class LineReader:
    """Tells JSON from CSV, and reads CSV under its latest header.

    Attributes:
        strays: lines that passed for titles until messages followed them.
    """

    def __init__(self, name: str, options: ReadOptions) -> None:
        self.strays: list[str] = []
        self._name, self._options = name, options
        # Lines of UTF-16 and UTF-32 arrive as UTF-8, since they had to be decoded to be split.
        is_unicode = codecs.lookup(options.encoding or "utf-8").name.startswith("utf")
        self._code_page = None if is_unicode else options.encoding
        self._above: list[str] = []
        self._preamble = 0
        self._table: _OpenTable | None = None
        self._has_messages = False

    def read(self, lines: list[bytes]) -> list[Outcome]:
        """What each of these lines says. Those after it help to tell a title from a row."""
        texts = [self._text(line, lines) for line in lines]
        outcomes: list[Outcome] = []
        rows: dict[_OpenTable, dict[int, list[str]]] = {}
        for at, text in enumerate(texts):
            try:
                if len(lines[at]) > size_limits.MESSAGE_BYTES:
                    raise too_large()
                if self._is_message(text):
                    outcomes.append(text)
                    continue
                if (cells := self._row(text, texts, at)) and self._table is not None:
                    rows.setdefault(self._table, {})[at] = cells
                outcomes.append([])
            except InputError as error:
                outcomes.append(error)
        for table, cells_at in rows.items():
            for at, records in zip(cells_at, table.records(list(cells_at.values())), strict=True):
                outcomes[at] = records
        return outcomes

    def _text(self, line: bytes, lines: list[bytes]) -> str:
        try:
            text = line.decode(self._code_page or "utf-8")
        except UnicodeDecodeError:
            if self._code_page is None:
                with suppress(InputError):
                    found = code_page_of(b"\n".join(lines), self._name)
                    self._code_page = None if found == "cp1252" else found
            text = line.decode(self._code_page or "cp1252", "replace")
        return text.strip("\ufeff\x00\x1a ")

    def _is_message(self, text: str) -> bool:
        if not _is_json(text) and (self._table is not None or not self._names_its_values(text)):
            return False
        if not self._has_messages and self._table is None:
            self.strays += [line for line in self._above if _says_something(line)]
        self._above, self._preamble, self._table, self._has_messages = [], 0, None, True
        return True

    def _names_its_values(self, text: str) -> bool:
        """Under a header, "flow=3" is the text of a cell."""
        has_header = any(map(self._names_a_time, self._above[-2:]))
        return is_line_protocol(text) or (not has_header and record_in_line(text) is not None)

    def _row(self, text: str, texts: list[str], at: int) -> list[str] | None:
        """The cells of a row of data, or None for a title, a header or a comment."""
        if self._table is not None:
            if not _says_something(text):
                return None
            cells = self._table.head.cells(text)
            if _holds_data(cells):
                return self._table.fitted(cells)
            if self._table.is_heading(cells):
                return None
        if self._table is not None or (self._has_messages and not self._above):
            if not self._names_a_time(text):
                if self._table is not None:
                    return self._table.fitted(cells, is_text=True)
                if _says_something(text):
                    raise InputError(NOT_AN_OBJECT)
                return None
            self._table = None
        self._above = [*self._above[-SEARCHED_ROWS:], text]
        self._preamble -= 1
        if self._preamble > 0 or not _says_something(text):
            return None
        return self._first_row(text, texts[at + 1 : at + 1 + SEARCHED_ROWS])

    def _first_row(self, text: str, later: list[str]) -> list[str] | None:
        """Open a table if this line, the last of those above, turns out to be its first row."""
        if not any(map(str.isdigit, text)) and not means_no_reading(text):
            return None
        lines = [*self._above, *self._same_table(later)]
        head = find_head(lines, self._name, self._options.decimal)
        if head.skipped >= len(self._above):
            self._preamble = min(head.skipped, len(lines) - 1) - len(self._above) + 1
            return None
        rows = [row for row in head.rows[head.header.body :] if _holds_data(row)]
        cells = head.cells(text)
        if head.header.row is None and len(cells) > 1 and len(rows) < _ROWS_FOR_NO_HEADER:
            raise InputError(_NO_HEADER)
        self._table = _OpenTable(head, rows or [cells], self._name, self._options)
        self._above, self._has_messages = [], False
        return self._table.fitted(cells)

    def _same_table(self, later: list[str]) -> Iterator[str]:
        """Under a header that names a time, another such header begins another table."""
        has_header = any(map(self._names_a_time, self._above[-4:-1]))
        return takewhile(
            lambda text: not _is_json(text) and not (has_header and self._names_a_time(text)),
            (text for text in later if len(text) <= size_limits.MESSAGE_BYTES),
        )

    def _names_a_time(self, text: str) -> bool:
        if text[:1].isdigit():
            return False
        cells = max((text.split(mark) for mark in "\t;|,"), key=len)
        cells = [cell.strip('" ') for cell in cells]
        named = any(is_time_name(cell) or cell == self._options.time_column for cell in cells)
        return named and len(cells) > 1 and not _holds_data(cells)


class _OpenTable:
    """A header, and what the first rows under it showed."""

    def __init__(self, head: Head, rows: list[list[str]], name: str, options: ReadOptions) -> None:
        self.head, self._name = head, name
        given = head.header.names
        self._names = ["value"] if given == [""] else distinct_names(given)
        # Some programs leave out empty cells at the end of a row.
        widths = Counter(map(len, rows))
        self._least = min(
            [w for w in widths if widths[w] > len(rows) / 2 >= 1] + [len(self._names)]
        )
        while self._least > 1 and not given[self._least - 1] and head.header.row is not None:
            self._least -= 1
        fitting = [row for row in rows if len(row) >= self._least]
        self._plan = RowPlan(self._table(fitting or rows), options)

    def is_heading(self, cells: list[str]) -> bool:
        """Whether a line with no data is the header again, or its units."""
        above = self.head.rows[self.head.header.row or 0 : self.head.header.body]
        return cells in above or all(not cell or is_unit(cell) for cell in cells)

    def fitted(self, cells: list[str], *, is_text: bool = False) -> list[str]:
        """The cells, if they are a row of this table."""
        width = len(self._names)
        if width == 1 and (len(cells) > 1 or (is_text and not means_no_reading(cells[0]))):
            raise InputError(_NO_HEADER)
        if len(cells) < self._least or any(cells[width:]):
            raise InputError(f"It has {counted(len(cells), 'cell')}, but the header has {width}.")
        return cells

    def records(self, rows: list[list[str]]) -> list[list[Record]]:
        """The records of each row."""
        return self._plan.records(self._table(rows))

    def _table(self, rows: list[list[str]]) -> Table:
        columns = [
            pa.array([row[column] if column < len(row) else "" for row in rows], pa.string())
            for column in range(len(self._names))
        ]
        cells = named_columns(self._names, columns)
        return Table(self._name, cells, units=self.head.units, delimiter=self.head.delimiter)


def _is_json(text: str) -> bool:
    return text.startswith(("{", "[{", "[ {", "[["))


def _says_something(text: str) -> bool:
    return not text.startswith(("# ", "sep=")) and bool(text.strip('\t;|," '))


def _holds_data(cells: list[str]) -> bool:
    return any(kind_of(cell) in ("number", "time") for cell in cells) or (
        len(cells) == 1 and read_number(cells[0]) is not None
    )
