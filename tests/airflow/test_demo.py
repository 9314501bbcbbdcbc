"""The real DAG through `airflow dags test`, as `make demo` runs it. One Airflow serves all."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from benchmarks.labelled import MEMBRANE_SENSORS
from cpdflow.airflow.installation import Installation
from cpdflow.report import page_name
from cpdflow.simulation import simulate_machine
from cpdflow.store import Store

pytestmark = pytest.mark.timeout(900)

DAGS = Path(__file__).resolve().parents[2] / "dags"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("demo")


def demo(folder, *options, **environment):
    command = [sys.executable, "-m", "cpdflow.airflow.demo", folder, *options]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def stored(folder):
    with Store(folder / "cpdflow.db") as store:
        return store.events()


@pytest.mark.oldest
def test_the_demo_prints_its_events_and_a_second_run_adds_none(folder, tmp_path):
    others = tmp_path / "another-airflow.db"
    first = demo(folder, AIRFLOW__DATABASE__SQL_ALCHEMY_CONN=f"sqlite:///{others}")
    assert first.returncode == 0, first.stderr
    events = stored(folder)
    assert len({event.machine for event in events}) == 4
    assert all(event.id in first.stdout for event in events)
    assert str(folder / "report" / "index.html") in first.stdout
    assert len(first.stderr.splitlines()) == 2
    assert not others.exists()

    second = demo(folder)
    assert (second.returncode, second.stdout) == (0, first.stdout)
    assert stored(folder) == events


def test_a_broken_file_fails_the_demo_with_its_cause_and_spares_the_others(folder, tmp_path):
    data = tmp_path / "my plant's files"
    data.mkdir()
    simulate_machine(1).readings.to_csv(data / "{{ 7 + 7 }}.csv")
    (data / "broken.csv").write_text("time,remark\n2024-01-01,fine\n2024-01-02,noisy\n")
    result = demo(folder, "--data", data)
    assert result.returncode == 1
    assert "error: The DAG run failed" in result.stderr
    assert "broken: " in result.stderr
    assert "Traceback" not in result.stderr
    (own,) = folder.glob("own-*")
    assert {event.machine for event in stored(own)} == {"{{ 7 + 7 }}"}
    assert "broken.csv" in (own / "report" / "index.html").read_text()


def test_a_missing_folder_is_bad_input(folder):
    result = demo(folder, "--data", folder / "nowhere")
    assert result.returncode == 2
    assert "nowhere is not a folder" in result.stderr


def test_the_dag_dates_the_membrane_plants_cleanings(folder, shared, tmp_path):
    plant = shared / "data" / "membrane_plant"
    config = tmp_path / "fleet.toml"
    config.write_text(
        f'[sources.plant]\nkind = "files"\npath = "{plant}/{{machine}}.csv"\ndiscover = true\n'
        f"[defaults]\nsensors = {json.dumps(MEMBRANE_SENSORS)}\n"
    )
    airflow = Installation(folder / "airflow-demo", DAGS, {"CPDFLOW_CONFIG": str(config)})
    airflow.migrate()
    code = airflow.run("plant", "dags", "test", "cpdflow_dating")
    assert code == 0, airflow.log("plant").read_text()

    events, found = stored(tmp_path), []
    for file in plant.glob("*.csv"):
        record = pd.read_csv(file, parse_dates=["date"])
        page = (tmp_path / "report" / page_name(file.stem)).read_text()
        shown = [event.time for event in events if event.machine == file.stem and event.id in page]
        for cleaning in record.date[record.cip == 1]:
            found.append(any(abs(time - cleaning) <= pd.Timedelta(days=3) for time in shown))
    assert len(found) == 8
    assert sum(found) >= 7
