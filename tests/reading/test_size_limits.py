import gzip

import openpyxl
import pandas as pd
import pytest

from cpdflow.errors import InputError
from cpdflow.reading import size_limits
from cpdflow.sources import read
from tests.sources.samples import clean, long_form, read_text


def test_a_long_line(tmp_path):
    with pytest.raises(InputError, match="line 3: longer than the limit of 1,000,000 bytes"):
        read_text(tmp_path, "a,b\n1,2\n" + "9" * 1_100_000 + "\n3,4\n")


def test_too_many_columns(tmp_path):
    with pytest.raises(InputError, match="limit of 10,000 columns"):
        read_text(tmp_path, (",".join(["1.5"] * 10_001) + "\n") * 3)


@pytest.mark.parametrize(("filler", "message"), [(b"0", "longer than"), (b"\n", "20,000,000 rows")])
def test_a_runaway_archive_is_refused_before_it_is_unpacked(tmp_path, filler, message):
    ten_gigabytes = gzip.compress(filler * 4_000_000) * 2500
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, ten_gigabytes)


@pytest.mark.parametrize("kind", ["csv", "parquet", "jsonl", "xlsx"])
def test_too_many_rows(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(size_limits, "ROWS", 30)
    frame, path = clean().reset_index(), tmp_path / f"pump.{kind}"
    if kind == "jsonl":
        frame.to_json(path, orient="records", lines=True, date_format="iso")
    else:
        {"csv": frame.to_csv, "parquet": frame.to_parquet, "xlsx": frame.to_excel}[kind](path)
    with pytest.raises(InputError, match="limit of 30 rows"):
        read(path)


def test_too_many_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "BYTES", 500)
    with pytest.raises(InputError, match="limit of 500 bytes"):
        read_text(tmp_path, clean().to_csv())


def test_a_long_table_that_would_be_too_large_when_wide(tmp_path, monkeypatch):
    monkeypatch.setattr(size_limits, "CELLS", 1000)
    table = long_form(clean()).assign(tag=[f"tag {row}" for row in range(80)])
    with pytest.raises(InputError, match="limit of 1,000 cells"):
        read_text(tmp_path, table.to_csv(index=False))


def test_a_stray_cell_far_out_on_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append([pd.Timestamp("2024-01-01"), 1.5])
    book.active["XFD1000000"] = "x"
    book.save(tmp_path / "pump.xlsx")
    with pytest.raises(InputError, match="cells on a sheet"):
        read(tmp_path / "pump.xlsx")
