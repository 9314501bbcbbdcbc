"""Events on stdout as a table, JSON or CSV, and remarks on stderr."""

from __future__ import annotations

import json
import math
import shutil
import sys
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from cpdflow.events.event import Event


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


def print_events(
    events: Sequence[Event],
    output_format: Format,
    *,
    extra: Sequence[Mapping[str, Any]] | None = None,
    extra_columns: Sequence[str] = (),
    beside: Mapping[str, Any] | None = None,
) -> None:
    """Print events.

    Args:
        extra: more fields for each event. JSON has them all.
        extra_columns: those of them that the table and CSV have, in front.
        beside: more entries of the JSON object, beside "events".
    """
    added = [{}] * len(events) if extra is None else extra
    columns = {name: [fields.get(name) for fields in added] for name in extra_columns}
    if output_format == Format.json:
        rows = [{**event.to_dict(), **fields} for event, fields in zip(events, added, strict=True)]
        print(json.dumps(_finite({"events": rows, **(beside or {})}), indent=2))
    elif output_format == Format.csv:
        _write(_csv(events, columns, escaped=sys.stdout.isatty()), sys.stdout)
    else:
        from cpdflow.cli.layout import event_lines

        print_lines(event_lines(events, columns, terminal_width()) if events else ["No events."])


def print_lines(lines: Sequence[str]) -> None:
    """Print a result's lines."""
    _write("".join(f"{line}\n" for line in lines), sys.stdout)


def print_note(text: str) -> None:
    """Say what was done, on stderr."""
    _write(f"note: {printable(text)}\n", sys.stderr)


def print_warning(text: str) -> None:
    """Say what may be wrong, on stderr."""
    _write(f"warning: {printable(text)}\n", sys.stderr)


def print_remarks(notes: Sequence[str], warnings: Sequence[str], about: str = "") -> None:
    """A reading's notes, and last those of them that are warnings."""
    for note in notes:
        if note not in warnings:
            print_note(about + note)
    for warning in warnings:
        print_warning(about + warning)


def print_error(text: str) -> None:
    """Say what failed, on stderr."""
    _write(f"error: {printable(text)}\n", sys.stderr)


def terminal_width() -> int | None:
    """The columns of the terminal, or None when stdout is a pipe or a file."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def printable(text: str) -> str:
    r"""Text on one line, with nothing in it that a terminal would obey.

    >>> print(printable("flow\n\x1b[2J"))
    flow \x1b[2J
    """
    spaced = (" " if character.isspace() else character for character in text)
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in spaced)


def _csv(events: Sequence[Event], columns: Mapping[str, list[Any]], *, escaped: bool) -> str:
    """A program that reads it gets the text as it is. A terminal would obey codes in it."""
    from cpdflow.events.detection import events_frame
    from cpdflow.report.export import csv_text

    table = events_frame(events)
    for position, (name, values) in enumerate(columns.items()):
        table.insert(position, name, values)
    if escaped:
        table = table.astype(object).map(
            lambda cell: printable(cell) if isinstance(cell, str) else cell
        )
    return csv_text(table)


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, Mapping):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _write(text: str, stream: TextIO) -> None:
    """A name that the stream's encoding lacks is escaped, rather than ending the command."""
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
    stream.flush()
