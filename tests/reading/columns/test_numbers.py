import numpy as np
import pandas as pd
import pytest

from cpdflow.errors import InputError
from tests.sources.samples import notes, read_text

NAN = np.nan


def read_column(folder, cells, sep=",", other=7, **options):
    times = pd.date_range("2024-01-01", periods=len(cells), name="time")
    content = pd.DataFrame({"flow": cells, "other": other}, index=times).to_csv(sep=sep)
    return read_text(folder, content, **options)


def test_failed_readings_are_missing_and_counted(tmp_path):
    frame = read_column(tmp_path, ["1.5", "Bad", "I/O Timeout", "#N/A", "NAN", "", "2"])
    np.testing.assert_equal(frame["flow"].to_numpy(), [1.5, NAN, NAN, NAN, NAN, NAN, 2])
    assert "4 cells of 'flow' as missing: 'Bad', 'I/O Timeout', '#N/A', 'NAN'" in notes(frame)


def test_a_sensor_that_mostly_fails_is_still_a_sensor(tmp_path):
    frame = read_column(tmp_path, ["Intf Shut"] * 30 + ["1.5", "2.5", "3.5"])
    assert frame["flow"].count() == 3


@pytest.mark.parametrize(
    ("cells", "sep", "expected", "unit"),
    [
        (["21.5 °C", "22 °C", "Bad"], ",", [21.5, 22, NAN], "°C"),
        (["21,5%", "22%"], ";", [21.5, 22], "%"),
        (["3 widgets", "4 widgets"], ",", [3, 4], "widgets"),
        (["900 W", "1.2 kW", "950 W"], ",", [900, 1200, 950], "W"),
        (["1,234.5", "1,234", "987"], ",", [1234.5, 1234, 987], None),
        (["1.234,5", "1.234", "987"], ";", [1234.5, 1234, 987], None),
        (["1,234", "2,345"], ";", [1.234, 2.345], None),
        (["1.234", "2.345"], ";", [1.234, 2.345], None),
        (["1.5", "2,5", "3.5"], "\t", [1.5, 2.5, 3.5], None),
        (["1.5", "inf", "1e999"], ",", [1.5, NAN, NAN], None),
        (["1.5", "2.5", "3.5 E", "<0.5", "4"], ",", [1.5, 2.5, NAN, NAN, 4], None),
        (["True", "FALSE", "true"], ",", [1, 0, 1], None),
    ],
)
def test_spellings(tmp_path, cells, sep, expected, unit):
    frame = read_column(tmp_path, cells, sep)
    np.testing.assert_allclose(frame["flow"], expected)
    assert frame.attrs["units"].get("flow") == unit


def test_other_columns_settle_the_decimal_mark(tmp_path):
    frame = read_column(tmp_path, ["1.480", "990"], ";", other="0,5")
    assert frame["flow"].tolist() == [1480, 990]
    assert "Read '1.480' in 'flow' as 1480" in notes(frame)


@pytest.mark.parametrize(
    ("cells", "sep", "decimal"), [(["987", "1,234"], ",", "."), (["987", "1.234"], ";", ",")]
)
def test_a_mark_that_may_separate_thousands_needs_the_option(tmp_path, cells, sep, decimal):
    with pytest.raises(InputError, match=f"line 3: in '{cells[1]}'.*--decimal"):
        read_column(tmp_path, cells, sep)
    assert read_column(tmp_path, cells, sep, decimal=decimal)["flow"].tolist() == [987, 1234]


@pytest.mark.parametrize("cells", [["20 °C", "21 °C", "70 °F"], ["900", "950", "1.2 K"]])
def test_mixed_units_are_refused(tmp_path, cells):
    with pytest.raises(InputError, match=f"line 4: '{cells[2]}'.*one unit"):
        read_column(tmp_path, cells)


@pytest.mark.parametrize(
    "cells",
    [["ok", "fine", "7"], ["1st", "2nd", "3rd"], ["1A", "2B", "3C"], ["1.2.3", "1.2.4", "1.3.0"]],
)
def test_text_is_not_a_sensor(tmp_path, cells):
    frame = read_column(tmp_path, cells)
    assert list(frame) == ["other"]
    assert "Left out columns that hold no readings: 'flow'" in notes(frame)
