# ruff: noqa: F811
import json

from cpdflow.simulation.uneven_wear import simulate_cycles
from tests.cli.fleet_commands import command  # noqa: F401
from tests.fleet.plant import Plant


def test_the_components_are_listed_by_due_date(command, tmp_path):
    plant = Plant(tmp_path)
    assert command("due")[1] == "No run has found a component that wears.\n"
    for name, cycles in (("P1", 5), ("P2", 3)):
        plant.write(simulate_cycles(1, cycles=cycles).readings, name)
    plant.run()
    rows = [line.split() for line in command("due")[1].splitlines()[1:]]
    listed = json.loads(command("due", "--json")[1])["outlooks"]
    assert [(row[0], row[4]) for row in rows] == [(e["machine"], e["due"][:10]) for e in listed]
    assert [row[0] for row in rows] == ["P2", "P1"]
