"""Draw a machine's page only when it would say something new: drawing costs as much as a search."""

from functools import cache
from importlib.metadata import version

from cpdflow.fleet.config import digest
from cpdflow.fleet.destination import Destination
from cpdflow.fleet.views import Summary, with_readings
from cpdflow.store.database import Database


def is_stale(summary: Summary, destination: Destination, *, exact: bool) -> bool:
    """Whether the page's findings have changed, or with `exact`, even just its readings."""
    drawn = destination.mark(summary.record.name).split()
    return drawn[:1] != [_findings(summary)] or (
        exact and drawn[1:] != [str(summary.record.revision)]
    )


def draw(database: Database, summary: Summary, destination: Destination) -> None:
    mark = f"{_findings(summary)} {summary.record.revision}"
    destination.write_page(with_readings(database, summary), mark)


def _findings(summary: Summary) -> str:
    view = summary.view
    events = [
        (event.id, event.status, event.new, event.verdict, len(event.event.shared_with))
        for event in view.events
    ]
    log = view.log and [(entry.status, entry.order) for entry in view.log.entries]
    state = (summary.record.searched_at, view.error, view.warnings, view.silent, view.span is None)
    planning = (view.outlooks, view.settings, [each.event.maintenance for each in view.events])
    return digest([_version(), repr((events, view.alarms, log, state, planning))])


@cache
def _version() -> str:
    return version("cpdflow-monitoring")
