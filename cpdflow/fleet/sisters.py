"""Find the changes that several machines show at once in columns that they share.

The answer depends on the stored fingerprints alone, and so not on the order in which machines
were searched. The work grows with the number of events that have changed and of their copies.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from sqlalchemy import Row

from cpdflow.store import plant_wide
from cpdflow.store.database import Database


def relate(database: Database) -> None:
    """Look for the sisters of every event that is new or has changed."""
    with database.reading() as connection:
        if not plant_wide.unrelated(connection):
            return
    with database.lock("sisters"):
        with database.reading() as connection:
            members, keys = plant_wide.load_connected(connection, plant_wide.unrelated(connection))
        changes = _changes({row.id: row for row in members}, keys)
        with database.writing() as connection:
            plant_wide.save_changes(connection, members, changes)


def _changes(members: dict[str, Row], keys: Sequence[Row]) -> dict[str, str]:
    """The change of each event that is plant-wide, named by the least id among its copies."""
    machines_with = defaultdict(set)
    for key in keys:
        machines_with[key.key].add(members[key.event_id].machine)
    shared = [key for key in keys if len(machines_with[key.key]) > 1]
    shared_sensors = {(key.event_id, key.sensor) for key in shared}
    own = {
        key.event_id
        for key in keys
        if key.required and (key.event_id, key.sensor) not in shared_sensors
    }
    changes: dict[str, str] = {}
    for ids in _connected((key.event_id, key.key) for key in shared if key.event_id not in own):
        copies = [members[event_id] for event_id in ids]
        # Machines whose every column is the same are copies of one file, and not sisters.
        if (
            len({row.machine for row in copies}) > 1
            and len({row.fingerprint for row in copies}) > 1
        ):
            changes |= dict.fromkeys(ids, min(ids))
    return changes


def _connected(holdings: Iterable[tuple[str, int]]) -> Iterator[set[str]]:
    """The sets of events that keys join, directly or through others."""
    keys_of, holders_of = defaultdict(list), defaultdict(list)
    for event_id, key in holdings:
        keys_of[event_id].append(key)
        holders_of[key].append(event_id)
    while keys_of:
        event_id, waiting = keys_of.popitem()
        joined = {event_id}
        while waiting:
            for holder in holders_of.pop(waiting.pop(), ()):
                joined.add(holder)
                waiting += keys_of.pop(holder, ())
        yield joined
