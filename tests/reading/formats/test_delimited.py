import csv

import numpy as np
import pandas as pd
import pytest

from cpdflow.errors import InputError
from tests.sources.samples import assert_same, clean, notes, read_text

CLEAN = clean().rename(columns={"flow": "flow °C"})
CSV = CLEAN.to_csv()
HEADER, *ROWS = CSV.splitlines(keepends=True)
BODY = "".join(ROWS)
GERMAN = CLEAN.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M")

SAME_AS_CLEAN = {
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": CLEAN.to_csv(decimal=","),
    "tabs": CLEAN.to_csv(sep="\t"),
    "bars": CLEAN.to_csv(sep="|"),
    "declared separator": "sep=,\n" + CSV,
    "declared odd separator": "sep=~\n" + CLEAN.to_csv(sep="~"),
    "byte-order mark": CSV.encode("utf-8-sig"),
    "UTF-16": CLEAN.to_csv(sep="\t").encode("utf-16"),
    "cp1252": GERMAN.encode("cp1252"),
    "CR": CSV.replace("\n", "\r"),
    "CRLF": CSV.replace("\n", "\r\n"),
    "all quoted": CLEAN.to_csv(quoting=csv.QUOTE_ALL),
    "spaces before quotes": CLEAN.to_csv(quoting=csv.QUOTE_ALL).replace(",", ", "),
    "trailing separators": CSV.replace("\n", ",\n"),
    "trailing separators in the body": HEADER + BODY.replace("\n", ",\n"),
    "blank lines": "\n" + CSV.replace("\n", "\n\n") + " \n,,\n",
    "title": "Pump 7, weekly export\n\n" + CSV,
    "title with an open quote": '"Pump 7\n' + CSV,
    "padded preamble": "Serial,12345,\nExported,2024-03-01,\n,,\n" + CSV,
    "preamble that looks like data": "2024-03-01 08:00:00,7,1\n" + CSV,
    "preamble with another delimiter": "Logger 7, firmware 1.2, 2024-01-01\n" * 3 + GERMAN,
    "long preamble": "".join(f"# setting {i} = {i}\n" for i in range(200)) + CSV,
    "long preamble of pairs": "".join(f"setting {i},{i}\n" for i in range(200)) + CSV,
    "totals": CSV + "Total,48000.5,1.25\nAverage,1200.1,0.1\n",
    "footer": CSV + "\nEnd of report, exported 2024-03-01, page 1, by the night shift\n",
    "repeated header": CSV[: len(HEADER + "".join(ROWS[:2]))] + HEADER + "".join(ROWS[2:]),
    "cut-off last line": CSV + "2024-01-25 00:00:00,12",
    "text with line breaks": CLEAN.assign(remark='one\n"two", three').to_csv(),
    "text with other delimiters": CLEAN.assign(remark="a;b|c\td").to_csv(),
}


@pytest.mark.parametrize("case", SAME_AS_CLEAN)
def test_the_same_as_the_clean_file(tmp_path, case):
    assert_same(read_text(tmp_path, SAME_AS_CLEAN[case]), CLEAN)


def test_columns_lined_up_with_spaces(tmp_path):
    assert_same(read_text(tmp_path, clean().reset_index().to_string(index=False)), clean())


@pytest.mark.parametrize("units", [",m³/h,bar\n", "[UTC+x],[m³/h],[bar]\n,Avg,Smp\n"])
def test_unit_rows_are_kept_for_the_report(tmp_path, units):
    frame = read_text(tmp_path, "Pump 7\ntime,flow,pressure\n" + units + BODY)
    assert_same(frame.tz_localize(None), clean())
    assert frame.attrs["units"] == {"flow": "m³/h", "pressure": "bar"}
    assert "Skipped 1 line above" in notes(frame)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("time,101,102\n", ["101", "102"]),
        ("time,A,V\n", ["A", "V"]),
        ("time,flow,flow\n", ["flow", "flow (2)"]),
        (",inlet,outlet\ntime,flow,flow\n", ["inlet flow", "outlet flow"]),
        ("Pump,Hydraulics,Hydraulics\ntime,flow,pressure\n", ["flow", "pressure"]),
        ("TOA5,mast,CR1000,1,Std,CPU:x,7,T\nTIMESTAMP,a,b\nTS,widgets,gizmos\n", ["a", "b"]),
        (",flow,pressure\n", ["flow", "pressure"]),
        ("", ["column 2", "column 3"]),
    ],
)
def test_names(tmp_path, header, names):
    assert_same(read_text(tmp_path, header + BODY), CLEAN.set_axis(names, axis=1))


