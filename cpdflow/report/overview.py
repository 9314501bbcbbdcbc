"""What the fleet's index shows: each machine's row, and what needs attention."""

import heapq
import math
import re
from collections import defaultdict
from dataclasses import dataclass, field

from cpdflow.grammar import counted
from cpdflow.maintenance.outlook import first_due
from cpdflow.report import log_comparison, planning, story, words
from cpdflow.report.history import History
from cpdflow.report.shared_axis import TimeAxis
from cpdflow.report.story import Tag
from cpdflow.report.time_labels import TimeLabels, moment
from cpdflow.report.views import EventView

# From the most urgent down: each concern's label on a machine, and its heading.
CONCERNS = {
    planning.STATES["overdue"]: "Overdue for a service",
    planning.STATES["due"]: "Due soon",
    Tag("not repaired", "warn"): "Faults not yet repaired",
    Tag("did not work", "warn"): "Services that did not work",
    Tag("not in the log", "warn"): "Services missing from the log",
    Tag("failed", "bad"): "Could not be analysed",
    Tag("silent", "bad"): "Readings have stopped",
    Tag("doubtful data", "warn"): "Check how the data was read",
    Tag("open alarm", "warn"): "Open alarms",
    Tag("new event", "warn"): "New events",
}
*_, _FAILED, _SILENT, _DOUBT, _ALARM, _NEW = CONCERNS
_MOST_MARKS = 60
_LATEST_EVENTS = 25
_SAME_TIME = 5  # readings
_LONGEST_CAUSE = 400


@dataclass(frozen=True)
class Mark:
    """An event on the timeline. `moment` is in seconds, or in readings."""

    moment: float
    number: int
    service: bool
    label: str


@dataclass(frozen=True)
class Row:
    """One machine on the timeline."""

    name: str
    page: str
    timed: bool
    span: tuple[float, float] | None
    marks: list[Mark]
    abridged: bool
    last_service: str
    since_service: str
    concerns: list[Tag]
    due: str
    due_moment: float


@dataclass(frozen=True)
class Item:
    """Why one machine needs attention."""

    name: str
    link: str
    text: str
    moment: float = 0.0


@dataclass(frozen=True, order=True)
class Latest:
    """One of the fleet's latest events."""

    moment: float
    name: str
    link: str = field(compare=False)
    time: str = field(compare=False)
    iso: str = field(compare=False)
    account: story.Account = field(compare=False)


class Overview:
    """Takes one machine at a time, and keeps none of its readings."""

    def __init__(self) -> None:
        self.rows: list[Row] = []
        self._services = self._other_changes = 0
        self._items: dict[Tag, list[Item]] = defaultdict(list)
        self._latest: list[Latest] = []
        self._plant_wide: dict[str, list[tuple[str, Latest]]] = defaultdict(list)
        self._alarms: list[log_comparison.AlarmRow] = []
        self._newest: tuple[float, str] | None = None

    def add(self, history: History, page: str) -> None:
        alarms = log_comparison.alarm_rows(history)
        items = _attention(history, page, alarms)
        for concern, item in items.items():
            self._items[concern].append(item)
        self.rows.append(_row(history, page, list(items)))
        services = len(_own(history.services))
        self._services += services
        self._other_changes += len(_own(history.events)) - services
        self._note_plant_wide(history, page)
        if history.clock.grain != "position":
            self._alarms += alarms
            self._note_latest(history, page)
            if history.span:
                last = (moment(history.span[1]), history.clock.text(history.span[1]))
                self._newest = max(last, self._newest or last)

    def freshness(self) -> str:
        """How far the readings go, as the end of a sentence."""
        return f", readings up to {self._newest[1]}" if self._newest else ""

    def headline(self) -> str:
        machines, needy = len(self.rows), sum(bool(row.concerns) for row in self.rows)
        views = [each.account.view for each in self.plant_wide()]
        if not needy and (new := sum(view.new and view.verdict is None for view in views)):
            return f"No machine needs attention, but see {counted(new, 'new plant-wide event')}."
        if not needy:
            return "Nothing needs attention." if machines else "The fleet has no machines yet."
        verb = "needs" if needy == 1 else "need"
        return f"{needy:,} of {counted(machines, 'machine')} {verb} attention."

    def summary(self) -> list[str]:
        if not any(row.span or row.marks for row in self.rows):
            return ["No readings have been analysed."]
        services = counted(self._services, "likely service")
        others = counted(self._other_changes, "other change")
        alarms = (
            [log_comparison.alarm_summary(self._alarms, TimeLabels("second"))]
            if self._alarms
            else []
        )
        shared = [counted(count, "plant-wide event")] if (count := len(self.plant_wide())) else []
        return [f"In all, the sensors show {words.listing([services, others, *shared])}.", *alarms]

    def attention(self) -> list[tuple[Tag, str, list[Item]]]:
        """Each concern that some machine has, with its heading and its machines, latest first."""
        return [
            (concern, heading, sorted(items, key=lambda item: (-item.moment, _natural(item.name))))
            for concern, heading in CONCERNS.items()
            if (items := self._items.get(concern))
        ]

    def timelines(self) -> list[tuple[TimeAxis, list[Row]]]:
        """Machines by due date, urgency and name. Those without times have an axis of their own."""
        urgency = {concern: rank for rank, concern in enumerate(CONCERNS)}
        rows = sorted(
            self.rows,
            key=lambda row: (
                row.due_moment,
                min(map(urgency.__getitem__, row.concerns), default=len(urgency)),
                _natural(row.name),
            ),
        )
        groups = {timed: [row for row in rows if row.timed == timed] for timed in (True, False)}
        return [
            (TimeAxis.covering(_moments(group), timed), group)
            for timed, group in groups.items()
            if group
        ]

    def latest(self) -> list[Latest]:
        return sorted(self._latest, reverse=True)

    def plant_wide(self) -> list[Latest]:
        """The events that several machines share, each told by one of them, latest first."""
        return sorted(
            (each for known in self._plant_wide.values() for _, each in known), reverse=True
        )

    def _note_latest(self, history: History, page: str) -> None:
        for number, view in reversed(_own(history.events).items()):
            full = len(self._latest) == _LATEST_EVENTS
            if full and moment(view.time) <= self._latest[0].moment:
                return
            event = _latest(history, page, number, history.machine.name)
            (heapq.heapreplace if full else heapq.heappush)(self._latest, event)

    def _note_plant_wide(self, history: History, page: str) -> None:
        """Machines may date a shared event a few readings apart."""
        machine, reach = history.machine.name, _SAME_TIME * history.spacing
        for number, view in history.events.items():
            if view.event.shared_with:
                names = sorted([machine, *view.event.shared_with], key=_natural)
                first, last = moment(view.event.earliest), moment(view.event.latest)
                known = self._plant_wide[words.listing(names, 3)]
                if not any(
                    other != machine and first - reach <= each.moment <= last + reach
                    for other, each in known
                ):
                    known.append((machine, _latest(history, page, number, words.listing(names, 3))))


