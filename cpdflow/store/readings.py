"""Each machine's readings in chunks of equal length, so that a run touches only the last few."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, Row, bindparam, select

from cpdflow.store.block import EMPTY, Block, concatenate, corrections, first_difference, overlay
from cpdflow.store.clock import Stamps
from cpdflow.store.schema import readings, traces

# Part of the stored format: chunk k starts at position k * CHUNK.
CHUNK = 1024

_OF_MACHINE = readings.c.machine == bindparam("name")
_CHUNKS = select(readings.c.chunk, readings.c.sensors, readings.c.data).where(_OF_MACHINE)
_BETWEEN = _CHUNKS.where(readings.c.chunk.between(bindparam("first"), bindparam("last")))
_REACHING = _CHUNKS.where(readings.c.last_reading >= bindparam("stamp"))
_ENDS = select(readings.c.last_reading).where(_OF_MACHINE).order_by(readings.c.chunk)
_DELETE = readings.delete().where(_OF_MACHINE, readings.c.chunk >= bindparam("first"))


@dataclass(frozen=True)
class Merge:
    """What a merge did: the first position that changed, and the machine's latest readings.

    `corrected` has the stamps at which it did more than add readings at the end.
    """

    changed_from: int
    count: int
    latest: Block
    corrected: Stamps


class Trace(NamedTuple):
    """What a machine's plots show, at the same stamps. `fitted` has the sensors of `shown`."""

    shown: Block = EMPTY
    fitted: Block = EMPTY
    indicators: Block = EMPTY


def load(connection: Connection, machine: str, start: int, end: int) -> Block:
    """The readings at positions [start, end)."""
    start = max(start, 0)
    chunks = {"name": machine, "first": start // CHUNK, "last": (end - 1) // CHUNK}
    block = _joined(connection.execute(_BETWEEN, chunks).all())
    return block[start % CHUNK :][: max(end - start, 0)]


def load_sensor(connection: Connection, machine: str, sensor: str, count: int) -> Block:
    """One column of the first `count` readings, without holding all the others at once."""
    step = 16 * CHUNK
    parts = (load(connection, machine, start, start + step) for start in range(0, count, step))
    return concatenate([part.with_sensors([sensor]) for part in parts])[:count]


def load_from(connection: Connection, machine: str, stamp: datetime) -> tuple[int, Block]:
    """The whole chunks that hold readings at or after `stamp`, and the first one's position."""
    rows = connection.execute(_REACHING, {"name": machine, "stamp": stamp}).all()
    return CHUNK * min((row.chunk for row in rows), default=0), _joined(rows)


def load_around(connection: Connection, machine: str, stamps: Stamps) -> tuple[Block, bool]:
    """The chunks that these stamps fall in, and whether no other lies between them."""
    rows = connection.execute(_ENDS, {"name": machine}).all()
    ends = np.array([row.last_reading for row in rows], "datetime64[us]")
    chunks = np.unique(np.searchsorted(ends, stamps))
    runs = np.split(chunks, np.flatnonzero(np.diff(chunks) > 1) + 1)
    parts = [
        load(connection, machine, int(run[0]) * CHUNK, int(run[-1] + 1) * CHUNK) for run in runs
    ]
    return concatenate(parts), len(runs) == 1


def count_before(connection: Connection, machine: str, stamp: datetime) -> int | None:
    """The position of the first reading at or after `stamp`, if there is one."""
    query = _REACHING.order_by(readings.c.chunk).limit(1)
    row = connection.execute(query, {"name": machine, "stamp": stamp}).first()
    return None if row is None else row.chunk * CHUNK + _joined([row]).count_before(stamp)


def merge(
    connection: Connection,
    machine: str,
    new: Block,
    *,
    last_reading: datetime | None,
    replace: tuple[datetime, datetime] | None = None,
    keep_sensors: bool = False,
) -> Merge | None:
    """Add readings, and return None if they change nothing.

    Stored readings within `replace`, a half-open span, are dropped first. With `keep_sensors`, a
    row that `new` has too keeps its values of the sensors that `new` lacks.
    """
    start, old = 0, EMPTY
    if last_reading is not None:
        reach = min(new.stamp(0), last_reading, replace[0] if replace else datetime.max)
        start, old = load_from(connection, machine, reach)
    kept = old
    if replace is not None:
        before, after = map(old.count_before, replace)
        within = old[before:after]
        within = within[np.isin(within.stamps, new.stamps)] if keep_sensors else EMPTY
        kept = concatenate([old[:before], within, old[after:]])
    merged = overlay(kept, new, blanks=keep_sensors)
    changed = first_difference(old, merged)
    if changed is None:
        return None
    unchanged = changed - changed % CHUNK
    _write(connection, machine, (start + unchanged) // CHUNK, merged[unchanged:])
    return Merge(start + changed, start + len(merged), merged, corrections(old, merged))


def save(connection: Connection, machine: str, block: Block) -> None:
    """Make these the machine's only readings."""
    _write(connection, machine, 0, block)


def load_trace(connection: Connection, machine: str) -> Trace:
    row = connection.execute(select(traces).where(traces.c.machine == machine)).first()
    if row is None:
        return Trace()
    return Trace(
        Block.unpack(row.sensors, row.readings),
        Block.unpack(row.sensors, row.fitted),
        Block.unpack(row.indicator_sensors or (), row.indicators or b""),
    )


def save_trace(connection: Connection, machine: str, trace: Trace) -> None:
    shown, fitted, indicators = trace
    connection.execute(traces.delete().where(traces.c.machine == machine))
    row = {"sensors": shown.sensors, "readings": shown.pack(), "fitted": fitted.pack()}
    row |= {"indicator_sensors": indicators.sensors, "indicators": indicators.pack()}
    connection.execute(traces.insert(), {"machine": machine, **row})


def _joined(rows: Sequence[Row]) -> Block:
    ordered = sorted(rows, key=lambda row: row.chunk)
    return concatenate([Block.unpack(row.sensors, row.data) for row in ordered])


def _write(connection: Connection, machine: str, first_chunk: int, block: Block) -> None:
    connection.execute(_DELETE, {"name": machine, "first": first_chunk})
    parts = (block[start : start + CHUNK] for start in range(0, len(block), CHUNK))
    rows = [
        {
            "machine": machine,
            "chunk": chunk,
            "last_reading": part.stamp(-1),
            "sensors": part.sensors,
            "data": part.pack(),
        }
        for chunk, part in enumerate(parts, first_chunk)
    ]
    if rows:
        connection.execute(readings.insert(), rows)
