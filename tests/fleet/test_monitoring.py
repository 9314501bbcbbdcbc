from cpdflow import online
from cpdflow.condition import Survey
from cpdflow.store import machines, schema
from tests.fleet.plant import hour, stepped


def stored_alarms(runner):
    return [(alarm.time, alarm.began, alarm.directions) for alarm in runner.store.alarms()]


def test_runs_raise_the_alarms_of_one_unbroken_monitor(plant):
    history = stepped(2500, [700, 1500, 2100])
    history["flow"] = (history["flow"] + 9 * stepped(2500, seed=1)["flow"]).round(3)
    plant.configure("arl0 = 5000")
    plant.write(history)
    with plant.open() as runner:
        for end in (50, 701, 701, 300, 1501, 1502, 2500):
            runner.pull(["P1"], until=hour(end))
            runner.monitor(["P1"])
        expected = online.Monitor(arl0=5000).update_many(history)
        assert len(expected) >= 3
        assert stored_alarms(runner) == [
            (hour(alarm.index), hour(alarm.change_point), alarm.directions) for alarm in expected
        ]


def test_new_settings_or_a_damaged_state_repeat_no_alarm_and_miss_none(local_plant, jumps):
    local_plant.configure("")
    local_plant.write(stepped(1200, [300, 610, 910]))
    local_plant.run(until=hour(600))
    local_plant.configure("arl0 = 20000")
    local_plant.run(until=hour(900))
    with local_plant.open() as runner:
        with runner.store.database.writing() as connection:
            connection.execute(schema.monitors.update().values(state="{}"))
        list(runner.run())
        assert [alarm[1] for alarm in stored_alarms(runner)] == [hour(300), hour(610), hour(910)]


def test_a_covariate_and_its_effect_raise_no_alarm(local_plant):
    local_plant.configure('covariates = ["load"]\narl0 = 100000')
    load = 50 + stepped(900, range(20, 900, 45), seed=1)["flow"]
    history = stepped(900).assign(load=load)
    history["flow"] += 2 * load + 8 * (history.index >= hour(700))
    local_plant.write(history)
    with local_plant.open() as runner:
        runner.pull(["P1"])
        runner.monitor(["P1"])
        [alarm] = runner.store.alarms()
    assert (alarm.began, alarm.sensors) == (hour(700), ("flow",))


def test_the_monitor_takes_the_roles_that_the_search_found(local_plant):
    local_plant.configure("arl0 = 100000")
    load = stepped(900, [620, 680], seed=1)["flow"]
    local_plant.write(stepped(900).assign(load=load))
    survey = Survey({"flow": "wear", "load": "operating"})
    with local_plant.open() as runner:
        runner.pull(["P1"], until=hour(500))
        runner.monitor(["P1"])
        with runner.store.database.writing() as connection:
            machines.update(connection, "P1", survey=survey.to_dict())
        runner.pull(["P1"])
        assert runner.monitor(["P1"])[0].alarms == ()


def test_switching_a_failed_monitor_off_clears_its_error(local_plant, jumps, monkeypatch):
    monkeypatch.setattr(online.Monitor, "update_many", None)
    local_plant.configure("")
    local_plant.write(stepped(200))
    assert local_plant.run()[0].error == local_plant.views()["P1"].error is not None
    local_plant.configure("monitor = false")
    local_plant.run()
    assert local_plant.views()["P1"].error is None