def _latest(history: History, page: str, number: int, name: str) -> Latest:
    view = history.events[number]
    return Latest(
        moment(view.time),
        name,
        link=f"{page}#event-{number}",
        time=history.clock.text(view.time),
        iso=history.clock.iso(view.time),
        account=story.account(history, view, number),
    )


def _row(history: History, page: str, concerns: list[Tag]) -> Row:
    clock, span = history.clock, history.span
    services = [view.time for view in _own(history.services).values()]
    events, first = _own(history.events), first_due(history.outlooks)
    due = first.due if first else None
    marks = [
        Mark(
            moment(view.time),
            number,
            view.event.maintenance,
            f"{story.title(view.event)}, {clock.iso(view.time)}",
        )
        for number, view in list(events.items())[-_MOST_MARKS:]
    ]
    return Row(
        name=history.machine.name,
        page=page,
        timed=clock.grain != "position",
        span=(moment(span[0]), moment(span[1])) if span else None,
        marks=marks,
        abridged=len(marks) < len(events),
        last_service=clock.text(services[-1]) if services else "",
        since_service=clock.between(services[-1], span[1]) if services and span else "",
        concerns=sorted(concerns, key=lambda concern: concern.tone != "bad"),
        due=planning.due_clock(clock, first).text(due) if first and due is not None else "",
        due_moment=math.inf if due is None else moment(due),
    )


def _attention(
    history: History, page: str, alarms: list[log_comparison.AlarmRow]
) -> dict[Tag, Item]:
    machine, clock = history.machine, history.clock
    items: dict[Tag, Item] = {}
    for outlook in history.outlooks:
        if outlook.due is not None and outlook.state in planning.STATES:
            # The lists have the latest first, and here the earliest date must lead.
            item = Item(machine.name, page, planning.sentence(clock, outlook), -moment(outlook.due))
            items.setdefault(planning.STATES[outlook.state], item)
    for each in planning.concerns(history):
        link = f"{page}#event-{each.number}" if each.number else page
        items[Tag(each.kind, "warn")] = Item(machine.name, link, each.text, moment(each.time))
    if machine.error is not None:
        items[_FAILED] = Item(machine.name, page, _shortened(machine.error))
    if machine.silent:
        text = f"The last was {clock.on(history.span[1])}." if history.span else "None has arrived."
        items[_SILENT] = Item(machine.name, page, text)
    if machine.warnings:
        items[_DOUBT] = Item(machine.name, page, _shortened(" ".join(machine.warnings)))
    if waiting := [row.alarm for row in alarms if row.outcome.text == "open"]:
        alarm = waiting[-1]
        sensors = f" by {words.listing(list(alarm.sensors), 3)}" if alarm.sensors else ""
        text = f"Raised {clock.on(alarm.time)}{sensors}{_earlier(len(waiting))}."
        items[_ALARM] = Item(machine.name, f"{page}#alarms", text, moment(alarm.time))
    own = _own(history.events)
    if new := [number for number, view in own.items() if view.new and view.verdict is None]:
        view = own[new[-1]]
        text = f"{story.title(view.event)} {clock.on(view.time)}{_earlier(len(new))}."
        items[_NEW] = Item(machine.name, f"{page}#event-{new[-1]}", text, moment(view.time))
    return items


def _own(events: dict[int, EventView]) -> dict[int, EventView]:
    """A plant-wide event is shown once for the fleet, and so not for each of its machines."""
    return {number: view for number, view in events.items() if not view.event.shared_with}


def _shortened(text: str) -> str:
    return text[:_LONGEST_CAUSE] + (" …" if len(text) > _LONGEST_CAUSE else "")


def _earlier(total: int) -> str:
    return f", and {total - 1:,} earlier" if total > 1 else ""


def _moments(rows: list[Row]) -> list[float]:
    return [
        moment for row in rows for moment in (*(row.span or ()), *(m.moment for m in row.marks))
    ]


def _natural(name: str) -> str:
    """A key that sorts "pump 2" before "Pump 10"."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.casefold())
