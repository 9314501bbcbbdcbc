"""Gateways' formats give the same readings in a stream and in a file of messages."""

import json
import math
import struct

import pandas as pd
import pytest

from cpdflow.errors import InputError
from cpdflow.reading.payloads import records_in
from cpdflow.stream.mqtt.topics import TopicPattern, carries_readings
from cpdflow.stream.records import Origin, RecordReader
from cpdflow.stream.settings import Settings
from tests.sources.samples import read_text
from tests.stream.readings import Core, records

START = 1735689600
FLOWS = [31.5, 32.25, None, 30.75]


def iso(time):
    return pd.Timestamp(time, unit="s", tz="UTC").isoformat()


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number // 128)


def field(number, value):
    """One field of Protocol Buffers: a whole number, a double, or bytes."""
    if isinstance(value, int):
        return varint(number * 8) + varint(value)
    if isinstance(value, float):
        return varint(number * 8 + 1) + struct.pack("<d", value)
    return varint(number * 8 + 2) + varint(len(value)) + value


def sparkplug(time, *metrics):
    encoded = (b"".join(field(*pair) for pair in metric.items()) for metric in metrics)
    return (
        field(1, time * 1000) + b"".join(field(2, each) for each in encoded) + field(3, time % 256)
    )


# Each takes a time and a flow, which is None for a reading that is marked bad.
FORMATS = {
    "Sparkplug B as JSON": lambda t, v: {
        "timestamp": t * 1000,
        "seq": t % 256,
        "metrics": [{"name": "flow", "value": v}],
    },
    "Sparkplug B with aliases": lambda t, v: {
        "timestamp": t * 1000,
        "seq": t % 256,
        "metrics": [{"alias": 1, "value": v or 0, "is_null": not v}]
        if t > START
        else [{"name": "flow", "alias": 1, "value": v}, {"name": "bdSeq", "value": 3}],
    },
    "Sparkplug B": lambda t, v: sparkplug(t, {1: b"flow"} | ({13: v} if v else {7: 1})),
    "OPC DA": lambda t, v: {"timestamp": t * 1000, "value": v or 0, "quality": 192 if v else 0},
    "OPC DA, wide": lambda t, v: {
        "timestamp": t * 1000,
        "flow": v or 9,
        "quality": 192 if v else 0,
    },
    "OPC UA": lambda t, v: {
        "Value": v or 0,
        "StatusCode": 0 if v else 2150694912,
        "SourceTimestamp": iso(t),
        "ServerTimestamp": iso(t + 1),
    },
    "OPC UA, typed": lambda t, v: {
        "NodeId": "flow",
        "Value": {"Type": 11, "Body": v or 0},
        "StatusCode": {"Code": 0 if v else 2150694912},
        "SourceTimestamp": iso(t),
    },
    "Kepware": lambda t, v: {
        "timestamp": t * 1000 + 500,
        "values": [{"id": "flow", "v": v or 0, "q": bool(v), "t": t * 1000}],
    },
    "Kafka Connect": lambda t, v: {
        "schema": {"type": "struct", "version": 1, "fields": [{"field": "flow", "optional": True}]},
        "payload": {"time": t * 1000, "flow": v},
    },
    "Debezium": lambda t, v: {
        "payload": {
            "before": None,
            "after": {"id": t, "time": t * 10**6, "flow": v},
            "source": {"lsn": t, "ts_ms": 5},
            "op": "c",
            "ts_ms": t * 1000 + 7,
        }
    },
    "a state for a value": lambda t, v: {
        "Timestamp": iso(t),
        "Value": v or {"Name": "Comm Fail", "Value": 313},
        "Good": bool(v),
        "Questionable": False,
    },
    "line protocol": lambda t, v: (
        f'pump,machine=P1 flow={v or 0},quality={192 if v else 0}i,mode="a b" {t * 10**9}'
    ),
}


def encoded(message):
    return message if isinstance(message, bytes) else as_line(message).encode()


def as_line(message):
    return message if isinstance(message, str) else json.dumps(message)


