"""fleet.toml in, DAGs out. Airflow runs this at every parse, so it opens no store and no source."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

from airflow.sdk import DAG, BaseOperator, Param, task_group
from airflow.sdk.definitions.template import literal

from cpdflow.airflow.bundles import check_lasting
from cpdflow.airflow.operators import (
    CheckOperator,
    DateOperator,
    GroupOperator,
    MonitorOperator,
    PullOperator,
    ReportOperator,
)
from cpdflow.airflow.outbox import Notifier, NotifyOperator, PublishOperator, events_asset
from cpdflow.fleet import Fleet, load_fleet
from cpdflow.reading.dates import find_zone

_DEFAULT_ARGS = {"retries": 2, "retry_delay": timedelta(minutes=1)}
# Early enough for any backfill. With catchup off, it starts no run by itself.
_START = datetime(2000, 1, 1)
# A run on the calendar stops at its own time. One that a person starts takes all there is.
_UNTIL = (
    "{{ params.until or (dag_run.run_after.isoformat()"
    " if dag_run.run_type in ('scheduled', 'backfill') else '') }}"
)


def fleet_dags(
    config: str | os.PathLike[str],
    *,
    notifiers: Mapping[str, Notifier] | None = None,
    tolerated_failures: int = 0,
    default_args: Mapping[str, Any] | None = None,
) -> dict[str, DAG]:
    """Build a fleet's three DAGs.

    Args:
        config: the path of fleet.toml.
        notifiers: Airflow notifiers, by name. The store records what each name has been sent.
        tolerated_failures: how many machines may fail in a run that counts as a success.
        default_args: for every task, such as `queue`, `pool` or `retries`.

    Returns:
        NAME_dating, NAME_monitoring and NAME_report, by id.

    Examples:
        >>> globals().update(fleet_dags("/opt/fleet/fleet.toml"))
    """
    fleet = load_fleet(config)
    check_lasting(fleet)
    # A DAG's schedule runs in the zone of its start, and a start with none is in Airflow's zone.
    zone = fleet.schedule_timezone
    start = _START.replace(tzinfo=find_zone(zone)) if zone else _START

    def dag(kind: str, schedule: str | None, description: str, **params: Param) -> DAG:
        return DAG(
            f"{fleet.name}_{kind}",
            description=description,
            schedule=schedule or None,
            start_date=start,
            catchup=False,
            max_active_runs=1,
            default_args=_DEFAULT_ARGS | dict(default_args or {}),
            params=params,
            tags={"cpdflow"},
            auto_register=False,
        )

    with dag("dating", fleet.schedule, "Pull readings, date events, report.", **_span()) as dating:
        pull, date = _dating_steps(fleet)
        _finish(fleet, [pull, date], notifiers or {}, tolerated_failures)
        date >> ReportOperator(task_id="report", config=_path(fleet), trigger_rule="all_done")
        asset = events_asset(fleet.name)
        date >> PublishOperator(
            task_id="publish", config=_path(fleet), asset=asset, trigger_rule="all_done"
        )

    with dag("monitoring", fleet.monitor_schedule, "Pull readings, raise alarms.") as monitoring:
        names = GroupOperator(task_id="group", config=_path(fleet)).output
        partial = MonitorOperator.partial(task_id="monitor", config=_path(fleet))
        _finish(fleet, [partial.expand(machines=names)], notifiers or {}, tolerated_failures)

    with dag("report", None, "Redraw the report with the latest readings and verdicts.") as report:
        ReportOperator(task_id="report", config=_path(fleet), exact=True)

    return {built.dag_id: built for built in (dating, monitoring, report)}


def _span() -> dict[str, Param]:
    def time(description: str) -> Param:
        return Param(None, type=["null", "string"], description=description)

    return {
        "until": time("Take only readings before this ISO 8601 time."),
        "since": time("Read again from this ISO 8601 time, for corrected or late data."),
    }


def _dating_steps(fleet: Fleet) -> list[BaseOperator]:
    """Mapped together, so that a group is dated as soon as it has been pulled."""
    steps: list[BaseOperator] = []

    @task_group(group_id="machines")
    def machines(names: Any) -> None:
        shared = {"config": _path(fleet), "machines": names}
        pull = PullOperator(
            task_id="pull", until=_UNTIL, since="{{ params.since or '' }}", **shared
        )
        date = DateOperator(task_id="date", pages=True, **shared)
        pull >> date
        steps.extend([pull, date])

    machines.expand(names=GroupOperator(task_id="group", config=_path(fleet)).output)
    return steps


def _finish(
    fleet: Fleet, steps: Sequence[Any], notifiers: Mapping[str, Notifier], tolerated_failures: int
) -> None:
    """Send what was found even if a group failed, and let the check fail the run."""
    CheckOperator(task_id="check", tolerated_failures=tolerated_failures).set_upstream(steps)
    shared: dict[str, Any] = {"config": _path(fleet), "trigger_rule": "all_done"}
    if fleet.notify.webhook or fleet.notify.conn_id:
        steps[-1] >> NotifyOperator(task_id="webhook", **shared)
    for name, notifier in notifiers.items():
        steps[-1] >> NotifyOperator(
            task_id=f"notify_{name}", notifier=notifier, channel=name, **shared
        )


def _path(fleet: Fleet) -> Any:
    """A path is no template, whatever characters it has."""
    path = str(fleet.path)
    return literal(path) if "{" in path else path
