"""Operators for the steps of a run. Each calls the same function as the command line."""

from __future__ import annotations

import os
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from airflow.configuration import conf
from airflow.sdk import BaseOperator

from cpdflow.airflow import groups
from cpdflow.airflow.bundles import check_lasting
from cpdflow.airflow.connections import open_with_connections
from cpdflow.airflow.exceptions import AirflowException, AirflowFailException
from cpdflow.errors import InputError
from cpdflow.fleet import SourceError, load_fleet
from cpdflow.grammar import counted

if TYPE_CHECKING:
    from airflow.sdk import Context, XComArg

    from cpdflow.fleet import Outcome, Runner

    Machines = str | Sequence[str] | XComArg | None


class FleetOperator(BaseOperator):
    """A step on an open fleet. Bad input fails the task at once, since a retry cannot mend it."""

    template_fields: Sequence[str] = ("config",)
    ui_color = "#d7eae7"

    def __init__(self, *, config: str | os.PathLike[str], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.config = os.fspath(config) if isinstance(config, os.PathLike) else config

    def execute(self, context: Context) -> Any:
        try:
            fleet = load_fleet(self.config)
            check_lasting(fleet)
        except InputError as error:
            raise AirflowFailException(str(error)) from None
        # A store that cannot be opened may only be restarting, so that error is retried.
        with open_with_connections(fleet) as runner:
            try:
                return self._step(runner, context)
            except InputError as error:
                raise AirflowFailException(str(error)) from None

    def _step(self, runner: Runner, context: Context) -> Any:
        raise NotImplementedError


class MachinesOperator(FleetOperator):
    """A step for some machines. One that fails does not stop the others."""

    template_fields: Sequence[str] = ("config", "machines")

    def __init__(self, *, machines: Machines = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.machines = machines

    def _names(self, runner: Runner) -> list[str]:
        return chosen(self.machines) or runner.machines()

    def _summary(self, outcomes: Sequence[Outcome]) -> groups.StepSummary:
        for outcome in outcomes:
            if outcome.error is not None:
                self.log.error("%s failed: %s", outcome.machine, outcome.error)
            elif outcome.silent:
                self.log.warning("%s has no recent readings.", outcome.machine)
        return groups.summarise(outcomes)


class GroupOperator(MachinesOperator):
    """Discover the machines, and return their names in groups to map the other steps over.

    Args:
        config: the path of fleet.toml.
        machines: one name or a list. By default, the whole fleet.

    Examples:
        >>> task = GroupOperator(task_id="group", config="/opt/fleet/fleet.toml")
    """

    def _step(self, runner: Runner, context: Context) -> list[list[str]]:
        names = runner.machines(chosen(self.machines))
        return groups.split(names, runner.fleet.group_size, conf.getint("core", "max_map_length"))


class PullOperator(MachinesOperator):
    """Store the machines' new readings, and return a summary.

    If a source is down the task is retried. On the last try, only its machines fail.

    Args:
        config: the path of fleet.toml.
        machines: one name or a list. By default, the whole fleet.
        until: take only readings before this time.
        since: read again from this time, for corrected or late data.

    Examples:
        >>> task = PullOperator(task_id="pull", config="/opt/fleet/fleet.toml", machines="P1")
    """

    template_fields: Sequence[str] = ("config", "machines", "until", "since")

    def __init__(
        self,
        *,
        until: str | datetime | None = None,
        since: str | datetime | None = None,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.until, self.since = until, since

    def _step(self, runner: Runner, context: Context) -> groups.StepSummary:
        outcomes = runner.pull(self._names(runner), until=self.until, since=self.since)
        summary = self._summary(outcomes)
        down = [outcome for outcome in outcomes if outcome.transient]
        if down and context["ti"].try_number <= context["ti"].max_tries:
            raise AirflowException(f"{down[0].machine} could not be pulled: {down[0].error}")
        return summary


class MonitorOperator(MachinesOperator):
    """Pull the new readings, feed them to each machine's Monitor, and return a summary.

    Args:
        config: the path of fleet.toml.
        machines: one name or a list. By default, the whole fleet.

    Examples:
        >>> task = MonitorOperator(task_id="monitor", config="/opt/fleet/fleet.toml")
    """

    def _step(self, runner: Runner, context: Context) -> groups.StepSummary:
        names = self._names(runner)
        return self._summary(runner.pull(names) + runner.monitor(names))


class DateOperator(MachinesOperator):
    """Monitor the stored readings, date their events, and return a summary.

    Args:
        config: the path of fleet.toml.
        machines: one name or a list. By default, the whole fleet.
        pages: also draw these machines' pages, which leaves only the index to `ReportOperator`.

    Examples:
        >>> task = DateOperator(task_id="date", config="/opt/fleet/fleet.toml")
    """

    def __init__(self, *, pages: bool = False, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.pages = pages

    def _step(self, runner: Runner, context: Context) -> groups.StepSummary:
        names = self._names(runner)
        summary = self._summary(runner.monitor(names) + runner.date(names))
        if self.pages:
            try:
                runner.write_pages(names)
            except (InputError, SourceError) as error:
                # The events are stored. It is the report's task that should fail for this.
                self.log.warning("The pages are left to the report: %s", error)
        return summary


class ReportOperator(FleetOperator):
    """Bring the fleet's report up to date, and return the path of its index.

    Args:
        config: the path of fleet.toml.
        out: the report's folder or URL. By default, the one in fleet.toml.
        exact: also redraw the pages of machines that have new readings but no new findings.

    Examples:
        >>> task = ReportOperator(task_id="report", config="/opt/fleet/fleet.toml")
    """

    template_fields: Sequence[str] = ("config", "out")

    def __init__(
        self, *, out: str | os.PathLike[str] | None = None, exact: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.out = os.fspath(out) if isinstance(out, os.PathLike) else out
        self.exact = exact

    def _step(self, runner: Runner, context: Context) -> str:
        index = runner.write_report(self.out or None, exact=self.exact)
        if errors := runner.log_errors():
            raise InputError(f"{index} is written without a maintenance log. {' '.join(errors)}")
        return str(index)


class CheckOperator(BaseOperator):
    """Fail, with the causes, if too many machines failed in the tasks directly upstream.

    Args:
        tolerated_failures: how many machines may fail in a run that counts as a success.

    Examples:
        >>> task = CheckOperator(task_id="check", tolerated_failures=5)
    """

    ui_color = FleetOperator.ui_color

    def __init__(self, *, tolerated_failures: int = 0, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.tolerated_failures = tolerated_failures

    def execute(self, context: Context) -> None:
        summaries = []
        # In reverse order of name, a failed pull comes before what followed from it.
        for task_id in sorted(self.upstream_task_ids, reverse=True):
            returned = context["ti"].xcom_pull(task_ids=task_id)
            values = returned if isinstance(returned, Sequence) else [returned]
            summaries += [value for value in values if _is_summary(value)]
        count, causes = groups.failures(summaries)
        text = f"{counted(count, 'machine')} failed.\n{causes}".strip()
        if count > self.tolerated_failures:
            raise AirflowFailException(text)
        self.log.info("%s", text)


def chosen(machines: Any) -> list[str] | None:
    """A rendered `machines` field as a list, or None for the whole fleet."""
    if not machines:
        return None
    return [machines] if isinstance(machines, str) else [str(name) for name in machines]


def _is_summary(value: Any) -> bool:
    return isinstance(value, dict) and value.keys() >= groups.StepSummary.__required_keys__