def streamed(messages):
    reader, aliases = RecordReader(Settings()), {}
    flat = [record for each in messages for record in records_in(encoded(each), lambda: aliases)]
    return [reader.read(record, Origin("P1", "flow"), None) for record in flat]


@pytest.mark.parametrize("name", FORMATS)
def test_one_sensor_its_time_and_its_bad_readings(tmp_path, name):
    times = [START + 60 * at for at in range(len(FLOWS))]
    messages = list(map(FORMATS[name], times, FLOWS))
    expected = [flow or math.nan for flow in FLOWS]
    found = [(machine, r.time // 10**6, r.values) for machine, r in streamed(messages)]
    assert str(found) == str([("P1", t, {"flow": v}) for t, v in zip(times, expected, strict=True)])
    if not isinstance(messages[0], bytes):
        frame = read_text(tmp_path, "".join(as_line(message) + "\n" for message in messages))
        assert [time.timestamp() for time in frame.index] == times
        assert str(frame.squeeze(axis=1).tolist()) == str(expected)


def test_senml_has_two_sensors(tmp_path):
    packs = [
        [{"bn": "P7/", "bt": START + at, "n": "flow", "v": 31.9}, {"n": "pressure", "v": 2.1}]
        for at in range(2)
    ]
    assert [(machine, r.time, r.values) for machine, r in streamed(packs[:1])] == [
        ("P7", START * 10**6, {"flow": 31.9}),
        ("P7", START * 10**6, {"pressure": 2.1}),
    ]
    frame = read_text(tmp_path, "\n".join(map(json.dumps, packs)), machine="P7")
    assert frame.to_dict("list") == {"flow": [31.9] * 2, "pressure": [2.1] * 2}


@pytest.mark.parametrize("chart", ["monitor", "cusum"])
@pytest.mark.parametrize("code", [-999, -32768, 32767, 65535])
def test_codes_for_no_reading_raise_no_alarm(chart, code):
    messages = records(200, steps=())
    for message in messages[150:170]:
        message["flow"] = code
    assert Core(chart=chart, arl0=100_000).take(messages).alarms == []


def test_a_quality_of_0_is_good_on_a_scale_without_192():
    [(_, reading)] = streamed([{"time": START, "value": 31.9, "quality": 0}])
    assert reading.values == {"flow": 31.9}


def test_sparkplug_aliases_and_signs_outlast_a_restart():
    origin = TopicPattern("spBv1.0/#").origin("spBv1.0/north/DDATA/gate/P1")
    heats = [round(100 * (record["flow"] - 30.5)) for record in records()]
    data = [sparkplug(START + 60 * at, {2: 4, 10: heat % 2**32}) for at, heat in enumerate(heats)]
    first = Core()
    [reject] = first.watcher.take(data[0], origin)
    assert "alias 4 has had no birth" in reject.reason
    birth = sparkplug(START, {1: b"heat", 2: 4, 4: 3, 10: 0}, {1: b"Node Control/Rebirth", 14: 0})
    assert first.watcher.take(birth, origin) == []
    first.watcher.save(idle=0)
    watcher = Core(first.shelf).watcher
    [alarm] = [result for message in data[1:] for result in watcher.take(message, origin)]
    assert (alarm.machine, alarm.sensors, alarm.directions) == ("north/gate/P1", ("heat",), ("up",))
    assert not carries_readings("spBv1.0/north/DCMD/gate/P1")


@pytest.mark.parametrize(
    ("payload", "name"),
    [
        (b"Obj\x01\x04\x14avro.codec", "Avro"),
        (b"\x00\x00\x00\x00\x07\x04P1" + struct.pack("<d", 31.9), "Avro or Protobuf from a schema"),
        (b"\x81\xa4flow\xcb" + struct.pack(">d", 31.9), "MessagePack"),
        (b"\xa1\x64flow\xfb" + struct.pack(">d", 31.9), "CBOR"),
        (b"\x04P1" + struct.pack("<d", 31.9), "binary record"),
    ],
)
def test_binary_records_are_refused_by_name(payload, name):
    with pytest.raises(InputError, match=name):
        records_in(payload)


def test_an_avro_file_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="this is Avro"):
        read_text(tmp_path, b"Obj\x01\x04\x14avro.codec")
