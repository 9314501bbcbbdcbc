"""A machine's view put in order: its span, its clock, its numbered events and their log entries."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from cpdflow.condition.survey import Component
from cpdflow.events.event import Event, SensorChange, Time
from cpdflow.maintenance.log import LogEntry
from cpdflow.maintenance.outlook import Outlook, outlooks
from cpdflow.maintenance.restorations import restores
from cpdflow.maintenance.wear import WearHistory, wear_histories
from cpdflow.report import words
from cpdflow.report.time_labels import TimeLabels, moment
from cpdflow.report.views import EventView, MachineView

if TYPE_CHECKING:
    from cpdflow.events.detection import Detection

_CONDITIONS_TOLD = 2


@dataclass(frozen=True, eq=False)
class History:
    """What every part of a report needs to know of one machine."""

    machine: MachineView

    @classmethod
    def of(cls, subject: Detection | MachineView) -> History:
        """The history of a fleet's machine, or of one detection."""
        if isinstance(subject, MachineView):
            return cls(subject)
        view = MachineView(
            name=subject.name,
            readings=subject.readings,
            fitted=subject.fitted,
            events=[EventView(event) for event in subject.events],
            log=subject.log,
            units=subject.units,
            notes=subject.notes,
            settings=subject.settings,
            indicators=subject.indicators,
            survey=subject.survey,
            warnings=subject.warnings,
        )
        return cls(view)

    @cached_property
    def span(self) -> tuple[Time, Time] | None:
        """The times of the first and the last reading."""
        index = self.machine.readings.index
        return self.machine.span or ((index[0], index[-1]) if len(index) else None)

    @cached_property
    def length(self) -> float:
        """The span in seconds, or in readings."""
        return moment(self.span[1]) - moment(self.span[0]) if self.span else 0.0

    @cached_property
    def reading_count(self) -> int:
        return self.machine.reading_count or len(self.machine.readings)

    @cached_property
    def spacing(self) -> float:
        """The mean distance between readings, or 0 if it is not known."""
        return self.length / (self.reading_count - 1) if self.reading_count > 1 else 0.0

    @cached_property
    def clock(self) -> TimeLabels:
        index = self.machine.readings.index
        times = [*index[:1], *(self.span or ())]
        times += [view.event.time for view in self.machine.events]
        times += [alarm.time for alarm in self.machine.alarms]
        return TimeLabels.for_times(times, self.spacing)

    @cached_property
    def events(self) -> dict[int, EventView]:
        """The events that stand, in time order. The services have the first numbers."""
        standing = [view for view in self.machine.events if view.stands]
        numbered = {view.number: view for view in standing if view.number}
        if len(numbered) < len(standing):
            standing.sort(key=lambda view: (not view.event.maintenance, moment(view.time)))
            numbered = dict(enumerate(standing, start=1))
        return dict(sorted(numbered.items(), key=lambda item: moment(item[1].time)))

    @cached_property
    def wear(self) -> list[WearHistory]:
        """Each component's runs. They are cut where the indicator jumps: at the sensors' dates."""
        machine = self.machine
        events = [
            replace(view.event, time=view.time) if view.added else view.event
            for view in self.events.values()
        ]
        parts = machine.survey.components
        return wear_histories(machine.indicators, machine.fitted, events, parts, machine.settings)

    @cached_property
    def outlooks(self) -> list[Outlook]:
        """Each component's, the first due first."""
        found = self.machine.outlooks
        if found is None:
            found = outlooks(self.wear, self.machine.settings.get("limits"))
        return sorted(found, key=lambda each: math.inf if each.due is None else moment(each.due))

    @cached_property
    def services(self) -> dict[int, EventView]:
        """The events that look like a service, under the same numbers."""
        return {number: view for number, view in self.events.items() if view.event.maintenance}

    def services_of(self, component: Component) -> dict[int, EventView]:
        """The services that restored a component."""
        services = self.services.items()
        return {number: view for number, view in services if restores(view.event, component)}

    @cached_property
    def other_changes_of(self) -> dict[str, list[int]]:
        """For a sensor, the numbers of the events that moved it and are no services."""
        moved = defaultdict(list)
        for number, view in self.events.items():
            for change in () if number in self.services else view.event.sensors:
                moved[change.name].append(number)
        return dict(moved)

    def component_of(self, event: Event) -> Component | None:
        components = self.machine.survey.components
        return next((each for each in components if each.name == event.component), None)

    def telling(self, event: Event) -> list[SensorChange]:
        """What a service did to its component's indicators, clearest first; else all it moved."""
        component = self.component_of(event) if event.maintenance else None
        moved = {change.name: change for change in event.sensors}
        own = [moved[name] for name in component.sensors if name in moved] if component else []
        return own or list(event.sensors)

    def condition(self, sensor: str) -> str:
        """What a sensor's levels are net of, such as "at the same speed"."""
        columns = self.machine.survey.explained_by.get(sensor, ())
        others = [name for name in columns if name != sensor]
        if 0 < len(others) <= _CONDITIONS_TOLD:
            return f"at the same {words.listing(others)}"
        return "under the same conditions" if columns else ""

    @cached_property
    def log(self) -> list[LogEntry]:
        """The comparison with the log. An event that no longer stands is not missing from it."""
        entries = self.machine.log.entries if self.machine.log else ()
        return [entry for entry in entries if entry.order or self.number_of(entry)]

    @cached_property
    def log_entries(self) -> dict[int | None, LogEntry]:
        """The log's entry for each event that has one, by the event's number."""
        return {self.number_of(entry): entry for entry in self.log}

    @cached_property
    def sensors(self) -> list[str]:
        """The sensors, those that events moved most first."""
        movement: Counter[str] = Counter()
        for view in self.events.values():
            weight = 600 if view.event.maintenance else 200
            for rank, change in enumerate(view.event.sensors, start=1):
                movement[change.name] += weight // rank
        return sorted(self.machine.readings.columns, key=lambda name: -movement[str(name)])

    def number_of(self, entry: LogEntry) -> int | None:
        """The number of a log entry's event."""
        if entry.event is None:
            return None
        return self._numbers.get((moment(entry.event.time), entry.event.kind))

    def unit(self, sensor: str) -> str:
        return self.machine.units.get(sensor, "")

    def unit_beside(self, sensor: str) -> str:
        """The unit to write beside a sensor's name, unless the name already holds it."""
        unit = self.unit(sensor)
        return "" if re.search(rf"(?<![^\W_]){re.escape(unit)}(?!\w)", str(sensor)) else unit

    @cached_property
    def _numbers(self) -> dict[tuple[float, str], int]:
        return {
            (moment(time), view.event.kind): number
            for number, view in self.events.items()
            for time in (view.time, view.event.time)
        }
