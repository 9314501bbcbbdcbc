"""The README, the tutorials and the how-tos work as typed, and print what they show.

A block titled with a file's name is written to that file. Any other title, such as "needs a
broker", leaves the block out. In what is shown, "..." stands for any text and a number for any
number, since a forecast's last digit may differ between processors.
"""

# ruff: noqa: F811
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import sqlalchemy

from cpdflow.fleet import init_fleet, open_fleet
from cpdflow.simulation.samples import sample_machines
from cpdflow.store import Store
from tests.cli.fleet_commands import command  # noqa: F401

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
BLOCK = re.compile(r'^```(\w+)(?: title="([^"]*)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def shape(text):
    return re.sub(r"\d+(?:[.,]\d+)*", "#", " ".join(text.split()))


def missing_lines(shown, printed):
    lines = [shape(line) for line in printed.splitlines()]

    def is_printed(line):
        pattern = ".*".join(map(re.escape, shape(line).split("...")))
        return any(re.fullmatch(pattern, each) for each in lines)

    return [line for line in shown.splitlines() if line and not is_printed(line)]


@pytest.fixture
def follow(command, monkeypatch):
    """Do what a page says, and return all that its commands printed."""
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for name in [name for name in os.environ if name.startswith(("AIRFLOW", "OTEL_"))]:
        monkeypatch.delenv(name)

    def type_in(line):
        program, *arguments = shlex.split(line, comments=True)
        if program == "cd":
            monkeypatch.chdir(*arguments)
        elif program == "export":
            for argument in arguments:
                monkeypatch.setenv(*argument.replace("$PWD", str(Path.cwd())).split("=", 1))
        elif program == "cpdflow" and not {"<", "|"} & set(arguments):
            code, out, err = command(*arguments)  # in this process, which is quicker
            return code, out + err
        else:
            shell = ["bash", "-o", "pipefail", "-c", line]
            done = subprocess.run(shell, capture_output=True, text=True)
            return done.returncode, done.stdout + done.stderr
        return 0, ""

    def follow(page):
        namespace, transcript = {"__name__": "example"}, ""
        for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
            if re.fullmatch(r"[\w/]+\.\w+", title):
                Path(title).write_text(text, encoding="utf-8")
            elif language == "python" and not title:
                exec(compile(text, page.name, "exec"), namespace)
            elif language == "console" and not title:
                for line, shown in COMMAND.findall(text):
                    code, printed = type_in(line)
                    assert code == (2 if shown.startswith("error:") else 0), f"{line}\n{printed}"
                    assert missing_lines(shown, printed) == [], f"{line}\n{printed}"
                    transcript += printed
        return transcript

    return follow


def simulated_services():
    machines = sample_machines().items()
    return {(name, time) for name, each in machines for time in each.readings.index[each.services]}


def test_a_line_that_is_not_printed_is_noticed():
    assert missing_lines("due  in 3 days\nok ...\ngone", "due in 14 days\nok then") == ["gone"]


def test_the_readme(follow):
    assert "2025-01-24" in follow(ROOT / "README.md")


def test_from_exports_to_due_dates(follow):
    follow(DOCS / "tutorials" / "exports.md")
    with Store("cpdflow.db") as store:
        events = store.events()
    assert {(event.machine, event.time) for event in events} == simulated_services()
    assert [f"{event.time:%F}" for event in events if event.verdict] == ["2025-08-31"]


def test_a_nightly_dag(follow):
    follow(DOCS / "tutorials" / "airflow.md")
    messages = Path("inbox.txt").read_text().splitlines()
    assert len(set(messages)) == len(messages) == len(simulated_services())


def test_alarms_on_a_stream(follow):
    began = re.findall(r'"began": "([\d-]+)', follow(DOCS / "tutorials" / "stream.md"))
    services = sorted(f"{time:%F}" for name, time in simulated_services() if name == "pump")
    assert began == 2 * services  # once in one go, and once across a restart


@pytest.mark.parametrize(
    "name", sorted({page.name for page in (DOCS / "how-to").iterdir()} - {"grafana.md"})
)
def test_a_how_to(name, follow, command):
    command("sample", ".")
    assert follow(DOCS / "how-to" / name)


def test_the_queries_for_grafana(command, new_postgres_database):
    command("sample", "exports")
    config, url = init_fleet("plant", data="exports"), new_postgres_database()
    config.write_text(config.read_text().replace("sqlite:///cpdflow.db", url))
    with open_fleet(config) as runner:
        list(runner.run(["pump"]))
        runner.store.give_verdict(runner.store.events()[-1].id, "dismissed", by="planner")
    page = (DOCS / "how-to" / "grafana.md").read_text()
    page = page.replace("$__timeFilter(time)", "time > '2025-01-01'")
    engine = sqlalchemy.create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    with engine.connect() as connection:
        marks, due = (
            connection.exec_driver_sql(query).all()
            for query in re.findall(r"```sql\n(.*?)```", page, re.DOTALL)
        )
    engine.dispose()
    assert [(f"{row.time:%F}", row.text) for row in marks] == [
        ("2025-01-24", "pump: service of flow")
    ]
    assert [(row.machine, row.component) for row in due] == [("pump", "flow")]
