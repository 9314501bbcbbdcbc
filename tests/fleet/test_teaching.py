import pandas as pd
import pytest

from benchmarks.learning import trial
from tests.fleet.plant import hour, stepped

QUIET = 'monitor = false\nsilent_after = false\nsearch_every = "0s"'


def write(plant, count=1000):
    """On each machine flow rises at hour 100, and a probe at 300, 600 and 970."""
    for seed, name in enumerate(["P1", "P2"]):
        probe = stepped(count, [300, 400, 600, 700, 970], seed=seed + 9).flow
        plant.write(stepped(count, [100], seed=seed).assign(probe=probe), name)


def services(plant, machine):
    return [each.event.index for each in plant.events(machine=machine) if each.event.maintenance]


def decide(plant, machine, rows, decision, **more):
    ids = [each.id for each in plant.events(machine=machine) if each.event.index in rows]
    with plant.open() as runner:
        runner.store.give_verdicts(ids, decision, by="planner", **more)


def test_verdicts_teach_a_sister_but_never_against_a_person(plant, jumps):
    plant.configure(QUIET)
    write(plant)
    plant.run()
    plant.messages()
    decide(plant, "P1", [300, 600, 970], "confirmed", service=False)
    decide(plant, "P2", [300], "confirmed")
    plant.run()
    assert (services(plant, "P1"), services(plant, "P2")) == ([100], [100, 300])
    assert [each["type"] for each in plant.messages()] == ["updated"] * 5

    write(plant, 1005)
    plant.run()
    provisional = plant.events(machine="P2")[-1]
    assert (provisional.status, provisional.sensed.maintenance) == ("provisional", True)
    assert (services(plant, "P2"), plant.messages()) == ([100, 300], [])

    plant.configure(f"{QUIET}\nlearn = false")
    plant.run()
    assert (services(plant, "P1"), services(plant, "P2")) == ([100], [100, 300, 600, 970])


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("", [100, 300, 600, 970]),
        ("log_is_complete = true", [100]),
        ('log_is_complete = true\nhealthy = { probe = "high" }', [100, 300, 600, 970]),
    ],
)
def test_only_a_complete_log_teaches_by_what_it_lacks(local_plant, jumps, settings, expected):
    pd.DataFrame({"date": [hour(100)]}).to_csv(local_plant.folder / "log.csv", index=False)
    local_plant.configure(f'{QUIET}\nlog = "log.csv"\n{settings}')
    write(local_plant)
    local_plant.run()
    assert services(local_plant, "P2") == expected


def test_five_verdicts_halve_the_errors_of_a_simulated_fleet(tmp_path):
    before, after = trial(tmp_path, 0, only_wrong=True, count=4)
    assert before >= 6
    assert after <= before / 2
