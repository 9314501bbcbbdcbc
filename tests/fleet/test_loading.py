import dataclasses
import subprocess
import sys
from datetime import timedelta

import pytest

from cpdflow.errors import InputError
from cpdflow.events import Options
from cpdflow.fleet import load_fleet
from cpdflow.fleet.config import OPTIONS, MachineSettings

GOOD = """store = "sqlite:///state/cpdflow.db"
schedule = "@daily"

[sources.plant]
kind = "files"
path = "data/{machine}.csv"

[machines.A01]
source = "plant"
sensors = ["Temperatur °C", "flux"]
overlap = "36 hours"
"""


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "fleet.toml").write_bytes(text.encode(encoding))
    return load_fleet(tmp_path / "fleet.toml")


@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r")],
)
def test_the_file_is_read_however_it_was_saved(tmp_path, encoding, line_end):
    fleet = load(tmp_path, GOOD.replace("\n", line_end), encoding)
    assert fleet.machines["A01"].sensors == ("Temperatur °C", "flux")
    assert fleet.machines["A01"].overlap == timedelta(hours=36)


def test_pasted_spaces_count_as_spaces_outside_quotes(tmp_path):
    pasted = "# the planner's\n" + GOOD.replace(" ", "\N{NO-BREAK SPACE}")
    assert load(tmp_path, pasted).machines["A01"].sensors[0] == "Temperatur\N{NO-BREAK SPACE}°C"


def test_relative_paths_start_at_the_file(tmp_path):
    fleet = load(tmp_path, GOOD)
    assert fleet.store == f"sqlite:///{tmp_path}/state/cpdflow.db"
    assert fleet.report == tmp_path / "report"
    assert fleet.sources["plant"].path == f"{tmp_path}/data/{{machine}}.csv"
    assert load_fleet(tmp_path) == fleet


def test_a_version_may_stand_in_quotes(tmp_path):
    assert load(tmp_path, 'version = "1"\n' + GOOD).version == 1


def test_every_option_of_detect_is_a_machine_setting():
    assert {field.name for field in dataclasses.fields(Options)} == set(OPTIONS)
    assert set(OPTIONS) <= set(MachineSettings.model_fields)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("sensors", "sensor", r"\[machines.A01\]: unknown key 'sensor'. Did you mean 'sensors'"),
        ("schedule", "Shedule", r"unknown key 'Shedule'. Did you mean 'schedule'"),
        ("[machines", "[machine", r"unknown key 'machine'. Did you mean 'machines'"),
        ("[sources", "[source", r"unknown key 'source'. Did you mean 'sources'"),
        ("path", "pth", r"\[sources.plant\]: unknown key 'pth'. Did you mean 'path'"),
        ("kind", "knid", r"unknown key 'knid'. Did you mean 'kind'"),
        ('"files"', '"file"', r"unknown kind. Did you mean 'files'"),
        ("path =", "discovr = true\npath =", r"Did you mean 'discover'"),
        ('source = "plant"', 'source = "plnt"', r"no source 'plnt'. Did you mean 'plant'"),
        ("path =", 'defaults.source = "lab"\npath =', "cannot name another source"),
        ("overlap", "store", "belongs at the top of the file"),
        ("overlap", "timezone", r"belongs in a \[sources.NAME\] table"),
        ("schedule", "log", r"belongs in \[defaults\]"),
        ("A01", "A.01", r'in quotes: \[machines."A.01"\]'),
        ("A01", "Pump 1", r'line 8.*\[machines."Pump 1"\]'),
        ('"36 hours"', "36", "overlap is not valid: write a length of time"),
        ('overlap = "36 hours"', "sensitivity = 0", "sensitivity is not valid.*greater than 0"),
        ('overlap = "36 hours"', "min_duration = 1.5", "min_duration is not valid"),
        ('overlap = "36 hours"', 'healthy = { flux = "up" }', "'high' or 'low'"),
        ('"@daily"', "“@daily”", "line 2.*curly quotes"),
        ("data/", "C:\\plant\\", "line 6.*single quotes"),
        ("schedule", "version = 2\nschedule", "has version 2.*Upgrade"),
        ("schedule", 'version = "2"\nschedule', "has version 2.*Upgrade"),
        ("schedule", 'store_conn_id = "events"\nschedule', "not both"),
        ("schedule", 'schedule_timezone = "Berlin"\nschedule', 'such as "Europe/Berlin"'),
        ("schedule", 'report = "sftp://me:hunter2@a/b"\nschedule', "Set report_conn_id"),
        ("schedule", 'report_conn_id = "bucket"\nschedule', "is for a URL"),
        ("[machines.A01]", "[defaults]", "has no machines"),
        (GOOD, "", "has no source"),
    ],
)
def test_a_mistake_is_named_with_its_fix(tmp_path, old, new, message):
    with pytest.raises(InputError, match=rf"fleet\.toml.*{message}"):
        load(tmp_path, GOOD.replace(old, new, 1))


def test_a_missing_file_points_to_init(tmp_path):
    with pytest.raises(InputError, match=r"no such file.*cpdflow init"):
        load_fleet(tmp_path / "fleet.toml")


def test_a_password_is_never_shown(tmp_path):
    secret = GOOD.replace("sqlite:///state", "postgresql://robot:hunter2@127.0.0.1")
    assert "hunter2" not in repr(load(tmp_path, secret))
    for mistake in (secret.replace("store", "stor"), secret.replace('.db"', ".db")):
        with pytest.raises(InputError) as raised:
            load(tmp_path, mistake)
        assert "hunter2" not in str(raised.value)


def test_loading_imports_nothing_heavy(tmp_path):
    load(tmp_path, GOOD)
    code = (
        "import sys; from cpdflow.fleet import load_fleet; load_fleet('.');"
        "print(*{'numpy', 'pandas', 'numba', 'sqlalchemy', 'httpx'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).strip() == b""
