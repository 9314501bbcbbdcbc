"""Changes that several machines show. Each machine keeps an event of its own, a copy."""

import itertools
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, Select, select

from cpdflow.store.schema import events, fingerprints, machines, sisters

_BATCH = 5000
_COPIES = (
    select(sisters.c.plant_wide, *events.c["id", "machine", "maintenance", "announced"])
    .select_from(sisters.join(events).join(machines))
    .where(events.c.status != "withdrawn", machines.c.active)
)


class Key(NamedTuple):
    """A digest of a few readings of an event's nth sensor.

    An event can be plant-wide only if each `required` sensor has a key that another machine has.
    """

    sensor: int
    key: int
    required: bool


@dataclass(frozen=True)
class PlantWide:
    """The sorted machines that show a change, and the id of the copy that stands for all."""

    machines: tuple[str, ...]
    lead: str

    def others(self, machine: str) -> tuple[str, ...]:
        place = bisect_left(self.machines, machine)
        if self.machines[place : place + 1] != (machine,):
            return self.machines
        return self.machines[:place] + self.machines[place + 1 :]


def precedence(copy: Row) -> tuple[bool, bool, str, str]:
    """The copy that sorts first stands for the change, in whatever order they were found."""
    return not copy.announced, not copy.maintenance, copy.machine, copy.id


def load_changes(connection: Connection, ids: Collection[str]) -> dict[str, PlantWide]:
    """These changes, as the fleet's present machines show them."""
    copies = defaultdict(list)
    for row in _among(connection, _COPIES, sisters.c.plant_wide, ids):
        copies[row.plant_wide].append(row)
    return {
        change: PlantWide(
            tuple(sorted({row.machine for row in rows})), min(rows, key=precedence).id
        )
        for change, rows in copies.items()
    }


def copies_of(connection: Connection, event_id: str) -> dict[str, str]:
    """The machine of each standing copy of an event, by the copy's id."""
    change = connection.scalar(select(sisters.c.plant_wide).where(sisters.c.event_id == event_id))
    rows = _among(connection, _COPIES, sisters.c.plant_wide, [change] if change else [])
    return {row.id: row.machine for row in rows}


def save_keys(connection: Connection, event_id: str, keys: Sequence[Key], digest: str) -> None:
    """Replace an event's fingerprint. A new `digest` marks it as still to be related."""
    connection.execute(fingerprints.delete().where(fingerprints.c.event_id == event_id))
    if keys:
        rows = [{"event_id": event_id, **key._asdict()} for key in keys]
        connection.execute(fingerprints.insert(), rows)
    connection.execute(events.update().where(events.c.id == event_id), {"fingerprint": digest})


def unrelated(connection: Connection) -> list[str]:
    """The events whose fingerprints have changed since their sisters were looked for."""
    changed = events.c.fingerprint.is_distinct_from(sisters.c.fingerprint)
    return list(connection.scalars(select(events.c.id).outerjoin(sisters).where(changed)))


def load_connected(connection: Connection, ids: Collection[str]) -> tuple[list[Row], list[Row]]:
    """These events and all that keys or a change connect them to, and the keys of each."""
    members: dict[str, Row] = {}
    keys: list[Row] = []
    seen_keys: set[int] = set()
    seen_changes: set[str | None] = {None}
    described = select(*events.c["id", "machine", "fingerprint"], sisters.c.plant_wide)
    while ids:
        # An event is read before its keys, so keys that change meanwhile are related again.
        rows = list(_among(connection, described.outerjoin(sisters), events.c.id, ids))
        members |= {row.id: row for row in rows}
        held = list(_among(connection, select(fingerprints), fingerprints.c.event_id, ids))
        keys += held
        new_keys = {row.key for row in held} - seen_keys
        new_changes = {row.plant_wide for row in rows} - seen_changes
        seen_keys |= new_keys
        seen_changes |= new_changes
        holders = select(fingerprints.c.event_id).distinct()
        reached = itertools.chain(
            _among(connection, holders, fingerprints.c.key, new_keys),
            _among(connection, select(sisters.c.event_id), sisters.c.plant_wide, new_changes),
        )
        ids = {row.event_id for row in reached} - members.keys()
    return list(members.values()), [key for key in keys if key.event_id in members]


def save_changes(connection: Connection, members: Sequence[Row], changes: dict[str, str]) -> None:
    """Note each event's change, or that it has none."""
    for start in range(0, len(members), _BATCH):
        rows = [
            {"event_id": row.id, "fingerprint": row.fingerprint, "plant_wide": changes.get(row.id)}
            for row in members[start : start + _BATCH]
        ]
        ids = [row["event_id"] for row in rows]
        connection.execute(sisters.delete().where(sisters.c.event_id.in_(ids)))
        connection.execute(sisters.insert(), rows)


def _among(
    connection: Connection, query: Select, column: ColumnElement, values: Iterable[Any]
) -> Iterator[Row]:
    """The query's rows with one of these values. A statement takes only so many of them."""
    listed = list(values)
    for start in range(0, len(listed), _BATCH):
        yield from connection.execute(query.where(column.in_(listed[start : start + _BATCH]))).all()
