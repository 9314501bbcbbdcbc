# ruff: noqa: F811
import csv
import json

import pytest

from tests.cli.fleet_commands import command, plant  # noqa: F401


def test_verdicts_say_who_gave_them_and_survive_a_run(command, plant, monkeypatch):
    monkeypatch.setenv("LOGNAME", "planner")
    plant.run()
    first, second, third = (event.id for event in plant.events())
    assert "confirmed" in command("confirm", first[:6], "--note", "=cmd()")[1]
    command("dismiss", second, "--by", "night shift")
    command("redate", third, "2020-01-06T22:00")
    plant.configure("monitor = false\nsensitivity = 0.1")
    command("run")

    records = json.loads(command("events", "--format", "json")[1])["events"]
    assert [(each["verdict"]["decision"], each["verdict"]["by"]) for each in records] == [
        ("confirmed", "planner"),
        ("dismissed", "night shift"),
        ("redated", "planner"),
    ]
    assert (records[2]["time"], records[2]["detected_time"]) == (
        "2020-01-06T22:00:00",
        "2020-01-07T06:00:00",
    )
    rows = list(csv.DictReader(command("events", "--format", "csv")[1].splitlines()))
    assert rows[0]["verdict_note"] == "'=cmd()"


def test_an_unknown_id_exits_2(command, plant):
    code, _, err = command("confirm", "0123456789ab")
    assert (code, "No event has the id" in err) == (2, True)


def test_several_are_decided_at_once_or_not_at_all(command, plant):
    plant.run()
    first, second, third = (event.id for event in plant.events())
    assert command("dismiss", first, "0123456789ab")[0] == 2
    assert [event.verdict for event in plant.events()] == [None] * 3
    numbers = {view.id: view.number for view in plant.views()["P1"].events}
    command("confirm", first, third, "--no-service", "--work", "Valve moved")
    command("confirm", second, "--service")
    command("redate", first, "2020-01-04")
    assert [(e.event.maintenance, e.verdict.service, e.verdict.work) for e in plant.events()] == [
        (False, False, "Valve moved"),
        (True, True, ""),
        (False, False, "Valve moved"),
    ]
    assert {view.id: view.number for view in plant.views()["P1"].events} == numbers


def test_an_added_event_is_a_service_that_runs_leave_alone(command, plant):
    plant.run()
    code, out, _ = command("add", "P1", "2020-01-11T10:00", "--work", "Greased", "--by", "fitter")
    assert (code, "added" in out, "service" in out) == (0, True, True)
    plant.configure("monitor = false\nsensitivity = 0.1")
    plant.run()
    (added,) = plant.events()
    assert (added.added, added.status, added.event.index) == (True, "final", 250)
    assert (added.verdict.by, added.verdict.work) == ("fitter", "Greased")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["P3", "2020-01-02"], "no machine 'P3'"),
        (["P1", "02/01/2020"], "not a time"),
        (["P1", "2002-01-02"], "Check the year"),
        (["P1", "2020-01-02", "--component", "seal"], "no component 'seal'"),
        (["P1", "2020-01-05"], "already has a service at 2020-01-05 04:00"),
    ],
)
def test_a_doubtful_addition_is_refused(command, plant, arguments, words):
    plant.run()
    code, _, err = command("add", *arguments)
    assert (code, words in err, len(plant.events())) == (2, True, 3)


def test_a_date_that_is_taken_is_questioned_but_possible(command, plant):
    plant.run()
    assert command("add", "P1", "2020-01-05", "--force")[0] == 0
    code, _, err = command("redate", plant.events()[2].id, "2020-01-05T04:00")
    assert (code, "already has a service" in err) == (0, True)
