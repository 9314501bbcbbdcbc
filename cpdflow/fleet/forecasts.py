"""Keep each machine's stored outlooks and concerns in step with its events.

An outlook is worked out again only when a search, an event or a limit has changed. Its state
follows the machine's last reading in every run.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache

from sqlalchemy import select
from sqlalchemy.exc import SQLAlchemyError

from cpdflow.fleet import teaching, views
from cpdflow.fleet.config import Machine, digest
from cpdflow.fleet.views import Summary
from cpdflow.fleet.work_orders import WorkOrders
from cpdflow.maintenance import outlook
from cpdflow.maintenance.wear import WearHistory
from cpdflow.report import planning
from cpdflow.report.history import History
from cpdflow.store import machines, outlooks, schema
from cpdflow.store.database import Database
from cpdflow.store.outlooks import StoredConcern, StoredOutlook

_MOST_GUIDES = 12
_log = logging.getLogger("cpdflow.fleet")


def update(database: Database, fleet: Sequence[Machine], logs: WorkOrders) -> None:
    """Learn from the verdicts and logs, then store what is due on these machines."""
    settings = {machine.name: machine for machine in fleet}
    young: dict[str, Machine] = {}

    def assess(summaries: Iterator[Summary], guides: _Guides | None = None) -> None:
        for summary in summaries:
            machine = settings[summary.record.name]
            try:
                teaching.note_log(database, summary)
                if any(map(_is_young, _assess(database, machine, summary, guides))):
                    young[machine.name] = machine
            except SQLAlchemyError:
                raise
            except Exception:
                _log.exception("The outlook of %s met an unexpected error", machine.name)

    assess(views.summaries(database, fleet, logs))
    assess(views.summaries(database, teaching.teach(database, fleet), logs))
    if young:
        assess(views.summaries(database, list(young.values()), logs), _Guides(database))


class _Guides:
    """The sisters with the longest histories, each looked up and loaded once."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self.chosen, self.wear = cache(self._chosen), cache(self._wear)

    def _chosen(self, source: str | None, sensor: str) -> list[tuple[str, str]]:
        """Each one's name, and the id of its cycle."""
        own, machine = schema.outlooks.c, schema.machines.c
        query = select(own.machine, own.cycle).join(schema.machines)
        query = query.where(machine.source == source, own.sensor == sensor, own.services > 1)
        query = query.order_by(own.services.desc(), own.machine).limit(_MOST_GUIDES)
        with self._database.reading() as connection:
            return [(row.machine, row.cycle) for row in connection.execute(query)]

    def _wear(self, name: str) -> list[WearHistory]:
        return History(views.with_readings(self._database, views.bare(self._database, name))).wear


def _is_young(stored: StoredOutlook) -> bool:
    return 0 < stored.services <= outlook.ENOUGH


def _assess(
    database: Database, machine: Machine, summary: Summary, guides: _Guides | None
) -> list[StoredOutlook]:
    record, view, found = summary.record, summary.view, list(summary.outlooks)
    if view.span is None:
        return found
    services = [
        (each.id, each.time) for each in view.events if each.stands and each.event.maintenance
    ]
    key = digest([services, machine.settings.limits])
    sisters = {
        sister
        for each in found
        if guides and _is_young(each)
        for sister in guides.chosen(record.source, each.outlook.sensor)
        if sister[0] != record.name
    }
    guides_key = digest(sorted(sisters)) if sisters else None
    is_current = found and (found[0].key, found[0].searched_at) == (key, record.searched_at)
    if not is_current or (guides and found[0].guides_key != guides_key):
        wear = [each for name, _ in sorted(sisters) if guides for each in guides.wear(name)]
        found = _work_out(database, summary, wear, key, guides_key)
    notice = machine.settings.due_within
    found = [replace(each, outlook=each.outlook.at(view.span[1], notice)) for each in found]

    history = History(replace(summary.view, outlooks=[each.outlook for each in found]))
    concerns = {
        StoredConcern(
            each.kind,
            record.timekeeper.stamp(each.time),
            each.text,
            history.events[each.number].id if each.number else None,
        )
        for each in planning.concerns(history)
    }
    if found != list(summary.outlooks) or concerns != summary.concerns:
        with database.writing() as connection:
            # If another run has got ahead, its own assessment follows.
            if machines.lock(connection, record.name).searched_at == record.searched_at:
                outlooks.save(connection, record.name, record.timekeeper, found)
                outlooks.save_concerns(connection, record.name, concerns)
    return found


def _work_out(
    database: Database,
    summary: Summary,
    sisters: Sequence[WearHistory],
    key: str,
    guides_key: str | None,
) -> list[StoredOutlook]:
    view, limits = summary.view, summary.view.settings.get("limits")
    if not (view.survey.components or limits):
        return []
    history = History(views.with_readings(database, summary))
    runs = {each.sensor: len(each.runs) for each in history.wear}
    parts = {each.name: each for each in view.survey.components}
    found, basis = [], (key, guides_key, summary.record.searched_at)
    for each in outlook.outlooks(history.wear, limits, sisters):
        part = parts.get(each.component)
        services = list((history.services_of(part) if part else history.services).values())
        cycle = digest([services[-1].id if services else view.name, each.component])
        found.append(StoredOutlook(view.name, each, cycle, runs[each.sensor] - 1, *basis))
    return found
