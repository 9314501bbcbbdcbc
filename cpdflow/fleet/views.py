"""What the store holds on each machine, in the form that the report shows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, timedelta

import pandas as pd

from cpdflow.condition import Survey
from cpdflow.errors import InputError
from cpdflow.fleet import absences
from cpdflow.fleet.config import Machine
from cpdflow.fleet.surveys import stored_survey
from cpdflow.fleet.work_orders import WorkOrders
from cpdflow.report import AlarmView, EventView, MachineView, VerdictView
from cpdflow.store import (
    StoredAlarm,
    StoredEvent,
    alarms,
    events,
    machines,
    outlooks,
    readings,
    schema,
)
from cpdflow.store.block import concatenate
from cpdflow.store.clock import now
from cpdflow.store.database import Database
from cpdflow.store.machines import MachineRecord
from cpdflow.store.outlooks import StoredConcern, StoredOutlook

_BATCH = 200
_FITTED = ("wear", "sensor", "operating", "copy")
_LATEST_ALARMS = 100
_NEW_FOR = timedelta(days=7)
_MOST_UNSEARCHED = 50_000


@dataclass(frozen=True)
class Summary:
    """A machine's record, and its view without any readings.

    `copies` has the ids of its plant-wide events that are listed under another machine.
    """

    record: MachineRecord
    view: MachineView
    copies: frozenset[str] = frozenset()
    stored: Sequence[StoredEvent] = ()
    outlooks: Sequence[StoredOutlook] = ()
    concerns: frozenset[StoredConcern] = frozenset()

    def listed(self) -> MachineView:
        """The view for a list of the whole fleet, in which each change stands once."""
        own = [event for event in self.view.events if event.id not in self.copies]
        return replace(self.view, events=own)


def summaries(database: Database, fleet: Sequence[Machine], logs: WorkOrders) -> Iterator[Summary]:
    """Each machine's summary, loaded a batch at a time so that memory stays flat."""
    no_readings = pd.DataFrame()
    for start in range(0, len(fleet), _BATCH):
        batch = fleet[start : start + _BATCH]
        names = [machine.name for machine in batch]
        events_of: dict[str, list[StoredEvent]] = defaultdict(list)
        alarms_of: dict[str, list[StoredAlarm]] = defaultdict(list)
        with database.reading() as connection:
            records = machines.load_many(connection, names)
            due = outlooks.load_many(connection, names)
            concerns = outlooks.load_concerns(connection, names)
            for alarm in alarms.load_latest(connection, names, _LATEST_ALARMS):
                alarms_of[alarm.machine].append(alarm)
            for event in events.load(connection, schema.events.c.machine.in_(names)):
                events_of[event.machine].append(event)
        for machine in batch:
            record = records.get(machine.name) or MachineRecord(machine.name)
            view = _view(record, events_of[machine.name], alarms_of[machine.name], no_readings)
            view = _planned(view, machine, due[machine.name])
            try:
                if log := logs.compare(machine, record, events_of[machine.name]):
                    view = replace(view, log=log, notes=[*view.notes, *logs.notes(machine)])
            except InputError as error:
                view = replace(view, error=view.error or f"The log cannot be read. {error}")
            copies = frozenset(each.id for each in events_of[machine.name] if each.listed_under)
            own = events_of[machine.name], due[machine.name], frozenset(concerns[machine.name])
            yield Summary(record, view, copies, *own)


def bare(database: Database, name: str) -> Summary:
    """A machine's record and events, without its settings, log or alarms."""
    with database.reading() as connection:
        record = machines.load(connection, name)
        stored = events.load(connection, schema.events.c.machine == name)
    return Summary(record, _view(record, stored, (), pd.DataFrame()))


