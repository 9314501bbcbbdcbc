"""Stored events, and people's verdicts on them."""

import hashlib
import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from typing import Any, Literal

import pandas as pd
from sqlalchemy import ColumnElement, Connection, Row, bindparam, func, select

from cpdflow.events.event import Event, SensorChange, Time
from cpdflow.store import editions
from cpdflow.store.clock import Clock, now
from cpdflow.store.plant_wide import PlantWide, load_changes
from cpdflow.store.schema import events, machines, sisters, verdicts

Status = Literal["provisional", "final", "withdrawn"]
Decision = Literal["confirmed", "dismissed", "redated"]

STANDS = (events.c.status != "withdrawn") & events.c.verdict.is_distinct_from("dismissed")

_later = verdicts.alias("later")
_LAST_VERDICT = (verdicts.c.event_id == events.c.id) & (
    verdicts.c.number
    == select(func.max(_later.c.number)).where(_later.c.event_id == events.c.id).scalar_subquery()
)
_EVENTS = (
    select(
        events,
        machines.c.clock,
        sisters.c.plant_wide,
        verdicts.c.decision,
        verdicts.c.time.label("given_time"),
        verdicts.c.note,
        verdicts.c.given_by,
        verdicts.c.given_at,
        verdicts.c.service,
        verdicts.c.work,
    )
    .select_from(events.join(machines).outerjoin(sisters).outerjoin(verdicts, _LAST_VERDICT))
    .order_by(events.c.time, events.c.id)
)
_PROVISIONAL = select(events).where(
    events.c.machine == bindparam("name"), events.c.status == "provisional"
)


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """A person's decision on an event. The last three carry over from earlier verdicts.

    Attributes:
        decision: "confirmed", "dismissed" or "redated".
        by: who decided.
        at: when.
        note: why.
        time: the date that they gave it, if any.
        service: whether it was a service, if they said so.
        work: what was done.
    """

    decision: Decision
    by: str
    at: pd.Timestamp
    note: str = ""
    time: Time | None = None
    service: bool | None = None
    work: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The verdict as JSON values, with ISO 8601 times."""
        return {name: json_value(value) for name, value in vars(self).items()}


@dataclass(frozen=True, kw_only=True)
class StoredEvent:
    """An event in the store.

    Attributes:
        id: stays the same while later runs refine the event.
        machine: its name.
        status: "provisional", "final" or "withdrawn".
        event: what the sensors say. Its `index` counts the machine's stored readings.
        previous_reading: the time of the last reading before the change.
        found_at: when a run first stored it.
        verdict: the latest one, if a person has given any.
        announced: it has earned a message.
        listed_under: for a plant-wide change, the id of the sister's event that stands for this one
            in lists of the whole fleet. None for that event itself.
        added: a person added it, and the sensors did not show it.
        sensed_probability: the sensors' own `service_probability`, where a person or what was
            learned from other events has overruled it.
        in_log: whether it matched a work order in the last run. None without a log.
    """

    id: str
    machine: str
    status: Status
    event: Event
    previous_reading: Time
    found_at: pd.Timestamp
    verdict: Verdict | None = None
    announced: bool = True
    listed_under: str | None = None
    added: bool = False
    sensed_probability: float | None = None
    in_log: bool | None = field(default=None, compare=False)

    @property
    def sensed(self) -> Event:
        """The event as the sensors alone judged it."""
        if (own := self.sensed_probability) is None:
            return self.event
        return replace(self.event, maintenance=own >= 0.5, service_probability=own)

    @property
    def time(self) -> Time:
        """When it happened: a person's date if there is one, otherwise the sensors'."""
        if self.verdict is None or self.verdict.time is None:
            return self.event.time
        return self.verdict.time

    def to_dict(self) -> dict[str, Any]:
        """The event as JSON values. `time` is as above, and `detected_time` is the sensors'."""
        return {
            "id": self.id,
            "machine": self.machine,
            "status": self.status,
            **replace(self.event, time=self.time).to_dict(),
            "detected_time": json_value(self.event.time),
            "verdict": self.verdict and self.verdict.to_dict(),
            "announced": self.announced,
            "added": self.added,
        }


def json_value(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime) else value


def load(connection: Connection, *conditions: ColumnElement[bool]) -> list[StoredEvent]:
    """The events that meet the conditions, in time order."""
    rows = connection.execute(_EVENTS.where(*conditions)).all()
    changes = load_changes(connection, {row.plant_wide for row in rows} - {None})
    return [_stored_event(row, changes.get(row.plant_wide)) for row in rows]


def load_rows(connection: Connection, machine: str, since: datetime) -> Sequence[Row]:
    """A machine's rows that reach `since` or later, withdrawn ones included."""
    reach = func.coalesce(events.c.end_time, events.c.latest)
    query = select(events).where(
        events.c.machine == machine, (reach >= since) | (events.c.time >= since)
    )
    return connection.execute(query.order_by(events.c.detected_time)).all()


def provisional(connection: Connection, machine: str) -> Sequence[Row]:
    return connection.execute(_PROVISIONAL, {"name": machine}).all()


def columns_of(event: Event, clock: Clock, previous_reading: datetime) -> dict[str, Any]:
    """The columns that a search decides."""
    return {
        "time": clock.stamp(event.time),
        "detected_time": clock.stamp(event.time),
        "earliest": clock.stamp(event.earliest),
        "latest": clock.stamp(event.latest),
        "end_time": None if event.end is None else clock.stamp(event.end),
        "previous_reading": previous_reading,
        "position": int(event.index),
        "kind": event.kind,
        "maintenance": bool(event.maintenance),
        "p_value": float(event.p_value),
        "sensors": [asdict(sensor) for sensor in event.sensors],
        "component": event.component,
        "service_probability": float(event.service_probability),
    }


