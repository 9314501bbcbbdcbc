"""The fleet's table: a row for each machine, with those that need a person first."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from cpdflow.grammar import counted
from cpdflow.report import MachineView, story
from cpdflow.report.clock import moment
from cpdflow.report.history import History
from cpdflow.report.story import Tag

_PAGE_SIZE = 50
_MOST_MARKS = 60


@dataclass(frozen=True)
class Mark:
    """An event on a row's strip. `percent` runs from the first reading to the last."""

    percent: float
    event_id: str
    label: str
    service: bool
    waiting: bool


@dataclass(frozen=True)
class Row:
    """One machine. `waiting` counts its events that have no verdict."""

    name: str
    tags: list[Tag]
    error: str | None
    span: tuple[str, str] | None
    marks: list[Mark]
    last_service: str
    waiting: int
    urgency: tuple[bool, bool, bool, float]


@dataclass(frozen=True)
class Listing:
    """One page of the machines that match a search. The sentences speak of the whole fleet."""

    headline: str
    summary: str
    rows: list[Row]
    page: int
    pages: int


def list_machines(views: Iterable[MachineView], search: str, page: int) -> Listing:
    rows = [_row(History(view)) for view in views]
    matching = [row for row in rows if search.casefold() in row.name.casefold()]
    matching.sort(key=lambda row: row.urgency, reverse=True)
    pages = max(math.ceil(len(matching) / _PAGE_SIZE), 1)
    page = min(page, pages)
    shown = matching[(page - 1) * _PAGE_SIZE : page * _PAGE_SIZE]
    return Listing(_headline(rows), _summary(rows), shown, page, pages)


def _headline(rows: list[Row]) -> str:
    if not any(row.span or row.error for row in rows):
        return "No readings yet. Run the fleet's dating DAG, then come back."
    events, machines = sum(row.waiting for row in rows), sum(row.waiting > 0 for row in rows)
    if not events:
        return "No event waits for a verdict."
    verb = "waits" if events == 1 else "wait"
    where = counted(machines, "machine")
    return f"{counted(events, 'event')} on {where} {verb} for a verdict."


def _summary(rows: list[Row]) -> str:
    failed = sum(row.error is not None for row in rows)
    sentence = f"The fleet has {counted(len(rows), 'machine')}."
    return f"{sentence} The last run could not analyse {failed:,}." if failed else sentence


def _row(history: History) -> Row:
    machine, clock, span = history.machine, history.clock, history.span
    waiting = [view for view in history.events.values() if view.verdict is None]
    services = list(history.services.values())
    new = any(view.new for view in waiting)
    concerns = {
        Tag("failed", "bad"): machine.error is not None,
        Tag("silent", "bad"): machine.silent,
        Tag("open alarm", "warn"): any(alarm.open for alarm in machine.alarms),
        Tag("new event", "warn"): new,
    }
    latest = moment(waiting[-1].time) if waiting else -math.inf
    return Row(
        name=machine.name,
        tags=[tag for tag, applies in concerns.items() if applies],
        error=machine.error,
        span=span and (clock.text(span[0]), clock.text(span[1])),
        marks=_marks(history),
        last_service=clock.text(services[-1].time) if services else "",
        waiting=len(waiting),
        urgency=(machine.error is not None, new, any(concerns.values()), latest),
    )


def _marks(history: History) -> list[Mark]:
    if history.span is None or not history.length:
        return []
    first = moment(history.span[0])
    return [
        Mark(
            percent=round(min(max(100 * (moment(view.time) - first) / history.length, 0), 100), 2),
            event_id=view.id,
            label=f"{story.title(view.event)}, {history.clock.text(view.time)}",
            service=view.event.maintenance,
            waiting=view.verdict is None,
        )
        for view in list(history.events.values())[-_MOST_MARKS:]
    ]