def _planned(view: MachineView, machine: Machine, due: Sequence[StoredOutlook]) -> MachineView:
    """With its outlooks, and the settings that bear on them."""
    given, doubts = machine.settings.given("limits", "service_cost", "running_cost"), []
    if ("service_cost" in given) != ("running_cost" in given):
        doubts.append("Set both service_cost and running_cost in fleet.toml, or neither.")
        given = machine.settings.given("limits")
    doubts += [
        f"fleet.toml has a limit for {name!r}, which is not among the sensors that were searched."
        for name in given.get("limits", ())
        if view.survey.roles and view.survey.roles.get(name) not in _FITTED
    ]
    return replace(
        view,
        outlooks=[each.outlook for each in due],
        settings={**view.settings, **given},
        warnings=[*view.warnings, *doubts] if doubts else view.warnings,
    )


def _numbers(stored: Sequence[StoredEvent]) -> dict[str, int]:
    """By what the sensors said, so that no verdict changes another event's number."""

    def order(each: StoredEvent) -> tuple:
        if each.added:
            return 2, each.found_at, each.id
        return int(not each.sensed.maintenance), each.event.time, each.id

    counted = [each for each in stored if each.status != "withdrawn" or each.verdict]
    return {each.id: number for number, each in enumerate(sorted(counted, key=order), start=1)}


def with_readings(database: Database, summary: Summary) -> MachineView:
    """The view with the stored trace, and the readings that have come since the last search."""
    record = summary.record
    with database.reading() as connection:
        shown, fitted, indicators = readings.load_trace(connection, record.name)
        start = record.readings if record.changed_from is None else record.changed_from
        start = max(start, record.readings - _MOST_UNSEARCHED)
        latest = readings.load(connection, record.name, start, record.readings)
    if len(latest):
        latest = latest.with_sensors(shown.sensors or latest.sensors)
        shown = concatenate([shown[: shown.count_before(latest.stamp(0))], latest])
    if not len(shown):
        return summary.view
    clock, notes = record.timekeeper, list(summary.view.notes)
    if record.readings > 2 * len(shown):
        notes.append(
            "The plots keep only a sample of the older readings, so these look sparser. "
            "The search used them all."
        )
    return replace(
        summary.view,
        notes=notes,
        readings=shown.to_frame(clock),
        fitted=fitted.to_frame(clock),
        indicators=indicators.to_frame(clock),
    )


def _view(
    record: MachineRecord,
    stored: Sequence[StoredEvent],
    raised: Sequence[StoredAlarm],
    no_readings: pd.DataFrame,
) -> MachineView:
    clock, first, last = record.timekeeper, record.first_reading, record.last_reading
    # The first search brings in years of history, and none of that is news.
    news_from = pd.Timestamp(max(now() - _NEW_FOR, record.first_searched_at or now()), tz=UTC)
    numbers = _numbers(stored)
    return MachineView(
        name=record.name,
        readings=no_readings,
        fitted=no_readings,
        events=[
            EventView(
                event.event,
                id=event.id,
                status=event.status,
                added=event.added,
                sensed_probability=event.sensed_probability,
                number=numbers.get(event.id),
                verdict=VerdictView(**vars(event.verdict)) if event.verdict else None,
                new=event.announced
                and (event.status == "provisional" or event.found_at > news_from),
            )
            for event in stored
        ],
        alarms=[
            AlarmView(
                time=alarm.time,
                began=alarm.began,
                sensors=alarm.sensors,
                event_id=alarm.event_id,
                open=alarm.status == "open",
            )
            for alarm in raised
        ],
        units=record.units,
        notes=list(dict.fromkeys([*record.pull_notes, *record.search_notes])),
        settings=record.search_settings,
        reading_count=record.readings,
        span=(clock.time(first), clock.time(last)) if first and last else None,
        error=record.pull_error
        or record.search_error
        or record.monitor_error
        or " ".join(absences.warnings(record))
        or None,
        warnings=record.pull_warnings,
        survey=stored_survey(record) or Survey(),
        silent=record.silent and not (record.pull_error or record.missing),
    )
