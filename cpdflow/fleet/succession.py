"""A machine that goes on under another name: notice it, and join the two histories."""

from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection

from cpdflow.errors import InputError
from cpdflow.fleet.fingerprints import rows_key
from cpdflow.fleet.matching import match
from cpdflow.fleet.mistakes import suggestion
from cpdflow.store import events, machines, readings, renaming
from cpdflow.store.block import Block, equal, in_common, overlay
from cpdflow.store.database import Database, storable
from cpdflow.store.machines import MachineRecord

_TAIL = 64


def note_departure(connection: Connection, record: MachineRecord, *, missing: bool) -> None:
    """Keep what will tell a later machine with the same readings."""
    tail = readings.load(connection, record.name, record.readings - _TAIL, record.readings)
    machines.update(connection, record.name, missing=missing, last_rows_key=rows_key(tail))


def find_predecessor(connection: Connection, block: Block) -> dict[str, Any]:
    """The columns of a new machine's record, if one that has left ends in these readings."""
    keys: dict[datetime, str] = {}
    for name, last, key in machines.departed(connection, block.stamp(0), block.stamp(-1)):
        if last not in keys:
            keys[last] = rows_key(block[: block.count_before(last + timedelta(microseconds=1))])
        if keys[last] == key:
            return {"predecessor": name, "news_from": last}
    return {}


def rename(database: Database, old: str, new: str) -> None:
    """Give a machine a new name. What the store already has under that name joins its history."""
    if not new.strip() or not new.isprintable():
        raise InputError(f"{new!r} cannot name a machine. Use visible characters.")
    if old == new:
        raise InputError(f"The old and the new name are both {old!r}.")
    with database.lock("sisters"), database.writing() as connection:
        if not machines.load_many(connection, [storable(old)]):
            raise InputError(
                f"The store has no machine {old!r}. "
                + suggestion(old, machines.names(connection), "The machines are")
            )
        records = {name: machines.lock(connection, name) for name in sorted([old, new])}
        before, after = records[old], records[new]
        if before.readings and after.readings:
            columns = _join(connection, before, after)
        else:
            columns = vars(after if after.readings else before).copy()
        renaming.move_history(connection, old, new)
        # A machine that no run has found yet is missing, if the next one does not find it either.
        columns |= {"source": after.source or before.source, "predecessor": None}
        columns |= {"active": True, "missing": False, "source_version": None}
        columns["revision"] = before.revision + after.revision + 1
        columns.pop("name", None)
        machines.update(connection, new, **columns)


def _join(connection: Connection, before: MachineRecord, after: MachineRecord) -> dict[str, Any]:
    """Store both machines' readings under the new name, and each event once."""
    old, new = (readings.load(connection, each.name, 0, each.readings) for each in (before, after))
    _check_same(before, after, old, new)
    joined = overlay(old, new)
    readings.save(connection, after.name, joined)
    kept, twins = (
        events.load_rows(connection, each.name, datetime.min) for each in (before, after)
    )
    twins = [twin for twin in twins if twin.status != "withdrawn"]
    standing = [row for row in kept if row.status != "withdrawn"]
    matches = match(standing, [twin._asdict() for twin in twins], joined, settle=0)
    for place, row in matches.items():
        renaming.absorb_event(connection, row, twins[place])
    return {
        "readings": len(joined),
        "first_reading": joined.stamp(0),
        "last_reading": joined.stamp(-1),
        "units": {**before.units, **after.units},
        "changed_from": 0,
        "first_searched_at": before.first_searched_at,
    }


def _check_same(before: MachineRecord, after: MachineRecord, old: Block, new: Block) -> None:
    names = f"{before.name!r} and {after.name!r}"
    clocks = [each.timekeeper.description for each in (before, after)]
    if clocks[0] != clocks[1]:
        raise InputError(f"{names} cannot be joined: one has {clocks[0]}, the other {clocks[1]}.")
    shared = [name for name in old.sensors if name in new.sensors]
    first, second = (block.with_sensors(shared).values for block in in_common(old, new))
    differing = ~equal(first, second).all(axis=1)
    if differing.sum() > 0.1 * len(first):
        raise InputError(
            f"{names} have different readings at {differing.sum():,} of the same times, so they "
            "are two machines. Nothing was changed. Choose a name that is free."
        )
