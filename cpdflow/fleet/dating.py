"""Search a machine's stored readings, and store the result.

The search runs outside any transaction. Its result is written in one, and only if no other run
has changed the machine in the meantime.
"""

from dataclasses import dataclass, replace
from datetime import datetime
from glob import escape
from numbers import Integral
from typing import Any

import pandas as pd
from sqlalchemy import Connection

from cpdflow import events as detector
from cpdflow.condition import Survey
from cpdflow.events.event import Event
from cpdflow.fleet import fingerprints
from cpdflow.fleet.config import OPTIONS, Machine
from cpdflow.fleet.linking import link_alarms
from cpdflow.fleet.outcome import Outcome
from cpdflow.fleet.pacing import Pace
from cpdflow.fleet.search_plan import Plan, plan_search
from cpdflow.fleet.settling import Findings, reconcile
from cpdflow.fleet.surveys import stored_survey
from cpdflow.fleet.tracing import extend_trace, trace_of
from cpdflow.fleet.work_orders import recorded_stamps
from cpdflow.store import alarms, events, machines, readings
from cpdflow.store.block import Block
from cpdflow.store.clock import POSITION, now
from cpdflow.store.database import Database
from cpdflow.store.machines import MachineRecord
from cpdflow.store.readings import Trace

_NOTHING_IN_SPAN = "No reading lies between start and end, so nothing was searched."


@dataclass(frozen=True)
class _Search:
    plan: Plan
    findings: Findings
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
        plan = plan_search(connection, machine, record, pace, alarmed=alarmed)
        if plan is None and not alarmed and not record.search_error:
            return Outcome(machine.name)
        if plan is not None:
            window = readings.load(connection, record.name, plan.start, plan.end)
            logged = recorded_stamps(connection, machine, record)
            if machines.load(connection, record.name).revision != record.revision:
                return None

    search = None if plan is None else _search(machine, record, plan, window)
    with database.writing() as connection:
        if machines.lock(connection, record.name).revision != record.revision:
            return None
        if search is None:
            machines.update(connection, record.name, search_error=None)
            link_alarms(connection, record, pace.settle, None)
            return Outcome(machine.name)
        searched_at = now()
        added = reconcile(connection, record, pace, search.findings, searched_at)
        if len(window):
            fingerprints.renew(
                connection, record.name, window, search.detection.survey, searched_at
            )
        link_alarms(connection, record, pace.settle, search.findings.revised_from)
        _save_trace(connection, record, search)
        _record(connection, machine, record, search, searched_at)
        if logged != record.logged:
            machines.update(connection, record.name, logged=logged)
    return Outcome(machine.name, searched=True, new_events=tuple(added))


def _search(machine: Machine, record: MachineRecord, plan: Plan, window: Block) -> _Search:
    clock = record.timekeeper
    frame = window.with_sensors(machine.columns or window.sensors).to_frame(clock)
    frame.attrs = {"units": dict(record.units), "source": machine.name}
    if clock == POSITION:
        frame = frame.reset_index(drop=True)
    detection = _detect(machine, frame, None if plan.surveyed_key else stored_survey(record))
    found = [
        events.columns_of(_shifted(event, plan.start), clock, window.stamp(max(event.index - 1, 0)))
        for event in detection.events
    ]
    findings = Findings(
        window,
        plan.start,
        window.stamp(plan.revised - plan.start) if plan.revised else datetime.min,
        found,
        plan.fresh_from,
        thorough=plan.thorough,
        new_settings=record.options_key != machine.options_key,
        closed=plan.end < record.readings,
    )
    return _Search(plan, findings, detection)


def _detect(machine: Machine, frame: pd.DataFrame, survey: Survey | None) -> "detector.Detection":
    # The frame has been cut to the span already, and its positions start anew.
    given = machine.settings.given(*(key for key in OPTIONS if key not in ("start", "end")))
    if machine.log_column in frame:
        given["exclude"] = (*given.get("exclude", ()), escape(str(machine.log_column)))
    options = detector.Options(**given)
    if not len(frame):
        return detector.Detection([], frame, frame, {}, (_NOTHING_IN_SPAN,))
    if survey is None:
        return detector.detect(frame, options)
    return detector.detect(frame, options, survey=survey)


def _shifted(event: Event, start: int) -> Event:
    """The event with its positions counted from the machine's first reading, not the window's."""
    fields = {name: getattr(event, name) for name in ("index", "time", "earliest", "latest", "end")}
    positions: dict[str, Any] = {
        name: value + start for name, value in fields.items() if isinstance(value, Integral)
    }
    return replace(event, **positions)


def _save_trace(connection: Connection, record: MachineRecord, search: _Search) -> None:
    findings = search.findings
    latest = trace_of(search.detection, record.timekeeper, findings.window)
    first = latest.shown.count_before(findings.revised_from)
    if first < len(latest.shown):
        trace = readings.load_trace(connection, record.name) if first else Trace()
        rows = events.load_rows(connection, record.name, datetime.min)
        times = [row.detected_time for row in rows if row.status != "withdrawn"]
        latest = Trace(*(block[first:] for block in latest))
        readings.save_trace(connection, record.name, extend_trace(trace, latest, times))
    elif not search.plan.revised:
        readings.save_trace(connection, record.name, Trace())


def _record(
    connection: Connection,
    machine: Machine,
    record: MachineRecord,
    search: _Search,
    searched_at: datetime,
) -> None:
    """Note how far the search came, and what it learned."""
    detection, plan = search.detection, search.plan
    learned = {}
    if plan.surveyed_key:
        learned = {
            "survey": detection.survey.to_dict(),
            "surveyed_readings": plan.end - plan.start,
            "surveyed_key": plan.surveyed_key,
        }
    machines.update(
        connection,
        record.name,
        revision=record.revision + 1,
        options_key=machine.options_key,
        searched_readings=record.readings,
        changed_from=None,
        corrected_from=None,
        corrected_until=None,
        first_searched_at=record.first_searched_at or searched_at,
        searched_at=searched_at,
        search_settings=dict(detection.settings) | _span_settings(machine),
        search_notes=list(detection.notes),
        search_error=None,
        **learned,
    )


def _span_settings(machine: Machine) -> dict[str, str]:
    return {key: str(bound) for key, bound in machine.settings.given("start", "end").items()}
