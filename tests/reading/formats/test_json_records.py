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


def pairs(name):
    return [[time.timestamp(), value] for time, value in CLEAN[name].items()]


@pytest.mark.parametrize(
    "document",
    [
        *(
            json.loads(CLEAN.to_json(orient=o, date_format="iso"))
            for o in ("columns", "index", "split")
        ),
        json.loads(TABLE.to_json()),
        json.loads(CLEAN.to_json(orient="table")),
        {"count": 40, "hourly": TABLE.to_dict("list")},
        {"results": [{"series": [{"columns": list(TABLE), "values": TABLE.to_numpy().tolist()}]}]},
        [{"target": name, "datapoints": [pair[::-1] for pair in pairs(name)]} for name in CLEAN],
        {"site": "north", "sensors": {name: {"unit": "x", "data": pairs(name)} for name in CLEAN}},
        [
            {"name": name, "timestamps": list(TABLE["time"]), "values": list(CLEAN[name])}
            for name in CLEAN
        ],
        {name: TABLE[["time", name]].to_dict("records") for name in CLEAN},
        [
            {"time": row["time"], "seq": 1, "data": [{"tag": n, "value": row[n]} for n in CLEAN]}
            for row in RECORDS
        ],
    ],
    ids=lambda _: "",
)
def test_series_at_any_depth(tmp_path, document):
    assert_same(read_text(tmp_path, json.dumps(document)).tz_localize(None), CLEAN)


@pytest.mark.parametrize(
    "document",
    [
        {"count": 80, "P1": {"data": RECORDS}, "P2": {"data": RECORDS}},
        [{"device": name, "readings": RECORDS} for name in ("P1", "P2")],
        [
            {"metric": {"__name__": name, "instance": machine}, "values": pairs(name)}
            for machine in ("P1", "P2")
            for name in CLEAN
        ],
    ],
)
def test_nested_machines_are_not_blended(tmp_path, document):
    with pytest.raises(InputError, match="names 2 machines"):
        read_text(tmp_path, json.dumps(document))
    assert_same(read_text(tmp_path, json.dumps(document), machine="P2").tz_localize(None), CLEAN)


def test_a_document_with_no_series_is_not_taken_for_one_record(tmp_path):
    with pytest.raises(InputError, match="no single list of records"):
        read_text(tmp_path, json.dumps({"count": 3, "a": [1, 2], "b": [1]}))


def test_one_record_alone(tmp_path):
    frame = read_text(tmp_path, lines([{"time": "2024-01-05", "probe": {"1": 2.5, "2": 3.5}}]))
    assert frame.loc["2024-01-05"].to_dict() == {"probe.1": 2.5, "probe.2": 3.5}


def test_a_field_of_lists_is_left_out_with_a_note(tmp_path):
    frame = read_text(tmp_path, lines([record | {"spectrum": [1, 2]} for record in RECORDS]))
    assert_same(frame, CLEAN)
    assert "'spectrum'" in notes(frame)
