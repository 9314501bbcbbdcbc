"""The rows of a delimited file: through Arrow where they are regular, one by one where not."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.reading import size_limits
from cpdflow.reading.formats.line_ends import count_line_ends
from cpdflow.reading.table import Doubt
from cpdflow.reading.values import kind_of

_FOOTER_BYTES = 10_000
_FOOTER_LINES = 30


@dataclass(frozen=True)
class Body:
    """The text under the header: the bytes from `start` to `stop`, from line `first_line` on."""

    data: bytes
    name: str
    delimiter: str
    width: int
    start: int
    stop: int
    first_line: int
    lenient: bool = False

    @cached_property
    def line_count(self) -> int:
        """How many lines there are, empty ones included."""
        return count_line_ends(self.data, self.start, self.stop) + (
            self.data[self.stop - 1] != ord("\n")
        )

    def read(self, numeric: set[int], notes: list[str]) -> list[pa.ChunkedArray]:
        """The columns: as floats those of `numeric` that allow it, and the others as text."""
        return (
            self._read_with_footer(numeric, notes)
            or self._read_regular(numeric)
            or self._read_regular(set())
            or self._read_ragged(notes)
        )

    def place(self, row: int) -> str:
        """The line on which a row begins."""
        return f"line {next(islice(self._rows(), row, None))[0]}"

    def _read_with_footer(
        self, numeric: set[int], notes: list[str]
    ) -> list[pa.ChunkedArray] | None:
        """A footer or a half-written last line must not send a large file the slow way."""
        cut = self.data.rfind(b"\n", self.start, max(self.stop - _FOOTER_BYTES, 0)) + 1
        if cut < self.start + _FOOTER_BYTES or self._ends_regularly(cut):
            return None
        if self.data.count(b'"', self.start, cut) % 2:
            return None
        bulk = replace(self, stop=cut)
        footer = replace(self, start=cut, first_line=self.first_line + bulk.line_count)
        footer_notes: list[str] = []
        ends = footer._read_ragged(footer_notes)
        floats = {column: _as_floats(ends[column]) for column in numeric}
        floats = {column: cells for column, cells in floats.items() if cells is not None}
        if tops := bulk._read_regular(set(floats)):
            ends = [floats.get(column, cells) for column, cells in enumerate(ends)]
        elif not (tops := bulk._read_regular(set())):
            return None
        notes += footer_notes
        return [
            pa.chunked_array(top.chunks + end.chunks) for top, end in zip(tops, ends, strict=True)
        ]

    def _ends_regularly(self, cut: int) -> bool:
        lines = self.data[cut : self.stop].removesuffix(b"\n").split(b"\n")[-_FOOTER_LINES:]
        return len({line.count(self.delimiter.encode()) for line in lines}) == 1

    def _read_regular(self, numeric: set[int]) -> list[pa.ChunkedArray] | None:
        """The quick way, for rows of equal width on one line each."""
        quoted = self.data.find(b'"', self.start, self.stop) >= 0
        if quoted and self.data.find(f'{self.delimiter} "'.encode(), self.start) >= 0:
            return None
        types = {str(c): pa.float64() if c in numeric else pa.string() for c in range(self.width)}
        try:
            content = pyarrow.csv.read_csv(
                pa.BufferReader(pa.py_buffer(self.data)[self.start : self.stop]),
                pyarrow.csv.ReadOptions(
                    column_names=list(types),
                    use_threads=False,
                    block_size=4 * size_limits.LINE_BYTES,
                ),
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, newlines_in_values=quoted),
                pyarrow.csv.ConvertOptions(column_types=types, null_values=[""], check_utf8=False),
            )
        except pa.ArrowInvalid:
            return None
        # A quote that is never closed swallows the lines after it without an error.
        return None if quoted and content.num_rows != self.line_count else content.columns

    def _read_ragged(self, notes: list[str]) -> list[pa.ChunkedArray]:
        """The slow way, which fills up short rows and names the line of a row that is too long."""
        chunks: list[list[pa.Array]] = [[] for _ in range(self.width)]
        short: list[int] = []
        rows = (self._fitted(line, cells, short, notes) for line, cells in self._rows())
        while batch := list(islice(rows, 1 + 200_000 // self.width)):
            for column, cells in zip(chunks, zip(*batch, strict=True), strict=True):
                column.append(pa.array(cells, pa.string()))
        columns = [pa.chunked_array(column, pa.string()) for column in chunks]
        last_line = self.first_line + self.line_count - 1
        if short and short[-1] == last_line and len(short) == 1 and self.data[-1:] != b"\n":
            notes.append(Doubt(f"Left out line {short.pop()}, the last, which is incomplete."))
            columns = [column[:-1] for column in columns]
        if short:
            notes.append(
                f"Took the last cells as empty in {counted(len(short), 'row')} with fewer cells "
                f"than the header, first on line {short[0]}."
            )
        return columns

    def _fitted(self, line: int, cells: list[str], short: list[int], notes: list[str]) -> list[str]:
        if len(cells) == self.width:
            return cells
        if len(cells) < self.width:
            if kind_of(cells[0].strip()) in ("number", "time") or len(cells) > self.width / 2:
                short.append(line)
            return cells + [""] * (self.width - len(cells))
        is_remark = all(kind_of(cell.strip()) != "time" for cell in cells[: self.width]) and (
            kind_of(cells[0].strip()) == "text" and kind_of(cells[-1].strip()) == "text"
        )
        if is_remark or not "".join(cells[self.width :]).strip():
            return cells[: self.width]
        fault = (
            f"line {line}: {self.delimiter.join(cells)[:70]!r} has {len(cells)} "
            f"cells, but the header has {self.width}. Give every column a name, and put quotes "
            f"around a cell that holds a {self.delimiter!r}."
        )
        if not self.lenient or len(notes) >= self.line_count / 2:
            raise InputError(f"{self.name}, {fault}")
        notes.append(Doubt(f"Left out {fault}"))
        return [""] * self.width

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not an empty line, with the line on which it begins."""
        raw = io.BytesIO(self.data)
        raw.seek(self.start)
        text = io.TextIOWrapper(raw, encoding="utf-8", newline="\n")
        reader = csv.reader(text, delimiter=self.delimiter, skipinitialspace=True)
        used = 0
        try:
            for cells in reader:
                if reader.line_num > used + 1 and self._swallows_rows(cells):
                    raise csv.Error
                if len(cells) > 1 or (cells and (self.width == 1 or cells[0].strip())):
                    yield self.first_line + used, cells
                used = reader.line_num
        except csv.Error:
            raise InputError(
                f'{self.name}, line {self.first_line + used}: a quote (") opens a cell and is '
                "not closed. Close or remove it."
            ) from None

    def _swallows_rows(self, cells: list[str]) -> bool:
        inner = [line.split(self.delimiter) for cell in cells for line in cell.split("\n")[1:4]]
        return any(
            len(row) == self.width and any(kind_of(cell) in ("time", "number") for cell in row[:3])
            for row in inner
        )


def _as_floats(cells: pa.ChunkedArray) -> pa.ChunkedArray | None:
    try:
        return pc.if_else(pc.equal(cells, ""), None, cells).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
