import numpy as np
import pytest

from tests.fleet.plant import hour, stepped

ROWS = np.arange(700)
ORDERS = """machine,date,description
10-P-101,2020-04-10,Impeller replaced
10-P-101,2020-06-01,Inspection
10-P-102,2020-10-27,Impeller replaced
"""


def entries(plant):
    return [(entry.status, entry.time) for entry in plant.views()["P1"].log.entries]


@pytest.mark.parametrize("sensors", ["", 'sensors = ["flow"]'])
@pytest.mark.parametrize("column", [50 * np.isin(ROWS, [100, 500]), (ROWS + 300) % 400])
def test_a_flag_or_a_resetting_counter_is_the_log_and_no_sensor(
    local_plant, jumps, column, sensors
):
    local_plant.configure(f'monitor = false\nlog = "cip"\n{sensors}')
    local_plant.write(stepped(700, [100, 150, 300, 350, 500]).assign(cip=column))
    local_plant.run(until=hour(400))
    assert entries(local_plant) == [("confirmed", hour(100)), ("unrecorded", hour(300))]
    local_plant.run()
    assert entries(local_plant)[2:] == [("confirmed", hour(500))]
    assert {each.name for event in local_plant.events() for each in event.event.sensors} == {"flow"}


@pytest.mark.parametrize("log", ["cpi", "head"])
def test_a_log_that_is_no_file_and_no_record_is_reported(local_plant, jumps, log):
    local_plant.configure(f'monitor = false\nlog = "{log}"')
    local_plant.write(stepped(200, [100]).assign(head=stepped(200, seed=1)["flow"]))
    local_plant.run()
    with local_plant.open() as runner:
        (error,) = runner.log_errors()
    assert f"no flag or resetting counter named {log!r}" in error
    assert len(local_plant.events()) == 1


def test_the_log_may_have_another_name_for_the_machine_and_work_that_is_no_service(
    local_plant, jumps
):
    local_plant.configure('monitor = false\nlog = "orders.csv"')
    local_plant.write(stepped(400, [100], period="1D"))
    (local_plant.folder / "orders.csv").write_text(ORDERS)
    local_plant.run()
    assert "no order for P1, only for 10-P-101, 10-P-102" in local_plant.views()["P1"].notes[-1]

    own = '[machines.P1]\nlog_name = "10-P-101"\nlog_exclude = "inspection"'
    local_plant.configure('monitor = false\nlog = "orders.csv"', own)
    assert entries(local_plant) == [("confirmed", hour(2400))]
    assert local_plant.views()["P1"].notes == []
