import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpdflow.errors import InputError
from tests.sources.samples import assert_same, clean, notes, read_text

CLEAN = clean()


def with_times(times, name="time"):
    return pd.DataFrame({name: times, "flow": np.arange(len(times)) + 0.5}).to_csv(index=False)


@pytest.mark.parametrize(
    "pattern",
    [
        "%Y-%m-%dT%H:%M:%S.%f000",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y, %I:%M\u202f%p",
        "%y/%m/%d %H:%M:%S,000",
        "%d.%m.%y %H.%M",
        "%d-%b-%y %H:%M",
        "%B %d, %Y at %I:%M %p",
        "%a %b %d %H:%M:%S %Y",
        "%H:%M %d/%m/%Y",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M",
        "%Y-%m-%d_%H-%M-%S",
        "%Y年%m月%d日 %H:%M",
    ],
)
def test_spellings(tmp_path, pattern):
    assert_same(read_text(tmp_path, CLEAN.to_csv(date_format=pattern)), CLEAN)


def test_midnight_written_as_a_bare_date(tmp_path):
    content = CLEAN.to_csv(date_format="%d/%m/%Y %H:%M").replace(" 00:00", "")
    assert_same(read_text(tmp_path, content), CLEAN)


@pytest.mark.parametrize("pattern", ["%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M"])
@pytest.mark.parametrize(
    "frame",
    [clean(60, "h"), clean(60, "h").sample(frac=1, random_state=0), clean(30, "MS", "2021-01-01")],
    ids=["spacing", "spacing of shuffled rows", "months"],
)
def test_the_whole_column_settles_day_and_month(tmp_path, frame, pattern):
    assert_same(read_text(tmp_path, frame.to_csv(date_format=pattern)), frame.sort_index())


@pytest.mark.parametrize(
    ("frame", "pattern"),
    [(clean(60, "MS", "2020-09-01"), "%y/%m/%d"), (clean(9, "D", "2024-01-13"), "%d/%m/%y")],
)
def test_two_digit_years(tmp_path, frame, pattern):
    assert_same(read_text(tmp_path, frame.to_csv(date_format=pattern)), frame)


def test_the_order_of_the_rows_settles_day_and_month(tmp_path):
    days = ["03/01/2024", "11/02/2024", "02/04/2024", "09/05/2024", "01/07/2024", "04/09/2024"]
    assert read_text(tmp_path, with_times(days)).index.month.tolist() == [1, 2, 4, 5, 7, 9]


@pytest.mark.parametrize("frame", [clean(8, "D", "2024-01-02"), clean(8, "h", "2024-01-02")])
def test_dates_that_stay_open_name_the_line_and_the_option(tmp_path, frame):
    content = frame.to_csv(date_format="%d/%m/%Y %H:%M")
    message = "line 2: '02/01/2024 00:00' could be 2 January 2024 or 1 February 2024.*--time-format"
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, content)
    assert_same(read_text(tmp_path, content, time_format="day-first"), frame)
    assert_same(read_text(tmp_path, content, time_format="%d/%m/%Y %H:%M"), frame)


@given(
    start=st.dates(pd.Timestamp("2000-01-01").date(), pd.Timestamp("2030-01-01").date()),
    period=st.sampled_from(["10min", "h", "8h", "D", "7D", "MS"]),
    rows=st.integers(1, 60),
    pattern=st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d"]),
)
def test_dates_are_read_rightly_or_refused(tmp_path_factory, start, period, rows, pattern):
    frame = clean(rows, period, start)
    content = frame.to_csv(date_format=f"{pattern} %H:%M")
    try:
        outcome = read_text(tmp_path_factory.getbasetemp(), content).index.tolist()
    except InputError as error:
        outcome = "--time-format" in str(error)
    assert outcome in (True, frame.index.tolist())


