"""Whether a machine is searched, and how far back.

A search costs far more than the rest of a run, and most days bring nothing that it could find.
"""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, Row

from cpdflow import online
from cpdflow.fleet import monitoring, surveys
from cpdflow.fleet.config import Machine
from cpdflow.fleet.pacing import Pace
from cpdflow.fleet.settling import is_notable, wait_until_final
from cpdflow.fleet.span import Span
from cpdflow.store import events, machines, readings
from cpdflow.store.machines import MachineRecord

_LEARNING = 1000
# The lookbacks that a search sees. What is usual for a sensor shows better in a long history, so a
# short search finds events that `detect` does not, and only a thorough one is believed.
_SHORT, _THOROUGH = 3, 10


@dataclass(frozen=True)
class Plan:
    """A search of the readings at [start, end).

    Attributes:
        revised: its events count from this position on, or all of them if it is 0. The readings
            before only teach it the noise and the drift.
        fresh_from: the first position that is new or has changed.
        surveyed_key: the key of the columns if it surveys them, or None if it uses the last survey.
        thorough: it sees the whole history, or a long part of it.
    """

    start: int
    end: int
    revised: int
    fresh_from: int
    surveyed_key: str | None
    thorough: bool = True


def plan_search(
    connection: Connection, machine: Machine, record: MachineRecord, pace: Pace, *, alarmed: bool
) -> Plan | None:
    """The search that is due, if one is."""
    new_settings = record.options_key != machine.options_key
    fresh_from = 0 if new_settings else record.changed_from
    if fresh_from is None:
        return None
    first, end = Span.of(machine, record).positions(connection, record)
    unsettled = events.provisional(connection, record.name)
    if fresh_from >= end and not (new_settings or unsettled or record.corrected_from):
        return None
    pressing = [row for row in unsettled if _is_pressing(row, fresh_from, pace)]
    ripe = any(
        end - (row.held_since or 0) >= wait_until_final(row._asdict(), pace) for row in unsettled
    )
    due = _is_due(record, pace, fresh_from)
    thorough = bool(
        new_settings
        or alarmed
        or pressing
        or ripe
        or end < record.readings
        or (due and fresh_from - _SHORT * pace.lookback <= first)  # a short search would see it all
        or _would_alarm(connection, machine, record, fresh_from - pace.settle)
    )
    if not (thorough or due):
        return None

    recent = readings.load(connection, record.name, end - pace.lookback // 4, end)
    key = surveys.columns_key(recent)
    unexplained = any(row.component is None for row in pressing)
    if (
        fresh_from <= first
        or key != record.surveyed_key
        or surveys.is_outgrown(record, end - first, unexplained=unexplained)
    ):
        return Plan(first, end, 0, fresh_from, key)
    start = fresh_from - (_THOROUGH if thorough else _SHORT) * pace.lookback
    if start <= first:
        return Plan(first, end, 0, fresh_from, None)
    return Plan(start, end, fresh_from - pace.lookback, fresh_from, None, thorough)


def _is_pressing(event: Row, fresh_from: int, pace: Pace) -> bool:
    """Whether the next search may bring news of a provisional event that should not wait."""
    notable = event.announced or is_notable(event._asdict())
    return notable and fresh_from - (event.held_since or fresh_from) < pace.trial


def _is_due(record: MachineRecord, pace: Pace, fresh_from: int) -> bool:
    return bool(
        record.search_error
        or not 0 < record.searched_readings <= record.readings
        or record.readings - fresh_from >= pace.refresh
        or (record.corrected_from and record.searched_readings - fresh_from > pace.settle)
    )


def _would_alarm(
    connection: Connection, machine: Machine, record: MachineRecord, since: int
) -> bool:
    """Where no stored Monitor has charted the latest readings, one is made for the occasion."""
    saved = machines.load_monitor(connection, record.name)
    if saved is not None and saved.last_reading >= (record.last_reading or datetime.min):
        return False
    chart = online.Monitor(**machine.settings.given("arl0", "warm_up"))
    start = max(since - max(_LEARNING, chart.warm_up), 0)
    block = readings.load(connection, record.name, start, record.readings)
    alarms = monitoring.feed(chart, machine, record, block)
    return any(start + alarm.index >= since for alarm in alarms)
