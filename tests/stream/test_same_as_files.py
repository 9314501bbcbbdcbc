"""`watch` finds in a file the readings that `read` does."""

import warnings

import pandas as pd
import pytest

import cpdflow
from cpdflow.stream import dispatch
from cpdflow.stream.machine_state import MachineCharts
from cpdflow.stream.settings import Settings
from cpdflow.stream.times import UNTIMED
from cpdflow.stream.watcher import Counts
from tests.reading.test_field_files import READINGS
from tests.reading.test_other_exports import EXPORTS

LOGGERS = ["campbell_toa5", "hobo_five", "hobo_interleaved", "hobo_two", "minidot"]


@pytest.fixture
def assert_alike(monkeypatch):
    taken = []
    monkeypatch.setattr(MachineCharts, "take", lambda _, reading, __: taken.append(reading) or True)

    def check(path, **options):
        dispatch.watch(
            dispatch.WatchPlan(source=str(path), follow=False), Settings(**options), Counts()
        )
        rows = {}
        for at, reading in enumerate(taken):
            time = at if reading.clock in UNTIMED else pd.Timestamp(reading.time, unit="us")
            rows.setdefault(time, {}).update(reading.values)
        found = pd.DataFrame.from_dict(rows, orient="index").sort_index().dropna(axis=1, how="all")
        with warnings.catch_warnings(action="ignore"):
            frame = cpdflow.read(path, **options)
        if getattr(frame.index, "tz", None):
            frame = frame.tz_convert(None)
        if frame.shape[1] == 1:
            found.columns = frame.columns
        assert list(found.index) == list(frame.index)
        assert sorted(found) == sorted(frame)
        assert found[list(frame)].set_axis(frame.index).equals(frame)

    return check


@pytest.mark.parametrize("number", [*READINGS, "25"])
def test_field_files(shared, assert_alike, number):
    assert_alike(next((shared / "inputs").glob(f"{number}-*")))


@pytest.mark.parametrize("name", LOGGERS)
def test_loggers(shared, assert_alike, tmp_path, name):
    lines = next((shared / "data" / "logger_exports").glob(f"{name}*")).read_bytes().splitlines()
    (tmp_path / "log.csv").write_bytes(b"\n".join(lines[:1500]))
    assert_alike(tmp_path / "log.csv")


@pytest.mark.parametrize("name", EXPORTS)
def test_other_exports(assert_alike, tmp_path, name):
    (tmp_path / "export").write_text(EXPORTS[name])
    assert_alike(tmp_path / "export")


def test_a_code_page_that_has_to_be_named(assert_alike, tmp_path):
    (tmp_path / "pump.csv").write_text("time,ток,p\n2025-01-01,1.5,2.5\n", encoding="cp1251")
    assert_alike(tmp_path / "pump.csv", encoding="cp1251")
