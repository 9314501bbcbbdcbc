"""The factory's DAGs and hand-written ones, run by Airflow. users_dags.py has the story."""

import json
import re
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from cpdflow.airflow.installation import Installation
from cpdflow.simulation import simulate_machine
from cpdflow.store import Store

pytestmark = pytest.mark.timeout(900)

SECRET = "not-for-any-log"
FLEET = """monitor_schedule = "*/10 * * * *"
group_size = 2
[sources.plant]
kind = "files"
path = "{{machine}}.csv"
[sources.service]
kind = "http"
url = "{url}/{{machine}}"
retries = 0
[machines.A]
source = "plant"
[machines.unreachable]
source = "service"
[notify]
conn_id = "chat"
"""


class Service(BaseHTTPRequestHandler):
    """A source that is down, and a webhook."""

    def do_GET(self):
        self.send_error(503)

    def do_POST(self):
        self.server.posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("operators")


@pytest.fixture(scope="module")
def seen(folder):
    readings = simulate_machine(1).readings
    readings[:450].to_csv(folder / "A.csv")
    readings.to_csv(folder / "later.txt")
    (folder / "dags").mkdir()
    script = shutil.copy(Path(__file__).with_name("users_dags.py"), folder / "dags")
    with HTTPServer(("127.0.0.1", 0), Service) as service:
        service.posts = []
        threading.Thread(target=service.serve_forever, daemon=True).start()
        address = f"127.0.0.1:{service.server_port}"
        (folder / "fleet.toml").write_text(FLEET.format(url=f"http://{address}"))
        settings = {"FLEET_FOLDER": str(folder), "AIRFLOW_CONN_CHAT": f"http://:{SECRET}@{address}"}
        settings["AIRFLOW__CORE__DEFAULT_TIMEZONE"] = "Asia/Tokyo"
        airflow = Installation(folder / "airflow", folder / "dags", settings)
        airflow.migrate()
        command = [sys.executable, script]
        result = subprocess.run(command, env=airflow.environment, capture_output=True, text=True)
        service.shutdown()
    log = result.stdout + result.stderr
    airflow.log("runs").write_text(log)
    assert result.returncode == 0, log[-5000:]
    return json.loads((folder / "seen.json").read_text()) | {"posts": service.posts, "log": log}


@pytest.fixture(scope="module")
def message_ids(seen, folder):
    with Store(folder / "cpdflow.db") as store:
        ids = [f"event-{event.id}" for event in store.events()]
    assert len(ids) == 3
    return ids


def test_a_dag_file_imports_neither_numba_nor_pandas(seen):
    assert seen["heavy"] == []


def test_the_schedules_come_from_the_fleet(seen):
    assert seen["schedules"] == {
        "cpdflow_dating": "@daily",
        "cpdflow_monitoring": "*/10 * * * *",
        "cpdflow_report": None,
    }


def test_schedules_are_in_airflows_zone_unless_the_fleet_names_one(seen):
    assert seen["zones"] == ["Asia/Tokyo", "Europe/Berlin"]


def test_a_source_that_is_down_is_retried_and_then_fails_only_its_machine(seen):
    pull = seen["first"]["tasks"]["machines.pull"]
    assert (pull["state"], pull["tries"]) == ("success", 2)
    assert pull["returned"]["failed"] == ["unreachable"]
    assert seen["first"]["tasks"]["machines.date"]["returned"]["new_events"] == 2
    assert seen["first"]["state"] == "success"


def test_a_notifier_gets_each_event_once_though_it_fails_halfway(seen, folder, message_ids):
    assert seen["first"]["tasks"]["notify_pager"]["tries"] == 2
    assert (folder / "paged.txt").read_text().split() == message_ids


def test_the_webhook_gets_each_event_once_and_its_secret_stays_out_of_the_log(seen, message_ids):
    assert [post["id"] for post in seen["posts"]] == message_ids
    assert SECRET not in seen["log"]


def test_only_new_events_update_the_asset(seen, message_ids):
    (update,) = seen["first"]["updates"]
    assert update["count"] == 2
    assert [message["id"] for message in update["messages"]] == message_ids[:2]
    assert seen["again"]["updates"] == []
    assert seen["again"]["tasks"]["publish"]["state"] == "skipped"
    assert seen["again"]["state"] == "success"


def test_operators_render_their_templates_in_a_hand_written_dag(seen, folder):
    tasks = seen["by_hand"]["tasks"]
    assert seen["by_hand"]["state"] == "success"
    assert tasks["pull"]["returned"]["readings"] == 700 - 450
    assert tasks["date"]["returned"]["new_events"] == 1
    assert tasks["report"]["returned"] == str(folder / "by-hand" / "index.html")


def test_the_sensor_defers_until_readings_arrive(seen):
    assert seen["by_hand"]["tasks"]["wait"]["state"] == "success"
    assert "There are new readings." in seen["log"]


def test_monitoring_pulls_and_does_not_search(seen):
    summary = seen["monitoring"]["tasks"]["monitor"]["returned"]
    assert (summary["readings"], summary["searched"]) == (30, 0)
    assert seen["monitoring"]["state"] == seen["report"]["state"] == "success"


def test_bad_input_fails_at_once_with_its_cause(seen):
    assert seen["misspelt"]["tasks"]["pull"] == {"state": "failed", "tries": 1, "returned": None}
    assert "has no machine 'Z'" in seen["log"]


def test_the_examples_in_the_docs_build_their_dags(seen, folder):
    page = (Path(__file__).resolve().parents[2] / "docs" / "airflow.md").read_text()
    blocks = re.findall(r"```python.*?\n(.*?)```", page, re.DOTALL)
    sources = (Path(__file__).resolve().parents[2] / "cpdflow" / "airflow").glob("*.py")
    docstrings = "".join(path.read_text() for path in sources)
    examples = re.findall(r"^ +(?:>>>|\.\.\.) (.*)", docstrings, re.MULTILINE)
    lines = [*blocks, "print(cpdflow_dating.task_ids)", "from cpdflow.airflow import *", *examples]
    script = "\n".join(lines)
    command = [sys.executable, "-c", script.replace("/opt/fleet", str(folder))]
    environment = Installation(folder / "airflow", folder / "dags").environment
    assert "notify_planner" in subprocess.check_output(command, env=environment, text=True)
