"""Keep what was found on a machine in step with its readings when their times change."""

from collections.abc import Callable
from datetime import datetime

from sqlalchemy import ColumnElement, Connection, Table, select

from cpdflow.store import editions
from cpdflow.store.schema import alarms, events, machines, monitors, verdicts

_DETECTED_TIMES = ("detected_time", "earliest", "latest", "end_time", "previous_reading")


def restamp(
    connection: Connection,
    machine: str,
    convert: Callable[[datetime], datetime],
    *,
    given_dates: bool = True,
) -> None:
    """Convert the stamps that came from the readings. A stream's alarms have their own.

    Without `given_dates`, the dates that people gave to events stay.
    """

    def move(table: Table, columns: tuple[str, ...], *conditions: ColumnElement[bool]) -> None:
        for row in connection.execute(select(table).where(*conditions)).mappings().all():
            if moved := {name: convert(row[name]) for name in columns if row[name] is not None}:
                key = [column == row[column.name] for column in table.primary_key]
                connection.execute(table.update().where(*key), moved)

    own = events.c.machine == machine
    following = own if given_dates else own & (events.c.time == events.c.detected_time)
    for row in connection.execute(select(events.c.id, events.c.editions).where(following)).all():
        told = [each._replace(time=convert(each.time)) for each in editions.parse(row.editions)]
        connection.execute(events.update().where(events.c.id == row.id), editions.columns(told))
    move(events, ("time",), following)
    move(events, _DETECTED_TIMES, own)
    if given_dates:
        move(verdicts, ("time",), verdicts.c.event_id.in_(select(events.c.id).where(own)))
    move(machines, ("news_from",), machines.c.name == machine)
    move(alarms, ("time", "began"), alarms.c.machine == machine, alarms.c.origin == "run")
    move(monitors, ("last_reading",), monitors.c.machine == machine)


def rewind_monitor(connection: Connection, machine: str, last_reading: datetime) -> None:
    """A monitor that is ahead of the readings would skip new ones, so it starts again from here."""
    ahead = monitors.update().where(
        monitors.c.machine == machine, monitors.c.last_reading > last_reading
    )
    connection.execute(ahead, {"last_reading": last_reading, "settings_key": ""})
