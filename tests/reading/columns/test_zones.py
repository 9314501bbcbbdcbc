import pandas as pd
import pytest

from cpdflow.errors import InputError
from tests.sources.samples import assert_same, clean, long_form, notes, read_text

ZONES = [("Europe/Berlin", "2024-10-26 22:00"), ("America/New_York", "2024-11-03 02:00")]


def night(zone, start, period="20min"):
    return clean(20, period, start).tz_localize("UTC").tz_convert(zone)


@pytest.mark.parametrize(("zone", "start"), [*ZONES, ("Europe/Berlin", "2024-03-30 22:00")])
@pytest.mark.parametrize("period", ["20min", "h"])
@pytest.mark.parametrize("layout", ["wide", "newest first", "long"])
def test_a_change_of_clocks_gives_the_right_instants(tmp_path, zone, start, period, layout):
    frame = night(zone, start, period)
    wall = frame.tz_localize(None)
    table = {"wide": wall, "newest first": wall[::-1], "long": long_form(wall).set_index("time")}
    assert_same(read_text(tmp_path, table[layout].to_csv(), timezone=zone), frame)


@pytest.mark.parametrize(("zone", "start"), ZONES)
@pytest.mark.parametrize("period", ["20min", "h"])
def test_without_a_zone_the_repeated_hour_loses_no_row(tmp_path, zone, start, period):
    wall = night(zone, start, period).tz_localize(None)
    frame = read_text(tmp_path, wall.to_csv())
    assert frame.to_numpy().tolist() == wall.to_numpy().tolist()
    assert frame.index.is_unique
    assert abs(frame.index - wall.index).max() < pd.Timedelta(hours=1)
    assert "--timezone" in notes(frame)


def test_a_plain_repeat_on_that_night_is_only_a_repeat(tmp_path):
    frame = clean(8, "h", "2024-10-26 22:00")
    assert_same(read_text(tmp_path, frame.iloc[[0, 1, 2, 3, 4, 4, 5, 6, 7]].to_csv()), frame)


def test_a_logger_that_ignores_summer_time(tmp_path):
    content = clean(6, "h", "2024-03-31").to_csv()
    with pytest.raises(InputError, match=r"line 4: 2024-03-31 02:00:00 does not exist.*offset"):
        read_text(tmp_path, content, timezone="Europe/Berlin")
    assert len(read_text(tmp_path, content, timezone="+01:00")) == 6


def test_times_with_offsets_are_shown_in_the_zone(tmp_path):
    frame = clean().tz_localize("UTC")
    found = read_text(tmp_path, frame.to_csv(), timezone="Asia/Tokyo")
    assert_same(found, frame.tz_convert("Asia/Tokyo"))
