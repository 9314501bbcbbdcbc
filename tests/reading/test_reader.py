import bz2
import gzip
import io
import lzma
import zipfile
from contextlib import suppress

import fsspec
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpdflow.errors import InputError
from cpdflow.reading.table import named_columns
from cpdflow.sources import read
from tests.sources.samples import assert_same, clean, notes, read_text, write

CLEAN = clean()
CSV = CLEAN.to_csv()


@pytest.mark.parametrize(
    ("name", "rows", "first", "sensors", "unit"),
    [
        ("hobo_five_sensors.csv", 2976, "2017-07-26 17:00-04:00", 5, "psi"),
        ("hobo_two_digit_year.csv", 2806, "2018-05-24 15:01-04:00", 1, "°C"),
        ("hobo_interleaved_clocks.csv", 7770, "2016-01-28 11:25:04-04:00", 5, "psi"),
        ("minidot_epoch_seconds.txt", 49, "2019-12-13 15:17Z", 4, "Volts"),
        ("campbell_toa5.csv", 188, "2016-01-09 15:30Z", 29, "Metres/Second"),
    ],
)
def test_logger_exports_need_no_options(shared, name, rows, first, sensors, unit):
    frame = read(shared / "data/logger_exports" / name)
    assert frame.shape == (rows, sensors)
    assert frame.index[0] == pd.Timestamp(first)
    assert frame.index[-1] - frame.index[0] < pd.Timedelta(days=120)
    assert frame.attrs["units"][frame.columns[0]] == unit
    assert frame.attrs["source"] == name
    assert {"RECORD", "Site", "LoggerID"}.isdisjoint(frame.columns)


@pytest.mark.parametrize(
    ("name", "time", "separator"),
    [("membrane_plant/B02.csv", "date", ","), ("skab/valve1_0.csv", "datetime", ";")],
)
def test_published_data_reads_as_pandas_reads_it(shared, name, time, separator):
    path = shared / "data" / name
    expected = pd.read_csv(path, sep=separator, index_col=time, parse_dates=[time])
    expected = expected.select_dtypes("number").dropna(axis=1, how="all").astype(float)
    expected = expected.drop(columns="Unnamed: 0", errors="ignore").rename_axis("time")
    assert_same(read(path), expected.where(expected.abs() < float("inf")))


def test_a_clean_file_needs_no_notes(tmp_path):
    frame = read_text(tmp_path, CSV)
    assert_same(frame, CLEAN)
    assert frame.attrs == {"units": {}, "notes": [], "source": "pump.csv"}


def zipped(data, *names):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names or ["pump.csv"]:
            archive.writestr(name, data)
    return content.getvalue()


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compression_is_known_by_the_content(tmp_path, compress):
    assert_same(read_text(tmp_path, compress(CSV.encode())), CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the file is empty"),
        (" \n\n", "the file is empty"),
        (",,\n,,\n", "no rows under the header"),
        ("time,flow\n", "no rows under the header"),
        ("name,colour\npump,red\nfan,blue\n", "no column holds numbers"),
        ("time,state\n2024-01-01,on\n2024-01-02,off\n", "no column holds numbers"),
        ("just some words\nand more of them\n", "no column holds numbers"),
        ("<!DOCTYPE html><p>Please log in", "a document, not a table"),
        (bytes(range(256)) * 4, "binary data"),
        (gzip.compress(CSV.encode())[:-20], "damaged or incomplete"),
        (zipped(CSV)[:-40], "damaged or incomplete"),
        (zipped(CSV, "a.csv", "b.csv"), "holds 2 files"),
        (b"PAR1" + bytes(range(50)), "damaged or incomplete"),
    ],
    ids=lambda value: str(value)[:16],
)
def test_bad_files_are_named_with_the_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=f"pump.csv.*{message}"):
        read_text(tmp_path, content)


@pytest.mark.parametrize(
    ("path", "message"),
    [
        ("gone.csv", "gone.csv: there is no such file"),
        ("*.csv", "no file matches"),
        (".", "folder"),
    ],
)
def test_missing_files(tmp_path, path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_column": "tim"}, "--time-column.*Did you mean 'time'"),
        ({"timezone": "Berlin"}, "not a time zone"),
        ({"time_format": "DD/MM/YYYY"}, "--time-format.*pattern"),
        ({"time_format": "%Q"}, "no pattern"),
        ({"decimal": ";"}, "--decimal"),
        ({"encoding": "latin-99"}, "not an encoding"),
    ],
)
def test_bad_options(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path, CSV, **options)


