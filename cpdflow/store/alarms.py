"""Stored alarms, from the runs' monitors and from `cpdflow watch`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from sqlalchemy import ColumnElement, Connection, Row, bindparam, func, or_, select

from cpdflow.store.clock import Clock, now
from cpdflow.store.database import insert, storable
from cpdflow.store.events import json_value
from cpdflow.store.schema import alarms, machines

_ALARMS = (
    select(alarms, func.coalesce(machines.c.clock, alarms.c.clock).label("shown_clock"))
    .outerjoin(machines, machines.c.name == alarms.c.machine)
    .order_by(alarms.c.time, alarms.c.id)
)
_OPEN = alarms.c.status == "open"
_OF_MACHINE = alarms.c.machine == bindparam("name")
_OPEN_ROWS = select(alarms).where(_OF_MACHINE, _OPEN)
_RECENT_ROWS = select(alarms).where(_OF_MACHINE, or_(_OPEN, alarms.c.time >= bindparam("since")))


@dataclass(frozen=True, kw_only=True)
class StoredAlarm:
    """An alarm in the store.

    Attributes:
        id: derived from the data, so that a replay gives the same one.
        machine: its name.
        time: when it fired.
        began: when, by the chart's estimate, the change began.
        sensors: those that moved, strongest first.
        directions: how each of `sensors` moved.
        chart: the name of the chart that raised it.
        origin: "run" or "watch".
        status: "dated" once `event_id` names its event; "unexplained" if it led to nothing.
        event_id: the event that dates it, if any.
    """

    id: str
    machine: str
    time: datetime | int
    began: datetime | int | None = None
    sensors: Sequence[str] = ()
    directions: Sequence[str] = ()
    chart: str = "Monitor"
    origin: str = "watch"
    status: Literal["open", "dated", "unexplained"] = "open"
    event_id: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The alarm as JSON values, with ISO 8601 times."""
        fields = {name: json_value(value) for name, value in vars(self).items()}
        return fields | {"sensors": list(self.sensors), "directions": list(self.directions)}


def add(connection: Connection, raised: Iterable[StoredAlarm]) -> list[str]:
    """Store alarms as open, and return the ids that were new."""
    statement = insert(connection, alarms).on_conflict_do_nothing().returning(alarms.c.id)
    clocks: dict[str, str | None] = {}
    rows = {}
    for alarm in raised:
        machine = storable(alarm.machine)
        if machine not in clocks:
            query = select(machines.c.clock).where(machines.c.name == machine)
            clocks[machine] = connection.scalar(query)
        known = clocks[machine]
        rows[alarm.id] = _row(alarm, Clock(known) if known else Clock.of_time(alarm.time))
    if not rows:
        return []
    # Two writers with the same alarms then take their locks in the same order.
    added = set(connection.scalars(statement, [rows[alarm_id] for alarm_id in sorted(rows)]))
    return [alarm_id for alarm_id in rows if alarm_id in added]


def load(connection: Connection, *conditions: ColumnElement[bool]) -> list[StoredAlarm]:
    """The alarms that meet the conditions, in time order."""
    return [_stored_alarm(row) for row in connection.execute(_ALARMS.where(*conditions))]


def load_latest(connection: Connection, names: Sequence[str], limit: int) -> list[StoredAlarm]:
    """The last `limit` alarms of each of these machines, in time order."""
    age = func.row_number().over(partition_by=alarms.c.machine, order_by=alarms.c.time.desc())
    ranked = select(alarms.c.id, age.label("age")).where(alarms.c.machine.in_(names)).subquery()
    return load(connection, alarms.c.id.in_(select(ranked.c.id).where(ranked.c.age <= limit)))


def load_rows(connection: Connection, machine: str, since: datetime | None = None) -> Sequence[Row]:
    """A machine's open alarms, and all that fired at or after `since`."""
    if since is None:
        return connection.execute(_OPEN_ROWS, {"name": machine}).all()
    return connection.execute(_RECENT_ROWS, {"name": machine, "since": since}).all()


def alarmed_machines(connection: Connection) -> list[str]:
    """The machines with an open alarm, the one that has waited longest first."""
    query = select(alarms.c.machine).where(_OPEN).group_by(alarms.c.machine)
    return list(connection.scalars(query.order_by(func.min(alarms.c.time), alarms.c.machine)))


def update(connection: Connection, alarm_id: str, status: str, event_id: str | None) -> None:
    statement = alarms.update().where(alarms.c.id == alarm_id)
    connection.execute(statement, {"status": status, "event_id": event_id})


def _row(alarm: StoredAlarm, clock: Clock) -> dict[str, Any]:
    return vars(alarm) | {
        "machine": storable(alarm.machine),
        "status": "open",
        "event_id": None,
        "clock": clock.name,
        "time": clock.stamp(alarm.time),
        "began": None if alarm.began is None else clock.stamp(alarm.began),
        "stored_at": now(),
    }


def _stored_alarm(row: Row) -> StoredAlarm:
    clock = Clock(row.shown_clock)
    return StoredAlarm(
        id=row.id,
        machine=row.machine,
        time=clock.time(row.time),
        began=row.began and clock.time(row.began),
        sensors=tuple(row.sensors),
        directions=tuple(row.directions),
        chart=row.chart,
        origin=row.origin,
        status=row.status,
        event_id=row.event_id,
    )
