import pytest

from cpdflow.errors import InputError
from tests.fleet.plant import hour, stepped

HISTORY = stepped(900, [100, 300, 700])


@pytest.fixture
def moved(plant, jumps):
    """P1's file, whose first event is confirmed, goes on as P9's. Gives the ids under P1."""
    plant.configure("silent_after = false")
    plant.write(HISTORY[:500])
    ids = plant.run()[0].new_events
    plant.messages()
    with plant.open() as runner:
        runner.store.give_verdict(ids[0], "confirmed", by="planner")
    plant.file().unlink()
    plant.write(HISTORY[200:], "P9")
    return ids


@pytest.mark.parametrize("run_first", [False, True])
def test_a_renamed_machine_keeps_its_history_and_repeats_nothing(plant, moved, caplog, run_first):
    told = []
    if run_first:
        plant.run()
        told = plant.messages()
        assert "run `cpdflow rename P1 P9`" in caplog.text
    with plant.open() as runner:
        if run_first:
            twin = runner.store.events("P9")[0].id
            runner.store.give_verdict(twin, "confirmed", by="night shift")
        runner.rename("P1", "P9")
    plant.run()
    events = plant.events(withdrawn=True)
    assert [(each.machine, each.time) for each in events] == [
        ("P9", hour(n)) for n in (100, 300, 700)
    ]
    assert tuple(each.id for each in events[:2]) == moved
    assert [each.verdict and each.verdict.by for each in events] == [
        "planner",
        "night shift" if run_first else None,
        None,
    ]
    assert [message["event"]["id"] for message in told + plant.messages()] == [events[2].id]
    (view,) = plant.views().values()
    assert (view.name, view.reading_count, view.error) == ("P9", 900, None)
    assert [alarm.event_id for alarm in view.alarms] == [each.id for each in events]


def test_another_machine_and_a_misspelt_name_are_refused(local_plant, jumps):
    for seed, name in enumerate(["P1", "P2"]):
        local_plant.write(stepped(200, [100], seed=seed), name)
    local_plant.run()
    before = local_plant.events()
    with local_plant.open() as runner:
        for old, new, cause in [
            ("P1", "P2", "two machines"),
            ("p1", "P3", "Did you mean 'P1'"),
            ("P1", " ", "cannot name"),
        ]:
            with pytest.raises(InputError, match=cause):
                runner.rename(old, new)
    assert (local_plant.events(), list(local_plant.views())) == (before, ["P1", "P2"])


def test_a_listed_machine_is_recognised_too_until_it_is_retired(local_plant, jumps, caplog):
    local_plant.configure(rest="[machines.P1]")
    local_plant.write(HISTORY[:500])
    local_plant.run()
    local_plant.file().rename(local_plant.file("A 1"))
    local_plant.run()
    assert "run `cpdflow rename P1 'A 1'`" in caplog.text
    local_plant.configure(rest="[machines.P1]\nretired = true")
    caplog.clear()
    local_plant.run()
    assert "rename" not in caplog.text
