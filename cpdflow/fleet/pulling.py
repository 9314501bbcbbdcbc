"""Bring a machine's new readings from its source into the store."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sqlalchemy import Connection

from cpdflow.errors import InputError
from cpdflow.fleet.config import Machine
from cpdflow.fleet.mistakes import suggestion
from cpdflow.fleet.outcome import Outcome
from cpdflow.sources import Credentials, FilesSource
from cpdflow.store import machines, readings, restamping
from cpdflow.store.block import EMPTY, Block
from cpdflow.store.clock import POSITION, Clock, now
from cpdflow.store.database import Database
from cpdflow.store.machines import MachineRecord

_DAY = timedelta(days=1)
_OVERLAP_PERIODS = 10
_SILENT_PERIODS = 5
# A file this short costs no more to read whole, and then an edit to any row is noticed.
_SHORT_FILE = 2000
_PERIOD_SAMPLE = 100


@dataclass(frozen=True)
class Batch:
    """What one pull brought. `anew` says that the source's settings have changed."""

    block: Block
    clock: Clock
    anew: bool
    since: datetime | None
    version: str | None
    units: dict[str, str]
    notes: list[str]


def fetch(
    machine: Machine,
    record: MachineRecord,
    credentials: Credentials | None,
    until: datetime | None,
    since: datetime | None,
) -> Batch:
    """Ask the source for what the store lacks."""
    anew = record.source_key != machine.source_key
    clock, source = record.timekeeper, machine.source
    files = isinstance(source, FilesSource)
    version = source.version(machine.name, credentials=credentials) if files else None
    nothing = Batch(EMPTY, clock, anew, since, version, {}, [])
    if version and version == record.source_version and not (anew or since or record.pull_error):
        return nothing

    start = None if anew else _start(machine, record, since)
    if anew and until and record.last_reading and clock.stamp(until) <= record.last_reading:
        until = _for_source(record.last_reading + timedelta(microseconds=1), clock)
    if start and until and clock.stamp(until) <= clock.stamp(start):
        return replace(nothing, version=None)
    end = None if clock == POSITION else until
    read = source.pull(
        machine.name, start=start, end=None if files else end, credentials=credentials
    )
    frame = source.before(read, end)
    if len(frame) < len(read):
        # Rows that `until` holds back are still to come, even from a file that does not change.
        nothing = replace(nothing, version=None)
    if len(frame) == 0:
        return nothing

    notes = list(frame.attrs.get("notes", ()))
    clock = _clock_of(frame, record, anew)
    block = _chosen(Block.of_frame(frame, clock), machine, notes, complete=anew)
    if clock != POSITION:
        block = _without_far_future(_in_order(block), record, notes)
    units = {name: unit for name, unit in frame.attrs.get("units", {}).items() if unit}
    return replace(nothing, block=block, clock=clock, units=units, notes=notes)


def store(database: Database, machine: Machine, batch: Batch, until: datetime | None) -> Outcome:
    """Merge a batch into the stored readings, in one transaction."""
    with database.writing() as connection:
        record = machines.lock(connection, machine.name)
        if record.source_key == machine.source_key:
            # Another run has taken up the new settings meanwhile, and may have pulled further.
            batch = replace(batch, anew=False)
        elif not batch.anew:
            # It has moved on to other settings, under which these rows could mean other times.
            return Outcome(machine.name, silent=record.silent)
        changes: dict[str, Any] = {"pulled_at": now(), "pull_error": None}
        if len(batch.block):
            changes |= _merge(connection, record, batch)
            changes |= {"clock": batch.clock.name, "source_key": machine.source_key}
            changes |= {"units": {**record.units, **batch.units}, "pull_notes": batch.notes}
        changes["source_version"] = batch.version
        reached = now() if until is None else min(batch.clock.stamp(until), now())
        changes["pulled_until"] = max(reached, record.pulled_until or reached)
        pulled = replace(record, **changes)
        silent = _is_silent(machine, pulled)
        machines.update(connection, machine.name, silent=silent, **changes)
    return Outcome(machine.name, readings=max(pulled.readings - record.readings, 0), silent=silent)


def has_new(machine: Machine, record: MachineRecord, credentials: Credentials | None) -> bool:
    """Whether a pull would add a reading after the last stored one."""
    last, clock = record.last_reading, record.timekeeper
    after = None if last is None or clock == POSITION else _for_source(last, clock)
    if not machine.source.has_new(machine.name, after=after, credentials=credentials):
        return False
    if last is None:
        return True
    # The source also counts rows that a pull leaves out: empty ones, and those far in the future.
    block = fetch(machine, record, credentials, None, None).block
    return len(block) > 0 and block.stamp(-1) > last


def _for_source(stamp: datetime, clock: Clock) -> datetime:
    return stamp.replace(tzinfo=UTC) if clock.zone else stamp


