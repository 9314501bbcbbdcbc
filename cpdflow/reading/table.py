"""A table as its source gives it, before anything is taken for a time or a reading."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any, Literal, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpdflow.errors import InputError

Cells: TypeAlias = pa.ChunkedArray
Role: TypeAlias = Literal[
    "time",
    "machine",
    "tag",
    "value",
    "sensor",
    "quality",
    "unit",
    "calendar",
    "bookkeeping",
    "label",
    "text",
    "empty",
]
_MANY_CELLS = 1000
_PADDING = " \t\n\r\x00\xa0\u200b\u202f\u3000\ufeff"


class NoRowsError(InputError):
    """The source is empty, or has only its header so far."""


class Doubt(str):
    """A note that the user must see: data was lost, or may have been misread."""


@dataclass(frozen=True)
class Table:
    """Named columns of equal length. Text is trimmed, and a blank cell is null.

    Attributes:
        place: where a row stands in the source, such as "line 12".
        notes: what was dropped or repaired. Every step of reading adds to this one list.
        delimiter: the separator of a text file, which hints at its decimal mark.
        roles: what each column was taken for. Every step of reading adds to this one dict.
        positions: each row's position in a frame or a batch of lines. A file needs none.
    """

    name: str
    columns: dict[str, Cells]
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""
    roles: dict[str, Role] = field(default_factory=dict)
    positions: np.ndarray | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def error(self, row: int | np.integer, message: str) -> InputError:
        """An error that names the source and the row."""
        return InputError(f"{self.name}, {self.place(int(row))}: {message}")

    def warn(self, message: str) -> None:
        """Add a note that is also a warning."""
        self.notes.append(Doubt(message))

    def used_as(self, role: Role, names: Iterable[str | None]) -> "Table":
        """The other columns, now that these have their role."""
        found = dict.fromkeys(filter(None, names), role)
        self.roles.update(found)
        return self.without(found)

    def only(self, keep: np.ndarray) -> "Table":
        """The rows where `keep` is true. They remember their places."""
        return self if keep.all() else self.rows(np.flatnonzero(keep))

    def rows(self, rows: np.ndarray) -> "Table":
        """The rows at these positions. They remember their places."""
        place = self.place
        columns = {name: cells.take(rows) for name, cells in self.columns.items()}
        positions = None if self.positions is None else self.positions[rows]
        return replace(
            self, columns=columns, place=lambda row: place(int(rows[row])), positions=positions
        )

    def in_one_piece(self) -> "Table":
        """The same table, from which `rows` can pick quickly many times over."""
        pieces = {name: [cells.combine_chunks()] for name, cells in self.columns.items()}
        return replace(self, columns={name: pa.chunked_array(one) for name, one in pieces.items()})

    def just(self, names: Iterable[str]) -> "Table":
        """These columns."""
        return replace(self, columns={name: self.columns[name] for name in names})

    def without(self, names: Iterable[str | None]) -> "Table":
        """The other columns."""
        dropped = set(names)
        kept = {name: cells for name, cells in self.columns.items() if name not in dropped}
        return replace(self, columns=kept)


def named_columns(names: Sequence[str], columns: Iterable[Any]) -> dict[str, Cells]:
    """Arrow columns under distinct, tidy names, in the few types that the readers handle."""
    return dict(zip(distinct_names(names), map(_plain, columns), strict=True))


def distinct_names(names: Sequence[str]) -> list[str]:
    """Tidy names. A blank one becomes "column 3", and a second "flow" becomes "flow (2)"."""
    found: dict[str, None] = {}
    for position, name in enumerate(names, 1):
        base = " ".join(unicodedata.normalize("NFC", name).strip(_PADDING).split())
        name = base = base or f"column {position}"
        copies = 1
        while name in found:
            copies += 1
            name = f"{base} ({copies})"
        found[name] = None
    return list(found)


def _plain(cells: Any) -> Cells:
    if not isinstance(cells, pa.ChunkedArray):
        cells = pa.chunked_array([cells])
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    kind = cells.type
    if pa.types.is_date(kind):
        return cells.cast(pa.timestamp("us"))
    if pa.types.is_decimal(kind) or pa.types.is_boolean(kind):
        return cells.cast(pa.float64(), safe=False)
    if is_numeric(cells) or pa.types.is_timestamp(kind):
        return cells
    if pa.types.is_duration(kind):
        ticks = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit]
        return pc.divide(cells.cast(pa.int64()).cast(pa.float64(), safe=False), ticks)
    if pa.types.is_nested(kind) or pa.types.is_binary(kind) or pa.types.is_large_binary(kind):
        return pa.chunked_array([pa.nulls(len(cells), pa.string())])
    text = cells.cast(pa.string())
    if len(text) > _MANY_CELLS and all(map(_is_trimmed, text.chunks)):
        return text
    text = pc.utf8_trim(text, _PADDING)
    blank = pc.equal(pc.binary_length(text), 0)
    return pc.if_else(blank, None, text) if pc.any(blank).as_py() else text


def _is_trimmed(text: pa.Array) -> bool:
    """Whether every cell begins and ends with a visible ASCII character: quicker than trimming."""
    _, offsets, content = text.buffers()
    bounds = np.frombuffer(offsets, np.int32)[text.offset :][: len(text) + 1] if len(text) else None
    if bounds is None or (bounds[1:] == bounds[:-1]).any():
        return False
    codes = np.frombuffer(content, np.int8)  # beyond ASCII they are negative
    return bool(min(codes[bounds[:-1]].min(), codes[bounds[1:] - 1].min()) > ord(" "))


def from_values(values: Sequence[Any]) -> pa.Array:
    """A column of Python values: numbers if they all are, otherwise text."""
    kinds = set(map(type, values)) - {type(None)}
    try:
        if kinds <= {str}:
            return pa.array(values, pa.string())
        if kinds <= {int, float}:
            return pa.array(values)
        if kinds == {datetime}:
            naive = {value.tzinfo is None for value in values if value is not None}
            if len(naive) == 1:
                return pa.array(values, pa.timestamp("us", None if naive.pop() else "UTC"))
    except (pa.ArrowException, OverflowError, UnicodeError):
        pass
    return pa.array([cell_text(value) for value in values], pa.string())


def cell_text(value: Any) -> str:
    """A value as text that reads back as the same value, whatever the decimal mark."""
    if isinstance(value, float | Decimal):
        number = float(value)
        if number.is_integer() and abs(number) < 1e18:
            return str(int(number))
        text = repr(number)
        return text + "0" if len(text.partition(".")[2]) == 3 and "e" not in text else text
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value).encode(errors="replace").decode()


def is_text(cells: Cells) -> bool:
    """Whether the column holds text."""
    return pa.types.is_string(cells.type)


def is_numeric(cells: Cells) -> bool:
    """Whether the source itself gave the column as numbers."""
    return pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)


def as_text(cells: Cells) -> Cells:
    """Any column as text. Whole numbers get no decimal point and no exponent."""
    if pa.types.is_floating(cells.type):
        try:
            cells = cells.cast(pa.int64())
        except pa.ArrowInvalid:
            return cells.cast(pa.string())
    return cells.cast(pa.string())


def filled(cells: Cells) -> np.ndarray:
    """Which cells are not blank."""
    return cells.is_valid().to_numpy()


def sample(cells: Cells, size: int = 24) -> list[Any]:
    """Some filled cells, from all over the column."""
    cells = cells.drop_null() if cells.null_count else cells
    if len(cells) <= size:
        return cells.to_pylist()
    # Steps of the golden ratio fall in with no cycle of rows, such as the tags of a long table.
    rows = np.sort(np.arange(size) * 0.6180339887 % 1 * len(cells)).astype(int)
    if cells.num_chunks == 1:
        return cells.take(rows).to_pylist()
    return [cells[row].as_py() for row in rows.tolist()]


def encode(cells: Cells) -> tuple[np.ndarray, list[str]]:
    """Each row's position among the column's distinct texts, and those in order of appearance."""
    coded = pc.dictionary_encode(as_text(cells).fill_null("").combine_chunks())
    return coded.indices.to_numpy(), coded.dictionary.to_pylist()
