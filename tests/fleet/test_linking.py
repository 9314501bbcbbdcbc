from cpdflow.store import StoredAlarm
from tests.fleet.plant import hour, stepped


def alarm(name, fired, began=None, machine="P1"):
    return StoredAlarm(id=name, machine=machine, time=hour(fired), began=began and hour(began))


def statuses(runner):
    return {alarm.id: (alarm.status, alarm.event_id) for alarm in runner.store.alarms()}


def test_a_machine_with_an_open_alarm_goes_first_and_is_searched(plant, jumps):
    for name in ("P1", "P2", "P3"):
        plant.write(stepped(3100), name)
    with plant.open() as runner:
        list(runner.run(until=hour(3000)))
        runner.store.add_alarms([alarm("a", 3010, machine="P3"), alarm("b", 3010, machine="gone")])
        outcomes = [(each.machine, each.searched) for each in runner.run(until=hour(3024))]
        assert outcomes == [("P3", True), ("P1", False), ("P2", False)]
        assert statuses(runner)["a"] == ("open", None)
        list(runner.run())
        assert statuses(runner)["a"] == ("unexplained", None)
        assert runner.machines() == ["P1", "P2", "P3"]


def test_alarms_are_linked_to_the_event_that_dates_them_while_it_stands(plant, jumps):
    plant.write(stepped(600, [200]))
    with plant.open() as runner:
        runner.store.add_alarms([alarm("prompt", 204, 199), alarm("before", 150, 140)])
        (event_id,) = next(runner.run(until=hour(500))).new_events
        runner.store.add_alarms([alarm("late", 230), alarm("after", 300, 290), alarm("ahead", 900)])
        assert not runner.date(["P1"])[0].searched
        assert statuses(runner) == {
            "before": ("unexplained", None),
            "prompt": ("dated", event_id),
            "late": ("dated", event_id),
            "after": ("unexplained", None),
            "ahead": ("open", None),
        }
        assert [shown.event_id for shown in runner.view("P1").alarms].count(event_id) == 2

        plant.write(stepped(600))
        list(runner.run())
        assert statuses(runner)["prompt"] == ("unexplained", None)
