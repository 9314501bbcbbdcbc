import openpyxl
import pandas as pd
import pytest

from cpdflow.errors import InputError
from cpdflow.sources import read
from tests.sources.samples import assert_same, clean, notes, write

CLEAN = clean()


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "pump.xlsx")
    return folder / "pump.xlsx"


def rows_of(frame):
    return [["time", *frame.columns], *frame.itertuples()]


def test_a_sheet_with_a_title_units_a_margin_and_totals(tmp_path):
    names, *body = rows_of(CLEAN)
    rows = [["Pump 7"], [], names, [None, "m³/h", "bar"], *body, ["Total", 48000.5, "#REF!"]]
    path = workbook(tmp_path, cover=[["Weekly export"]], data=[[None, *row] for row in rows])
    frame = read(path)
    assert_same(frame, CLEAN)
    assert frame.attrs["units"] == {"flow": "m³/h", "pressure": "bar"}
    assert "Read the sheet 'data' and not 'cover'" in notes(frame)
    assert "'Total' on row 45 of 'data'" in notes(frame)


def test_date_and_time_cells(tmp_path):
    body = [[time.date(), time.time(), *values] for time, *values in CLEAN.itertuples()]
    assert_same(read(workbook(tmp_path, data=[["Date", "Time", *CLEAN], *body])), CLEAN)


def test_numbers_beside_text_with_decimal_commas_keep_their_value(tmp_path):
    path = workbook(tmp_path, data=[["flow"], [1.234], ["2,5"], ["3,5"], [4]])
    assert read(path)["flow"].tolist() == [1.234, 2.5, 3.5, 4]


def test_choosing_a_sheet(tmp_path):
    path = workbook(tmp_path, P1=rows_of(CLEAN), P2=rows_of(CLEAN[:5]))
    assert_same(read(path, sheet="p2"), CLEAN[:5])
    assert_same(read(path, machine="P2"), CLEAN[:5])
    with pytest.raises(InputError, match=r"no sheet 'P3'.*'P1', 'P2'"):
        read(path, sheet="P3")


@pytest.mark.parametrize("machine", [None, "P3"])
def test_one_sheet_per_machine_is_never_guessed(tmp_path, machine):
    path = workbook(tmp_path, P1=rows_of(CLEAN), P2=rows_of(CLEAN[:5]))
    with pytest.raises(InputError, match=r"'P1', 'P2'.*--sheet"):
        read(path, machine=machine)


def test_dates_that_a_spreadsheet_half_converted(tmp_path):
    days = pd.date_range("2024-03-01", periods=20)
    cells = [pd.Timestamp(2024, day.day, 3) if day.day <= 12 else f"{day:%d/%m/%Y}" for day in days]
    path = workbook(tmp_path, data=[["date", "flow"], *([cell, 1.5] for cell in cells)])
    with pytest.raises(InputError, match=r"row 14 of 'data': '13/03/2024'.*spreadsheet"):
        read(path)


def test_unreadable_workbooks(tmp_path):
    with pytest.raises(InputError, match="workbook is empty"):
        read(workbook(tmp_path))
    with pytest.raises(InputError, match="cannot be opened"):
        read(write(tmp_path, b"\xd0\xcf\x11\xe0" + bytes(600), "locked.xlsx"))
