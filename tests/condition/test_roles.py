"""Roles come from the readings, so every column here has a name that says nothing."""

import numpy as np
import pandas as pd
import pytest

import cpdflow
from cpdflow.condition.roles import find_role, record_times
from tests.events.signals import noise

ROWS = np.arange(1200)
TIMES = pd.date_range("2024-01-01", periods=len(ROWS), freq="h")
SERVICES = [400, 800]
WORN = 50 - 0.03 * (ROWS % 400) + noise(len(ROWS))
COLUMNS = {
    "running total": (np.cumsum(np.abs(noise(len(ROWS), 1))), "counter"),
    "countdown": (5000.0 - ROWS, "counter"),
    "since service": (ROWS % 400, "record"),
    "service flag": (np.isin(ROWS, SERVICES), "record"),
    "blank until raised": (np.where(np.isin(ROWS, SERVICES), 1, np.nan), "record"),
    "on and off": (ROWS // 37 % 2, "flag"),
    "hour": (TIMES.hour, "calendar"),
    "weekday from 1": (TIMES.day_of_week + 1, "calendar"),
    "set point": (np.repeat([6.0, 6.5, 7.5, 6.0], 300), "set point"),
    "constant": (np.full(len(ROWS), 3.0), "constant"),
    "noise": (noise(len(ROWS), 2), "sensor"),
    "coarse": (np.round(np.cumsum(0.05 * noise(len(ROWS), 3))), "sensor"),
}


def column(name):
    return np.asarray(COLUMNS[name][0], dtype=float)


@pytest.mark.parametrize("name", COLUMNS)
def test_a_column_is_known_by_its_readings(name):
    assert find_role(column(name), TIMES) == COLUMNS[name][1]


@pytest.mark.parametrize("name", ["since service", "service flag", "blank until raised"])
def test_a_record_gives_the_times_of_its_services(name):
    assert list(record_times(pd.Series(column(name), TIMES))) == list(TIMES[SERVICES])


def test_every_column_gets_a_role_and_only_the_worn_one_gives_services():
    others = {f"c{number}": column(name) for number, name in enumerate(COLUMNS)}
    result = cpdflow.detect(pd.DataFrame({"a": WORN, "b": 1.8 * WORN + 32, **others}, TIMES))
    assert [each.index for each in result.events if each.maintenance] == SERVICES
    assert (result.roles["a"], result.roles["b"]) == ("wear", "copy")
    assert result.roles.keys() == {"a", "b", *others}
    assert any("can be named as the log" in note for note in result.notes)


def test_a_named_sensor_is_searched_whatever_it_looks_like():
    frame = pd.DataFrame({"a": noise(len(ROWS)), "b": column("set point")}, TIMES)
    assert cpdflow.detect(frame).events == []
    assert cpdflow.detect(frame, sensors=["a", "b"]).change_points == [300, 600, 900]