def test_brackets_in_a_name_are_not_a_glob(tmp_path):
    write(tmp_path, clean(3).to_csv(), "old 1/pump1.csv")
    assert_same(read(write(tmp_path, CSV, "old [1]/pump[1].csv")), CLEAN)
    assert_same(read(tmp_path / "old [1]/*.csv"), CLEAN)


def test_a_url_is_opened_through_fsspec(tmp_path):
    fsspec.filesystem("memory").pipe(f"/{tmp_path.name}/pump.csv", CSV.encode())
    assert_same(read(f"memory://{tmp_path.name}/*.csv"), CLEAN)


def test_a_glob_joins_overlapping_files_of_any_format(tmp_path):
    write(tmp_path, CLEAN[:25].to_csv(sep=";", decimal=","), "b.csv")
    CLEAN[20:].to_parquet(tmp_path / "a.parquet")
    write(tmp_path, "time,flow,pressure\n", "c.csv")
    write(tmp_path, b"\x01\x02", "~$lock.xlsx")
    frame = read(tmp_path / "*")
    assert_same(frame, CLEAN)
    assert "'c.csv': Skipped the file" in notes(frame)
    assert "Left out 5 rows that repeated" in notes(frame)


def test_a_glob_joins_one_file_per_sensor(tmp_path):
    for name in CLEAN:
        write(tmp_path, CLEAN[name].to_csv(), f"{name}.csv")
    assert_same(read(tmp_path / "*.csv"), CLEAN)


def test_daily_files_settle_the_order_of_their_dates_together(tmp_path):
    frame = clean(72, "h")
    for day, rows in frame.groupby(frame.index.day):
        write(tmp_path, rows.to_csv(date_format="%d/%m/%Y %H:%M"), f"{day}.csv")
    assert_same(read(tmp_path / "*.csv"), frame)


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (CLEAN, CLEAN + 1, "conflicting readings.*several machines"),
        (CLEAN[:9].assign(asset="P1"), CLEAN[9:].assign(asset="P2"), "2 machines.*--machine"),
        (CLEAN[:9], CLEAN[9:].tz_localize("UTC"), "b.csv has times with a zone.*--timezone"),
        (CLEAN[:9].map("{} bar".format), CLEAN[9:].map("{} psi".format), "in psi, but in bar"),
    ],
)
def test_files_that_do_not_belong_together(tmp_path, first, second, message):
    write(tmp_path, first.to_csv(), "a.csv")
    write(tmp_path, second.to_csv(), "b.csv")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "*.csv")


def test_hostile_names_stay_text(tmp_path):
    frame = CLEAN.assign(third=1.5).set_axis(["<script>", "=cmd()", "a'; DROP"], axis=1)
    assert_same(read_text(tmp_path, frame.to_csv()), frame)


def test_the_result_can_be_changed_in_place(tmp_path):
    frame = read_text(tmp_path, CSV)
    frame.iloc[0, 0] = 7
    assert frame["flow"].iloc[0] == 7


SAMPLES = [CSV[:300], CLEAN[:8].to_csv(sep=";", decimal=",", date_format="%d.%m.%y;%H:%M")]
PIECES = [*',;\t"\n -.:/0e{', "", "Bad", "time", "2024", "°C", "tag,", "+01:00", "\x00", "٣"]


@given(st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 300), st.sampled_from(PIECES))))
def test_a_damaged_file_gives_readings_or_an_input_error(tmp_path_factory, content, edits):
    for position, piece in edits:
        content = content[:position] + piece + content[position + 1 :]
    with suppress(InputError):
        frame = read_text(tmp_path_factory.getbasetemp(), content)
        assert frame.index.is_monotonic_increasing
        assert frame.index.is_unique
        assert set(map(str, frame.dtypes)) == {"float64"}


@pytest.mark.parametrize("odd", ["P1", " P1", "P1\t", "P1\xa0", "Öl", "", " ", None])
def test_a_long_column_is_trimmed_as_a_short_one_is(odd):
    cells = pa.array(["", *["P2"] * 2000, odd])[1:]
    long, short = (named_columns(["name"], [part])["name"] for part in (cells, cells[-2:]))
    assert long[-2:].to_pylist() == short.to_pylist() == ["P2", (odd or "").strip() or None]
