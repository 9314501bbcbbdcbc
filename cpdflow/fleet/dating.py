"""Search a machine's stored readings, and bring its stored events into line with the result.

The search runs outside any transaction. Its result is written in one, and only if no other run
has changed the machine in the meantime.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from numbers import Integral
from typing import Any

from sqlalchemy import Connection

from cpdflow import events as detector
from cpdflow.events.event import Event
from cpdflow.fleet.config import OPTIONS, Machine
from cpdflow.fleet.linking import link_alarms
from cpdflow.fleet.matching import match
from cpdflow.fleet.outcome import Outcome
from cpdflow.fleet.pacing import Pace, departs
from cpdflow.fleet.span import Span
from cpdflow.fleet.tracing import extend_trace
from cpdflow.store import alarms, events, machines, readings
from cpdflow.store.block import EMPTY, Block
from cpdflow.store.clock import POSITION, now
from cpdflow.store.database import Database
from cpdflow.store.machines import MachineRecord


@dataclass(frozen=True)
class _Search:
    """A search of `window`, whose events count from the stamp `revised_from` on."""

    window: Block
    revised_from: datetime
    found: list[dict[str, Any]]
    detection: "detector.Detection"


def date(database: Database, machine: Machine) -> Outcome:
    """Search the machine if it is due, and settle its alarms."""
    while (outcome := _attempt(database, machine)) is None:
        pass
    return outcome


def _attempt(database: Database, machine: Machine) -> Outcome | None:
    """None if another run got ahead. That run made progress, so the attempts come to an end."""
    with database.reading() as connection:
        record = machines.load(connection, machine.name)
        if record.pull_error or not record.readings:
            return Outcome(machine.name, error=record.pull_error)
        pace = Pace.of(machine, record)
        alarmed = any(
            alarm.time <= record.last_reading for alarm in alarms.load_rows(connection, record.name)
        )
        changed_from = _due_from(connection, machine, record, pace, alarmed)
        if changed_from is None and not alarmed and not record.search_error:
            return Outcome(machine.name)
        if changed_from is not None:
            start, revised = pace.window(changed_from)
            window = readings.load(connection, record.name, start, record.readings)
            first, end = Span.of(machine, record).rows(window)
            start, revised = start + first, revised and max(revised, start + first)
            window = window[first:end]
            if machines.load(connection, record.name).revision != record.revision:
                return None

    search = None
    if changed_from is not None and (len(window) > revised - start and len(window)):
        search = _search(machine, record, pace, window, start, revised)
    with database.writing() as connection:
        if machines.lock(connection, record.name).revision != record.revision:
            return None
        if search is None:
            machines.update(connection, record.name, search_error=None)
            link_alarms(connection, record, pace.settle, None)
            return Outcome(machine.name)
        searched_at = now()
        added = _reconcile(connection, record, pace, search, searched_at)
        link_alarms(connection, record, pace.settle, search.revised_from)
        _record(connection, machine, record, search, searched_at)
    return Outcome(machine.name, searched=True, new_events=tuple(added))


def _due_from(
    connection: Connection, machine: Machine, record: MachineRecord, pace: Pace, alarmed: bool
) -> int | None:
    """The first position that a search must treat as new, or None if no search is due."""
    if record.options_key != machine.options_key:
        return 0
    if record.changed_from is None:
        return None
    fresh = record.readings - record.changed_from
    last_event, provisional = events.latest(connection, record.name)
    due = (
        alarmed
        or record.search_error
        or not 0 < record.searched_readings <= record.readings
        or fresh >= pace.refresh
        or provisional
    )
    if not due:
        start = record.readings - pace.lookback
        recent = readings.load(connection, record.name, start, record.readings)
        steady = len(recent) - recent.count_before(last_event or datetime.min)
        due = departs(recent.with_sensors(machine.watched(recent.sensors)), fresh, steady)
    return record.changed_from if due else None


def _search(
    machine: Machine, record: MachineRecord, pace: Pace, window: Block, start: int, revised: int
) -> _Search:
    clock = record.timekeeper
    window = window.with_sensors(machine.columns or window.sensors)
    frame = window.to_frame(clock)
    frame.attrs = {"units": dict(record.units), "source": machine.name}
    if clock == POSITION:
        frame = frame.reset_index(drop=True)
    options = machine.settings.given(*OPTIONS) | {"start": None, "end": None}
    detection = detector.detect(frame, detector.Options(**options))
    found = []
    for event in detection.events:
        previous = window.stamp(max(event.index - 1, 0))
        columns = events.columns_of(_shifted(event, start), clock, previous)
        following = len(window) - window.count_before(columns["end_time"] or columns["time"])
        found.append(columns | {"status": "final" if following >= pace.settle else "provisional"})
    revised_from = window.stamp(revised - start) if revised else datetime.min
    return _Search(window, revised_from, found, detection)


def _shifted(event: Event, start: int) -> Event:
    """The event with its positions counted from the machine's first reading, not the window's."""
    fields = {name: getattr(event, name) for name in ("index", "time", "earliest", "latest", "end")}
    positions: dict[str, Any] = {
        name: value + start for name, value in fields.items() if isinstance(value, Integral)
    }
    return replace(event, **positions)


def _reconcile(
    connection: Connection,
    record: MachineRecord,
    pace: Pace,
    search: _Search,
    searched_at: datetime,
) -> list[str]:
    """Refine, add and withdraw events, and return the ids of those added."""
    seen_from = datetime.min if search.revised_from == datetime.min else search.window.stamp(0)
    stored = events.load_rows(connection, record.name, seen_from)
    matches = match(stored, search.found, search.window, pace.settle)
    revisable = {
        row.id: row
        for row in stored
        if row.verdict is None and row.detected_time >= search.revised_from
    }
    added = []
    for place, columns in enumerate(search.found):
        # The end of a long excursion is news even when its start lies behind the revised part.
        counts = (columns["end_time"] or columns["time"]) >= search.revised_from
        if (row := matches.get(place)) is None:
            if counts:
                added.append(events.add(connection, record.name, columns, searched_at))
        elif revisable.pop(row.id, None) or (counts and row.verdict is None):
            status = "final" if row.status == "final" else columns["status"]
            events.update(connection, row.id, **columns | {"status": status})
    for row in revisable.values():
        if row.status != "withdrawn":
            events.update(connection, row.id, status="withdrawn")
    return added


def _record(
    connection: Connection,
    machine: Machine,
    record: MachineRecord,
    search: _Search,
    searched_at: datetime,
) -> None:
    """Keep the picture for the report, and note how far the search came."""
    detection, clock = search.detection, record.timekeeper
    shown, fitted = (Block.of_frame(part, clock) for part in (detection.readings, detection.fitted))
    if clock == POSITION:
        stamps = search.window.stamps[detection.readings.index]
        shown, fitted = replace(shown, stamps=stamps), replace(fitted, stamps=stamps)
    first = shown.count_before(search.revised_from)
    if first < len(shown):
        trace = readings.load_trace(connection, record.name) if first else (EMPTY, EMPTY)
        rows = events.load_rows(connection, record.name, datetime.min)
        times = [row.detected_time for row in rows if row.status != "withdrawn"]
        trace = extend_trace(trace, (shown[first:], fitted[first:]), times)
        readings.save_trace(connection, record.name, *trace)
    machines.update(
        connection,
        record.name,
        revision=record.revision + 1,
        options_key=machine.options_key,
        searched_readings=record.readings,
        changed_from=None,
        first_searched_at=record.first_searched_at or searched_at,
        searched_at=searched_at,
        search_settings=dict(detection.settings),
        search_notes=list(detection.notes),
        search_error=None,
    )
