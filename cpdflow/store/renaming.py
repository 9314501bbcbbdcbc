"""New names for a machine or its sensors, in every table that has the old ones."""

from collections.abc import Mapping, Sequence

from sqlalchemy import Connection, Row, select

from cpdflow.store.schema import (
    alarms,
    deliveries,
    events,
    machines,
    monitors,
    readings,
    traces,
    verdicts,
)


def rename_sensors(connection: Connection, machine: str, names: Mapping[str, str]) -> None:
    """The machine's Monitor learns again, from the stored readings."""

    def renamed(sensors: Sequence[str] | None) -> list[str]:
        # A name that a part of the history already has would stand for two of its columns.
        free = {old: new for old, new in names.items() if new not in (sensors or ())}
        return [free.get(name, name) for name in sensors or ()]

    lists = {readings: ["sensors"], traces: ["sensors", "indicator_sensors"], alarms: ["sensors"]}
    for table, columns in lists.items():
        query = select(*table.primary_key, *table.c[*columns,]).where(table.c.machine == machine)
        for row in connection.execute(query).mappings().all():
            key = [column == row[column.name] for column in table.primary_key]
            connection.execute(table.update().where(*key), {c: renamed(row[c]) for c in columns})
    for event in connection.execute(select(events).where(events.c.machine == machine)).all():
        sensors = [each | {"name": names.get(each["name"], each["name"])} for each in event.sensors]
        changes = {"sensors": sensors, "component": names.get(event.component, event.component)}
        connection.execute(events.update().where(events.c.id == event.id), changes)
    connection.execute(monitors.update().where(monitors.c.machine == machine), {"settings_key": ""})


def move_history(connection: Connection, old: str, new: str) -> None:
    """Give the events and alarms of `old` to `new`, and forget `old`.

    Its readings, trace and Monitor go too, unless `new` has its own.
    """
    for table in (readings, traces, monitors):
        taken = select(table.c.machine).where(table.c.machine == new).limit(1)
        if connection.scalar(taken) is None:
            connection.execute(table.update().where(table.c.machine == old), {"machine": new})
    earlier = alarms.alias()
    repeated = alarms.c.time.in_(select(earlier.c.time).where(earlier.c.machine == old))
    connection.execute(alarms.delete().where(alarms.c.machine == new, repeated))
    for table in (events, alarms):
        connection.execute(table.update().where(table.c.machine == old), {"machine": new})
    connection.execute(machines.delete().where(machines.c.name == old))


def absorb_event(connection: Connection, kept: Row, twin: Row) -> None:
    """Delete an event's twin, and keep the twin's verdicts, alarms and deliveries."""
    own = select(verdicts.c.number).where(verdicts.c.event_id == kept.id)
    count = len(connection.execute(own).all())
    connection.execute(
        verdicts.update()
        .where(verdicts.c.event_id == twin.id)
        .values(event_id=kept.id, number=verdicts.c.number + count)
    )
    if twin.verdict is not None:
        judged = {"verdict": twin.verdict, "status": twin.status, "time": twin.time}
        judgement = ("maintenance", "service_probability", "sensed_probability")
        judged |= {name: getattr(twin, name) for name in judgement}
        connection.execute(events.update().where(events.c.id == kept.id), judged)
    connection.execute(alarms.update().where(alarms.c.event_id == twin.id), {"event_id": kept.id})
    other = deliveries.alias()
    told = select(other.c.channel).where(other.c.subject_id == kept.id)
    connection.execute(
        deliveries.update()
        .where(deliveries.c.subject_id == twin.id, deliveries.c.channel.not_in(told))
        .values(subject_id=kept.id, edition=max(kept.edition, 1))
    )
    connection.execute(events.delete().where(events.c.id == twin.id))
