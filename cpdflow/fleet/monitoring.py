"""Feed a machine's new readings to its Monitor, whose state and alarms live in the store."""

import json
from datetime import datetime, timedelta

import numpy as np
from sqlalchemy import Row

from cpdflow import online
from cpdflow.errors import InputError
from cpdflow.fleet import surveys
from cpdflow.fleet.config import Machine, digest
from cpdflow.fleet.outcome import Outcome
from cpdflow.store import StoredAlarm, alarms, machines, readings
from cpdflow.store.block import EMPTY, Block
from cpdflow.store.clock import Stamps
from cpdflow.store.database import Database
from cpdflow.store.machines import MachineRecord

# A new chart learns from at least this many earlier readings, and no alarm looks farther back.
_RELEARN = 1000
_NOT_CHARTED = {"operating", "set point", "counter", "record", "flag", "calendar"}


def monitor(database: Database, machine: Machine) -> Outcome:
    """Chart the readings dated after the last one charted."""
    if not machine.settings.monitor:
        _forget_error(database, machine.name)
        return Outcome(machine.name)
    while (outcome := _attempt(database, machine)) is None:
        pass
    return outcome


def _forget_error(database: Database, name: str) -> None:
    """A monitor that is switched off would otherwise show its last failure for ever."""
    with database.reading() as connection:
        failed = machines.load(connection, name).monitor_error
    if failed:
        with database.writing() as connection:
            machines.update(connection, name, monitor_error=None)


def _attempt(database: Database, machine: Machine) -> Outcome | None:
    """None if another run got ahead."""
    settings = machine.settings.given("arl0", "warm_up")
    key = digest([settings, machine.settings.given("sensors", "covariates")])
    with database.reading() as connection:
        record = machines.load(connection, machine.name)
        saved = machines.load_monitor(connection, machine.name)
        charted = datetime.min if saved is None else saved.last_reading
        if (record.last_reading or datetime.min) <= charted:
            return Outcome(machine.name)
        after = charted + timedelta(microseconds=1)
        start, block = readings.load_from(connection, machine.name, after)
        old = block.count_before(after)
        start, block = start + old, block[old:]
        if not len(block):
            return Outcome(machine.name)
        chart, earlier = _restore(saved, key), EMPTY
        if chart is None:
            chart = online.Monitor(**settings)
            learning = max(_RELEARN, chart.warm_up)
            past = readings.load(connection, machine.name, start - learning, start)
            feed(chart, machine, record, past)
        first = chart.position
        if fired := feed(chart, machine, record, block):
            earlier = readings.load(connection, machine.name, start - _RELEARN, start)
    stamps = np.concatenate([earlier.stamps, block.stamps])
    raised = [
        _stored_alarm(record, alarm, stamps[: len(earlier) + alarm.index - first + 1])
        for alarm in fired
    ]

    with database.writing() as connection:
        revision = machines.lock(connection, machine.name).revision
        current = machines.load_monitor(connection, machine.name)
        if revision != record.revision or current != saved:
            return None
        machines.save_monitor(
            connection,
            machine.name,
            settings_key=key,
            readings=chart.position,
            last_reading=block.stamp(-1),
            state=json.dumps(chart.to_state()),
        )
        if record.monitor_error:
            machines.update(connection, machine.name, monitor_error=None)
        return Outcome(machine.name, alarms=tuple(alarms.add(connection, raised)))


def _restore(saved: Row | None, key: str) -> "online.Monitor | None":
    """None if the settings have changed or the state is damaged: the readings can rebuild it."""
    if saved is None or saved.settings_key != key:
        return None
    try:
        chart = online.from_state(json.loads(saved.state))
    except (InputError, json.JSONDecodeError):
        return None
    return chart if isinstance(chart, online.Monitor) else None


def feed(
    chart: "online.Monitor", machine: Machine, record: MachineRecord, block: Block
) -> "list[online.Alarm]":
    """Chart readings, net of the covariates and with the roles that the last search found."""
    if not len(block):
        return []
    covariates = list(dict.fromkeys(machine.settings.covariates or ()))
    chart.start_from(covariates=covariates)
    if survey := surveys.stored_survey(record):
        operating = [name for name, role in survey.roles.items() if role in _NOT_CHARTED]
        chart.start_from(operating=operating, explained_by=survey.explained_by)
    block = block.with_sensors([*machine.watched(block.sensors), *covariates])
    return chart.update_many(block.values, sensors=block.sensors)


def _stored_alarm(record: MachineRecord, alarm: "online.Alarm", stamps: Stamps) -> StoredAlarm:
    """`stamps` ends at the reading that raised the alarm."""
    fired = stamps[-1].item()
    began = stamps[-min(alarm.index - alarm.change_point + 1, len(stamps))].item()
    return StoredAlarm(
        id=digest([record.name, "run", fired.isoformat()]),
        machine=record.name,
        time=record.timekeeper.time(fired),
        began=record.timekeeper.time(began),
        sensors=alarm.sensors,
        directions=alarm.directions,
        origin="run",
    )
