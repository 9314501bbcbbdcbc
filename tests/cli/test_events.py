# ruff: noqa: F811
import csv
import json
import shutil

import pytest

from tests.cli.fleet_commands import command, plant  # noqa: F401
from tests.fleet.plant import stepped
from tests.fleet.test_version_1 import SEARCHED


def test_every_format_has_the_id_the_machine_and_the_status(command, plant):
    plant.run()
    expected = [[event.id, event.machine, "final"] for event in plant.events()]
    printed = {form: command("events", "--format", form)[1] for form in ("json", "csv", "table")}
    records = json.loads(printed["json"])["events"]
    assert [[each["id"], each["machine"], each["status"]] for each in records] == expected
    assert (records[0]["time"], records[0]["index"]) == ("2020-01-05T04:00:00", 100)
    assert [row[:3] for row in csv.reader(printed["csv"].splitlines())][1:] == expected
    assert [line.split()[:3] for line in printed["table"].splitlines()][1:] == expected


def test_withdrawn_events_are_left_out_unless_asked_for(command, plant):
    plant.run()
    plant.write(stepped(300), "P2")
    plant.run()
    assert command("events", "--machine", "P2")[1] == "No events.\n"
    assert "withdrawn" in command("events", "--machine", "P2", "--withdrawn")[1]


def test_machines_on_different_clocks_share_a_list(command, plant):
    plant.write(stepped(300, [150]).tz_localize("+02:00"), "P2")
    plant.write(stepped(300, [70]).reset_index(drop=True), "P3")
    plant.run()
    for form in ("json", "csv", "table"):
        code, out, _ = command("events", "--format", form)
        assert (code, "06:00" in out, "70" in out) == (0, True, True)


def test_a_misspelt_machine_is_not_taken_for_one_without_events(command, plant):
    plant.run()
    code, _, err = command("events", "--machine", "p2")
    assert (code, "Did you mean 'P2'?" in err) == (2, True)


def test_a_plant_wide_change_is_listed_once(command, plant):
    for seed, name in enumerate(["P1", "P2"]):
        plant.write(stepped(300, seed=seed).assign(supply=stepped(300, [70], seed=5)["flow"]), name)
    plant.run()
    (line,) = command("events")[1].splitlines()[1:]
    assert "plant-wide (2)" in line
    (event,) = json.loads(command("events", "--format", "json", "--machine", "P2")[1])["events"]
    assert (event["machine"], event["shared_with"]) == ("P2", ["P1"])


@pytest.mark.parametrize("released", [False, True])
def test_events_and_report_read_a_read_only_store(command, plant, monkeypatch, released):
    if released:
        shutil.copytree(SEARCHED, plant.folder, dirs_exist_ok=True)
    else:
        plant.run()
    store = plant.folder / "cpdflow.db"
    before = store.read_bytes()
    # Permissions do not bind the root user, who runs the tests in a container.
    monkeypatch.setattr("cpdflow.store.read_only.os.access", lambda path, _: path != store)
    code, out, _ = command("events")
    assert (code, len(out.splitlines())) == (0, 4)
    assert command("report")[0] == 0
    for refused in (["run"], ["confirm", out.splitlines()[1].split()[0]]):
        code, _, err = command(*refused)
        assert (code, "the store is read-only" in err) == (2, True)
    assert store.read_bytes() == before
    assert not list(plant.folder.glob("cpdflow.db-[ws]*"))
