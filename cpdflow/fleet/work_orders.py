"""The fleet's maintenance logs, each read once however many machines share it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from sqlalchemy import Connection

from cpdflow import sources
from cpdflow.errors import InputError
from cpdflow.events.event import Event
from cpdflow.fleet.config import Machine
from cpdflow.grammar import listed
from cpdflow.maintenance.log import LogComparison, WorkOrder, compare, default_tolerance
from cpdflow.reading.names import machine_key
from cpdflow.store import StoredEvent, readings
from cpdflow.store.clock import POSITION
from cpdflow.store.machines import MachineRecord

_Orders = dict[str, list[WorkOrder]]
_NO_RECORDS = ("sensor", "counter", "calendar")


class _Log(NamedTuple):
    """A file of work orders, and how it is read."""

    path: str
    time_format: str | None
    include: tuple[str, ...]
    exclude: tuple[str, ...]


class WorkOrders:
    """Compares machines' events with their logs."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._shared: dict[_Log, _Orders | InputError] = {}
        self._last_own: _Log | None = None  # a log of one machine is kept only until the next

    def errors(self, fleet: Sequence[Machine], records: Mapping[str, MachineRecord]) -> list[str]:
        """Why these machines' logs cannot be read, each cause once."""
        errors = []
        for machine in fleet:
            try:
                self._orders(machine, records.get(machine.name) or MachineRecord(machine.name))
            except InputError as error:
                errors.append(str(error))
        return list(dict.fromkeys(errors))

    def notes(self, machine: Machine) -> list[str]:
        """A log that names only other machines may know this one by another name."""
        if machine.settings.log is None or machine.log_column is not None:
            return []
        orders = self._in_file(machine, machine.settings.log)
        if not orders.keys().isdisjoint(_keys(machine)) or not any(orders):
            return []
        names = list(dict.fromkeys(each[0].machine for key, each in orders.items() if key))
        return [
            f"The log has no order for {machine.name}, only for {listed(names)}. "
            "If it has another name there, set log_name in fleet.toml."
        ]

    def compare(
        self, machine: Machine, record: MachineRecord, events: Sequence[StoredEvent]
    ) -> LogComparison | None:
        """Match the orders with the standing events, at people's dates where they gave any."""
        clock = record.timekeeper
        if machine.settings.log is None or clock == POSITION:
            return None
        orders = self._orders(machine, record)
        if record.first_reading is None or record.last_reading is None:
            return None
        standing = [event for event in events if _stands(event)]
        # The comparison needs the readings' span, and the last reading before each event.
        span = [clock.time(record.first_reading), clock.time(record.last_reading)]
        before = [event.previous_reading for event in standing if event.time == event.event.time]
        moved = [pd.Timestamp(each.time) for each in standing if each.time != each.event.time]
        before += [time - record.period for time in moved if span[0] < time - record.period]
        times = pd.DatetimeIndex(span + before)
        tolerance = default_tolerance(record.period)
        dated = {id(event): event for event in map(_as_dated, standing)}
        comparison = compare(list(dated.values()), orders, times, tolerance=tolerance)
        # A report finds an entry's event among its own, which keep the sensors' dates.
        own = dict(zip(dated, (event.event for event in standing), strict=True))
        return LogComparison(
            tuple(replace(entry, event=own.get(id(entry.event))) for entry in comparison.entries)
        )

    def _orders(self, machine: Machine, record: MachineRecord) -> list[WorkOrder]:
        if machine.log_column is not None:
            return self._in_column(machine.log_column, machine, record)
        if machine.settings.log is None:
            return []
        orders = self._in_file(machine, machine.settings.log)
        # An order may list the machine under two of its names.
        found = {id(order): order for key in ("", *_keys(machine)) for order in orders.get(key, ())}
        return sorted(found.values(), key=lambda order: order.start)

    def _in_column(self, column: str, machine: Machine, record: MachineRecord) -> list[WorkOrder]:
        if record.logged is None and record.options_key == machine.options_key:
            raise InputError(
                f"{self._folder / column}: no such file, and the readings have no flag or "
                f"resetting counter named {column!r}. Correct log in fleet.toml."
            )
        times = (record.timekeeper.time(datetime.fromisoformat(at)) for at in record.logged or ())
        return [WorkOrder(time, description=f"From the column {column}") for time in times]

    def _in_file(self, machine: Machine, path: str) -> _Orders:
        settings = machine.settings
        own = path.replace("{machine}", machine.name)
        log = _Log(own, settings.log_time_format, settings.log_include, settings.log_exclude)
        if log not in self._shared:
            if self._last_own is not None:
                del self._shared[self._last_own]
            self._shared[log], self._last_own = self._read(log), None if own == path else log
        if isinstance(orders := self._shared[log], InputError):
            raise InputError(str(orders))
        return orders

    def _read(self, log: _Log) -> _Orders | InputError:
        path = log.path if "://" in log.path else self._folder / Path(log.path).expanduser()
        try:
            orders = sources.read_log(
                path,
                every_machine=True,
                time_format=log.time_format,
                include=log.include,
                exclude=log.exclude,
            )
        except InputError as error:
            return error
        by_machine: _Orders = defaultdict(list)
        for order in orders:
            for key in order.machine_keys:
                by_machine[key].append(order)
        return by_machine


def recorded_stamps(
    connection: Connection, machine: Machine, record: MachineRecord
) -> list[str] | None:
    """When the column named by `log` records work, or None if there is no such record."""
    if machine.log_column is None:
        return None
    from cpdflow.condition.roles import find_role, record_times

    block = readings.load_sensor(connection, record.name, machine.log_column, record.readings)
    column = pd.Series(block.values[:, 0], block.stamps).dropna()
    if column.empty or find_role(column.to_numpy(), column.index) in _NO_RECORDS:
        return None
    return [stamp.isoformat() for stamp in record_times(column)]


def _keys(machine: Machine) -> list[str]:
    return [machine_key(name) for name in machine.settings.log_name or (machine.name,)]


def _stands(event: StoredEvent) -> bool:
    dismissed = event.verdict is not None and event.verdict.decision == "dismissed"
    return event.status != "withdrawn" and not dismissed


def _as_dated(stored: StoredEvent) -> Event:
    if stored.time == stored.event.time:
        return stored.event
    return replace(stored.event, time=stored.time, earliest=stored.time, latest=stored.time)
