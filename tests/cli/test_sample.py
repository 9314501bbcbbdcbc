# ruff: noqa: F811
import pandas as pd

import cpdflow
from cpdflow.simulation.samples import sample_machines
from tests.cli.fleet_commands import command  # noqa: F401


def test_the_files_read_back_as_they_were_simulated(command):
    assert command("sample", "new/exports")[0] == 0
    for name, machine in sample_machines().items():
        read = cpdflow.read(f"new/exports/{name}.csv")
        assert list(read.index) == list(machine.readings.index)
        assert abs(read.to_numpy() - machine.readings.to_numpy()).max() < 0.001
    assert set(pd.read_csv("new/exports/work_orders.csv")["machine"]) == set(sample_machines())


def test_a_file_of_the_same_name_is_kept(command, tmp_path):
    (tmp_path / "pump.csv").write_text("mine")
    code, out, err = command("sample", ".")
    assert (code, (tmp_path / "pump.csv").read_text()) == (0, "mine")
    assert ("pump.csv" in out, "fan.csv" in out, "pump.csv" in err) == (False, True, True)
