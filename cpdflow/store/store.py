"""The store as its users see it: events, verdicts and alarms."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from pathlib import Path
from typing import Self, get_args

from sqlalchemy import URL, Connection
from sqlalchemy.exc import DBAPIError, OperationalError

from cpdflow.errors import DateTakenError, InputError, UnreachableError
from cpdflow.store import additions, alarms, events, machines, outlooks, plant_wide, schema
from cpdflow.store.alarms import StoredAlarm
from cpdflow.store.clock import POSITION, now, parse_time
from cpdflow.store.database import Database, storable
from cpdflow.store.events import Decision, StoredEvent
from cpdflow.store.machines import MachineRecord
from cpdflow.store.migrations import migrate
from cpdflow.store.outlooks import StoredOutlook
from cpdflow.store.read_only import ReadOnlyDatabase, is_read_only

When = str | datetime | int

_SHORTEST_PREFIX = 4


class Store:
    """An event store, created or migrated as it is opened.

    `database` is for cpdflow's own runs, and may change between versions.

    Args:
        location: a SQLite file's path, or a `sqlite:///` or `postgresql://` URL. One that
            this user may not write to can still be read.

    Examples:
        >>> with Store("cpdflow.db") as store:
        ...     store.events()
        []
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
        time: When | None = None,
        service: bool | None = None,
        work: str = "",
        unless_taken: bool = False,
    ) -> StoredEvent:
        """Confirm, dismiss or re-date an event. No run changes it afterwards.

        A verdict on a plant-wide change holds for every machine that shows it.

        Args:
            event_id: as for `event`.
            decision: "confirmed", "dismissed" or "redated". Earlier verdicts stay on record.
            by: who decided.
            note: why.
            time: for "redated", the right time. With no zone it is on the machine's clock.
            service: whether it was a service. False is "real, but no service".
            work: what was done.
            unless_taken: raise `DateTakenError` if another event holds that time.
        """
        _check(decision, by, time, service)
        with self.database.writing() as connection:
            found = _find(connection, event_id)
            record = _lock(connection, [found])[found.machine]
            stamp = None if time is None or time == "" else _given_stamp(time, record)
            if stamp and unless_taken:
                _check_free(connection, record, stamp, found.id)
            _decide(connection, found, decision, by, note, stamp, service, work)
            return _find(connection, found.id)

    def give_verdicts(
        self,
        event_ids: Iterable[str],
        decision: Decision,
        *,
        by: str,
        note: str = "",
        service: bool | None = None,
        work: str = "",
    ) -> list[StoredEvent]:
        """Confirm or dismiss several events: all of them, or after an error none."""
        _check(decision, by, None, service)
        with self.database.writing() as connection:
            found = {each.id: each for each in (_find(connection, given) for given in event_ids)}
            _lock(connection, found.values())
            for event in found.values():
                _decide(connection, event, decision, by, note, None, service, work)
            return [_find(connection, event_id) for event_id in found]

    def add_event(
        self,
        machine: str,
        time: When,
        *,
        by: str,
        note: str = "",
        service: bool = True,
        work: str = "",
        component: str | None = None,
        unless_taken: bool = True,
    ) -> StoredEvent:
        """Record an event that the sensors did not show. To take it back, dismiss it.

        Args:
            machine: one that has stored readings.
            component: the part that was worked on. By default the one that recovered most then.

        The other arguments are those of `give_verdict`.
        """
        _check("confirmed", by, None, service)
        with self.database.writing() as connection:
            if not machines.load(connection, storable(machine)).readings:
                raise InputError(
                    f"The store has no readings of {machine!r}. Check the name, or run it first."
                )
            record = machines.lock(connection, storable(machine))
            stamp = _given_stamp(time, record)
            # A clock without a zone may be up to a day ahead of UTC.
            if stamp > max(now(), record.last_reading or now()) + timedelta(days=1):
                raise InputError(f"{time} is in the future. Add the work once it is done.")
            if unless_taken:
                _check_free(connection, record, stamp)
            columns = additions.columns_at(connection, record, stamp, component)
            added = _find(connection, events.add(connection, record.name, columns, now()))
            _decide(connection, added, "confirmed", by, note, None, service, work)
            return _find(connection, added.id)

    def outlooks(self, machine: str | None = None) -> list[StoredOutlook]:
        """What is due on one machine or on all in the fleet, the first due first."""
        own = schema.outlooks.c.machine == storable(machine or "")
        with self.database.reading() as connection:
            return outlooks.load(connection, schema.machines.c.active if machine is None else own)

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


def _check(decision: Decision, by: str, time: When | None, service: bool | None) -> None:
    if decision not in get_args(Decision):
        raise InputError(f"{decision!r} is not a verdict. Use one of {get_args(Decision)}.")
    if (decision == "redated") != (time not in (None, "")):
        raise InputError('The verdict "redated" needs a time, and the others take none.')
    if not by.strip():
        raise InputError("A verdict needs the name of who gave it. Set by (--by).")
    if not isinstance(service, bool | None):
        raise InputError(f"service must be True, False or None, not {service!r}.")


def _lock(connection: Connection, chosen: Iterable[StoredEvent]) -> dict[str, MachineRecord]:
    """The machines of these events and of their copies, in the order that every writer keeps."""
    names = {
        name
        for each in chosen
        for name in (each.machine, *plant_wide.copies_of(connection, each.id).values())
    }
    return {name: machines.lock(connection, name) for name in sorted(names)}


def _decide(
    connection: Connection,
    event: StoredEvent,
    decision: Decision,
    by: str,
    note: str,
    time: datetime | None,
    service: bool | None,
    work: str,
) -> None:
    by, note, work = map(storable, (by, note, work))
    for copy in {event.id, *plant_wide.copies_of(connection, event.id)}:
        events.add_verdict(
            connection, copy, decision, by=by, note=note, time=time, service=service, work=work
        )


def _check_free(
    connection: Connection, record: MachineRecord, stamp: datetime, own: str = ""
) -> None:
    if held_by := additions.holder(connection, record, stamp, own):
        other = _find(connection, held_by)
        what = "a service" if other.event.maintenance else "another change"
        when = f"reading {other.time}" if isinstance(other.time, int) else str(other.time)
        raise DateTakenError(
            f"{record.name} already has {what} at {when.removesuffix(' 00:00:00')} "
            f"(event {other.id})."
        )


def _given_stamp(time: When, record: MachineRecord) -> datetime:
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
