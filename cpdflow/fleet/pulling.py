"""Ask a machine's source for what the store lacks."""

import logging
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

from cpdflow.errors import InputError
from cpdflow.fleet import absences, mirroring, succession
from cpdflow.fleet.access import Access
from cpdflow.fleet.config import Machine
from cpdflow.fleet.mirroring import Batch
from cpdflow.fleet.mistakes import suggestion
from cpdflow.fleet.outcome import Outcome
from cpdflow.fleet.pacing import Pace
from cpdflow.sources import Credentials, FilesSource
from cpdflow.store import machines
from cpdflow.store.block import EMPTY, Block
from cpdflow.store.clock import POSITION, Clock, now
from cpdflow.store.database import Database
from cpdflow.store.machines import MachineRecord

_DAY = timedelta(days=1)
_OVERLAP_PERIODS = 10
# So few readings cost no more to read than an overlap. A file this short is read whole, and a gap
# this recent is asked for again.
_FEW = 2000
_GAP_PERIODS = 1.5

_log = logging.getLogger("cpdflow.fleet")


def pull(
    database: Database,
    access: Access,
    machine: Machine,
    until: datetime | None,
    since: datetime | None,
) -> Outcome:
    """Store what is new in the source, and what has changed in the part that is read."""

    def ask(*, whole: bool) -> Batch:
        with access.using(machine.source.conn_id) as credentials:
            return _fetch(machine, record, credentials, until, since, whole=whole)

    with database.reading() as connection:
        record = machines.load(connection, machine.name)
    batch = ask(whole=False)
    if _changed_elsewhere(database, record, batch):
        batch = ask(whole=True)
    outcome = _store(database, machine, batch, until)
    for warning in batch.warnings:
        _log.warning("%s: %s", machine.name, warning)
    return outcome


def has_new(machine: Machine, record: MachineRecord, credentials: Credentials | None) -> bool:
    """Whether a pull would add a reading after the last stored one."""
    last, clock = record.last_reading, record.timekeeper
    after = None if last is None or clock == POSITION else _for_source(last, clock)
    if not machine.source.has_new(machine.name, after=after, credentials=credentials):
        return False
    if last is None:
        return True
    # The source also counts rows that a pull leaves out: empty ones, and those far in the future.
    block = _fetch(machine, record, credentials, None, None, whole=False).block
    return len(block) > 0 and block.stamp(-1) > last


def _fetch(
    machine: Machine,
    record: MachineRecord,
    credentials: Credentials | None,
    until: datetime | None,
    since: datetime | None,
    *,
    whole: bool,
) -> Batch:
    anew = record.source_key != machine.source_key
    clock, source = record.timekeeper, machine.source
    files = isinstance(source, FilesSource)
    version = source.version(machine.name, credentials=credentials) if files else None
    batch = Batch(EMPTY, clock, anew, since, version, {}, [], [], asked_after=record.pulled_at)
    if version and version == record.source_version and not (anew or since or record.pull_error):
        return batch

    start = None if anew or whole else _start(machine, record, since)
    if anew and until and record.last_reading and clock.stamp(until) <= record.last_reading:
        until = _for_source(record.last_reading + timedelta(microseconds=1), clock)
    if start and until and clock.stamp(until) <= clock.stamp(start):
        return replace(batch, version=None)
    end = None if clock == POSITION else until
    span = {"start": start, "end": None if files else end}
    read = source.pull(machine.name, **span, credentials=credentials, earlier=files)
    if wanted := [name for name in machine.named if name in read.attrs.get("left_out", ())]:
        source = source.keeping(wanted)
        read = source.pull(machine.name, **span, credentials=credentials, earlier=files)
    frame = source.before(read, end)
    if len(frame) < len(read):
        # Rows that `until` holds back are still to come, even from a file that does not change.
        batch = replace(batch, version=None)
    if len(frame) == 0:
        return batch

    clock = _clock_of(frame, record, anew)
    batch = replace(
        batch,
        clock=clock,
        units={name: unit for name, unit in frame.attrs.get("units", {}).items() if unit},
        notes=list(frame.attrs.get("notes", ())),
        warnings=list(frame.attrs.get("warnings", ())),
        whole=start is None,
    )
    block = _chosen(Block.of_frame(frame, clock), machine, batch)
    if clock != POSITION:
        block = _without_far_future(_in_order(block), record, batch)
    if not files:
        return replace(batch, block=block)
    first = clock.stamp(start) if start else datetime.min
    split = block.count_before(first)
    return replace(
        batch,
        block=block[split:],
        earlier=block[:split],
        complete=(first, clock.stamp(end) if end else datetime.max),
        absent=tuple(name for name in machine.named if batch.whole and name not in block.sensors),
    )


def _changed_elsewhere(database: Database, record: MachineRecord, batch: Batch) -> bool:
    """Whether files whose end alone was asked for show a sign that the rest has changed."""
    if batch.whole or batch.complete is None or record.last_reading is None:
        return False
    rewritten = batch.version and record.source_version not in (None, batch.version)
    if rewritten and (not len(batch.block) or batch.block.stamp(-1) <= record.last_reading):
        return True
    if not len(batch.earlier):
        return False
    with database.reading() as connection:
        return mirroring.contradicts(connection, record.name, batch.earlier)