def test_even_spacing_does_not_overrule_sorted_rows(tmp_path):
    times = pd.date_range("2016-01-01 22:00", periods=8, freq="8h")
    times = times[:5].append(times[5:] + pd.Timedelta(days=30))
    with pytest.raises(InputError, match="--time-format"):
        read_text(tmp_path, with_times(times.strftime("%d.%m.%y %H:%M")))


def test_mixed_orders_are_refused(tmp_path):
    with pytest.raises(InputError, match="line 4: '01/15/2024' has day and month in another"):
        read_text(tmp_path, with_times(["13/01/2024", "14/01/2024", "01/15/2024"]))
    with pytest.raises(InputError, match="line 3: '01/15/2024' has day and month in another"):
        read_text(tmp_path, with_times(["14/01/2024", "01/15/2024"]))


@pytest.mark.parametrize(("name", "scale"), [("time", 1), ("ts", 10**3), ("created_at", 10**9)])
def test_epochs_are_in_utc(tmp_path, name, scale):
    counts = CLEAN.index.as_unit("s").asi8 * scale
    found = read_text(tmp_path, CLEAN.set_axis(pd.Index(counts, name=name)).to_csv())
    assert_same(found, CLEAN.tz_localize("UTC"))


def test_excel_serial_days(tmp_path):
    frame = clean(40, "10min")
    days = ((frame.index - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)).round(6)
    assert_same(read_text(tmp_path, frame.set_axis(days).to_csv(sep=";", decimal=",")), frame)


def test_mixed_offsets_give_the_right_instants(tmp_path):
    frame = clean(12, "30min", "2024-10-26 22:00").tz_localize("UTC")
    for pattern in (None, "%d/%m/%Y %H:%M %z", "%Y-%m-%d %H:%M %Z"):
        content = frame.tz_convert("Europe/Berlin").to_csv(date_format=pattern)
        assert_same(read_text(tmp_path, content), frame)


@pytest.mark.parametrize("last", ["2024-01-01 02:00", "2024-01-01 02:00 CST"])
def test_a_time_with_no_clear_offset_needs_the_zone(tmp_path, last):
    content = with_times(["2024-01-01 00:00-06:00", "2024-01-01 01:00-06:00", last])
    with pytest.raises(InputError, match=f"line 4: '{last}'.*--timezone"):
        read_text(tmp_path, content)
    assert read_text(tmp_path, content, timezone="America/Chicago").index.hour.tolist() == [0, 1, 2]


def test_one_damaged_time_is_left_out_and_reported(tmp_path):
    frame = read_text(tmp_path, CLEAN.to_csv().replace("2024-01-07 00:00:00", "2024-01-77 00:0"))
    assert_same(frame, CLEAN.drop(pd.Timestamp("2024-01-07")))
    assert "1 row with no readable time, first '2024-01-77 00:0' on line 6" in notes(frame)


def test_many_unreadable_times_stop_the_reading(tmp_path):
    content = CLEAN[:30].to_csv() + CLEAN[30:].to_csv(header=False, date_format="%j/%Y %Hh")
    with pytest.raises(InputError, match=r"line 32: '020/2024 00h'.*--time-format"):
        read_text(tmp_path, content)


def test_an_unknown_spelling_needs_a_pattern(tmp_path):
    content = CLEAN.to_csv(date_format="day %j of %Y, %Hh")
    with pytest.raises(InputError, match=r"line 2: .*--time-format"):
        read_text(tmp_path, content)
    assert_same(read_text(tmp_path, content, time_format="day %j of %Y, %Hh"), CLEAN)


@pytest.mark.parametrize("unset", ["0001-01-01 00:00:00", "1970-01-01 00:00:07"])
def test_a_clock_that_was_never_set(tmp_path, unset):
    frame = read_text(tmp_path, CLEAN.to_csv().replace("2024-01-05 00:00:00", unset))
    assert_same(frame, CLEAN[1:])
    assert unset in notes(frame)
