import math

import pytest

from cpdflow.errors import InputError
from cpdflow.reading.payloads import records_in
from cpdflow.stream import times
from cpdflow.stream.records import Origin, RecordReader
from cpdflow.stream.settings import Settings

NOON = "2025-01-31T12:00:00"
TOPIC = Origin("P9", "flow")


def read(payload, origin=TOPIC, **settings):
    [record] = records_in(payload)
    machine, reading = RecordReader(Settings(**settings)).read(record, origin, None)
    return machine, times.to_json(times.shown(reading.time, reading.clock)), reading.values


@pytest.mark.parametrize(
    ("fields", "settings", "expected"),
    [
        ({"time": "2025-01-31T14:00:00+02:00"}, {}, f"{NOON}+00:00"),
        ({"timestamp": 1738324800}, {}, f"{NOON}+00:00"),
        ({"ts": "1738324800000"}, {}, f"{NOON}+00:00"),
        ({"Date Time": "31.01.2025 12:00"}, {}, NOON),
        ({"date": "2025-01-31", "time": "12:00"}, {}, NOON),
        ({"date": "2025-01-31", "timestamp": NOON}, {}, NOON),
        ({"time": "2025-01-31 13:00"}, {"timezone": "Europe/Oslo"}, f"{NOON}+00:00"),
        ({"at": "01/02/2025"}, {"time_column": "at", "time_format": "day-first"}, "2025-02-01T"),
        ({"time": 45688.5}, {"time_format": "excel"}, NOON),
        ({"time": 45688.5}, {}, "45688.5"),
    ],
)
def test_times(fields, settings, expected):
    _, time, values = read(fields | {"flow": 1}, **settings)
    assert str(time).removesuffix("00:00:00") == expected
    assert values == {"flow": 1}


def test_a_date_with_two_meanings_is_not_guessed():
    with pytest.raises(InputError, match="--time-format"):
        read({"time": "01/02/2025", "flow": 1})


@pytest.mark.parametrize(
    ("payload", "machine", "values"),
    [
        (b"31.9", "P9", {"flow": 31.9}),
        (b"\xef\xbb\xbf31,9 l/s\n", "P9", {"flow": 31.9}),
        (b"true", "P9", {"flow": 1}),
        (b'{"value": 2, "unit": "bar", "quality": 192}', "P9", {"flow": 2}),
        (b'{"asset_id": 7, "tag": "speed", "value": "2"}', "7", {"speed": 2}),
        (b'[{"machine": "A", "site": "north", "id": 5, "t1": 2}]', "A", {"t1": 2}),
        (b'{"motor": {"amps": 2}, "spectrum": [1, 2]}', "P9", {"motor.amps": 2}),
    ],
)
def test_machines_and_sensors(payload, machine, values):
    assert read(payload)[::2] == (machine, values)


def test_a_reading_of_bad_quality_is_missing():
    assert math.isnan(read({"value": 0, "quality": "BAD_COMM"})[2]["flow"])


def test_options_choose_the_fields():
    record = {"line": "L1", "a": 1, "b": 2}
    assert read(record, machine_column="line", sensors=("b",))[::2] == ("L1", {"b": 2})
    assert read(b"3", sensors=("b",))[2] == {}
    with pytest.raises(InputError, match="none of --sensors"):
        read(record, sensors=("c",))


def test_a_topic_that_names_its_levels_outranks_the_message():
    origin = Origin("P9", "motor", binding=True, prefix="motor/")
    assert read({"machine": "A", "heat": 1}, origin)[::2] == ("P9", {"motor/heat": 1})
