import os
from datetime import UTC, datetime

import fsspec
import pandas as pd
import pytest
from fsspec.implementations.memory import MemoryFileSystem
from pydantic import ValidationError

from cpdflow.errors import InputError
from cpdflow.sources import Credentials, FilesSource, batches, reader
from tests.sources.samples import assert_same, clean, long_form, write

CLEAN = clean()


def source(folder, path="data/{machine}.csv", **settings):
    return FilesSource(path=path, **settings).relative_to(folder)


@pytest.mark.parametrize(
    ("path", "files", "machines"),
    [
        ("data/{machine}.csv", ["data/P1.csv", "data/P[2].csv", "data/.x.csv"], ["P1", "P[2]"]),
        ("{machine}/*.csv", ["P1/a.csv", "P1/b.csv", "P 2/a.csv"], ["P 2", "P1"]),
        ("{machine}/**/*.csv", ["P1/2024/01/a.csv", "P2/a.csv"], ["P1", "P2"]),
        ("*/{machine}_*.csv", ["a/P1_2024_01.csv", "b/P10_2024_01.csv"], ["P1", "P10"]),
    ],
)
def test_machines_are_discovered_from_the_path(tmp_path, path, files, machines):
    folder = tmp_path / "plant [old]"
    for name in files:
        write(folder, CLEAN.to_csv(), name)
    assert source(folder, path).discover() == machines
    for machine in machines:
        assert_same(source(folder, path).pull(machine), CLEAN)


@pytest.mark.parametrize("name", ["*", "P?", "../data/P1", ".."])
def test_a_machines_name_is_never_a_pattern_or_a_path(tmp_path, name):
    write(tmp_path, CLEAN.to_csv(), "data/P1.csv")
    with pytest.raises(InputError, match=r"no such file|cannot be part of a path"):
        source(tmp_path).pull(name)


def test_a_wildcard_beside_the_name_is_refused():
    with pytest.raises(ValidationError, match="files of P10"):
        FilesSource(path="{machine}*.csv")


def test_a_machines_own_file_may_call_it_something_else(tmp_path):
    write(tmp_path, CLEAN.assign(asset="4711").to_csv(), "data/P1.csv")
    assert_same(source(tmp_path).pull("P1"), CLEAN)


def test_a_shared_file_is_parsed_once(tmp_path, opened):
    frames = {"P1": CLEAN, "P2": CLEAN + 1}
    write(tmp_path, pd.concat(frames, names=["machine"]).to_csv(), "all.csv")
    shared = source(tmp_path, "all.csv")
    for machine, frame in frames.items():
        assert_same(shared.pull(machine), frame)
    assert len(opened) == 1
    assert shared.discover() == ["P1", "P2"]
    with pytest.raises(InputError, match="no row belongs to the machine 'P3'"):
        shared.pull("P3")
    write(tmp_path, pd.concat({"P1": CLEAN[:5]}, names=["machine"]).to_csv(), "all.csv")
    assert_same(shared.pull("P1"), CLEAN[:5])


def test_a_file_that_has_not_arrived_is_nothing_new(tmp_path):
    assert not source(tmp_path).has_new("P1", after=None)
    assert source(tmp_path).version("P1") is None


@pytest.mark.parametrize("content", ["", "time,flow\n"])
@pytest.mark.parametrize("names", [["a"], ["a", "b"]])
def test_files_without_rows_are_nothing_new(tmp_path, content, names):
    for name in names:
        write(tmp_path, content, f"P1/{name}.csv")
    assert not source(tmp_path, "{machine}/*.csv").has_new("P1", after=None)


def test_a_path_may_start_at_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write(tmp_path, CLEAN.to_csv(), "P1.csv")
    assert FilesSource(path="~/{machine}.csv").discover() == ["P1"]
    assert source(tmp_path / "elsewhere", "~/{machine}.csv").discover() == ["P1"]


@pytest.fixture
def opened(monkeypatch):
    """The size in rows of every table that is parsed."""
    sizes = []
    read_table = reader.read_table

    def counting(*arguments):
        table = read_table(*arguments)
        sizes.append(len(table))
        return table

    monkeypatch.setattr(reader, "read_table", counting)
    monkeypatch.setattr(batches, "read_table", counting)
    return sizes


@pytest.fixture
def year(monkeypatch):
    monkeypatch.setattr(batches, "_LARGE_FILE", 50_000)
    return clean(6000, "h", "2024-01-01")


@pytest.mark.parametrize("style", [{}, {"date_format": "%d/%m/%Y %H:%M", "sep": ";"}])
def test_only_the_end_of_a_large_sorted_file_is_parsed(tmp_path, year, opened, style):
    late = year[-30:-20]
    content = "Pump 1\n" + pd.concat([year.drop(late.index), late]).to_csv(**style)
    write(tmp_path, content, "data/P1.csv")
    assert_same(source(tmp_path).pull("P1", start=year.index[-50]), year[-50:])
    assert max(opened) < len(year) / 4


@pytest.mark.parametrize(
    "arrange",
    [
        lambda frame: frame[::-1],
        lambda frame: frame.sample(frac=1, random_state=0),
        lambda frame: long_form(frame).sort_values("tag", kind="stable").set_index("time"),
    ],
    ids=["newest first", "shuffled", "by tag"],
)
def test_a_large_unsorted_file_is_read_whole(tmp_path, year, arrange):
    write(tmp_path, arrange(year).to_csv(), "data/P1.csv")
    pulled = source(tmp_path).pull("P1", start=year.index[-50])
    assert_same(pulled[list(year)], year[-50:])


@pytest.mark.parametrize(("written", "most_opened"), [("at the time", 5), ("long before", 20)])
def test_old_files_are_not_opened_again(tmp_path, opened, written, most_opened):
    for day, rows in CLEAN.groupby(CLEAN.index.day):
        path = write(tmp_path, rows.to_csv(), f"P1/{day}.csv")
        stamp = rows.index[-1].timestamp() if written == "at the time" else 1e9
        os.utime(path, (stamp, stamp))
    pulled = source(tmp_path, "{machine}/*.csv").pull("P1", start=CLEAN.index[-4])
    assert_same(pulled, CLEAN[-4:])
    assert len(opened) <= most_opened


class Bucket(MemoryFileSystem):
    """An object store that wants a password, and repeats a wrong one in its error."""

    protocol = "bucket"
    cachable = False

    def __init__(self, username=None, password=None):
        if (username, password) != ("reader", "right-secret"):
            raise PermissionError(f"refused {username} with {password}")
        super().__init__()

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix("bucket://"))


def test_an_object_store(tmp_path):
    fsspec.register_implementation("bucket", Bucket, clobber=True)
    fsspec.filesystem("memory").pipe(f"/{tmp_path.name}/P[1].csv", CLEAN.to_csv().encode())
    store = source(tmp_path, f"bucket://{tmp_path.name}/{{machine}}.csv")
    right = Credentials(login="reader", password="right-secret")
    assert store.discover(credentials=right) == ["P[1]"]
    start = datetime(2024, 1, 6, tzinfo=UTC)
    assert_same(store.pull("P[1]", start=start, credentials=right), CLEAN[2:])
    with pytest.raises(InputError, match=r"refused reader with \*\*\*$") as caught:
        store.pull("P[1]", credentials=Credentials(login="reader", password="wrong-secret"))
    assert caught.value.__context__ is None


def test_a_protocol_that_is_not_installed():
    with pytest.raises(InputError, match="Install the protocol's fsspec package"):
        FilesSource(path="nosuchstore://plant/{machine}.csv").pull("P1")
