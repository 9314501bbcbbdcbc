"""An open fleet, and the steps of a run. The command line and Airflow both call these."""

import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, Self

from sqlalchemy.exc import SQLAlchemyError

from cpdflow import report
from cpdflow.errors import InputError
from cpdflow.fleet import delivery, forecasts, pages, pulling, sisters, succession, views, workers
from cpdflow.fleet.access import Access, Secrets, SourceError, describe
from cpdflow.fleet.config import Fleet, Machine
from cpdflow.fleet.delivery import Message
from cpdflow.fleet.destination import Destination, open_destination
from cpdflow.fleet.loading import load_fleet
from cpdflow.fleet.outcome import Outcome
from cpdflow.fleet.roster import Roster
from cpdflow.fleet.views import Summary
from cpdflow.fleet.work_orders import WorkOrders
from cpdflow.fleet.workers import Result
from cpdflow.store import Store, StoredEvent, machines
from cpdflow.store.clock import NAIVE, parse_time
from cpdflow.store.database import storable
from cpdflow.store.machines import MachineRecord

When = str | datetime | None
Folder = str | os.PathLike[str] | None
# A method that opens what the machines have in common, and yields the function that does one.
_Step = Callable[..., Iterator[Callable[[str], Result]]]

_LONGEST_ERROR = 2000
_SMALL_FLEET = 50
_log = logging.getLogger("cpdflow.fleet")


def open_fleet(
    fleet: Fleet | str | os.PathLike[str], *, secrets: Secrets | None = None
) -> "Runner":
    """Open a fleet's store, creating or migrating it.

    Args:
        fleet: a loaded fleet, or the path of its fleet.toml.
        secrets: gives the credentials of a `conn_id`. By default they come from the environment.

    Returns:
        A `Runner`. Leaving its `with` block closes the store.

    Examples:
        >>> from cpdflow.fleet import init_fleet
        >>> with open_fleet(init_fleet("plant", data=".")) as runner:
        ...     runner.machines()
        ['exchanger', 'fan', 'pump']
    """
    return Runner(fleet if isinstance(fleet, Fleet) else load_fleet(fleet), secrets=secrets)


