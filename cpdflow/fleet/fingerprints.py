"""Digests of the readings around an event, which are equal where machines share a column.

They come from one machine's readings alone, so no two machines are ever compared. Names play no
part: a shared column is one with the same values at the same times.
"""

import hashlib
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from cpdflow.condition import Survey
from cpdflow.core.checks import NO_READING
from cpdflow.store import events, plant_wide
from cpdflow.store.block import Block
from cpdflow.store.plant_wide import Key

_SENSORS = 5
# A service counts as plant-wide only if this many of its wearing sensors are shared, so that no
# machine's own is taken for a change that came with it. For other events the first sensor decides.
_REQUIRED_OF_A_SERVICE = 3
# Runs of readings end and start at this many rows on each side of the event. Two events therefore
# share a run if they are at most 5 readings apart, and a lost row spoils the runs of one side only.
_ROWS = 3
# Separate sensors do not agree by chance on a run with this many values, as they do on zeros in a
# shutdown. A coarse sensor gets the longest run, if its value changes often enough in it.
_DISTINCT = 8
_LONGEST = 64
_CHANGES = 20


def renew(
    connection: Connection, machine: str, window: Block, survey: Survey, changed: datetime
) -> None:
    """Take the fingerprints of the window's events that have none or have changed since then."""
    for row in events.load_rows(connection, machine, window.stamp(0)):
        due = row.fingerprint is None or row.status == "provisional" or row.updated_at >= changed
        if due and row.status != "withdrawn" and row.detected_time >= window.stamp(0):
            position = window.count_before(row.detected_time)
            wearing = [each for each in row.sensors if survey.roles.get(each["name"]) == "wear"]
            sensors = (row.maintenance and wearing) or row.sensors
            keys = _keys(window, position, sensors[:_SENSORS], row.maintenance)
            context = rows_key(window[: position + 1])
            digest = hashlib.sha256(repr((keys, context)).encode()).hexdigest()[:16]
            if digest != row.fingerprint:
                plant_wide.save_keys(connection, row.id, keys, digest)


def rows_key(block: Block) -> str:
    """A digest of the last few rows, whatever the names and the order of their columns."""
    last = block[-_DISTINCT:]
    values = np.sort(_rounded(last.values[np.isfinite(last.values)]))
    return hashlib.sha256(last.stamps.tobytes() + values.tobytes()).hexdigest()[:16]


def _keys(window: Block, position: int, sensors: Sequence[dict], service: bool) -> list[Key]:
    """No keys at all, if a required sensor says too little to be recognised."""
    keys = []
    for rank, sensor in enumerate(sensors):
        required = rank < (_REQUIRED_OF_A_SERVICE if service else 1)
        column = window.with_sensors([sensor["name"]])
        present = np.abs(column.values[:, 0]) < NO_READING
        split = int(present[:position].sum())
        rose = b"+" if (sensor["size"] or 0) > 0 else b"-"
        digests = {
            int.from_bytes(hashlib.sha256(rose + run).digest()[:8], signed=True)
            for run in _runs(column[present], split)
        }
        if required and not digests:
            return []
        keys += [Key(rank, digest, required) for digest in sorted(digests)]
    return keys


def _runs(column: Block, split: int) -> Iterator[bytes]:
    for row in range(max(split - _ROWS, 0), min(split + _ROWS, len(column))):
        for side in (column[row::-1][:_LONGEST], column[row : row + _LONGEST]):
            values = _rounded(side.values[:, 0])
            firsts = np.sort(np.unique(values, return_index=True)[1])
            if len(firsts) >= _DISTINCT:
                length = firsts[_DISTINCT - 1] + 1
            elif np.count_nonzero(np.diff(values)) >= _CHANGES:
                length = _LONGEST
            else:
                continue
            yield side.stamps[:length].tobytes() + values[:length].tobytes()


def _rounded(values: np.ndarray) -> np.ndarray:
    """To about 11 digits, since parsers differ in the last. Adding 0 turns -0 into 0."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.round(fraction * 2**36), exponent - 36) + 0.0
