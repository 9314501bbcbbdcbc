"""Airflow DAGs as a user would write them, and a script that runs them for test_operators.py.

The script runs in one process, since importing Airflow takes longer than a run does. It writes
what it saw to seen.json.
"""

import json
import os
import shutil
import sys
from pathlib import Path

from airflow.sdk import DAG, BaseNotifier

from cpdflow import airflow as provider

FOLDER = Path(os.environ["FLEET_FOLDER"])


class Pager(BaseNotifier):
    """Fails once, on the second message."""

    template_fields = ("message",)

    def __init__(self, message):
        super().__init__()
        self.message = message

    def notify(self, context):
        sent, failed = FOLDER / "paged.txt", FOLDER / "pager-failed"
        if sent.exists() and not failed.exists():
            failed.touch()
            raise ConnectionError("The pager is down.")
        with sent.open("a") as file:
            print(self.message, file=file)


class LateReadingsSensor(provider.NewReadingsSensor):
    """The readings arrive just after the sensor has found none."""

    def poke(self, context):
        found = super().poke(context)
        shutil.copy(FOLDER / "later.txt", FOLDER / "A.csv")
        return found


fleet = provider.fleet_dags(
    FOLDER / "fleet.toml",
    notifiers={"pager": Pager("{{ cpdflow.id }}")},
    tolerated_failures=1,
    default_args={"retry_delay": 0, "retries": 1},
)
globals().update(fleet)
HEAVY = [name for name in ("numba", "pandas") if name in sys.modules]

with DAG("by_hand", params={"fleet": str(FOLDER), "machine": "A"}) as by_hand:
    shared = {"config": "{{ params.fleet }}/fleet.toml"}
    (
        LateReadingsSensor(task_id="wait", machines=["{{ params.machine }}"], **shared)
        >> provider.PullOperator(task_id="pull", machines="A", until="{{ 2025 }}-12-01", **shared)
        >> provider.DateOperator(task_id="date", machines="{{ params.machine }}", **shared)
        >> provider.ReportOperator(task_id="report", out="{{ params.fleet }}/by-hand", **shared)
    )

with DAG("misspelt", default_args={"retries": 3, "retry_delay": 0}) as misspelt:
    provider.PullOperator(task_id="pull", config=FOLDER, machines="Z")


def observe(dag, **params):
    from airflow.models.asset import AssetEvent
    from airflow.models.xcom import XComModel
    from airflow.utils.session import create_session
    from sqlalchemy import select

    run = dag.test(run_conf=params)
    tasks = {}
    with create_session() as session:
        for task in run.get_task_instances(session=session):
            keys = {"run_id": run.run_id, "task_id": task.task_id, "key": "return_value"}
            returned = session.scalar(select(XComModel.value).filter_by(**keys))
            seen = {"state": task.state, "tries": task.try_number, "returned": returned}
            tasks[task.task_id] = seen
        updates = session.scalars(select(AssetEvent.extra).filter_by(source_run_id=run.run_id))
        return {"state": run.state, "tasks": tasks, "updates": list(updates)}


def zone_of(settings):
    (FOLDER / "zoned.toml").write_text(settings + (FOLDER / "fleet.toml").read_text())
    timetable = provider.fleet_dags(FOLDER / "zoned.toml")["cpdflow_dating"].timetable
    return str(getattr(timetable, "timezone", None) or timetable._timezone)


if __name__ == "__main__":
    seen = {"heavy": HEAVY, "schedules": {name: dag.schedule for name, dag in fleet.items()}}
    seen["zones"] = [zone_of(""), zone_of('schedule_timezone = "Europe/Berlin"\n')]
    seen["first"] = observe(fleet["cpdflow_dating"])
    seen["again"] = observe(fleet["cpdflow_dating"])
    seen["by_hand"] = observe(by_hand)
    seen["monitoring"] = observe(fleet["cpdflow_monitoring"])
    seen["report"] = observe(fleet["cpdflow_report"])
    seen["misspelt"] = observe(misspelt)
    (FOLDER / "seen.json").write_text(json.dumps(seen))
