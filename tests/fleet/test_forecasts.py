from datetime import timedelta

import sqlalchemy

from cpdflow.simulation.uneven_wear import simulate_cycles
from cpdflow.store import schema
from tests.fleet.plant import stepped

QUIET = "monitor = false\nsilent_after = false"
NOTIFY = '[notify]\non = ["due", "overdue"]'


def outlooks(plant):
    with plant.open() as runner:
        return {each.machine: each.outlook for each in runner.store.outlooks()}


def test_a_cycle_is_told_once_as_due_and_once_as_overdue(plant):
    plant.configure(f'{QUIET}\ndue_within = "20d"\nlimits = {{ flow = 92 }}', NOTIFY)
    told = []
    for seen in (0.4, 0.72, 0.74, 0.95, 0.99):
        plant.write(simulate_cycles(3, cycles=3, seen=seen).readings)
        plant.run()
        told.append(plant.messages())
    assert [[each["type"] for each in run] for run in told] == [[], ["due"], [], ["overdue"], []]
    assert told[3][0]["text"].startswith("P1: flow is 1")
    assert told[3][0]["outlook"]["service_level"] == 92
    with plant.open() as runner:
        with runner.store.database.reading() as connection:
            query = sqlalchemy.text("SELECT machine, component, state FROM cpdflow_outlooks")
            assert connection.execute(query).all() == [("P1", "flow", "overdue")]
        assert "Overdue for a service" in runner.write_report().read_text()
        runner.acknowledge([each["id"] for each in runner.pending(channel="new")], channel="new")
        assert runner.pending(channel="new") == []

        last = runner.view("P1").span[1]
        runner.follow_verdicts([runner.store.add_event("P1", last + timedelta(1), by="planner")])
        assert runner.pending(channel="another") == []
    assert "serviced after its last reading" in outlooks(plant)["P1"].reason


def test_sisters_date_a_machine_with_one_service(local_plant):
    young = simulate_cycles(5, cycles=0)
    local_plant.configure(QUIET)
    local_plant.write(young.readings, "young")
    local_plant.run()
    assert outlooks(local_plant)["young"].due is None
    local_plant.write(simulate_cycles(1).readings, "old")
    local_plant.run()
    found = outlooks(local_plant)["young"]
    assert found.earliest <= young.next_service <= found.latest
    assert not [each for each in local_plant.messages() if each["type"] in ("due", "overdue")]


def test_a_limit_for_no_sensor_is_a_warning(local_plant, jumps):
    local_plant.configure(f"{QUIET}\nlimits = {{ flwo = 3 }}")
    local_plant.write(stepped(300))
    local_plant.run()
    assert "limit for 'flwo'" in local_plant.views()["P1"].warnings[0]


def test_the_concerns_are_stored_and_follow_the_verdicts(plant, jumps):
    (plant.folder / "log.csv").write_text("date\n2020-02-10\n")
    plant.configure(f'{QUIET}\nlog = "log.csv"')
    plant.write(stepped(1000, [100, 200]))
    plant.run()
    with plant.open() as runner:

        def concerns():
            with runner.store.database.reading() as connection:
                return dict(
                    connection.execute(
                        sqlalchemy.select(*schema.concerns.c["kind", "event_id"])
                    ).all()
                )

        service, fault = (each.id for each in runner.store.events())
        assert concerns() == {
            "not repaired": fault,
            "did not work": None,
            "not in the log": service,
        }
        runner.follow_verdicts(runner.store.give_verdicts([service, fault], "dismissed", by="a"))
        assert concerns() == {"did not work": None}
