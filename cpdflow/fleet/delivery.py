"""Hand the outbox's messages to a callable, and record each only once it has been taken."""

import json
from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from cpdflow.events.event import SensorChange
from cpdflow.fleet import sisters
from cpdflow.fleet.config import Notify
from cpdflow.report import planning, story
from cpdflow.report.time_labels import TimeLabels
from cpdflow.store import (
    StoredAlarm,
    StoredEvent,
    StoredOutlook,
    alarms,
    events,
    outbox,
    outlooks,
    schema,
)
from cpdflow.store.clock import NAIVE, Clock
from cpdflow.store.database import Database, to_json
from cpdflow.store.events import json_value
from cpdflow.store.outbox import Pending

Message = dict[str, Any]

_BATCH = 500
_MOST_SENSORS = 3
_MOST_MACHINES = 4


def deliver(
    database: Database,
    notify: Notify,
    send: Callable[[list[Message]], object],
    channel: str,
    *,
    singly: bool,
) -> int:
    """Send what the channel has not had, as lists of one or as one list, and return how many."""
    with database.lock(f"channel {channel}"):
        sisters.relate(database)
        with database.reading() as connection:
            waiting = _waiting(connection, notify, channel)
        size = 1 if singly else max(len(waiting), 1)
        for start in range(0, len(waiting), size):
            batch = waiting[start : start + size]
            with database.reading() as connection:
                messages = _messages(connection, batch)
            if messages:
                send(messages)
            with database.writing() as connection:
                outbox.mark_delivered(connection, channel, batch)
    return len(waiting)


def pending(database: Database, notify: Notify, channel: str, limit: int | None) -> list[Message]:
    """The messages that the channel has not had, or the last `limit` of them."""
    sisters.relate(database)
    with database.reading() as connection:
        waiting = _waiting(connection, notify, channel)
        first = 0 if limit is None else max(len(waiting) - limit, 0)
        return _messages(connection, waiting[first:])


def acknowledge(database: Database, channel: str, ids: Iterable[str]) -> None:
    messages = [Pending.of_id(message_id) for message_id in sorted(set(ids))]
    with database.writing() as connection:
        outbox.mark_delivered(connection, channel, messages)


def _waiting(connection: Connection, notify: Notify, channel: str) -> list[Pending]:
    since = notify.since and NAIVE.stamp(notify.since)
    return outbox.pending(
        connection,
        channel,
        notify.on,
        maintenance_only=notify.maintenance_only,
        since=since,
        backlog="on" in notify.model_fields_set,
    )


def _messages(connection: Connection, waiting: Sequence[Pending]) -> list[Message]:
    messages = []
    for start in range(0, len(waiting), _BATCH):
        batch = waiting[start : start + _BATCH]
        ids = [each.subject_id for each in batch]
        stored = {event.id: event for event in events.load(connection, schema.events.c.id.in_(ids))}
        raised = {alarm.id: alarm for alarm in alarms.load(connection, schema.alarms.c.id.in_(ids))}
        due = {
            one.cycle: one for one in outlooks.load(connection, schema.outlooks.c.cycle.in_(ids))
        }
        for each in batch:
            if each.subject == "outlook":
                if each.subject_id not in due:  # it was serviced a moment ago
                    continue
                message = _due_message(due[each.subject_id])
            elif each.type == "alarm":
                message = _alarm_message(raised[each.subject_id])
            else:
                message = _event_message(stored[each.subject_id], each)
            messages.append({"id": each.id, "type": each.type, **message})
    return json.loads(to_json(messages))


def _event_message(stored: StoredEvent, message: Pending) -> Message:
    event, fields = stored.event, {}
    what = f"{story.title(event).lower()} {_when(stored.time)}"
    moves = ", ".join(_move(sensor, event.kind) for sensor in event.sensors[:_MOST_SENSORS])
    text = f"{what} ({moves}). Event {stored.id}, {stored.status}."
    if message.type == "withdrawn":
        verdict = stored.verdict
        fate = f"was dismissed by {verdict.by}" if verdict else "is withdrawn"
        text = f"the {what} {fate}. Event {stored.id}."
    elif (told := message.previous) is not None:
        time = Clock.of_time(stored.time).time(told.time)
        text = f"the {'likely service' if told.service else 'change'} {_when(time)} is now a {text}"
        fields = {"previous": {"time": json_value(time), "maintenance": told.service}}
    text = f"{_where(stored)}: {text}"
    return {"machine": stored.machine, "text": text, "event": stored.to_dict(), **fields}


def _where(stored: StoredEvent) -> str:
    if not stored.event.shared_with:
        return stored.machine
    names = [stored.machine, *stored.event.shared_with]
    more = f" and {len(names) - _MOST_MACHINES:,} more" if len(names) > _MOST_MACHINES else ""
    return f"Plant-wide ({', '.join(names[:_MOST_MACHINES])}{more})"


def _due_message(stored: StoredOutlook) -> Message:
    calendar = TimeLabels.for_times([stored.outlook.as_of])
    text = f"{stored.machine}: {planning.sentence(calendar, stored.outlook)}"
    return {"machine": stored.machine, "text": text, "outlook": stored.outlook.to_dict()}


def _alarm_message(alarm: StoredAlarm) -> Message:
    moves = [" ".join(move) for move in zip(alarm.sensors, alarm.directions, strict=False)]
    cause = f" ({', '.join(moves[:_MOST_SENSORS])})" if moves else ""
    text = f"{alarm.machine}: alarm {_when(alarm.time)}{cause}."
    return {"machine": alarm.machine, "text": text, "alarm": alarm.to_dict()}


def _move(sensor: SensorChange, kind: str) -> str:
    if kind == "slope":
        return f"{sensor.name} drift {sensor.slope_before:.3g} to {sensor.slope_after:.3g}"
    return f"{sensor.name} {sensor.before:.4g} to {sensor.after:.4g}"


def _when(time: datetime | int) -> str:
    if not isinstance(time, datetime):
        return f"at reading {time}"
    return f"on {time:%Y-%m-%d %H:%M %Z}".strip().removesuffix(" 00:00")
