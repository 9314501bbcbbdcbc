import pytest

from cpdflow.errors import InputError
from cpdflow.sources import FilesSource
from tests.fleet.plant import SOURCE, stepped

SECOND = '[sources.annex]\nkind = "files"\npath = "annex/{machine}.csv"\ndiscover = true\n'


def add_to_annex(plant, name):
    (plant.folder / "annex").mkdir(exist_ok=True)
    stepped(200, [100]).to_csv(plant.folder / "annex" / f"{name}.csv")


def test_discovered_machines_share_defaults_and_can_override_them(plant, jumps):
    deaf_annex = SECOND + "[sources.annex.defaults]\nsensitivity = 0.1\n"
    plant.configure(rest="[machines.Q2]\nsensitivity = 1", source=SOURCE + deaf_annex)
    plant.write(stepped(200, [100]), "P1")
    add_to_annex(plant, "Q1")
    add_to_annex(plant, "Q2")
    with plant.open() as runner:
        assert runner.machines() == ["P1", "Q1", "Q2"]
    with plant.open() as worker:
        worker.pull(["Q1", "Q2", "P1"])
        assert [len(each.new_events) for each in worker.date(["P1", "Q1", "Q2"])] == [1, 0, 1]


def test_a_source_that_cannot_be_listed_keeps_its_machines(local_plant, jumps, monkeypatch):
    def refuse(*_, **__):
        raise ConnectionError

    local_plant.write(stepped(200))
    local_plant.run()
    monkeypatch.setattr(FilesSource, "discover", refuse)
    assert [outcome.machine for outcome in local_plant.run()] == ["P1"]


def test_mistakes_in_the_roster_are_explained(local_plant):
    with pytest.raises(InputError, match="no machine was discovered"):
        local_plant.run()
    local_plant.write(stepped(10), "Pump-1")
    with pytest.raises(InputError, match=r"no machine 'pump1'\. Did you mean 'Pump-1'"):
        local_plant.run(names=["pump1"])
    add_to_annex(local_plant, "Pump-1")
    local_plant.configure(source=SOURCE + SECOND)
    with pytest.raises(InputError, match="both have a machine 'Pump-1'"):
        local_plant.run()
