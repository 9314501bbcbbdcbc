"""Make the stored readings what the source says, and keep the past that it no longer has."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from cpdflow.store import readings, renaming, restamping
from cpdflow.store.block import EMPTY, Block, concatenate, equal, in_common, overlay
from cpdflow.store.clock import POSITION, Clock
from cpdflow.store.machines import MachineRecord

_DAY = timedelta(days=1)
_TICK = timedelta(microseconds=1)
_PERIOD_SAMPLE = 100
# Fewer values than this can agree by chance, and so show no renamed sensor and no shifted clock.
_DISTINCT = 3
_MOST_OFFSETS = 50


@dataclass(frozen=True)
class Batch:
    """What one pull brought.

    Attributes:
        anew: the source's settings have changed.
        since: where a backfill was asked to start.
        complete: the stamps between which the source has no other rows, if it can be trusted so.
        whole: the source was asked for all that it has.
        earlier: the rows before those asked for that the source read anyway.
        absent: the named sensors that a file, read whole, does not have.
        asked_after: the machine's `pulled_at` when the source was asked.
        warnings: those of the notes that tell of lost or doubtful data.
    """

    block: Block
    clock: Clock
    anew: bool
    since: datetime | None
    version: str | None
    units: dict[str, str]
    notes: list[str]
    warnings: list[str]
    complete: tuple[datetime, datetime] | None = None
    whole: bool = False
    earlier: Block = EMPTY
    absent: tuple[str, ...] = ()
    asked_after: datetime | None = None

    def warn(self, text: str) -> None:
        self.notes.append(text)
        self.warnings.append(text)


def contradicts(connection: Connection, name: str, earlier: Block) -> bool:
    """Whether rows that were read along with the new ones differ from what the store holds."""
    stored, unbroken = readings.load_around(connection, name, earlier.stamps)
    if not unbroken:
        # A large file's head and tail were read, and each may be cut within one time's rows.
        cut = int(np.diff(earlier.stamps).argmax()) + 1
        earlier = concatenate([earlier[: (cut + 1) // 2], earlier[(cut + len(earlier) + 1) // 2 :]])
    stored = stored[stored.count_before(earlier.stamp(0)) :]
    stored = stored[: stored.count_before(earlier.stamp(-1) + _TICK)]
    same = in_common(stored, earlier)[0].with_sensors(earlier.sensors)
    if len(same) < len(earlier) or (unbroken and len(same) < len(stored)):
        return True
    return not equal(same.values, earlier.values).all()


def merge(
    connection: Connection, record: MachineRecord, batch: Batch
) -> tuple[dict[str, Any], Block | None]:
    """Store the readings. Return the changes to the machine's record, and its latest readings."""
    changes: dict[str, Any] = {}
    if _only_the_zone_changed(record, batch):
        restamping.restamp(connection, record.name, partial(_restamped, record, batch))
    elif record.readings and POSITION not in (batch.clock, record.timekeeper):
        changes = _follow_shift(connection, record, batch)
        record = replace(record, **changes)
    stored = None
    if record.last_reading is not None:
        reach = min(batch.block.stamp(0), record.last_reading)
        stored = readings.load_from(connection, record.name, reach)[1]
        changes |= _follow_renames(connection, record, batch, stored)
    block, span = batch.block, _replaced_span(record, batch)
    if span is None and batch.complete and stored is not None:
        span = (max(block.stamp(0), batch.complete[0]), batch.complete[1])
        block = _with_long_losses(batch, stored, span)
    merged = readings.merge(
        connection,
        record.name,
        block,
        last_reading=record.last_reading,
        replace=span,
        keep_sensors=span is not None and not batch.anew,
    )
    if merged is None:
        return changes, None
    if merged.latest.stamp(-1) < (record.last_reading or datetime.min):
        restamping.rewind_monitor(connection, record.name, merged.latest.stamp(-1))
    return changes | _changes(record, batch, merged), merged.latest


def _changes(record: MachineRecord, batch: Batch, merged: readings.Merge) -> dict[str, Any]:
    unsearched = merged.count if record.changed_from is None else record.changed_from
    changes: dict[str, Any] = {
        "revision": record.revision + 1,
        "readings": merged.count,
        "last_reading": merged.latest.stamp(-1),
        "changed_from": min(merged.changed_from, unsearched),
    }
    if merged.changed_from == 0:
        changes["first_reading"] = merged.latest.stamp(0)
    if len(merged.corrected):
        first, last = merged.corrected[[0, -1]].tolist()
        changes["corrected_from"] = min(first, record.corrected_from or first)
        changes["corrected_until"] = max(last, record.corrected_until or last)
    if len(merged.latest) >= max(2, min(merged.count, _PERIOD_SAMPLE)):
        gaps = np.diff(merged.latest.stamps[-readings.CHUNK :]) / np.timedelta64(1, "s")
        changes["period_seconds"] = float(np.median(gaps))
    if batch.since is not None or batch.anew:
        # Whoever asks for a backfill wants its effect now, however few rows it changed.
        changes["searched_readings"] = 0
    return changes


