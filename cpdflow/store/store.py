"""The store as its users see it: events, verdicts and alarms."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path
from typing import Self, get_args

from sqlalchemy import URL, Connection
from sqlalchemy.exc import DBAPIError, OperationalError

from cpdflow.errors import InputError, UnreachableError
from cpdflow.store import alarms, events, machines, plant_wide, schema
from cpdflow.store.alarms import StoredAlarm
from cpdflow.store.clock import POSITION, now, parse_time
from cpdflow.store.database import Database, storable
from cpdflow.store.events import Decision, StoredEvent
from cpdflow.store.machines import MachineRecord
from cpdflow.store.migrations import migrate
from cpdflow.store.read_only import ReadOnlyDatabase, is_read_only

_SHORTEST_PREFIX = 4


class Store:
    """An event store, created or migrated as it is opened.

    Args:
        location: a SQLite file's path, or a `sqlite:///` or `postgresql://` URL. One that
            this user may not write to can still be read.

    `database` is for cpdflow's own runs, and may change between versions.
    """

    def __init__(self, location: str | Path | URL) -> None:
        self.database = Database(location)
        try:
            if is_read_only(self.database):
                self.database = ReadOnlyDatabase(self.database.url)
            migrate(self.database)
        except DBAPIError as error:
            self.close()
            cause = str(error.orig).strip().partition("\n")[0]
            remote = self.database.url.get_backend_name() == "postgresql"
            down = remote and isinstance(error, OperationalError)
            raise (UnreachableError if down else InputError)(
                f"{self.database}: the store cannot be opened ({cause}). "
                "Check its address, and that this user may write to it."
            ) from None
        except InputError:
            self.close()
            raise

    def __repr__(self) -> str:
        return f"Store({str(self.database)!r})"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self.database.engine.dispose()

    def events(self, machine: str | None = None, *, withdrawn: bool = False) -> list[StoredEvent]:
        """The events of one machine or of all, by machine and then by time."""
        table = schema.events
        conditions = [] if machine is None else [table.c.machine == storable(machine)]
        if not withdrawn:
            conditions.append(table.c.status != "withdrawn")
        with self.database.reading() as connection:
            return sorted(events.load(connection, *conditions), key=lambda event: event.machine)

    def event(self, event_id: str) -> StoredEvent:
        """The event with this id. Its first four or more characters do, if no other has them."""
        with self.database.reading() as connection:
            return _find(connection, event_id)

    def give_verdict(
        self,
        event_id: str,
        decision: Decision,
        *,
        by: str,
        note: str = "",
        time: str | datetime | int | None = None,
    ) -> StoredEvent:
        """Confirm, dismiss or re-date an event. No run changes it afterwards.

        A verdict on a plant-wide change holds for every machine that shows it.

        Args:
            event_id: as for `event`.
            decision: "confirmed", "dismissed" or "redated". Earlier verdicts stay on record.
            by: who decided.
            note: why.
            time: for "redated", the right time. With no zone it is on the machine's clock.
        """
        if decision not in get_args(Decision):
            raise InputError(f"{decision!r} is not a verdict. Use one of {get_args(Decision)}.")
        if (decision == "redated") != (time not in (None, "")):
            raise InputError('The verdict "redated" needs a time, and the others take none.')
        if not by.strip():
            raise InputError("A verdict needs the name of who gave it. Set by (--by).")
        with self.database.writing() as connection:
            found = _find(connection, event_id)
            copies = plant_wide.copies_of(connection, found.id) | {found.id: found.machine}
            records = {name: machines.lock(connection, name) for name in sorted(copies.values())}
            record = records[found.machine]
            stamp = None if time is None or time == "" else _given_stamp(time, record)
            for copy in copies:
                events.add_verdict(
                    connection, copy, decision, by=storable(by), note=storable(note), time=stamp
                )
            return _find(connection, found.id)

    def alarms(self, machine: str | None = None) -> list[StoredAlarm]:
        """The alarms of one machine or of all, in time order."""
        conditions = [] if machine is None else [schema.alarms.c.machine == storable(machine)]
        with self.database.reading() as connection:
            return alarms.load(connection, *conditions)

    def add_alarms(self, raised: Iterable[StoredAlarm]) -> list[str]:
        """Store alarms in one transaction, skip known ids, and return the ids that were new."""
        with self.database.writing() as connection:
            return alarms.add(connection, raised)


def _find(connection: Connection, event_id: str) -> StoredEvent:
    prefix, column = storable(event_id).strip().lower(), schema.events.c.id
    found = events.load(connection, column == prefix)
    if not found and len(prefix) >= _SHORTEST_PREFIX:
        found = events.load(connection, column.startswith(prefix, autoescape=True))
    if not found:
        raise InputError(f"No event has the id {event_id!r}. `cpdflow events` lists the ids.")
    if len(found) > 1:
        raise InputError(f"{len(found)} ids start with {event_id!r}. Give the whole id.")
    return found[0]


def _given_stamp(time: str | datetime | int, record: MachineRecord) -> datetime:
    clock = record.timekeeper
    if clock == POSITION:
        if not (str(time).isdecimal() and int(str(time)) < record.readings):
            raise InputError(
                f"The readings of {record.name} have no times. "
                f"Give a position from 0 to {record.readings - 1}, not {time!r}."
            )
        return clock.stamp(int(str(time)))
    moment = parse_time(time if isinstance(time, datetime) else str(time), "the event's time")
    # A slip in the year is the usual way to leave the readings far behind.
    first, last = record.first_reading or now(), record.last_reading or now()
    if not first.year - 1 <= moment.year <= last.year + 1:
        raise InputError(
            f"{moment.isoformat()} is far from the readings of {record.name}, which run from "
            f"{first:%Y-%m-%d} to {last:%Y-%m-%d}. Check the year."
        )
    # With no zone to convert to, the wall clock that the person typed is the best guide.
    return clock.stamp(moment if clock.zone else moment.replace(tzinfo=None))
