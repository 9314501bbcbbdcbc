"""A machine's figure with any of its sensors, from the stored readings of the period in view."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from sqlalchemy import Connection

from cpdflow.errors import InputError
from cpdflow.fleet import Runner
from cpdflow.report import figure
from cpdflow.report.history import History
from cpdflow.report.machine import drawn_json
from cpdflow.report.panels import Panel
from cpdflow.store import machines, readings
from cpdflow.store.block import concatenate
from cpdflow.store.clock import POSITION, parse_time
from cpdflow.store.machines import MachineRecord

_STEP = 16 * readings.CHUNK


def sensor_names(connection: Connection, record: MachineRecord) -> tuple[str, ...]:
    """The columns of the latest readings, also those that are not searched."""
    return readings.load(connection, record.name, record.readings - 1, record.readings).sensors


def detailed_figure(runner: Runner, name: str, sensors: Sequence[str], start: str, end: str) -> str:
    """These sensors as measured, or the usual plots. A level net of load stays as it is stored."""
    view = runner.view(name)
    history = History(view)
    panels = list(map(Panel, sensors)) or figure.usual_panels(history)
    panels = [each if history.condition(each.sensor) else Panel(each.sensor) for each in panels]
    with runner.store.database.reading() as connection:
        record = machines.load(connection, name)
        if unknown := set(sensors) - {*sensor_names(connection, record), *view.readings}:
            raise InputError(f"{name} has no sensor {min(unknown)!r}.")
        first = _position(connection, record, start) - 1 if start else 0
        last = _position(connection, record, end) + 1 if end else record.readings
        shown = list(dict.fromkeys(each.sensor for each in panels))
        parts = [
            readings.load(connection, name, row, min(row + _STEP, last)).with_sensors(shown)
            for row in range(max(first, 0), last, _STEP)
        ]
    block = concatenate(parts).with_sensors(shown)
    frames = {"readings": block.to_frame(record.timekeeper)}
    if len(block) and (start or end):
        period = frames["readings"].index
        for part in ("fitted", "indicators"):
            if len(frame := getattr(view, part)):
                low, high = frame.index.searchsorted(period[[0, -1]])
                frames[part] = frame.iloc[max(low - 1, 0) : high + 1]
    detailed = History(replace(view, **frames))
    return drawn_json(figure.stack(detailed, panels))


def _position(connection: Connection, record: MachineRecord, time: str) -> int:
    clock = record.timekeeper
    if clock == POSITION:
        try:
            return min(max(int(float(time)), 0), record.readings)
        except (ValueError, OverflowError):
            raise InputError(f"{time!r} is not a position.") from None
    moment = parse_time(time, "the period")
    if not datetime.min.year < moment.year < datetime.max.year:
        raise InputError(f"{time!r} is too far from the readings.")
    found = readings.count_before(connection, record.name, clock.stamp(moment))
    return record.readings if found is None else found