def _follow_shift(connection: Connection, record: MachineRecord, batch: Batch) -> dict[str, Any]:
    """If the file has the stored values at other times, move the whole history with it."""
    if not (batch.whole and batch.complete and record.first_reading and record.last_reading):
        return {}
    block = batch.block
    reach = block.stamp(0) - (block.stamp(-1) - block.stamp(0))
    shift = _shift(readings.load_from(connection, record.name, reach)[1], block)
    if not shift:
        return {}
    history = readings.load(connection, record.name, 0, record.readings)
    readings.save(
        connection, record.name, replace(history, stamps=history.stamps + np.timedelta64(shift))
    )
    restamping.restamp(connection, record.name, lambda stamp: stamp + shift, given_dates=False)
    direction = "later" if shift > timedelta() else "earlier"
    batch.warn(f"The source's times are now {abs(shift)} {direction}. The stored history follows.")
    return {
        "revision": record.revision + 1,
        "changed_from": 0,
        "first_reading": record.first_reading + shift,
        "last_reading": record.last_reading + shift,
    }


def _shift(stored: Block, new: Block) -> timedelta | None:
    """The offset at which nearly all the rows that both could have are equal."""
    shared = [name for name in new.sensors if name in stored.sensors]
    stored, new = stored.with_sensors(shared), new.with_sensors(shared)
    if not (shared and len(stored)):
        return None
    starts = stored.stamps[equal(stored.values, new.values[0]).all(axis=1)]
    for offset in sorted((new.stamps[0] - starts).tolist(), key=abs)[:_MOST_OFFSETS]:
        if abs(offset) > new.stamp(-1) - new.stamp(0):
            break
        old, moved = in_common(replace(stored, stamps=stored.stamps + np.timedelta64(offset)), new)
        expected = new.count_before(stored.stamp(-1) + offset + _TICK)
        same = old.values[equal(old.values, moved.values).all(axis=1)]
        if len(same) >= 0.9 * expected and _varies(same):
            return offset
    return None


def _follow_renames(
    connection: Connection, record: MachineRecord, batch: Batch, stored: Block
) -> dict[str, Any]:
    """A new column with the values of one that has gone is that sensor under another name."""
    gone = [name for name in stored.sensors if name not in batch.block.sensors]
    if not gone:
        return {}
    before, after = in_common(stored, batch.block)
    fresh = [name for name in after.sensors if name not in stored.sensors]
    names = {}
    for old in gone:
        values = before.with_sensors([old]).values
        known = np.isfinite(values)
        for new in fresh if _varies(values) else ():
            if equal(values[known], after.with_sensors([new]).values[known]).all():
                names[old] = new
                fresh.remove(new)
                batch.notes.append(f"The sensor {old!r} is now named {new!r}.")
                break
        else:
            if batch.whole and not batch.anew and known.any():
                batch.notes.append(f"The source no longer has {old!r}. Its readings are kept.")
    if not names:
        return {}
    renaming.rename_sensors(connection, record.name, names)
    return {
        "revision": record.revision + 1,
        "units": {names.get(name, name): unit for name, unit in record.units.items()},
        "survey": None,
        "surveyed_key": None,
    }


def _varies(values: np.ndarray) -> bool:
    return any(len(np.unique(column[np.isfinite(column)])) >= _DISTINCT for column in values.T)


def _with_long_losses(batch: Batch, stored: Block, span: tuple[datetime, datetime]) -> Block:
    """The batch, and any stretch that it lacks which is longer than the batch itself.

    That is what a file looks like when it is cut short, or has one stray row from long ago.
    """
    within = stored[slice(*map(stored.count_before, span))]
    lost = within[~np.isin(within.stamps, batch.block.stamps)]
    stretches = np.searchsorted(batch.block.stamps, lost.stamps)
    if not batch.whole or not len(lost):
        return batch.block
    kept = lost[np.bincount(stretches)[stretches] > len(batch.block)]
    if not len(kept):
        return batch.block
    batch.warn(
        f"The source lacks {len(kept):,} stored readings from {kept.stamp(0):%Y-%m-%d} on, which "
        f"are kept. To delete them, use `cpdflow run --since {kept.stamp(0):%Y-%m-%d}`."
    )
    return overlay(kept, batch.block)


def _only_the_zone_changed(record: MachineRecord, batch: Batch) -> bool:
    """Whether the same wall-clock times now stand for other instants."""
    old, new = record.timekeeper, batch.clock
    if not batch.anew or record.first_reading is None or old == new or POSITION in (old, new):
        return False
    # Times that carry their own offsets keep their instants, in whichever zone they are shown.
    return batch.block.stamp(0) != record.first_reading and (
        not (old.zone and new.zone)
        or batch.block.stamp(0) == _restamped(record, batch, record.first_reading)
    )


def _restamped(record: MachineRecord, batch: Batch, stamp: datetime) -> datetime:
    return batch.clock.stamp(pd.Timestamp(record.timekeeper.time(stamp)).tz_localize(None))


def _replaced_span(record: MachineRecord, batch: Batch) -> tuple[datetime, datetime] | None:
    """Where the batch is the whole truth. Earlier readings stay: a source may have dropped them."""
    if POSITION in (batch.clock, record.timekeeper):
        return datetime.min, datetime.max
    first, last = batch.block.stamp(0), batch.block.stamp(-1)
    if batch.anew:
        # A new time zone moves the same first reading by some hours.
        moved = record.first_reading is not None and record.first_reading >= first - _DAY
        return datetime.min if moved else first, datetime.max
    if batch.since is not None:
        end = batch.complete[1] if batch.complete else last + _TICK
        return max(first, batch.clock.stamp(batch.since)), end
    return None
