"""A simulated fleet under Airflow and under `cpdflow run`: time, memory and the next day's run.

Airflow is the real scheduler, API server and DAG processor, with LocalExecutor on SQLite.
Needs cpdflow-monitoring[airflow], and about 2 MB of disk for each machine.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from benchmarks.fleet_files import DAY, add_day, write_config, write_history
from benchmarks.measure import print_table
from cpdflow.airflow.installation import Installation
from cpdflow.airflow.servers import Servers
from cpdflow.simulation import simulate_machine
from cpdflow.store import Store

# Each fleet's files: all of them, every tenth, and the first ten.
PATTERNS = {
    "command": "{machine}",
    "whole": "{machine}",
    "tenth": "{machine}0",
    "warm": "m00000{machine}",
}
DAGS = '''"""Airflow DAGs whose tasks note their own CPU time and memory."""
import json, resource, time
from pathlib import Path
from cpdflow.airflow import fleet_dags

ROOT = Path(__file__).resolve().parents[1]

def note(context):
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    with (ROOT / "tasks.jsonl").open("a") as file:
        print(json.dumps([context["task"].task_id, time.process_time(), megabytes]), file=file)

for name in ("tenth", "whole"):
    callbacks = {"on_success_callback": note, "on_skipped_callback": note}
    globals().update(fleet_dags(ROOT / name, default_args=callbacks))
'''
IMPORT = """
import runpy, sys, time
from airflow.sdk import DAG, BaseOperator
started = time.process_time()
runpy.run_path(sys.argv[1])
print(time.process_time() - started)
"""


@dataclass(frozen=True)
class Run:
    """Seconds, and each task's id, CPU seconds and peak megabytes."""

    wall: float
    cpu: float
    tasks: tuple[tuple[str, float, float], ...] = ()

    def megabytes(self, task_id: str) -> int:
        return round(max(megabytes for name, _, megabytes in self.tasks if name == task_id))


def write_fleets(root: Path, machines: int, readings: int) -> dict[Path, list[bytes]]:
    """Write hourly readings, and return the lines that the next day adds to each file."""
    for folder in ("data", "dags", *PATTERNS):
        (root / folder).mkdir()
    (root / "dags" / "fleets.py").write_text(DAGS)
    later = {}
    for seed in range(machines):
        frame = simulate_machine(seed, readings=readings + DAY, period="1h").readings.round(4)
        file = root / "data" / f"m{seed:06}.csv"
        later[file] = write_history(file, frame, days=1)
    for name, pattern in PATTERNS.items():
        write_config(root / name / "fleet.toml", f"../data/{pattern}.csv", name=name, schedule="")
    return later


def run_command(fleet: Path) -> Run:
    started = time.monotonic()
    command = [Path(sys.executable).with_name("cpdflow"), "run", "--config", fleet]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=sys.stderr).pid, 0)
    if status:
        raise SystemExit("`cpdflow run` failed.")
    return _noted(fleet.name, Run(time.monotonic() - started, usage.ru_utime + usage.ru_stime))


def run_dag(root: Path, name: str, tasks_at_once: int) -> Run:
    """One run in a started Airflow. The CPU time is that of all its processes."""

    def used() -> float:
        seconds = 0.0
        for process in servers.family(list(servers.processes)):
            with suppress(psutil.NoSuchProcess):
                seconds += sum(process.cpu_times()[:4])
        return seconds

    notes = root / "tasks.jsonl"
    notes.write_text("")
    with Servers(_airflow(root, tasks_at_once)) as servers:
        servers.start(["api-server", "dag-processor", "scheduler"])
        servers.unpause(f"{name}_dating")
        wall, cpu = time.monotonic(), used()
        if servers.outcome(servers.trigger(f"{name}_dating"), seconds=86_400) != "success":
            raise SystemExit(f"The DAG failed. Pass --folder to keep the logs in {root}/airflow.")
        wall, cpu = time.monotonic() - wall, used() - cpu
    return _noted(name, Run(wall, cpu, tuple(map(json.loads, notes.read_text().splitlines()))))


