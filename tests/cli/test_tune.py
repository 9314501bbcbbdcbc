import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from cpdflow import InputError
from cpdflow.cli.app import app

DAYS = pd.date_range("2020-01-01", periods=1200, freq="D", name="time")
SERVICES = [200, 500, 800, 1050]


def write_machine(path, small_steps=()):
    """Services of 8 deviations, and adjustments of 2.6 in another sensor that nobody logs."""
    rows, random = np.arange(len(DAYS)), np.random.default_rng(len(path.name))
    flow = -0.03 * rows + 8 * np.searchsorted(SERVICES, rows, side="right")
    trim = -0.008 * rows + 2.6 * np.searchsorted(small_steps, rows, side="right")
    readings = pd.DataFrame({"flow": flow, "trim": trim}, DAYS) + random.normal(size=(len(DAYS), 2))
    readings.to_csv(path)
    return str(path)


def tune(tmp_path, files, orders):
    log = tmp_path / "orders.csv"
    pd.DataFrame(orders, columns=["date", "machine"]).to_csv(log, index=False)
    result = CliRunner().invoke(app, ["tune", *files, "--log", str(log)], catch_exceptions=False)
    return result.stdout.splitlines()


def test_the_default_is_kept_when_it_already_agrees(tmp_path):
    files = [write_machine(tmp_path / name) for name in ("P1.csv", "P22.csv")]
    lines = tune(tmp_path, files, [(DAYS[row], name) for row in SERVICES for name in ("P1", "P22")])
    assert lines[-1] == "sensitivity = 1.0"
    assert lines[-4].split() == ["cross-validated", "8", "0", "0", "1.00"]


def test_unlogged_small_steps_lower_the_sensitivity(tmp_path):
    files = [write_machine(tmp_path / "P1.csv", small_steps=[100, 350, 650, 930])]
    lines = tune(tmp_path, files, [(DAYS[row], "P1") for row in SERVICES])
    assert float(lines[-1].removeprefix("sensitivity = ")) < 1
    assert float(lines[-4].split()[-1]) >= 0.85


def test_a_name_with_a_dot_is_the_machines_in_full(tmp_path):
    files = [write_machine(tmp_path / name) for name in ("P.1.csv", "P.2.csv.gz")]
    orders = [(DAYS[row], name) for row in SERVICES for name in ("P.1", "P.2")]
    assert tune(tmp_path, files, orders)[-4].split()[:3] == ["cross-validated", "8", "0"]


def test_what_was_left_out_of_a_file_is_said(tmp_path):
    file, log = tmp_path / "P1.csv", tmp_path / "orders.csv"
    write_machine(file)
    file.write_text(file.read_text() + "total,1,2\n")
    pd.DataFrame({"date": DAYS[SERVICES]}).to_csv(log, index=False)
    assert f"note: {file}: " in CliRunner().invoke(app, ["tune", str(file), "--log", log]).stderr


def test_one_order_is_too_few(tmp_path):
    with pytest.raises(InputError, match="needs at least 2"):
        tune(tmp_path, [write_machine(tmp_path / "P1.csv")], [(DAYS[200], "P1")])


def test_a_flag_column_is_the_log_within_a_time_range(tmp_path):
    file = write_machine(tmp_path / "P1.csv")
    readings = pd.read_csv(file)
    readings.assign(cip=readings.index.isin(SERVICES).astype(int)).to_csv(file, index=False)
    flags = ["--log", "cip", "--exclude", "tr*", "--end", str(DAYS[700].date())]
    lines = CliRunner().invoke(app, ["tune", file, *flags]).stdout.splitlines()
    assert lines[-4].split() == ["cross-validated", "2", "0", "0", "1.00"]