def test_a_first_row_of_failed_readings_is_data(tmp_path):
    frame = read_text(tmp_path, HEADER + "2024-01-04 12:00:00,Calc Failed,Calc Failed\n" + BODY)
    assert len(frame) == len(CLEAN) + 1


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("flow\n1.5\n2.5\n3\n", {"flow": [1.5, 2.5, 3]}),
        ("1.5\n2.5\n3\n", {"column 1": [1.5, 2.5, 3]}),
        ("flow\n1.5\nBad\n3\n", {"flow": [1.5, np.nan, 3]}),
        ("flow\n21.5 °C\n22 °C\n", {"flow": [21.5, 22]}),
        ("a,b\n1.5,2\n,\n3,4\n,\nTotal,6\n", {"a": [1.5, np.nan, 3], "b": [2, np.nan, 4]}),
        (",flow\n0,1.5\n1,2.5\n2,3.5\n", {"flow": [1.5, 2.5, 3.5]}),
        ("a,b\n1.5,2\n  \n3,4\n", {"a": [1.5, 3], "b": [2, 4]}),
        (
            "Gain\t2.0\nStep\t0.5\nX_Value\tV1\tComment\n0.0\t7.5\n0.5\t7.0\n1.0\t7.1\n",
            {"V1": [7.5, 7, 7.1]},
        ),
        ("a;b\n1,5;2,5\n3,5;4,5\n", {"a": [1.5, 3.5], "b": [2.5, 4.5]}),
        ("0,1\n0.5,1.5\n2.5,3.5\n4.5,5.5\n", {"0": [0.5, 2.5, 4.5], "1": [1.5, 3.5, 5.5]}),
    ],
)
def test_files_without_times(tmp_path, content, expected):
    assert_same(read_text(tmp_path, content), pd.DataFrame(expected, dtype=float))


def test_one_column_with_decimal_commas_needs_the_option(tmp_path):
    with pytest.raises(InputError, match=r"line 2: '1,5'.*--decimal"):
        read_text(tmp_path, "flow\n1,5\n2,25\n")
    assert read_text(tmp_path, "flow\n1,5\n2,25\n", decimal=",")["flow"].tolist() == [1.5, 2.25]


def test_a_short_row_is_filled_up_and_reported(tmp_path):
    frame = read_text(tmp_path, HEADER + "2024-01-04 00:00:00,7.5\n" + BODY)
    assert frame.iloc[0].tolist() == pytest.approx([7.5, np.nan], nan_ok=True)
    assert "1 row with fewer cells than the header, first on line 2" in notes(frame)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CSV + "2024-03-01 00:00:00,1,200.5,0.3\n", "line 42: .* has 4 cells"),
        (HEADER + BODY.replace(".", ","), "line 2: .* has 5 cells"),
        (HEADER + '2024-01-04 00:00:00,1.5,"2.5\n' + BODY, "line 2: a quote"),
        (CSV + "time,pressure,flow\n" + BODY, "line 42: a second header has 'pressure'"),
        (f"time,a,b\n,bar,bar\n{BODY},bar,psi\n{BODY}", "line 43: a second header has 'psi'"),
    ],
    ids=["thousands comma", "decimal commas", "open quote", "columns swapped", "unit changed"],
)
def test_rows_that_cannot_be_trusted(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, content)


def test_text_far_down_a_column_of_numbers(tmp_path):
    frame = clean(900, "h").astype(object)
    frame.iloc[800, 0] = "I/O Timeout"
    found = read_text(tmp_path, frame.to_csv())
    assert_same(found, frame.replace("I/O Timeout", np.nan).astype(float))


@pytest.mark.parametrize("ending", ["\nEnd of report\n", "2025-01-01 00:00:00,12"])
def test_an_irregular_end_of_a_large_file(tmp_path, ending):
    frame = clean(900, "h")
    found = read_text(tmp_path, frame.to_csv() + ending)
    assert_same(found, frame)
    assert f"line {902 + ending.startswith(chr(10))}" in notes(found)
