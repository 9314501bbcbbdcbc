import json

import pytest

from cpdflow.errors import InputError
from tests.sources.samples import assert_same, clean, long_form, notes, read_text

CLEAN = clean()
TABLE = CLEAN.reset_index().astype({"time": str})
RECORDS = TABLE.to_dict("records")


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize(
    "content",
    [
        lines(RECORDS),
        lines(RECORDS).replace("\n", "\r\n\r\n").encode("utf-16"),
        lines([RECORDS[0] | {"flow": str(RECORDS[0]["flow"])}, *RECORDS[1:]]),
        lines(long_form(CLEAN).astype({"time": str}).to_dict("records")),
        json.dumps(RECORDS, indent=2),
        json.dumps({"count": 40, "data": RECORDS}),
        json.dumps({"count": 40, "errors": [], "data": {"items": RECORDS}}),
        json.dumps(TABLE.to_dict("list")),
    ],
    ids=["lines", "UTF-16", "mixed types", "long", "array", "wrapped", "nested", "columns"],
)
def test_forms_of_json(tmp_path, content):
    assert_same(read_text(tmp_path, content), CLEAN)


def test_offsets_survive(tmp_path):
    records = [record | {"time": record["time"] + "+02:00"} for record in RECORDS]
    assert read_text(tmp_path, lines(records)).index[0].isoformat() == "2024-01-05T00:00:00+02:00"


def test_nested_fields(tmp_path):
    records = [{"time": row["time"], "inlet": {"flow": row["flow"]}} for row in RECORDS]
    assert read_text(tmp_path, lines(records))["inlet.flow"].tolist() == CLEAN["flow"].tolist()


def test_a_line_that_is_still_being_written(tmp_path):
    frame = read_text(tmp_path, lines(RECORDS) + '{"time": "2024-')
    assert_same(frame, CLEAN)
    assert "cut off: line 41" in notes(frame)


def test_a_broken_line_is_named(tmp_path):
    with pytest.raises(InputError, match="line 4: not valid JSON"):
        read_text(tmp_path, lines(RECORDS[:3]) + "{oops}\n" + lines(RECORDS[3:]))


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.to_json(date_format="iso"),
        CLEAN.to_json(orient="index", date_format="iso"),
        TABLE.to_json(),
        json.dumps({"count": 40, "data": TABLE.to_dict("list")}),
        json.dumps({"count": 80, "P1": {"data": RECORDS}, "P2": {"data": RECORDS}}),
    ],
    ids=["by column", "by time", "by row number", "nested columns", "two lists"],
)
def test_a_document_of_another_shape_is_not_taken_for_one_record(tmp_path, content):
    with pytest.raises(InputError, match="no single list of records"):
        read_text(tmp_path, content)


def test_one_record_alone(tmp_path):
    frame = read_text(tmp_path, lines([{"time": "2024-01-05", "probe": {"1": 2.5, "2": 3.5}}]))
    assert frame.loc["2024-01-05"].to_dict() == {"probe.1": 2.5, "probe.2": 3.5}


def test_a_field_of_lists_is_left_out_with_a_note(tmp_path):
    frame = read_text(tmp_path, lines([record | {"spectrum": [1, 2]} for record in RECORDS]))
    assert_same(frame, CLEAN)
    assert "'spectrum'" in notes(frame)
