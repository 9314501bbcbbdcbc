import json

import numpy as np
import pytest
from typer.testing import CliRunner

from cpdflow.cli.app import app
from cpdflow.simulation import simulate_machine

LOG = """Order,Asset,Description,Status,Date,Cost
1,P-7,Clean the strainer,TECO,2024-03-14,120.50
2,P-7,Paint the handrail,TECO,2024-03-20,80.25
3,P-7,New seal,NCMP,2024-04-02,0.00
4,P-8,New bearing,TECO,2024-06-21,900.10
"""


@pytest.fixture
def inspect(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(text, *flags):
        (tmp_path / "a.csv").write_text(text)
        return CliRunner().invoke(app, ["inspect", "a.csv", *flags], catch_exceptions=False)

    return run


def roles(result):
    return {each["column"]: each["role"] for each in json.loads(result.stdout)["columns"]}


def test_every_column_has_a_role(inspect):
    frame = simulate_machine(1).readings[["flow", "pressure"]].rename_axis("time")
    hours = 24.5 * np.arange(len(frame))
    frame = frame.assign(month=frame.index.month, hours=hours, lab_a=frame["flow"], remark="ok")
    found = roles(inspect(frame.to_csv(), "--format", "json", "--exclude", "lab_*"))
    assert found == {
        "time": "time",
        "month": "calendar",
        "remark": "text",
        "flow": "wear",
        "pressure": "wear",
        "hours": "counter",
        "lab_a": "excluded",
    }


def test_rows_gaps_units_and_losses(inspect):
    rows = ["01,1.5", "02,oops", "03,2.5", "09,0.5"]
    text = "time,flow\x1b (l/s)\n" + "".join(f"2024-01-{row}\n" for row in rows)
    result = inspect(text, "--no-roles")
    assert [" ".join(line.split()) for line in result.stdout.splitlines()] == [
        "a.csv: 4 rows of 1 sensor",
        "from 2024-01-01 to 2024-01-09, usually 1 d apart",
        "the longest gap is 6 d, after 2024-01-03",
        "",
        "column role unit readings missing first lowest highest",
        "time time",
        r"flow\x1b (l/s) sensor l/s 3 1 1.5 0.5 2.5",
    ]
    assert result.stderr.startswith("warning: Took 1 cell of")


def test_a_file_with_no_times_says_so(inspect):
    assert "no times" in inspect("flow\n1.5\n2.5\n").stdout


def test_a_log_shows_why_each_order_counts_or_not(inspect):
    result = inspect(LOG, "--format", "json", "--machine", "p7", "--log-exclude", "paint")
    outcomes = [order["outcome"] for order in json.loads(result.stdout)["orders"]]
    assert outcomes == ["counts", "filtered out", "called off", "another machine"]
    expected = ["reference", "machine", "description", "status", "start", "not used"]
    assert list(roles(result).values()) == expected


def test_a_log_is_known_without_a_flag(inspect):
    lines = inspect(LOG).stdout.splitlines()
    assert lines[:2] == [
        "a.csv: a maintenance log, in which 3 of 4 orders count",
        "machines: 'P-7', 'P-8'",
    ]
    assert "3 rows of" in inspect(LOG, "--readings", "--machine", "P-7", "--no-roles").stdout