class Runner:
    """The steps of a run, for any of a fleet's machines.

    Steps share only the store. Each can be repeated, killed, or run twice at once. A machine
    whose source or data fails gets an `Outcome` with an error, and the others go on.

    Args:
        fleet: the settings.
        secrets: as for `open_fleet`.

    Attributes:
        store: the events, verdicts and alarms.

    Examples:
        >>> from cpdflow.fleet import init_fleet, load_fleet
        >>> with Runner(load_fleet(init_fleet("plant", data="."))) as runner:
        ...     [len(outcome.new_events) for outcome in runner.run(["pump"])]
        [3]
    """

    def __init__(self, fleet: Fleet, *, secrets: Secrets | None = None) -> None:
        self.fleet = fleet
        self._access, self._cores = Access(secrets), fleet.cores or 1
        with self._access.using(fleet.store_conn_id) as credentials:
            self.store = Store(credentials.database_url() if credentials else fleet.store)
        self._database = self.store.database
        self._roster = Roster(fleet, self._database, self._discover)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the store."""
        self.store.close()

    def machines(self, only: Sequence[str] | None = None) -> list[str]:
        """The listed and discovered machines, or `only` some, those with an open alarm first."""
        sources = self._roster.refresh()
        for name in only or ():
            self._roster.check(name, sources)
        return self._roster.alarmed_first(sources if only is None else only)

    def run(
        self, names: Sequence[str] | None = None, *, until: When = None, since: When = None
    ) -> Iterator[Outcome]:
        """Pull, monitor and date the machines, as the result is iterated over."""
        span = _span(until, since)
        chosen = self.machines() if names is None else names
        yield from self._each(chosen, Runner._run, *span)
        self.update(chosen)

    def pull(
        self, names: Sequence[str], *, until: When = None, since: When = None
    ) -> list[Outcome]:
        """Store the new readings from before `until`. With `since`, read again from that time."""
        span = _span(until, since)
        return [self._pull(machine, *span) for machine in self._roster.resolve(names)]

    def monitor(self, names: Sequence[str]) -> list[Outcome]:
        """Feed each machine's new readings to its Monitor, and store the alarms."""
        return list(self._each(names, Runner._monitor))

    def date(self, names: Sequence[str]) -> list[Outcome]:
        """Search the machines that are due, store their events, and link their alarms."""
        outcomes = list(self._each(names, Runner._date))
        self.update(names)
        return outcomes

    def update(self, names: Sequence[str] | None = None) -> None:
        """Apply what verdicts and logs teach, and store what is due. `run` and `date` end so."""
        sisters.relate(self._database)
        chosen = self._everyone() if names is None else self._roster.resolve(names)
        forecasts.update(self._database, chosen, WorkOrders(self.fleet.path.parent))

    def follow_verdicts(self, judged: Iterable[StoredEvent]) -> None:
        """`update` these events' machines, or all of a small fleet. The others wait for a run."""
        known = self._roster.known()
        touched = {name for each in judged for name in (each.machine, *each.event.shared_with)}
        self.update(sorted(known if len(known) <= _SMALL_FLEET else touched & known.keys()))

    def rename(self, old: str, new: str) -> None:
        """Give a machine a new name, with its readings, events, ids and verdicts.

        If runs have already stored it under the new name too, the two histories are joined.
        """
        succession.rename(self._database, old, new)

    def has_new(self, names: Sequence[str] | None = None) -> bool:
        """Whether a source has a reading later than the stored ones. Failing ones do not count."""
        for machine in self._roster.resolve(self.machines() if names is None else names):
            record = self._record(machine)
            try:
                with self._access.using(machine.source.conn_id) as credentials:
                    if pulling.has_new(machine, record, credentials):
                        return True
            except (InputError, SourceError) as error:
                _log.warning("%s could not be checked: %s", machine.name, error)
        return False

    def known(self) -> list[str]:
        """The machines of the last run and the report. No source is asked."""
        return sorted(self._roster.reported())

    def views(self) -> Iterator[report.MachineView]:
        """Every machine's events, alarms and state, without readings."""
        return (summary.view for summary in self._summaries(None))

    def view(self, name: str) -> report.MachineView:
        """One machine, with thinned readings and the fitted drift."""
        source = self._roster.check(name, self._roster.reported())
        machine, logs = self.fleet.machine(name, source), WorkOrders(self.fleet.path.parent)
        (summary,) = views.summaries(self._database, [machine], logs)
        return views.with_readings(self._database, summary)

    def write_pages(self, names: Sequence[str], out: Folder = None) -> None:
        """Draw those of these machines' pages whose findings have changed."""
        self._draw(names, out, exact=False)

    def write_report(self, out: Folder = None, *, exact: bool = False) -> Path | str:
        """Draw the pages whose findings have changed, then the index, and return its path or URL.

        With `exact`, a page is also drawn again when only its readings have changed.
        """

        def drawn(summary: Summary) -> report.MachineView:
            if pages.is_stale(summary, destination, exact=exact):
                pages.draw(self._database, summary, destination)
            return summary.listed()

        if self._cores > 1:
            self._draw(None, out, exact=exact)
        with self._destination(out) as destination:
            return destination.write_index(map(drawn, self._summaries(None)), self.fleet.title)

    def log_errors(self) -> list[str]:
        """Why any of the maintenance logs cannot be read. Only the report depends on them."""
        everyone = self._everyone()
        with self._database.reading() as connection:
            records = {
                each.name: machines.load(connection, each.name)
                for each in everyone
                if each.log_column
            }
        return WorkOrders(self.fleet.path.parent).errors(everyone, records)

    def deliver(self, send: Callable[[Message], object], *, channel: str) -> int:
        """Call `send` with each message that `channel` has not had, and return how many.

        A message counts as delivered once `send` returns. If it raises, that message and those
        after it wait for the next call.
        """
        return delivery.deliver(
            self._database, self.fleet.notify, lambda one: send(one[0]), channel, singly=True
        )

    def deliver_batch(self, send: Callable[[list[Message]], object], *, channel: str) -> int:
        """As `deliver`, with all the messages in one list. With none, `send` is not called."""
        return delivery.deliver(self._database, self.fleet.notify, send, channel, singly=False)

    def pending(self, *, channel: str, limit: int | None = None) -> list[Message]:
        """The messages that `channel` has not had, or the last `limit` of them. None is marked."""
        return delivery.pending(self._database, self.fleet.notify, channel, limit)

    def acknowledge(self, ids: Iterable[str], *, channel: str) -> None:
        """Mark messages from `pending` as delivered, for a sender that learns of success later."""
        delivery.acknowledge(self._database, channel, ids)

    def deliver_webhook(self) -> int:
        """Post the waiting messages to the webhook of [notify], if there is one."""
        notify = self.fleet.notify
        if not (notify.webhook or notify.conn_id):
            return 0
        from cpdflow.fleet.webhook import webhook

        with self._access.using(notify.conn_id) as credentials:
            target = credentials or notify.webhook or ""
        with webhook(target, notify.format) as post:
            return self.deliver(post, channel="webhook")

    def _discover(self, name: str) -> list[str]:
        source = self.fleet.sources[name]
        with self._access.using(source.conn_id) as credentials:
            return source.discover(credentials=credentials)

    def _record(self, machine: Machine) -> MachineRecord:
        with self._database.reading() as connection:
            return machines.load(connection, machine.name)

    def _each(
        self, names: Sequence[str], step: Callable[..., Outcome], *args: Any
    ) -> Iterator[Outcome]:
        self._roster.resolve(names)  # an unknown name is refused before any work is done
        return self._share(names, Runner._stepping, step, *args)

    def _draw(self, names: Sequence[str] | None, out: Folder, *, exact: bool) -> None:
        with self._destination(out) as destination:
            stale = [
                summary.record.name
                for summary in self._summaries(names)
                if pages.is_stale(summary, destination, exact=exact)
            ]
        if stale:
            list(self._share(stale, Runner._drawing, out))

    def _share(self, names: Sequence[str], step: _Step[Result], *args: Any) -> Iterator[Result]:
        def portable() -> workers.Step[Result]:
            secrets = self._access.portable(self.fleet.conn_ids())
            return partial(_in_worker, self.fleet, secrets, step, *args)

        return workers.share(
            names, partial(contextmanager(step), self, *args), portable, self._cores
        )

    def _stepping(
        self, step: Callable[..., Outcome], *args: Any
    ) -> Iterator[Callable[[str], Outcome]]:
        resolve = self._roster.resolver()
        yield lambda name: step(self, resolve(name), *args)

    def _drawing(self, out: Folder) -> Iterator[Callable[[str], None]]:
        resolve, logs = self._roster.resolver(missing=True), WorkOrders(self.fleet.path.parent)

        def draw(name: str) -> None:
            (summary,) = views.summaries(self._database, [resolve(name)], logs)
            pages.draw(self._database, summary, destination)

        with self._destination(out) as destination:
            yield draw

    def _run(self, machine: Machine, until: datetime | None, since: datetime | None) -> Outcome:
        pulled = self._pull(machine, until, since)
        if pulled.error is not None:
            return pulled
        monitored, dated = self._monitor(machine), self._date(machine)
        failed = dated if dated.error else monitored
        return replace(
            pulled,
            searched=dated.searched,
            new_events=dated.new_events,
            alarms=monitored.alarms,
            error=failed.error,
            transient=failed.transient,
        )

    def _pull(self, machine: Machine, until: datetime | None, since: datetime | None) -> Outcome:
        pull = partial(pulling.pull, self._database, self._access, machine, until, since)
        return self._alone(machine, "pull_error", pull)

    def _monitor(self, machine: Machine) -> Outcome:
        # The charts and the search are imported late, to spare numba to the steps that need none.
        from cpdflow.fleet.monitoring import monitor

        return self._alone(machine, "monitor_error", lambda: monitor(self._database, machine))

    def _date(self, machine: Machine) -> Outcome:
        from cpdflow.fleet.dating import date

        return self._alone(machine, "search_error", lambda: date(self._database, machine))

    def _alone(self, machine: Machine, column: str, step: Callable[[], Outcome]) -> Outcome:
        """Let a step fail for this machine alone. A failure of the store stops the run."""
        try:
            return step()
        except SQLAlchemyError:
            raise
        except Exception as error:
            if not isinstance(error, InputError | SourceError):
                _log.exception("%s met an unexpected error", machine.name)
            cause = storable(describe(error))[:_LONGEST_ERROR]
            transient = not isinstance(error, InputError)
        with self._database.writing() as connection:
            machines.lock(connection, machine.name)
            machines.update(connection, machine.name, **{column: cause})
        return Outcome(machine.name, error=cause, transient=transient)

    def _everyone(self) -> list[Machine]:
        return [self.fleet.machine(*pair) for pair in sorted(self._roster.reported().items())]

    def _summaries(self, names: Sequence[str] | None) -> Iterator[Summary]:
        chosen = self._everyone() if names is None else self._roster.resolve(names)
        return views.summaries(self._database, chosen, WorkOrders(self.fleet.path.parent))

    def _destination(self, out: Folder) -> AbstractContextManager[Destination]:
        place = self.fleet.report if out is None else os.fspath(out)
        return open_destination(place, self._access, self.fleet.report_conn_id)


@contextmanager
def _in_worker(
    fleet: Fleet, secrets: Secrets, step: _Step[Result], *args: Any
) -> Iterator[Callable[[str], Result]]:
    with Runner(fleet, secrets=secrets) as runner:
        yield from step(runner, *args)


def _span(until: When, since: When) -> tuple[datetime | None, datetime | None]:
    end = parse_time(until, "until (--until)") if until else None
    start = parse_time(since, "since (--since)") if since else None
    if start and end and NAIVE.stamp(start) >= NAIVE.stamp(end):
        raise InputError(f"since ({start}) is not before until ({end}). Swap them.")
    return end, start