def _start(machine: Machine, record: MachineRecord, since: datetime | None) -> datetime | None:
    clock = record.timekeeper
    if record.last_reading is None or clock == POSITION:
        return None
    if isinstance(machine.source, FilesSource) and record.readings <= _SHORT_FILE:
        return None
    overlap = machine.settings.overlap
    if overlap is None:
        overlap = max(_DAY, _OVERLAP_PERIODS * record.period)
    # A reading dated ahead of its time must not hide those that arrive before that date.
    start = min(record.last_reading, record.pulled_at or datetime.max) - overlap
    return _for_source(start if since is None else min(start, clock.stamp(since)), clock)


def _clock_of(frame: pd.DataFrame, record: MachineRecord, anew: bool) -> Clock:
    clock, stored = Clock.of_index(frame.index), record.timekeeper
    if anew or not record.readings:
        return clock
    if clock.description != stored.description:
        raise InputError(
            f"The new readings have {clock.description}, but the stored ones have "
            f"{stored.description}. Set time_column and timezone in the machine's source."
        )
    return stored


def _chosen(block: Block, machine: Machine, notes: list[str], *, complete: bool) -> Block:
    """The machine's own columns. A part of the history may well lack some of them."""
    if machine.columns is None:
        return block
    missing = [name for name in machine.columns if name not in block.sensors]
    if missing and (complete or len(missing) == len(machine.columns)):
        raise InputError(
            f"The readings have no sensor {missing[0]!r}. "
            f"{suggestion(missing[0], block.sensors, 'The sensors are')} "
            "Correct it in fleet.toml."
        )
    notes += [f"The latest readings have no sensor {name!r}." for name in missing]
    return block.with_sensors(machine.columns)


def _in_order(block: Block) -> Block:
    """One row per microsecond, up to the last row with a value: empty rows are no sign of life."""
    filled = np.flatnonzero(np.isfinite(block.values).any(axis=1))
    block = block[: filled[-1] + 1 if len(filled) else 0]
    if (block.stamps[1:] > block.stamps[:-1]).all():
        return block
    return block[np.unique(block.stamps, return_index=True)[1]]


def _without_far_future(block: Block, record: MachineRecord, notes: list[str]) -> Block:
    """Leave out readings that a wrong clock has thrown far ahead of both today and the rest."""
    present = block.count_before(now() + _DAY)
    if present == len(block):
        return block
    gaps = np.diff(block.stamps, prepend=np.datetime64(record.last_reading or block.stamp(0), "us"))
    usual = np.sort(gaps)[len(gaps) // 2].item() if len(gaps) > 3 else record.period
    leaps = np.flatnonzero(gaps[present:] > np.timedelta64(max(100 * usual, _DAY)))
    if not len(leaps):
        return block
    kept = present + int(leaps[0])
    notes.append(
        f"Left out {len(block) - kept:,} readings dated in the future, "
        f"from {block.stamp(kept):%Y-%m-%d} on."
    )
    return block[:kept]


def _merge(connection: Connection, record: MachineRecord, batch: Batch) -> dict[str, Any]:
    """Store the readings, and return the changes to the machine's record."""
    if _only_the_zone_changed(record, batch):
        restamping.restamp(connection, record.name, partial(_restamped, record, batch))
    merge = readings.merge(
        connection,
        record.name,
        batch.block,
        last_reading=record.last_reading,
        replace=_replaced_span(record, batch),
    )
    if merge is None:
        return {}
    if merge.latest.stamp(-1) < (record.last_reading or datetime.min):
        restamping.rewind_monitor(connection, record.name, merge.latest.stamp(-1))
    unsearched = merge.count if record.changed_from is None else record.changed_from
    changes: dict[str, Any] = {
        "revision": record.revision + 1,
        "readings": merge.count,
        "last_reading": merge.latest.stamp(-1),
        "changed_from": min(merge.changed_from, unsearched),
    }
    if merge.changed_from == 0:
        changes["first_reading"] = merge.latest.stamp(0)
    if len(merge.latest) >= max(2, min(merge.count, _PERIOD_SAMPLE)):
        gaps = np.diff(merge.latest.stamps[-readings.CHUNK :]) / np.timedelta64(1, "s")
        changes["period_seconds"] = float(np.median(gaps))
    if batch.since is not None or batch.anew:
        # Whoever asks for a backfill wants its effect now, however few rows it changed.
        changes["searched_readings"] = 0
    return changes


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
        return max(first, batch.clock.stamp(batch.since)), last + timedelta(microseconds=1)
    return None


def _is_silent(machine: Machine, record: MachineRecord) -> bool:
    limit = machine.settings.silent_after
    if limit is False or record.timekeeper == POSITION:
        return False
    if record.last_reading is None or record.pulled_until is None:
        return True
    if limit is None:
        limit = max(2 * _DAY, _SILENT_PERIODS * record.period)
    return record.pulled_until - record.last_reading > limit
