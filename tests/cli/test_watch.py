import json
import sqlite3
import sys

import pytest
from typer.testing import CliRunner

from cpdflow.cli.app import app
from cpdflow.errors import InputError
from cpdflow.fleet import open_fleet
from cpdflow.simulation import simulate_machine
from cpdflow.store import Store, schema
from cpdflow.stream import outputs
from tests.stream.readings import Core, ids, json_lines, minute, records


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pump.jsonl").write_text(json_lines(records()))
    return tmp_path / "pump.jsonl"


def watch(*arguments):
    return CliRunner().invoke(app, ["watch", *map(str, arguments), "--no-follow"])


def parsed(text):
    return [json.loads(line) for line in text.splitlines()]


def test_alarms_go_to_stdout_and_remarks_to_stderr(file):
    file.write_text("starting up\n" + file.read_text() + "{oops\n42\n\x1b[2J")
    result = watch(file)
    assert (result.exit_code, parsed(result.stdout)) == (0, Core().take(records()).alarms)
    assert "pump.jsonl, line 302: rejected. It is not valid JSON" in result.stderr
    assert "300 readings, 1 alarm, 0 replays, 4 rejects." in result.stderr
    assert "\x1b" not in result.stderr


def test_csv_gives_the_alarms_of_json(file):
    rows = [list(records()[0]), *(map(str, record.values()) for record in records())]
    text = "".join(";".join(row).replace(".", ",") + "\r\n" for row in rows)
    file.with_suffix(".csv").write_bytes(text.encode("utf-16"))
    assert watch("pump.csv").stdout == watch(file).stdout != ""


def test_alarms_and_rejects_can_go_to_files(file):
    file.write_text("x" * 300_000 + "\n" + file.read_text())
    result = watch(file, "--out", "alarms.jsonl", "--dead-letter", "rejects.jsonl")
    assert result.stdout == ""
    assert parsed(file.with_name("alarms.jsonl").read_text())[0]["began"] == minute(200)
    [letter] = parsed(file.with_name("rejects.jsonl").read_text())
    assert (letter["place"], letter["message"]) == (f"{file}, line 1", "x" * 1000)


def test_a_rejected_row_of_csv_is_kept_as_json_that_can_be_sent_again(file):
    file.write_text("time,flow\n2025-01-01,1\nsoon,2\n")
    watch(file, "--dead-letter", "rejects.jsonl")
    [letter] = parsed(file.with_name("rejects.jsonl").read_text())
    assert json.loads(letter["message"]) == {"time": "soon", "flow": "2"}


def test_a_misspelt_sensor_beside_a_right_one_is_pointed_out(file):
    assert "warning: --sensors names 'presure'" in watch(file, "--sensors", "flow,presure").stderr
    assert "warning" not in watch(file, "--sensors", "flow,pressure").stderr


def test_a_file_with_no_times_is_taken_up_where_it_was_left(file):
    lines = ["flow\n", *(f"{record['flow']}\n" for record in records())]
    file.write_text("".join(lines[:150]))
    watch(file, "--state", "state")
    file.write_text("".join(lines))
    result = watch(file, "--state", "state")
    assert "151 readings" in result.stderr
    assert result.stdout == watch(file).stdout != ""


def test_the_last_row_is_charted_even_if_a_sensor_is_missing(file):
    [alarm] = Core().take(records()).alarms
    messages = [record for record in records() if record["time"] <= alarm["time"]]
    del messages[-1]["pressure"]
    file.write_text(json_lines(messages))
    assert ids(parsed(watch(file).stdout)) == {alarm["id"]}


