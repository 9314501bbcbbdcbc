import io
import json
import sys
from dataclasses import replace

import pandas as pd
import pytest

from cpdflow.cli.printing import Format, print_events, print_note
from tests.report.machines import worn

EVENTS = [view.event for view in worn().events]
EXTRA = [{"id": "a1", "machine": "=P1", "verdict": None}, {"id": "b2", "machine": "P2"}]


def test_json_has_every_extra_field_and_no_nan(capsys):
    print_events([replace(EVENTS[0], p_value=float("nan")), EVENTS[1]], Format.json, extra=EXTRA)
    first, _ = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["events"]
    assert first == EVENTS[0].to_dict() | EXTRA[0] | {"p_value": None}


def test_csv_leads_with_the_extra_columns_and_disarms_formulas(capsys):
    print_events(EVENTS, Format.csv, extra=EXTRA, extra_columns=["id", "machine"])
    header, first, _ = capsys.readouterr().out.splitlines()
    assert header.startswith("id,machine,index,time,")
    assert first.startswith("a1,'=P1,100,2024-04-10T00:00:00,")


def test_csv_keeps_each_machines_own_kind_of_time(capsys):
    indexes = [pd.RangeIndex(400), pd.date_range("2024", periods=400, tz="CET"), None]
    print_events([worn(index=index).events[0].event for index in indexes], Format.csv)
    times = pd.read_csv(io.StringIO(capsys.readouterr().out), dtype=str)["time"]
    assert times.tolist() == ["100", "2024-04-10T00:00:00+02:00", "2024-04-10T00:00:00"]


@pytest.mark.parametrize(
    ("output_format", "start"),
    [(Format.table, "No events."), (Format.json, '{\n  "events": []'), (Format.csv, "id,index,")],
)
def test_no_events_are_still_a_valid_result(capsys, output_format, start):
    print_events([], output_format, extra=[], extra_columns=["id"])
    assert capsys.readouterr().out.startswith(start)


@pytest.mark.parametrize(
    ("terminal", "printed"), [(True, r"P\x1b[2J\x9b"), (False, "P\x1b[2J\x9b")]
)
def test_csv_cannot_steer_a_terminal_and_is_exact_in_a_pipe(capsys, monkeypatch, terminal, printed):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
    print_events(EVENTS[:1], Format.csv, extra=[{"id": "P\x1b[2J\x9b"}], extra_columns=["id"])
    assert capsys.readouterr().out.split("\n")[1].startswith(f"{printed},100,2024-04-10T00:00:00,")


def test_a_note_cannot_steer_the_terminal_or_fail_on_its_encoding(monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stderr", stream)
    print_note("[red]°C\x1b[2J")
    assert stream.buffer.getvalue() == b"note: [red]\\xb0C\\x1b[2J\n"
