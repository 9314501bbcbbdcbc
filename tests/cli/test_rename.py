from tests.cli.fleet_commands import command, plant  # noqa: F401


def test_a_renamed_machine_keeps_its_events(command, plant):  # noqa: F811
    plant.run()
    ids = [event.id for event in plant.events(machine="P1")]
    plant.file("P1").rename(plant.file("Pump 1"))
    assert "cpdflow rename P1 'Pump 1'" in command("run")[2]
    assert command("rename", "P1", "Pump 1")[:2] == (0, "P1 is now Pump 1, with 2 events.\n")
    assert command("run")[::2] == (0, "")
    assert [event.id for event in plant.events(machine="Pump 1")] == ids
    assert command("rename", "P9", "P10")[0] == 2
