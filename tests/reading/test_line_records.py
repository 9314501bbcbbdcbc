import pytest

from cpdflow.errors import InputError
from cpdflow.reading.line_records import LineReader
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.values import parse_number


@pytest.fixture(params=["all at once", "line by line"])
def records(request):
    def read(text):
        reader, lines = LineReader("stdin", ReadOptions()), text.encode().split(b"\n")
        batches = [lines] if request.param == "all at once" else [[line] for line in lines]
        found = []
        for outcome in (outcome for batch in batches for outcome in reader.read(batch)):
            if isinstance(outcome, InputError):
                raise outcome
            found += outcome
        return [{k: v if k == "time" else parse_number(v) for k, v in r.items()} for r in found]

    return read


@pytest.mark.parametrize(
    "text",
    [
        "time,flow\n2025-01-01,1.234",
        "time;flow\n2025-01-01;1,234",
        '"time", "flow"\n"2025-01-01", "1.234"',
        "time  flow\n2025-01-01  1.234",
        "sep=;\nPump 7, north\n\ntime;flow\n;l/s\n# note\n2025-01-01;1.234\n;\ntime;flow",
        "Year,Month,Day,flow\n2025,1,1,1.234",
    ],
)
def test_the_ways_to_write_one_row(records, text):
    [record] = records(text)
    assert (record.pop("time")[:10], record) == ("2025-01-01", {"flow": 1.234})


def test_a_new_header_renames_the_columns(records):
    found = records("time,a\n1,2\ntime,b,a\n2,3,4")
    assert found == [{"time": "1", "a": 2}, {"time": "2", "b": 3, "a": 4}]


def test_one_column_needs_no_header(records):
    assert str(records("1\nnan\n2")) == "[{'value': 1.0}, {'value': nan}, {'value': 2.0}]"
    assert records("flow\n1") == [{"flow": 1}]


def test_a_date_that_is_printed_once_holds_for_the_day(records):
    found = records("date,time,a\n2025-01-01,06:00,1\n,07:00,2")
    assert [record["time"] for record in found] == ["2025-01-01 06:00", "2025-01-01 07:00"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("time,a,b\n1,2", "2 cells, but the header has 3"),
        ("time,a\n1,2,5", "3 cells, but the header has 2"),
        ("time,a\n1,2\nlogger restarted", "1 cell, but"),
        ("2025-01-01,1,2", "under a header"),
        ("1\noops", "not JSON"),
    ],
)
def test_a_line_that_does_not_fit_is_refused(records, text, reason):
    with pytest.raises(InputError, match=reason):
        records(text)
