"""The small files of shared/inputs. Each stands for a kind of export that was once misread."""

import warnings

import pandas as pd
import pytest

import cpdflow
from cpdflow.sources import read_log

T = pd.Timestamp
START, BOTH = "2024-03-14 06:10", {"temp": 20.25, "press": 3.125}
OIL = {"Oil temp": 20.25, "Oil press": 3.125}
STATISTICS = {"min": 20.15, "max": 20.35, "mean": 20.25}
# The rows, the first time, the step, and each sensor's first reading.
READINGS = {
    "01": (14, START, "h", BOTH),
    "02": (30, None, None, {"column 2": 20.25, "column 3": 3.12, "column 4": 51.25}),
    "02b": (72, START, "h", {"column 3": 20.25, "column 4": 3.12}),
    "03": (30, "2024-03-14 06:10:00.5", "s", OIL),
    "03b": (30, "2024-03-14 06:10:00.5", "s", OIL),
    "04": (72, START, "h", {"油温": 20.25, "油压": 3.125}),
    "05": (72, "2023-11-20", "D", {"油温": 20.25}),
    "06": (72, START, "h", BOTH),
    "07": (72, START, "h", {"column 4": 20.25, "column 5": 3.125}),
    "08": (72, START, "h", BOTH),
    "09": (72, "2024-03-14 06:10:00.810", None, BOTH),
    "09b": (72, START, "h", BOTH),
    "10": (72, "2024-03-14", "h", {"value": 20.25}),
    "11": (72, START, "h", {"temp": 20.25}),
    "12": (72, f"{START}-04:00", "h", {"Value (°C)": 20.25}),
    "13": (144, START, None, {"TI-7.PV": 20.25, "PI-8.PV": 3.125}),
    "14": (72, START, "h", BOTH),
    "15": (30, "2024-03-04 15:10", "5s", BOTH),
    "16": (72, f"{START}Z", "h", {"Value": 20.25}),
    "17": (120, "2023-11-20", "D", {"temp": 20.25}),
    "18": (600, "2024-03-14", "10min", {"wave": 2.03}),
    "19": (72, START, "h", {"energy Wh (A)": 20.25}),
    "20": (72, START, "h", BOTH),
    "21": (72, "2024-06-13 06:10+02:00", "h", {"value": 20.25}),
    "22": (72, f"{START}Z", "h", BOTH),
    "23": (72, f"{START}Z", "h", BOTH),
    "24": (72, f"{START}-05:00", "h", BOTH),
    "26": (72, START, "h", {"軸受温度(℃)": 20.25, "吐出圧力(MPa)": 3.125}),
}
MISSING = {"12": 12, "13": 144, "16": 12, "18": 500}
WARNINGS = {"12": "12 readings marked bad", "18": "500 cells of 'wave'"}
UNITS = {
    "03": {"Oil temp": "degC", "Oil press": "bar"},
    "03b": {"Oil temp": "degC", "Oil press": "bar"},
    "12": {"Value (°C)": "°C"},
    "19": {"energy Wh (A)": "Wh"},
    "26": {"軸受温度(℃)": "℃", "吐出圧力(MPa)": "MPa"},
}


@pytest.fixture
def file(shared):
    return lambda number: next((shared / "inputs").glob(f"{number}-*"))


@pytest.mark.parametrize("number", READINGS)
def test_readings(file, number):
    rows, start, step, first = READINGS[number]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        frame = cpdflow.read(file(number))
    assert (len(frame), frame.bfill().iloc[0].to_dict()) == (rows, first)
    assert str(frame.index[0]) == str(0 if start is None else T(start))
    assert step is None or (frame.index == pd.date_range(start, periods=rows, freq=step)).all()
    assert frame.isna().sum(axis=None).sum() == MISSING.get(number, 0)
    assert frame.attrs["units"] == UNITS.get(number, {})
    said = [str(each.message) for each in caught]
    assert [WARNINGS[number] in text for text in said] == [True] if number in WARNINGS else not said


def test_statistics_of_each_tag(file):
    frame = cpdflow.read(file("25"))
    assert (frame.shape, frame.index[0]) == ((72, 6), T(START))
    assert frame.iloc[0, :3].to_dict() == {f"sensor.oil_temp {k}": v for k, v in STATISTICS.items()}
    assert frame.attrs["units"]["sensor.oil_temp mean"] == "°C"


def test_a_pattern_for_a_dotted_time_and_for_a_named_offset(file):
    dotted = cpdflow.read(file("20"), time_format="%d/%m/%Y %H.%M.%S")
    named = cpdflow.read(file("21"), time_format="%Y-%m-%d %H:%M:%S %Z%z")
    assert (dotted.index[0], named.index[0]) == (T(START), T("2024-06-13 04:10Z"))


@pytest.mark.parametrize(
    ("number", "times"),
    [
        *((number, []) for number in ("04", "05", "06", "12", "16", "17")),
        ("18", ["2024-03-16 02:00"]),
    ],
)
def test_events(file, number, times):
    assert [event.time for event in cpdflow.detect(file(number)).events] == list(map(T, times))


@pytest.mark.parametrize(
    ("number", "statuses", "warning"),
    [
        ("31", ["confirmed", "unrecorded"], "left out 3 orders"),
        ("32", ["confirmed", "confirmed", "no visible effect"], ""),
        ("33", ["confirmed", "confirmed", "no visible effect"], "line 3: the work ends on"),
        ("34", ["confirmed", "confirmed"], ""),
        ("36", ["confirmed", "unrecorded"], "left out 1 order"),
    ],
)
def test_logs(file, caplog, number, statuses, warning):
    entries = cpdflow.detect(file("30"), log=file(number)).log.entries
    assert sorted(entry.status for entry in entries) == statuses
    assert warning in caplog.text if warning else not caplog.text


def test_the_columns_of_logs(file):
    texts = [order.description for order in read_log(file("32"))]
    assert texts == ["new strainer basket", "new coupling guard", "impeller worn out"]
    stop = read_log(file("34"))[0]
    assert (stop.start, stop.end) == (T("2024-03-04 09:00"), T("2024-03-14 12:00"))
    assert stop.description == "Stopped for service"
    with pytest.raises(cpdflow.InputError, match=r"3 machines .* 'UnitTitle'"):
        cpdflow.detect(file("30"), log=file("35"))