def test_an_alarm_in_the_store_puts_its_machine_first_and_is_linked_to_its_event(file):
    (data := file.parent / "data").mkdir()
    machine = simulate_machine(1, services=1)
    machine.readings.to_csv(data / "P2.csv")
    simulate_machine(2, services=0).readings.to_csv(data / "P1.csv")
    file.with_name("fleet.toml").write_text(
        'store = "sqlite:///events.db"\n[defaults]\nmonitor = false\n'
        '[sources.plant]\nkind = "files"\npath = "data/{machine}.csv"\ndiscover = true\n'
    )
    raised = parsed(watch("data/P2.csv", "--store", "events.db").stdout)
    watch("data/P2.csv", "--store", "events.db")
    with open_fleet(file.with_name("fleet.toml")) as runner:
        assert runner.machines() == ["P2", "P1"]
        list(runner.run())
        stored = runner.store.alarms()
        assert [alarm.id for alarm in stored] == [alarm["id"] for alarm in raised]
        [dated] = [alarm for alarm in stored if alarm.status == "dated"]
        assert (
            runner.store.event(dated.event_id).time == machine.readings.index[machine.services[0]]
        )


def test_a_store_that_fails_ends_the_command_and_a_restart_loses_no_alarm(file, monkeypatch):
    monkeypatch.setattr(outputs, "STORE_RETRIES", (0,))
    Store("events.db").close()
    database = sqlite3.connect("events.db")
    database.execute(f"ALTER TABLE {schema.alarms.name} RENAME TO away")
    result = watch(file, "--store", "events.db", "--state", "state")
    assert (result.exit_code, "Trying again" in result.stderr) == (1, True)
    database.execute(f"ALTER TABLE away RENAME TO {schema.alarms.name}")
    database.close()
    assert watch(file, "--store", "events.db", "--state", "state").exit_code == 0
    with Store("events.db") as store:
        assert len(store.alarms()) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv", "No such file"),
        ("pump.jsonl --chart best", "hawkins, monitor"),
        ("pump.jsonl --arl0 3", "arl0"),
        ("pump.jsonl --timezone Mars", "Mars"),
        ("pump.jsonl --time-format month-frist", "month-first"),
        ("pump.jsonl --decimal ;", "--decimal"),
        ("pump.jsonl --checkpoint 0", "above 0"),
        ("pump.jsonl --metrics all", "HOST:PORT"),
        ("pump.jsonl --out ./pump.jsonl", "its own lines"),
        ("pump.jsonl --state a.db --out ./a.db", "--state is also an output"),
        ("pump.jsonl --store sqlite:///a.db --dead-letter a.db", "--store is also an output"),
        ("pump.jsonl --out no/folder", "file to write to"),
        ("pump.jsonl --state pump.jsonl", "not a state file"),
        ("pump.jsonl --sensors speed", "No line held a reading"),
        ("mqtt://127.0.0.1/a/#/b", "whole level"),
    ],
)
def test_bad_options_name_their_fix(file, arguments, message):
    error = watch(*arguments.split()).exception
    assert isinstance(error, InputError)
    assert message in str(error)


def test_the_base_install_watches_files_and_names_a_missing_extra(file, monkeypatch):
    for module in ("paho.mqtt.client", "quixstreams", "confluent_kafka", "prometheus_client"):
        monkeypatch.setitem(sys.modules, module, None)
    assert len(parsed(watch(file).stdout)) == 1
    assert "cpdflow-monitoring[mqtt]" in str(watch("mqtt://127.0.0.1/a").exception)
    assert "cpdflow-monitoring[kafka]" in str(watch("kafka://127.0.0.1/a").exception)
    assert "cpdflow-monitoring[mqtt]" in str(watch(file, "--metrics", 0).exception)


def test_sensors_are_excluded_by_wildcards_before_they_are_counted(file):
    spare = {f"lab [{n}]": 1.0 for n in range(600)}
    file.write_text(json_lines(record | spare for record in records()))
    assert "Choose some with --sensors or --exclude" in watch(file).stderr
    assert parsed(watch(file, "--exclude", "lab [*").stdout) == Core().take(records()).alarms
    assert watch(file, "--exclude", "lab*,fl?w").stdout == ""
