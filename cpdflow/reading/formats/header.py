"""Where the table begins, among titles, instrument details, names and units.

The body of a table is known by its columns of times and numbers. The header is the row above it
that most looks like names.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from cpdflow.reading import size_limits
from cpdflow.reading.columns.calendar import names_part
from cpdflow.reading.dates import looks_like_clock
from cpdflow.reading.names import is_time_name, is_unit, mentions_time
from cpdflow.reading.values import Kind, kind_of

Row = Sequence[str]

# Beyond the longest preamble, enough rows to tell the table by.
SEARCHED_ROWS = size_limits.PREAMBLE_LINES + 50
# More columns than these say nothing new about a row.
_JUDGED_COLUMNS = 40
_TYPE = re.compile(
    r"(?i:date|time|datetime(?::\w+)?|timestamp|str|string|text|u?int(?:eger)?\d*|long|short|real"
    r"|float\d*|double|numeric|number|decimal|bool(?:ean)?|(?:var)?char(?:\(\d+\))?)|[DFIL]|\d+[sdn]"
)


@dataclass(frozen=True)
class Header:
    """The names and units of the columns, and the positions of the names and of the first data."""

    names: list[str]
    units: list[str]
    row: int | None
    body: int


def spread(rows: Sequence, count: int) -> list:
    """About `count` rows from all over, half of them from near the end, beyond any preamble."""
    step = max(2 * len(rows) // count, 1)
    near_end = range(len(rows) - 1, max(len(rows) - 1 - count, -1), -2)
    return [rows[row] for row in sorted({*range(len(rows) - 1, -1, -step), *near_end})]


def find_header(rows: Sequence[Row]) -> Header:
    """The header among the first rows of a table, whose cells are trimmed."""
    if _numbers_its_columns(rows):
        return Header(list(rows[0]), [], 0, 1)
    body = _Body.of(rows)
    first = body.first_row(rows)
    if first is None:
        widest = max(range(len(rows)), key=lambda row: _name_score(rows[row], len(rows[row])))
        return Header(list(rows[widest]), [], widest, widest + 1)
    candidates = [row for row in range(first) if body.could_be_names(rows[row])]
    if not candidates:
        return Header([""] * body.width, [], None, first)
    candidates = [row for row in candidates if not _are_types(rows[row])] or candidates
    scores = {row: _name_score(rows[row], body.width) for row in candidates[-12:]}
    # Of two like rows, the first is a title, unless both name the time: then the second is units.
    row = max(scores, key=lambda row: (scores[row], -row if scores[row][0] == 2 else row))
    start = row + 1
    while start < first and body.belongs_to_header(rows[start]):
        start += 1
    names = _with_groups(rows[row], rows[row - 1] if row else [])
    names = _over_their_values(names, rows[first])
    return Header(names, _units(rows[row + 1 : start]), row, start)


@dataclass(frozen=True)
class _Body:
    """The usual row: its width, and which of its cells are times or numbers."""

    width: int
    kinds: dict[int, Kind]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "_Body":
        probes = [row for row in spread(list(filter(any, rows)), 12) if _has_value(row)]
        if not probes:
            return cls(0, {})
        # Weighting by width lets a few rows of data outvote a preamble of "key,value" lines.
        widths = Counter(len(row) for row in probes for cell in row[:_JUDGED_COLUMNS] if cell)
        width = widths.most_common(1)[0][0]
        probes = [row for row in probes if len(row) == width]
        kinds: dict[int, Kind] = {}
        for column in range(min(width, _JUDGED_COLUMNS)):
            seen = Counter(kind_of(row[column]) for row in probes)
            del seen["blank"]
            if seen and (kind := seen.most_common(1)[0][0]) != "text":
                kinds[column] = kind
        return cls(width, kinds)

    def first_row(self, rows: Sequence[Row]) -> int | None:
        """The first row of data. A row that only resembles one has the real names just below."""
        filled = [row for row in range(len(rows)) if any(rows[row])]
        lone = None
        for position, row in enumerate(filled):
            if self._is_data(rows[row]):
                following = [rows[later] for later in filled[position + 1 : position + 4]]
                names = [cells for cells in following if self._is_heading(cells)]
                if not names or any(cells in rows[:row] for cells in names):
                    return row
                lone = row if lone is None else lone
        return lone

    def could_be_names(self, row: Row) -> bool:
        if not "".join(row).strip("-=+:_"):
            return False
        named = sum(map(bool, row))
        if named > self.width / 2:
            return True
        timed = {column for column, kind in self.kinds.items() if kind == "time"}
        over_times = {column for column, cell in enumerate(row[:_JUDGED_COLUMNS]) if cell} == timed
        if over_times and 2 * named == self.width and len(row) >= self.width - 1 > 1:
            return True
        return len(row) >= self.width and (
            any(map(is_time_name, row)) or (not row[0] and named == 1 == self.width - 1)
        )

    def belongs_to_header(self, row: Row) -> bool:
        """Whether a row under the names gives units or the like, and is no damaged row of data."""
        if _are_types(row) or (row and row[0].startswith("#")):
            return True
        if self._matches(row, "number"):
            return False
        times = [cell for column, cell in enumerate(row) if self.kinds.get(column) == "time"]
        return not any(times) or any(is_unit(cell) or cell[:1] in ("(", "[") for cell in row)

    def _is_data(self, row: Row) -> bool:
        if "time" in self.kinds.values():
            return self._matches(row, "time") > 0
        return self._matches(row, "number") > self._texts(row)

    def _is_heading(self, row: Row) -> bool:
        return (
            len(self.kinds) > 1
            and self._texts(row) == len(self.kinds)
            and (any(map(mentions_time, row)) or "time" not in self.kinds.values())
        )

    def _matches(self, row: Row, kind: Kind) -> int:
        return sum(kind_of(row[column]) == kind == self.kinds[column] for column in self._in(row))

    def _texts(self, row: Row) -> int:
        return sum(kind_of(row[column]) == "text" for column in self._in(row))

    def _in(self, row: Row) -> list[int]:
        return [column for column in self.kinds if column < len(row)]


def _numbers_its_columns(rows: Sequence[Row]) -> bool:
    """pandas gives unnamed columns the names 0, 1, 2."""
    names = [cell for cell in rows[0] if cell]
    counting = names == [str(column) for column in range(len(names) or 1)]
    return counting and len(rows) > 2 and all("." in row[-1] for row in rows[1:4] if row)


def _has_value(row: Row) -> bool:
    return any(kind_of(cell) in ("number", "time") for cell in row[:_JUDGED_COLUMNS])


def _name_score(row: Row, width: int) -> tuple[int, bool, int, int]:
    """Names are distinct words, one for each column, and one of them usually says "time".

    A unit counts against a row, though a letter or two may as well be a name.
    """
    cells = row[:_JUDGED_COLUMNS]
    texts = {cell for cell in cells if kind_of(cell) == "text"}
    units = set(filter(is_unit, texts))
    timed = any(map(is_time_name, texts)) + any(mentions_time(t) for t in texts if len(t) > 1)
    if sum(names_part(text, "year", "month", "day", "hour") for text in texts) > 2:
        timed = 2
    dated = any(kind_of(cell) == "time" for cell in cells)
    names = len(texts) - sum(len(unit) > 2 for unit in units)
    return 0 if dated else timed, abs(len(row) - width) <= 1, names, -len(units)


def _with_groups(names: Row, above: Row) -> list[str]:
    """Names that repeat are told apart by the row above, whose cells span several columns."""
    repeated = {name for name, count in Counter(names).items() if name and count > 1}
    if not repeated or sum(map(bool, above)) < 2:
        return list(names)
    group, grouped = "", []
    for column, name in enumerate(names):
        group = (above[column] if column < len(above) else "") or group
        grouped.append(f"{group} {name}".strip() if name in repeated else name)
    return grouped


def _over_their_values(names: list[str], first: Row) -> list[str]:
    """A trend export puts each tag above its times, and nothing above its readings."""
    names = names + [""] * (len(first) == len(names) + 1 and kind_of(first[-2]) == "time")
    for column in range(min(len(names), len(first)) - 1):
        name = names[column]
        if name and not names[column + 1] and not mentions_time(name):
            kinds = kind_of(first[column]), kind_of(first[column + 1])
            if kinds == ("time", "number") and not looks_like_clock(first[column]):
                names[column : column + 2] = "time", name
    return names


def _are_types(row: Row) -> bool:
    """Whether a row gives each column's type, as "date,D,D" or "dateTime,double,double" does."""
    cells = [cell for cell in row[:_JUDGED_COLUMNS] if cell and cell[0] != "#"]
    typed = all(map(_TYPE.fullmatch, cells)) and len(cells) > 1
    return typed and not all(map(is_time_name, cells))


def _units(rows: Sequence[Row]) -> list[str]:
    rows = [row for row in rows if any(row) and not _are_types(row)]
    rows = [row for row in rows if not row[0].startswith("#") or any(map(is_unit, row))]
    best = max(rows, key=lambda row: sum(map(is_unit, row)), default=[])
    units = [cell[1:-1] if cell[:1] + cell[-1:] in ("()", "[]") else cell for cell in best]
    return [unit if unit.strip("-=: ") else "" for unit in units]