def add(connection: Connection, machine: str, columns: Mapping[str, Any], at: datetime) -> str:
    """Store a new event. Its id comes from its first date, so that equal runs give equal ids."""
    for attempt in itertools.count():
        seed = f"{machine}\n{columns['time'].isoformat()}\n{attempt}"
        event_id = hashlib.sha256(seed.encode()).hexdigest()[:12]
        if connection.scalar(select(events.c.id).where(events.c.id == event_id)) is None:
            break
    row = {"id": event_id, "machine": machine, "found_at": at, "updated_at": at, **columns}
    connection.execute(events.insert(), row)
    return event_id


def update(connection: Connection, event_id: str, **columns: Any) -> None:
    statement = events.update().where(events.c.id == event_id)
    connection.execute(statement, {"updated_at": now(), **columns})


def as_taught(row: Row, found: Mapping[str, Any]) -> Mapping[str, Any]:
    """A search's columns for a stored event, without undoing what has been learned of it."""
    if row.sensed_probability is None or found["kind"] != "step":
        return {**found, "sensed_probability": None}
    judgement = {"maintenance": row.maintenance, "service_probability": row.service_probability}
    return {**found, **judgement, "sensed_probability": found["service_probability"]}


def judge(connection: Connection, event_id: str, event: Event) -> None:
    """Store what was learned of an event, unless it has a verdict. The caller holds the lock."""
    row = connection.execute(select(events).where(events.c.id == event_id)).one_or_none()
    if row is not None and row.verdict is None:
        columns = _overruled(row, event.service_probability)
        if row.announced:
            told = editions.parse(row.editions)[-1]._replace(service=event.maintenance)
            columns |= editions.with_next(row.editions, told)
        update(connection, event_id, **columns)


def _overruled(row: Row, probability: float) -> dict[str, Any]:
    known = (row.sensed_probability, row.service_probability, float(row.maintenance))
    sensed = next(each for each in known if each is not None)
    return {
        "maintenance": probability >= 0.5,
        "service_probability": probability,
        "sensed_probability": None if sensed == probability else sensed,
    }


def add_verdict(
    connection: Connection,
    event_id: str,
    decision: Decision,
    *,
    by: str,
    note: str,
    time: datetime | None,
    service: bool | None = None,
    work: str = "",
) -> None:
    """Append a verdict. The caller holds the machine's lock."""
    query = select(verdicts).where(verdicts.c.event_id == event_id).order_by(verdicts.c.number)
    earlier = connection.execute(query).all()
    if earlier:
        time, work = time or earlier[-1].time, work or earlier[-1].work
        service = earlier[-1].service if service is None else service
    row: dict[str, Any] = {
        "decision": decision,
        "time": time,
        "note": note,
        "given_by": by,
        "given_at": now(),
    }
    row |= {"service": service, "work": work}
    connection.execute(verdicts.insert(), {"event_id": event_id, "number": len(earlier) + 1, **row})
    columns: dict[str, Any] = {"verdict": decision}
    if time is not None:
        columns["time"] = time
    event = connection.execute(select(events).where(events.c.id == event_id)).one()
    if service is not None:
        columns |= _overruled(event, float(service))
    if (decision, event.status) != ("dismissed", "withdrawn"):
        columns["status"] = "final"
    # A verdict on an old event that nobody was told of does not make it news.
    if decision != "dismissed" and (event.announced or event.status != "final"):
        told = editions.parse(event.editions)[-1].time if event.announced else event.time
        facts = editions.Edition(time or told, columns.get("maintenance", event.maintenance))
        columns |= {"announced": True, **editions.with_next(event.editions, facts)}
    update(connection, event_id, **columns)


def _stored_event(row: Row, change: PlantWide | None) -> StoredEvent:
    clock = Clock(row.clock)
    event = Event(
        index=row.position,
        time=clock.time(row.detected_time),
        earliest=clock.time(row.earliest),
        latest=clock.time(row.latest),
        kind=row.kind,
        maintenance=row.maintenance,
        p_value=row.p_value,
        sensors=tuple(map(_sensor_change, row.sensors)),
        end=row.end_time and clock.time(row.end_time),
        component=row.component,
        service_probability=math.nan
        if row.service_probability is None
        else row.service_probability,
        shared_with=change.others(row.machine) if change else (),
    )
    verdict = row.decision and Verdict(
        decision=row.decision,
        by=row.given_by,
        at=pd.Timestamp(row.given_at, tz=UTC),
        note=row.note,
        time=row.given_time and clock.time(row.given_time),
        service=row.service,
        work=row.work,
    )
    return StoredEvent(
        id=row.id,
        machine=row.machine,
        status=row.status,
        event=event,
        previous_reading=clock.time(row.previous_reading),
        found_at=pd.Timestamp(row.found_at, tz=UTC),
        verdict=verdict,
        announced=row.announced,
        listed_under=change.lead if change and change.lead != row.id else None,
        added=row.added,
        sensed_probability=row.sensed_probability,
        in_log=row.in_log,
    )


def _sensor_change(stored: Mapping[str, Any]) -> SensorChange:
    fields: dict[str, Any] = {
        name: math.nan if value is None else value for name, value in stored.items()
    }
    return SensorChange(**fields)
