import numpy as np
import pytest

from tests.fleet.plant import hour, stepped

QUIET = "monitor = false\nsilent_after = false"


def index_of(plant):
    with plant.open() as runner:
        return runner.write_report().read_text()


def test_a_machine_that_disappears_needs_attention_until_it_returns_or_is_retired(
    plant, jumps, caplog
):
    plant.configure(QUIET)
    for name in ("P1", "P2"):
        plant.write(stepped(200, [100]), name)
    plant.run()
    assert "Nothing needs attention" in index_of(plant)
    plant.file("P2").unlink()
    assert [outcome.machine for outcome in plant.run()] == ["P1"]
    assert "P2: Its source no longer has it" in caplog.text
    assert "cpdflow rename P2 NEW" in index_of(plant)

    plant.write(stepped(200, [100]), "P2")
    assert [outcome.new_events for outcome in plant.run()] == [(), ()]
    assert "Nothing needs attention" in index_of(plant)

    plant.file("P2").unlink()
    plant.run()
    plant.configure(QUIET, "[machines.P2]\nretired = true")
    assert [(outcome.machine, outcome.error) for outcome in plant.run()] == [("P1", None)]
    assert list(plant.views()) == ["P1"]
    assert len(plant.events(machine="P2")) == 1


@pytest.mark.parametrize("blank", [True, False])
def test_a_named_sensor_that_stops_needs_attention(local_plant, jumps, blank):
    local_plant.configure(f'{QUIET}\nsensors = ["flow", "head", "lab"]')
    history = stepped(500).assign(head=stepped(500, seed=1)["flow"])
    history["lab"] = history["head"].where(np.arange(500) % 168 == 0) / 3
    local_plant.write(history[:300])
    local_plant.run()
    assert "Nothing needs attention" in index_of(local_plant)
    stopped = history.assign(head=history["head"][: hour(300)])
    local_plant.write(stopped if blank else history[:310].drop(columns="head"))
    local_plant.run()
    assert "The latest readings have no &#39;head&#39;." in index_of(local_plant)
    local_plant.write(history)
    local_plant.run()
    assert "Nothing needs attention" in index_of(local_plant)