def _airflow(root: Path, tasks_at_once: int) -> Installation:
    settings = {"AIRFLOW__CORE__PARALLELISM": str(tasks_at_once)}
    airflow = Installation(root / "airflow", root / "dags", settings)
    airflow.migrate()
    return airflow


def _noted(name: str, run: Run) -> Run:
    print(f"{name}: {run}", file=sys.stderr, flush=True)
    return run


def import_seconds(root: Path) -> float:
    """What the DAG file in dags/ adds to Airflow's own imports, best of three."""
    file = Path(__file__).resolve().parents[1] / "dags" / "cpdflow_fleet.py"
    environment = _airflow(root, 1).environment | {"CPDFLOW_CONFIG": str(root / "whole")}
    command = [sys.executable, "-c", IMPORT, file]
    return min(
        float(subprocess.check_output(command, env=environment).split()[-1]) for _ in range(3)
    )


def events(fleet: Path) -> list[tuple]:
    with Store(fleet / "cpdflow.db") as store:
        return [(event.id, event.status, event.event) for event in store.events()]


def measure(root: Path, options: argparse.Namespace) -> None:
    def run_both() -> tuple[Run, Run]:
        with ThreadPoolExecutor(1) as pool:
            command = pool.submit(run_command, root / "command")
            if not options.side_by_side:
                command.result()
            dag = run_dag(root, "whole", tasks_at_once)
        return command.result(), dag

    machines, readings, tasks_at_once = options.machines, options.readings, options.tasks_at_once
    later = write_fleets(root, machines, readings)
    run_command(root / "warm")  # fills numba's cache
    first = run_both()
    add_day(later)
    second = run_both()

    print(f"\n{machines:,} machines of {readings:,} readings, {tasks_at_once} tasks at once")
    print_table(["run", "first (s)", "next day (s)", "next / first"], _time_rows(first, second))
    found = events(root / "whole")
    sizes = {
        "store": (root / "whole").glob("cpdflow.db*"),
        "report": (root / "whole" / "report").rglob("*"),
    }
    rows = [
        ["events", len(found)],
        ["the same as those of `cpdflow run`", found == events(root / "command")],
        ["importing the DAG file (s of CPU)", import_seconds(root)],
    ]
    for name, files in sizes.items():
        rows.append([f"{name} (MB)", round(sum(file.stat().st_size for file in files) / 1e6)])
    print_table(["", "measured"], rows)
    tenth = run_dag(root, "tenth", tasks_at_once)
    print_table(
        ["task", "tasks", "CPU, first (s)", "CPU, next day (s)", "peak MB", "peak MB, 1/10 fleet"],
        _task_rows(tenth, first[1], second[1]),
    )


def _time_rows(first: tuple[Run, Run], second: tuple[Run, Run]) -> list[list]:
    rows: list[list] = []
    for clock, label in (("cpu", "CPU"), ("wall", "wall")):
        command, dag = ([getattr(day[way], clock) for day in (first, second)] for way in (0, 1))
        for name, (one, two) in (("`cpdflow run`", command), ("DAG", dag)):
            rows.append([f"{name}, {label}", round(one), round(two), two / one])
        rows.append([f"DAG / `cpdflow run`, {label}", dag[0] / command[0], dag[1] / command[1], ""])
    return rows


def _task_rows(tenth: Run, first: Run, second: Run) -> list[list]:
    return [
        [
            task_id,
            sum(name == task_id for name, _, _ in first.tasks),
            *(sum(cpu for name, cpu, _ in run.tasks if name == task_id) for run in (first, second)),
            first.megabytes(task_id),
            tenth.megabytes(task_id),
        ]
        for task_id in dict.fromkeys(name for name, _, _ in first.tasks)
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=2000)
    parser.add_argument("--readings", type=int, default=10_000)
    parser.add_argument("--tasks-at-once", type=int, default=2)
    parser.add_argument("--folder", type=Path, help="an empty folder to work in and keep")
    parser.add_argument(
        "--side-by-side",
        action="store_true",
        help="run the command and the DAG at once, so that on a busy machine both meet one load",
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        root = (options.folder or Path(scratch)).resolve()
        root.mkdir(parents=True, exist_ok=True)
        measure(root, options)