def _store(database: Database, machine: Machine, batch: Batch, until: datetime | None) -> Outcome:
    """Merge a batch into the stored readings, in one transaction."""
    with database.writing() as connection:
        record = machines.lock(connection, machine.name)
        if record.source_key == machine.source_key:
            # Another run has taken up the new settings meanwhile, and may have pulled further.
            batch = replace(batch, anew=False)
        elif not batch.anew:
            # It has moved on to other settings, under which these rows could mean other times.
            return Outcome(machine.name, silent=record.silent)
        if batch.complete and record.pulled_at != batch.asked_after:
            # The other run may have read a later file, whose rows this one must not delete.
            batch = replace(batch, complete=None, version=None)
        changes: dict[str, Any] = {"pulled_at": now(), "pull_error": None, "last_rows_key": None}
        if len(batch.block):
            if not record.readings:
                changes |= succession.find_predecessor(connection, batch.block)
            merged, latest = mirroring.merge(connection, record, batch)
            units = {**merged.get("units", record.units), **batch.units}
            changes |= merged | {"units": units, "pull_notes": batch.notes}
            changes["pull_warnings"] = batch.warnings
            changes |= {"clock": batch.clock.name, "source_key": machine.source_key}
            pulled = replace(record, **changes)
            stopped = absences.stopped_sensors(connection, machine, pulled)
            changes["missing_sensors"] = list(dict.fromkeys([*batch.absent, *stopped]))
            if latest is not None:
                changes["recheck_from"] = _recheck_from(machine, record, pulled, latest)
        changes["source_version"] = batch.version
        reached = now() if until is None else min(batch.clock.stamp(until), now())
        changes["pulled_until"] = max(reached, record.pulled_until or reached)
        pulled = replace(record, **changes)
        silent = absences.is_silent(machine, pulled)
        machines.update(connection, machine.name, silent=silent, **changes)
    for warning in absences.warnings(pulled):
        _log.warning("%s: %s", machine.name, warning)
    return Outcome(machine.name, readings=max(pulled.readings - record.readings, 0), silent=silent)


def _recheck_from(
    machine: Machine, before: MachineRecord, after: MachineRecord, latest: Block
) -> datetime | None:
    """Late rows fill gaps, so the next pull asks again from the first recent one.

    Twice in each lookback it asks for the whole lookback, in which anything may have changed.
    """
    if after.timekeeper == POSITION or not after.period:
        return None
    lookback = Pace.of(machine, after).lookback
    if before.readings and before.readings // (lookback // 2) < after.readings // (lookback // 2):
        return latest.stamp(-1) - lookback * after.period
    recent = latest[-_FEW:]
    gaps = np.flatnonzero(np.diff(recent.stamps) > np.timedelta64(_GAP_PERIODS * after.period))
    return recent.stamp(int(gaps[0])) if len(gaps) else None


def _for_source(stamp: datetime, clock: Clock) -> datetime:
    return stamp.replace(tzinfo=UTC) if clock.zone else stamp


def _start(machine: Machine, record: MachineRecord, since: datetime | None) -> datetime | None:
    clock = record.timekeeper
    if record.last_reading is None or clock == POSITION:
        return None
    if isinstance(machine.source, FilesSource) and record.readings <= _FEW:
        return None
    overlap = machine.settings.overlap
    if overlap is None:
        overlap = max(_DAY, _OVERLAP_PERIODS * record.period)
    # A reading dated ahead of its time must not hide those that arrive before that date.
    start = min(record.last_reading, record.pulled_at or datetime.max) - overlap
    start = min(start, record.recheck_from or start)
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


def _chosen(block: Block, machine: Machine, batch: Batch) -> Block:
    """The machine's own columns. A part of the history may well lack some of them."""
    if machine.columns is None:
        return block
    missing = [name for name in machine.named if name not in block.sensors]
    if missing and (batch.anew or len(missing) == len(machine.named)):
        raise InputError(
            f"The readings have no sensor {missing[0]!r}. "
            f"{suggestion(missing[0], block.sensors, 'The sensors are')} "
            "Correct it in fleet.toml."
        )
    return block.with_sensors([name for name in machine.columns if name in block.sensors])


def _in_order(block: Block) -> Block:
    """One row per microsecond, up to the last row with a value: empty rows are no sign of life."""
    filled = np.flatnonzero(np.isfinite(block.values).any(axis=1))
    block = block[: filled[-1] + 1 if len(filled) else 0]
    if (block.stamps[1:] > block.stamps[:-1]).all():
        return block
    return block[np.unique(block.stamps, return_index=True)[1]]


def _without_far_future(block: Block, record: MachineRecord, batch: Batch) -> Block:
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
    batch.warn(
        f"Left out {len(block) - kept:,} readings dated in the future, "
        f"from {block.stamp(kept):%Y-%m-%d} on."
    )
    return block[:kept]
