"""`make demo`: run the dating DAG once in a private Airflow, then show what it found."""

import argparse
import hashlib
import re
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from cpdflow.airflow.installation import AirflowError, Installation
from cpdflow.errors import InputError
from cpdflow.fleet import init_fleet, load_fleet, open_fleet
from cpdflow.grammar import counted

# How Python prints an exception, which is how Airflow's log gives a task's.
_EXCEPTION = re.compile(r"^(?:\w+\.)*\w*(?:Error|Exception): (.*)", re.MULTILINE)


def demo(folder: Path, data: Path | None) -> int:
    """Run the sample fleet, or the files in `data`, and return the exit code."""
    home = folder / "airflow-demo"
    config = demo_fleet(folder, data)
    fleet = load_fleet(config)
    with open_fleet(fleet) as runner:
        count = len(runner.machines())

    airflow = Installation(home, config.parent / "dags")
    dag_id, log = f"{fleet.name}_dating", airflow.log("run")
    say(f"Running the DAG {dag_id} on {counted(count, 'machine')}.")
    say(f"The first run compiles the search, and takes a minute or two. Airflow's log: {log}")
    airflow.migrate()
    failed = airflow.run("run", "dags", "test", dag_id)

    with open_fleet(fleet) as runner:
        errors = [f"{view.name}: {view.error}" for view in runner.views() if view.error]
        found = bool(runner.store.events())
    index = f"{fleet.report}/index.html"
    if found or not failed:
        print(flush=True)
        command = [sys.executable, "-c", "from cpdflow.cli import main; main()"]
        subprocess.run([*command, "events", "--config", str(config)], check=True)
    if Path(index).exists():
        print(f"\nReport:   {index}\nSettings: {config}", flush=True)
    if failed:
        causes = errors or list(dict.fromkeys(_EXCEPTION.findall(log.read_text(errors="replace"))))
        if not causes:
            raise AirflowError("The DAG run failed.", log)
        say("\n".join([f"\nerror: The DAG run failed. Its log is {log}", *causes]))
    return 1 if failed else 0


def demo_fleet(folder: Path, data: Path | None) -> Path:
    """The fleet.toml of the sample, or of a folder of data, each with a store of its own."""
    if data is not None:
        data = data.expanduser().resolve()
        folder /= f"own-{hashlib.sha256(bytes(data)).hexdigest()[:8]}"
    return init_fleet(folder, data=data)


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def exit_with(command: Callable[[], int]) -> None:
    """Exit with the command's code, or with the cause of its failure and no traceback."""
    # Airflow's processes are stopped as this one unwinds, so every way to end it must unwind.
    for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    try:
        sys.exit(command())
    except (InputError, AirflowError) as error:
        say(f"error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m cpdflow.airflow.demo", description=__doc__)
    parser.add_argument("folder", type=Path, help="where the fleet, its store and Airflow go")
    parser.add_argument("--data", type=Path, help="a folder of your own files, one per machine")
    arguments = parser.parse_args()
    exit_with(lambda: demo(arguments.folder, arguments.data))
