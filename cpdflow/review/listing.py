"""The fleet's table: its machines by due date, then by their concerns.

A few queries order the whole fleet, and only the machines on one page are loaded.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import get_args

from sqlalchemy import Select, func, or_, select

from cpdflow.fleet import Runner, views
from cpdflow.grammar import counted
from cpdflow.maintenance.outlook import Outlook
from cpdflow.report import planning, story
from cpdflow.report.history import History
from cpdflow.report.story import Tag
from cpdflow.report.time_labels import moment
from cpdflow.store import events, outlooks, schema
from cpdflow.store.database import Database

_PAGE_SIZE = 50
_MOST_MARKS = 60
_TO_REVIEW = Tag("to review")


@dataclass(frozen=True)
class StripMark:
    """An event on a row's strip. `percent` runs from the first reading to the last."""

    percent: float
    event_id: str
    label: str
    service: bool
    waiting: bool


@dataclass(frozen=True)
class ListedMachine:
    """One machine. `waiting` counts its events that have no verdict."""

    name: str
    tags: list[Tag]
    error: str | None
    concerns: list[str]
    outlook: Outlook | None
    due: str
    likely: str
    span: tuple[str, str] | None
    marks: list[StripMark]
    last_service: str
    waiting: int


@dataclass(frozen=True)
class Listing:
    """One page of the chosen machines. The sentences and `counts` speak of the whole fleet."""

    headline: str
    summary: str
    counts: dict[Tag, int]
    rows: list[ListedMachine]
    page: int
    pages: int


def list_machines(runner: Runner, search: str, show: str, page: int) -> Listing:
    """Those with `search` in their names and, if it is given, the tag `show`."""
    names, database, own = set(runner.known()), runner.store.database, schema.outlooks.c
    with database.reading() as connection:
        tagged = {tag: names & set(connection.scalars(query)) for tag, query in _tags().items()}
        query = select(own.machine, func.min(own.due)).group_by(own.machine)
        due = {name: time for name, time in connection.execute(query) if time}
        query = select(schema.machines.c.name).where(schema.machines.c.readings > 0)
        started = bool(connection.scalar(query.limit(1)))
    chosen = next((having for tag, having in tagged.items() if tag.text == show), names)
    matching = sorted(
        (name for name in chosen if search.casefold() in name.casefold()),
        key=lambda name: (
            due.get(name, datetime.max),
            [name not in having for having in tagged.values()],
            name,
        ),
    )
    pages = max(math.ceil(len(matching) / _PAGE_SIZE), 1)
    page = min(page, pages)
    rows = _rows(database, matching[(page - 1) * _PAGE_SIZE : page * _PAGE_SIZE], tagged)
    counts = {tag: len(having) for tag, having in tagged.items() if having}
    headline = _headline(counts, bool(names & due.keys())) if started else "No readings yet."
    return Listing(headline, _summary(len(names), counts), counts, rows, page, pages)


def _tags() -> dict[Tag, Select]:
    """From the most urgent down, each with the query for its machines."""
    machine, event, alarm = schema.machines.c, schema.events.c, schema.alarms.c
    outlook, concern = schema.outlooks.c, schema.concerns.c
    errors = (machine.pull_error, machine.search_error, machine.monitor_error)
    failed = or_(machine.missing, *(each.is_not(None) for each in errors))
    undecided = select(event.machine).where(events.STANDS, event.verdict.is_(None)).distinct()
    return {
        **{
            tag: select(outlook.machine).where(outlook.state == state)
            for state, tag in planning.STATES.items()
        },
        **{
            Tag(kind, "warn"): select(concern.machine).where(concern.kind == kind)
            for kind in get_args(planning.ConcernKind)
        },
        Tag("failed", "bad"): select(machine.name).where(failed),
        Tag("silent", "bad"): select(machine.name).where(machine.silent, ~failed),
        Tag("open alarm", "warn"): select(alarm.machine).where(alarm.status == "open"),
        _TO_REVIEW: undecided,
    }


def _headline(counts: Mapping[Tag, int], dated: bool) -> str:
    overdue, due = (counts.get(tag, 0) for tag in planning.STATES.values())
    if not (first := overdue or due):
        return "No machine is due soon." if dated else "No machine has a due date yet."
    subject = f"{counted(first, 'machine')} {'is' if first == 1 else 'are'}"
    also = f", and {due:,} due soon" if due else ""
    return f"{subject} overdue{also}." if overdue else f"{subject} due soon."


def _summary(machines: int, counts: Mapping[Tag, int]) -> str:
    failed = counts.get(Tag("failed", "bad"))
    sentence = f"The fleet has {counted(machines, 'machine')}."
    return f"{sentence} The last run could not analyse {failed:,}." if failed else sentence


def _rows(
    database: Database, names: list[str], tagged: Mapping[Tag, set[str]]
) -> list[ListedMachine]:
    with database.reading() as connection:
        due = outlooks.load_many(connection, names)
        concerns = outlooks.load_concerns(connection, names)
    rows = []
    for name in names:
        history = History(views.bare(database, name).view)
        clock, span, services = history.clock, history.span, list(history.services.values())
        waiting = [view for view in history.events.values() if view.verdict is None]
        tags = [tag for tag, having in tagged.items() if name in having and tag != _TO_REVIEW]
        first = due[name][0].outlook if due[name] else None
        times = [] if not first else [first.due, first.earliest, first.latest]
        dates = [time for time in times if time is not None]
        calendar = planning.due_clock(clock, first) if first else clock
        rows.append(
            ListedMachine(
                name=name,
                tags=tags + [Tag("new event", "warn")] * any(view.new for view in waiting),
                error=history.machine.error,
                concerns=[e.text for e in sorted(concerns[name]) if e.kind != "not in the log"],
                outlook=first,
                due=calendar.text(dates[0]) if dates else "",
                likely=calendar.period(*dates[1:]) if dates else "",
                span=span and (clock.text(span[0]), clock.text(span[1])),
                marks=_marks(history),
                last_service=clock.text(services[-1].time) if services else "",
                waiting=len(waiting),
            )
        )
    return rows


def _marks(history: History) -> list[StripMark]:
    if history.span is None or not history.length:
        return []
    first = moment(history.span[0])
    return [
        StripMark(
            percent=round(min(max(100 * (moment(view.time) - first) / history.length, 0), 100), 2),
            event_id=view.id,
            label=f"{story.title(view.event)}, {history.clock.text(view.time)}",
            service=view.event.maintenance,
            waiting=view.verdict is None,
        )
        for view in list(history.events.values())[-_MOST_MARKS:]
    ]
