"""Let verdicts and work orders teach the machines of a source which steps are services."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from sqlalchemy import Connection, select

from cpdflow.events.event import Event
from cpdflow.fleet.config import Machine
from cpdflow.fleet.views import Summary
from cpdflow.maintenance.learning import ORDER, Example, Lessons, learn, named_by
from cpdflow.store import StoredEvent, events, machines, schema
from cpdflow.store.database import Database

_MOST_EXAMPLES = 300  # of verdicts, and again of events in machines with a log; the latest
_BATCH = 200
_EVENTS = schema.events.c


def note_log(database: Database, summary: Summary) -> None:
    """Store which events match a work order, where the machine's log has any."""
    view = summary.view
    entries = [entry for entry in view.log.entries if entry.order] if view.log else []
    matched = {id(entry.event) for entry in entries if entry.status != "change nearby"}
    known = any(entry.status != "outside the data" for entry in entries)
    changed = {
        each.id: now
        for each in summary.stored
        if (now := id(each.event) in matched if known else None) != each.in_log
    }
    if changed:
        with database.writing() as connection:
            machines.lock(connection, view.name)
            for event_id, in_log in changed.items():
                row = schema.events.update().where(_EVENTS.id == event_id)
                connection.execute(row, {"in_log": in_log})


def teach(database: Database, fleet: Sequence[Machine]) -> list[Machine]:
    """Judge these machines' steps again, and return the machines on which any has changed."""
    lessons: dict[tuple[str | None, bool], Lessons] = {}
    changed = []
    for start in range(0, len(fleet), _BATCH):
        batch, own = {each.name: each for each in fleet[start : start + _BATCH]}, defaultdict(list)
        with database.reading() as connection:
            taught = {}
            for name, record in machines.load_many(connection, list(batch)).items():
                settings = batch[name].settings
                if (key := (record.source, settings.log_is_complete)) not in lessons:
                    lessons[key] = learn(_examples(connection, *key))
                taught[name] = lessons[key] if settings.learn else Lessons()
            overruled = _EVENTS.machine.in_(batch) & _EVENTS.sensed_probability.is_not(None)
            wanted = _EVENTS.machine.in_([name for name in taught if taught[name]]) | overruled
            for event in events.load(connection, wanted, events.STANDS):
                own[event.machine].append(event)
        for name, stored in own.items():
            if news := _judged(stored, taught[name], batch[name].settings.healthy or {}):
                with database.writing() as connection:
                    machines.lock(connection, name)
                    for event_id, judged in news.items():
                        events.judge(connection, event_id, judged)
                changed.append(batch[name])
    return changed


def _judged(
    stored: Sequence[StoredEvent], lessons: Lessons, healthy: Mapping[str, str]
) -> dict[str, Event]:
    """The events that change sides. A person's word, also in fleet.toml or the log, stands."""
    given = [each.event if each.verdict else each.sensed for each in stored]
    settled = named_by(given, healthy) | {
        place
        for place, each in enumerate(stored)
        if each.verdict or (each.in_log and each.sensed.maintenance)
    }
    return {
        each.id: event
        for each, event in zip(stored, lessons.apply(given, settled), strict=True)
        if event.maintenance != each.event.maintenance
    }


def _examples(connection: Connection, source: str | None, complete: bool) -> list[Example]:
    """Unless the log is `complete`, a service that it lacks may be a gap, and teaches nothing."""
    steps = select(_EVENTS.id).join(schema.machines).limit(_MOST_EXAMPLES)
    steps = steps.where(schema.machines.c.source == source, _EVENTS.kind == "step")
    judged = steps.where(_EVENTS.verdict.is_not(None)).order_by(_EVENTS.updated_at.desc())
    logged = steps.where(_EVENTS.verdict.is_(None), _EVENTS.in_log.is_not(None))
    logged = logged.where(_EVENTS.status == "final").order_by(_EVENTS.time.desc(), _EVENTS.id)
    ids = [*connection.scalars(judged), *connection.scalars(logged)]
    found = []
    for each in events.load(connection, _EVENTS.id.in_(ids)) if ids else ():
        if each.listed_under:
            continue
        if each.verdict:
            service = each.verdict.decision != "dismissed" and each.event.maintenance
            found.append(Example(each.sensed, service))
        elif complete or each.in_log or not each.sensed.maintenance:
            found.append(Example(each.sensed, bool(each.in_log), ORDER))
    return found
