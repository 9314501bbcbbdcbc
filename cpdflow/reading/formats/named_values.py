"""Lines that name each of their values after a time: `2025-01-01 06:00 flow=31.9 heat: 61 °C`."""

import re
from typing import Any

from cpdflow.grammar import counted
from cpdflow.reading import dates, size_limits
from cpdflow.reading.formats.json_records import from_lines
from cpdflow.reading.table import Table
from cpdflow.reading.values import kind_of

_NAME = re.compile(r"(?<![^\s,;|])([^\W\d][\w./-]{0,100}+) ?[=:] ?")
_BETWEEN = " \t,;|"
_JUDGED_LINES = 20


def record_in_line(line: str) -> dict[str, Any] | None:
    """The record, or None if the line is not a time followed by named numbers.

    >>> record_in_line("[2025-01-01 06:00] flow=31.9, heat: 61 °C")
    {'time': '2025-01-01 06:00', 'flow': '31.9', 'heat': '61 °C'}
    """
    if not line.lstrip("[")[:1].isdigit():
        return None
    time, *pairs = (part.strip(_BETWEEN) for part in _NAME.split(line))
    time, values = time.strip("[]->: "), [value.strip('"') for value in pairs[1::2]]
    if not dates.looks_like_date(time) or "number" not in map(kind_of, values):
        return None
    return {"time": time} | dict(zip(pairs[::2], values, strict=True))


def has_named_values(data: bytes) -> bool:
    """Whether a file opens with such a line, and mostly goes on so."""
    lines = data[:20_000].decode(errors="ignore").split("\n")
    lines = [line for line in lines if line.strip() and line[0] != "#"][:_JUDGED_LINES]
    if not lines or not lines[0].lstrip("[")[:1].isdigit():
        return False
    return sum(record_in_line(line) is not None for line in lines) > len(lines) / 2


def read_named_values(data: bytes, name: str) -> Table:
    """The table in a file of such lines. A logger's other remarks are left out."""
    size_limits.check_lines(name, data)
    lines = enumerate(data.decode().split("\n"), 1)
    records = {at: record_in_line(line) for at, line in lines if line.strip() and line[0] != "#"}
    table = from_lines(((at, [record]) for at, record in records.items() if record), name)
    if others := [at for at, record in records.items() if record is None]:
        table.warn(
            f"Left out {counted(len(others), 'line')} with no time and named numbers, "
            f"first line {others[0]}."
        )
    return table
