"""The fleet's maintenance logs, each read once however many machines share it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from cpdflow import sources
from cpdflow.errors import InputError
from cpdflow.events.event import Event
from cpdflow.fleet.config import Machine
from cpdflow.maintenance.log import LogComparison, WorkOrder, compare, default_tolerance
from cpdflow.reading.names import machine_key
from cpdflow.store import StoredEvent
from cpdflow.store.clock import POSITION
from cpdflow.store.machines import MachineRecord

_Orders = dict[str, list[WorkOrder]]


class WorkOrders:
    """Compares machines' events with their logs."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._shared: dict[tuple[str, str | None], _Orders | InputError] = {}

    def errors(self, fleet: Sequence[Machine]) -> list[str]:
        """Why these machines' logs cannot be read, each cause once."""
        errors = []
        for machine in fleet:
            try:
                if machine.settings.log is not None:
                    self._orders(machine, machine.settings.log)
            except InputError as error:
                errors.append(str(error))
        return list(dict.fromkeys(errors))

    def compare(
        self, machine: Machine, record: MachineRecord, events: Sequence[StoredEvent]
    ) -> LogComparison | None:
        """Match the orders with the standing events, at people's dates where they gave any."""
        clock = record.timekeeper
        if machine.settings.log is None or clock == POSITION:
            return None
        orders = self._orders(machine, machine.settings.log)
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

    def _orders(self, machine: Machine, log: str) -> list[WorkOrder]:
        key = (log.replace("{machine}", machine.name), machine.settings.log_time_format)
        orders = self._shared.get(key)
        if orders is None:
            orders = self._read(*key)
            if "{machine}" not in log:
                self._shared[key] = orders
        if isinstance(orders, InputError):
            raise InputError(str(orders))
        found = orders.get("", []) + orders.get(machine_key(machine.name), [])
        return sorted(found, key=lambda order: order.start)

    def _read(self, log: str, time_format: str | None) -> _Orders | InputError:
        path = log if "://" in log else self._folder / Path(log).expanduser()
        try:
            orders = sources.read_log(path, every_machine=True, time_format=time_format)
        except InputError as error:
            return error
        by_machine: _Orders = defaultdict(list)
        for order in orders:
            for key in order.machine_keys:
                by_machine[key].append(order)
        return by_machine


def _stands(event: StoredEvent) -> bool:
    dismissed = event.verdict is not None and event.verdict.decision == "dismissed"
    return event.status != "withdrawn" and not dismissed


def _as_dated(stored: StoredEvent) -> Event:
    if stored.time == stored.event.time:
        return stored.event
    return replace(stored.event, time=stored.time, earliest=stored.time, latest=stored.time)
