import csv
import io
import json
import sys
from dataclasses import fields

import openpyxl
import pandas as pd
import pytest

import cpdflow
import cpdflow.api
from cpdflow.cli import main
from cpdflow.events import Options
from cpdflow.simulation import simulate_machine

SIMULATED = simulate_machine(1, readings=300, services=2)
SERVICES = SIMULATED.readings.index[SIMULATED.services]


@pytest.fixture
def detect(tmp_path, monkeypatch, capsys):
    """Run the command beside a simulated pump.csv, and return its exit code, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    SIMULATED.readings.to_csv("pump.csv")

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["cpdflow", "detect", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_the_table_dates_the_services_and_remarks_stay_out_of_stdout(detect):
    code, out, err = detect("pump.csv", "--report", "out/pump.html", "--export", "events.xlsx")
    assert code == 0
    dates = [line.split()[0] for line in out.splitlines() if " service " in line]
    assert dates == list(SERVICES.strftime("%Y-%m-%d"))
    assert "out/pump.html" in err
    assert "note:" not in out
    assert openpyxl.load_workbook("events.xlsx").active.max_row == len(
        out.split("\n\n")[0].splitlines()
    )
    assert "Taken as wear: flow" in out


def test_json_and_csv_hold_the_events_of_the_python_call(detect):
    result = cpdflow.detect("pump.csv")
    assert json.loads(detect("pump.csv", "--format", "json")[1]) == result.to_dict()
    rows = csv.DictReader(io.StringIO(detect("pump.csv", "--format", "csv")[1]))
    assert [int(row["index"]) for row in rows] == result.change_points


def test_a_membrane_plant_file_gives_json_and_a_report(detect, shared, tmp_path):
    file = shared / "data" / "membrane_plant" / "A01.csv"
    arguments = ["--sensors", "s3sf,feed_psi", "--format", "json", "--report", "out.html"]
    code, out, _ = detect(file, *arguments)
    services = [event for event in json.loads(out)["events"] if event["maintenance"]]
    page = (tmp_path / "out.html").read_text()
    assert code == 0
    assert services
    assert all(f'datetime="{event["time"]}"' in page for event in services)


def test_every_option_of_detect_has_a_flag(detect, monkeypatch):
    seen, result = {}, cpdflow.detect("pump.csv")
    monkeypatch.setattr(cpdflow.api, "detect", lambda _, **options: seen.update(options) or result)
    flags = "--sensors flow --sensors pressure,flow --covariates vibration --healthy flow=HIGH"
    flags += " --method binseg --cost l2 --penalty 9 --sensitivity 2 --min-duration 12"
    flags += " --exclude lab_*,x --start 2024-02-01 --end 2024-09-01"
    assert detect("pump.csv", *flags.split())[0] == 0
    assert {field.name: seen[field.name] for field in fields(Options)} == {
        "sensors": ["flow", "pressure"],
        "covariates": ["vibration"],
        "healthy": {"flow": "high"},
        "method": "binseg",
        "cost": "l2",
        "penalty": 9,
        "sensitivity": 2,
        "min_duration": "12",
        "exclude": ["lab_*", "x"],
        "start": "2024-02-01",
        "end": "2024-09-01",
    }


def test_names_with_commas_and_markup_are_chosen_and_printed_as_they_are(detect):
    name = "[/bold] flow, :smile: [red]"
    SIMULATED.readings.rename(columns={"flow": name}).to_csv("odd.csv")
    code, out, _ = detect("odd.csv", "--sensors", name, "--healthy", f"{name}=high")
    assert code == 0
    assert name in out


def test_the_readers_options_settle_the_times(detect):
    times = SIMULATED.readings.index.strftime("%Y|%d|%m")
    SIMULATED.readings.set_axis(times).to_csv("odd.csv", index_label="stamp")
    flags = "--time-column stamp --time-format %Y|%d|%m --timezone Asia/Tokyo --format json"
    events = json.loads(detect("odd.csv", *flags.split())[1])["events"]
    assert SERVICES[0].tz_localize("Asia/Tokyo").isoformat() in [event["time"] for event in events]


def test_the_log_is_compared_in_the_table_and_in_json(detect):
    orders = {"date": SERVICES.date, "machine": ["P1", "P2"], "description": "[b]Cleaned"}
    pd.DataFrame(orders).to_csv("orders.csv", index=False)
    flags = ["pump.csv", "--log", "orders.csv", "--machine", "P1"]

    _, out, err = detect(*flags)
    _, matched, unrecorded = out.split("\n\n")[2].splitlines()
    assert matched.split() == ["matched", *[str(SERVICES.date[0])] * 2, "[b]Cleaned"]
    assert unrecorded.split() == ["unrecorded", "-", str(SERVICES.date[1])]
    assert "1 likely service is not in the log" in err
    assert json.loads(detect(*flags, "--format", "json")[1])["log"]["counts"]["confirmed"] == 1


def test_orders_are_chosen_by_their_text_and_by_the_files_name(detect):
    orders = {"date": [*SERVICES.date, SERVICES.date[1]], "machine": ["pump", "pump", "fan"]}
    pd.DataFrame(orders | {"description": ["Cleaned", "Painted", "Cleaned"]}).to_csv(
        "log.csv", index=False
    )
    for flags in (["--log-include", "clean"], ["--log-exclude", "paint"]):
        out = detect("pump.csv", "--log", "log.csv", "--format", "json", *flags)[1]
        statuses = [each["status"] for each in json.loads(out)["log"]["entries"]]
        assert statuses == ["confirmed", "unrecorded"]


def test_lost_data_is_a_warning_here_and_in_the_report(detect, tmp_path):
    lines = (tmp_path / "pump.csv").read_text().splitlines()
    lines[5:8] = [",1,2,3"] * 3
    (tmp_path / "pump.csv").write_text("\n".join(lines))
    err = detect("pump.csv", "--report", "out.html")[2]
    (warning,) = [line for line in err.splitlines() if "no readable time" in line]
    assert warning.startswith("warning: ")
    assert "Check how the data was read" in (tmp_path / "out.html").read_text()


def test_a_logs_trouble_is_printed_as_a_warning(detect):
    pd.DataFrame({"date": SERVICES.date, "machine": "P2"}).to_csv("orders.csv", index=False)
    _, _, err = detect("pump.csv", "--log", "orders.csv", "--machine", "P1")
    assert err.count("warning: orders.csv has no order for 'P1'") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("missing.csv", "missing.csv"),
        ("pump.csv --sensors flwo", "flwo"),
        ("pump.csv --sensors ,", "--sensors names no column"),
        ("pump.csv --healthy flow=up", "--healthy flow=high"),
        ("pump.csv --min-duration soon", "soon"),
        ("pump.csv --export events.txt", ".csv or .xlsx"),
        ("pump.csv --report report.pdf", ".html"),
        ("pump.csv --export ./pump.csv", "would overwrite"),
        ("*.csv --export pump.csv", "would overwrite"),
        ("other.csv --log pump.csv --export pump.csv", "would overwrite"),
        ("pump.csv --report pump.csv/report.html", "Cannot write"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_changes_no_file(detect, tmp_path, arguments, message):
    before = (tmp_path / "pump.csv").read_bytes()
    code, out, err = detect(*arguments.split())
    assert (code, out) == (2, "")
    assert message in err
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]
