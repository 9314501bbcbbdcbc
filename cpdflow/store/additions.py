"""An event that a person adds, described from the readings around its date."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from sqlalchemy import Connection, select

from cpdflow.condition.survey import Component, Survey
from cpdflow.core.model.robust import deviation
from cpdflow.errors import InputError
from cpdflow.events.event import Event, SensorChange
from cpdflow.grammar import listed
from cpdflow.store import events, readings, schema
from cpdflow.store.block import Block
from cpdflow.store.clock import POSITION
from cpdflow.store.machines import MachineRecord

_AROUND = 5  # readings on each side
_MOST_SENSORS = 3


def columns_at(
    connection: Connection, record: MachineRecord, stamp: datetime, component: str | None
) -> dict[str, Any]:
    """A new event's columns. With no component named, it goes to the one that recovered most."""
    parts = Survey.from_dict(record.survey).components if record.survey else ()
    if component is not None and component not in (names := [each.name for each in parts]):
        raise InputError(
            f"{record.name} has no component {component!r}. It has {listed(names) or 'none'}."
        )
    indicators = readings.load_trace(connection, record.name).indicators
    moved = {
        part.name: tuple(_changes(indicators, part, stamp))
        for part in parts
        if component in (None, part.name)
    }

    def recovery(part: Component) -> float:
        sizes = {each.name: each.size for each in moved[part.name]}
        return sizes.get(part.name, 0.0) * (1 if part.healthy.get(part.name) == "high" else -1)

    if component is None and parts:
        component = max(parts, key=recovery).name
    position = readings.count_before(connection, record.name, stamp)
    position = record.readings if position is None else position
    previous = readings.load(connection, record.name, position - 1, position)
    time, changes = record.timekeeper.time(stamp), moved.get(component or "", ())
    event = Event(position, time, time, time, "step", False, 1.0, changes, None, component)
    columns = events.columns_of(event, record.timekeeper, previous.stamp(0) if position else stamp)
    return columns | {"status": "provisional", "added": True}


def holder(
    connection: Connection, record: MachineRecord, stamp: datetime, other_than: str = ""
) -> str | None:
    """The id of a standing event within one reading of a stamp, or on the day that it names."""
    table, clock = schema.events, record.timekeeper
    time: Any = clock.time(stamp)
    whole_day = clock != POSITION and time == time.normalize()
    until = stamp + max(record.period, timedelta(days=whole_day), timedelta(seconds=1))
    query = select(table.c.id).where(
        table.c.machine == record.name,
        table.c.id != other_than,
        events.STANDS,
        (table.c.time > stamp - record.period) | (table.c.time == stamp),
        table.c.time < until,
    )
    return connection.scalar(query.order_by(table.c.time).limit(1))


def _changes(indicators: Block, part: Component, stamp: datetime) -> Iterator[SensorChange]:
    for name in part.sensors[:_MOST_SENSORS]:
        column = indicators.with_sensors([name])
        column = column[np.isfinite(column.values[:, 0])]
        values, split = column.values[:, 0], column.count_before(stamp)
        if 0 < split < len(values):
            sides = values[:split][-_AROUND:], values[split:][:_AROUND]
            before, after = (float(np.median(side)) for side in sides)
            noise = float(deviation(np.diff(values))) / 2**0.5
            yield SensorChange(name, before, after, (after - before) / noise if noise else 0.0)
