import numpy as np
import pandas as pd
import pytest

from tests.sources.samples import assert_same, clean, notes, read_text

CLEAN = clean()
TIMES = CLEAN.index
DAYS, HOURS = TIMES.strftime("%d/%m/%Y"), TIMES.strftime("%H:%M")


def table(**columns):
    return pd.DataFrame(columns).join(CLEAN.reset_index(drop=True)).to_csv(index=False)


@pytest.mark.parametrize(
    "columns",
    [
        {"Date": DAYS, "Time": HOURS},
        {"Time": HOURS, "Date": DAYS},
        {"Datum": TIMES.normalize().strftime("%Y-%m-%d %H:%M:%S"), "Uhrzeit": HOURS},
        {"date": TIMES.strftime("%Y%m%d"), "time": HOURS},
        {"date": TIMES.strftime("%Y%m%d"), "time": TIMES.hour * 100},
        {"date": DAYS, "hour": TIMES.hour},
        {"date": (TIMES - pd.Timestamp("1899-12-30")).days, "time": HOURS},
        {"Date": DAYS.where(TIMES.hour == 0, ""), "Time": HOURS},
        {"year": TIMES.year, "month": TIMES.month, "day": TIMES.day, "hour": TIMES.hour},
        {"YY": TIMES.year, "MM": TIMES.month, "DD": TIMES.day, "hh": TIMES.hour, "mm": 0},
        {"exported": "2024-03-01 08:00", "stamp": TIMES},
        {"time": TIMES, "Unix Timestamp": TIMES.as_unit("s").asi8},
        {"date": DAYS, "timestamp": TIMES},
    ],
    ids=" ".join,
)
def test_the_time_is_found(tmp_path, columns):
    assert_same(read_text(tmp_path, table(**columns)), CLEAN)


def test_the_time_column_can_be_named(tmp_path):
    content = table(sent=TIMES + pd.Timedelta(minutes=3), measured=TIMES)
    assert_same(read_text(tmp_path, content, time_column="Measured"), CLEAN)


@pytest.mark.parametrize(("name", "offset"), [("Time (UTC)", "+00:00"), ("Zeit GMT+1", "+01:00")])
def test_a_zone_in_the_header(tmp_path, name, offset):
    assert read_text(tmp_path, table(**{name: TIMES})).index[0].isoformat().endswith(offset)


@pytest.mark.parametrize(
    "columns",
    [{"time": np.arange(40) / 2}, {"Time (s)": 45000 + np.arange(40)}, {"time": HOURS}],
    ids=["elapsed", "seconds that look like days", "time of day"],
)
def test_times_without_dates_give_positions(tmp_path, columns):
    frame = read_text(tmp_path, table(**columns))
    assert_same(frame, CLEAN.reset_index(drop=True))
    assert "counted by position" in notes(frame)


def test_sensors_with_time_in_their_name_stay_sensors(tmp_path):
    content = table(**{"time": TIMES, "cycle time": 45000.5, "T": 20.5})
    assert list(read_text(tmp_path, content)) == ["cycle time", "T", "flow", "pressure"]


def test_sensors_on_interleaved_clocks_lose_no_row(tmp_path):
    frame = pd.concat([CLEAN["flow"], CLEAN["pressure"].shift(freq="7min")], axis=1, sort=True)
    assert_same(read_text(tmp_path, frame.to_csv()), frame)


def test_a_time_column_for_each_sensor(tmp_path):
    sensors = [CLEAN["flow"], CLEAN["pressure"].shift(freq="7min")[:25]]
    content = pd.concat([sensor.reset_index() for sensor in sensors], axis=1).to_csv(index=False)
    assert_same(read_text(tmp_path, content), pd.concat(sensors, axis=1, sort=True))


def test_the_same_time_in_two_zones_is_one_clock(tmp_path):
    frame = CLEAN.rename_axis("time local").copy()
    frame.insert(1, "time utc", TIMES - pd.Timedelta(hours=1))
    assert_same(read_text(tmp_path, frame.to_csv()), CLEAN)


def test_a_zone_in_a_column_of_its_own(tmp_path):
    frame = read_text(tmp_path, table(time=TIMES, tz_cd=["EDT"] * 20 + ["EST"] * 20))
    assert frame.index[[0, -1]].strftime("%H:%M %Z").tolist() == ["04:00 UTC", "17:00 UTC"]
