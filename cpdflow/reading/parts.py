"""The parts of one machine, from one table or many, as the frame that `read` returns."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cpdflow.errors import DataWarning, InputError
from cpdflow.reading.columns.sensors import NoNumbersError
from cpdflow.reading.names import listing
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.readings import Part, distinct_machines, read_part, stack
from cpdflow.reading.table import Doubt, Table

_MOST_NOTES = 40
_OTHER_NUMBERS = ("calendar", "bookkeeping")


def read_batch(table: Table, options: ReadOptions, *, own: bool, partial: bool) -> pd.DataFrame:
    """The readings in what a database or a service answered, which may be nothing.

    Within a `partial` range, rows that hold no number are no fault either.
    """
    try:
        parts = [read_part(table, options, own=own)] if len(table) else []
    except NoNumbersError:
        if not partial:
            raise
        parts = []
    if partial:
        parts = [part for part in parts if not part.frame.empty]
    return combine(parts, table.name, options)


def combine(parts: Sequence[Part], source: str, options: ReadOptions) -> pd.DataFrame:
    """The frame that `read` returns, from the parts of one machine. It may be empty."""
    filled = [part for part in parts if not part.frame.empty]
    _check_one_machine(parts, bool(filled), source, options)
    notes = _notes(parts)
    if not filled:
        frame = pd.DataFrame(index=pd.DatetimeIndex([], dtype="datetime64[us]"))
    else:
        frame = filled[0].frame if len(filled) == 1 else stack(filled, source, notes)
    if isinstance(frame.index, pd.DatetimeIndex):
        frame.index = frame.index.rename("time")
    frame.attrs = {"units": _units(filled), "notes": list(map(str, notes)), "source": source}
    roles = {name: role for part in filled for name, role in part.roles.items()}
    if unused := {n: r for n, r in roles.items() if r in _OTHER_NUMBERS and n not in frame}:
        frame.attrs["left_out"] = unused
    if doubts := [str(note) for note in notes if isinstance(note, Doubt)]:
        frame.attrs["warnings"] = doubts
    return frame


def warn_of_doubts(frame: pd.DataFrame) -> None:
    """Issue a frame's warnings, at the line that called the caller."""
    for message in frame.attrs.get("warnings", ()):
        warnings.warn(f"{frame.attrs['source']}: {message}", DataWarning, stacklevel=3)


def _check_one_machine(
    parts: Sequence[Part], found: bool, source: str, options: ReadOptions
) -> None:
    names = distinct_machines(name for part in parts for name in part.machines)
    if options.machine is None and len(names) > 1:
        raise InputError(
            f"{source}: the files hold {len(names):,} machines ({listing(names)}). "
            "Choose one with machine (--machine)."
        )
    if names and not found:
        raise InputError(
            f"{source}: no row belongs to the machine {options.machine!r}. "
            f"The machines there are {listing(names)}."
        )


def _units(parts: Sequence[Part]) -> dict[str, str]:
    units: dict[str, str] = {}
    for part in parts:
        for sensor, unit in part.units.items():
            if units.setdefault(sensor, unit).casefold() != unit.casefold():
                raise InputError(
                    f"{part.name}: {sensor!r} is in {unit}, but in {units[sensor]} in an earlier "
                    "file. Export the files in one unit, or read them apart."
                )
    return units


def _notes(parts: Sequence[Part]) -> list[str]:
    """Each note once, and among several files with the names of those that it is about."""
    files: dict[str, list[str]] = {}
    for part in parts:
        for note in dict.fromkeys(part.notes):
            files.setdefault(note, []).append(Path(part.name).name)
    notes = [
        note if len(names) == len(parts) else type(note)(f"{listing(names, 2)}: {note}")
        for note, names in files.items()
    ]
    if len(notes) <= _MOST_NOTES:
        return notes
    notes.sort(key=lambda note: not isinstance(note, Doubt))
    return [*notes[:_MOST_NOTES], f"And {len(notes) - _MOST_NOTES:,} more notes."]
