import json
import math

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cpdflow import online
from cpdflow.errors import InputError
from cpdflow.stream import watcher
from cpdflow.stream.charts import CHARTS
from tests.stream.readings import Core, fleet, ids, minute, one_by_one, records


def test_an_alarm_says_which_machine_and_sensor_when_and_which_way():
    [alarm] = Core().take(records()).alarms
    assert (alarm["machine"], alarm["sensors"], alarm["direction"]) == ("P1", ["flow"], "up")
    assert alarm["began"] == minute(200)
    assert minute(200) < alarm["time"] < minute(210)


def test_each_machine_gets_the_alarms_of_a_monitor_of_its_own():
    messages = fleet(3, 700)
    alarms = Core().take(messages).alarms
    for machine, frame in pd.DataFrame(messages).groupby("machine"):
        expected = online.Monitor().update_many(frame[["flow", "pressure"]])
        assert len(expected) > 5
        assert [(a["time"], a["began"]) for a in alarms if a["machine"] == machine] == [
            (minute(alarm.index), minute(alarm.change_point)) for alarm in expected
        ]
    assert len(ids(alarms)) == len(alarms)


@pytest.mark.parametrize("chart", CHARTS)
def test_every_chart_names_the_sensor_and_survives_saving(chart):
    messages = records(300)
    whole = Core(chart=chart, arl0=10_000).take(messages).alarms
    assert any(a["sensors"] == ["flow"] and a["time"] >= minute(200) for a in whole)
    first = Core(chart=chart, arl0=10_000).take(messages[:199])
    first.watcher.save(idle=0)
    assert first.alarms + Core(first.shelf, chart=chart, arl0=10_000).take(messages).alarms == whole


def troubled(messages):
    """With two wild times, a long gap, a missing reading and some early repeats."""
    messages = [m for m in messages if not minute(40) < m["time"] < minute(90)]
    for at, time in [(1, "2099-01-01T00:00Z"), (30, minute(5000)), (150, minute(9000))]:
        messages.insert(at, messages[at] | {"time": time})
    del messages[100]
    return messages[:120] + messages[110:]


@pytest.mark.parametrize("form", [list, one_by_one])
@given(saved=st.floats(0, 1), replayed=st.floats(0, 1))
def test_any_restart_with_any_replay_gives_the_same_alarms(form, saved, replayed):
    messages = troubled(form(records(270, steps=(200, 250))))
    cut = int(saved**3 * len(messages))  # often early, where readings are being held
    first = Core().take(messages[:cut])
    first.watcher.save(idle=0)
    second = Core(first.shelf).take(messages[int(replayed * cut) :])
    whole = Core().take(messages).alarms
    assert len(whole) == 2
    assert first.alarms + second.alarms == whole


def test_replays_are_counted_and_change_nothing():
    messages = records()
    core = Core().take(message for message in messages for _ in range(2)).take(messages)
    assert (core.counts.readings, core.counts.replays, core.rejects) == (300, 600, [])
    assert core.alarms == Core().take(messages).alarms


def test_readings_with_no_time_have_ids_that_do_not_depend_on_their_arrival():
    numbers = [str(record["flow"]).encode() for record in records()]
    [early], [late] = (Core().take(numbers, arrival).alarms for arrival in (10**15, 10**15 + 10**9))
    assert (early["id"], early["time"]) == (late["id"], "2001-09-09T01:46:40+00:00")
    assert Core().take(numbers).alarms[0]["began"] == 200


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (b'{"flow": 1', "not valid JSON"),
        (b"[" * 100_000, "not valid JSON"),
        (b"\xff\xfe\x00", "no number"),
        (b"[1]", "not a JSON object"),
        (b"x" * 300_000, "over 256 KiB"),
        (b'{"machine": null, "flow": 1}', "must be a name"),
        (b'{"machine": "a\\u0007", "flow": 1}', "printable"),
        (b'{"machine": "P1", "time": "soon", "flow": 1}', "not a time"),
        (b'{"machine": "P1", "time": "0001-01-01T00:00+02:00", "flow": 1}', "placeholder"),
        (b'{"machine": "P1", "time": 1e999, "flow": 1}', "not a time"),
        (b'{"machine": "P1", "flow": 1}', "has no time"),
        (b'{"machine": "P1", "time": "2025-01-02", "state": "on fire"}', "no number"),
        (json.dumps({f"s{number}": 1 for number in range(600)}).encode(), "500 sensors"),
        (json.dumps({"s" * 300: 1}).encode(), "over 200 characters"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_message_is_rejected_and_the_stream_goes_on(message, reason):
    messages = records()
    core = Core().take([*messages[:150], message, *messages[150:]])
    [reject] = core.rejects
    assert reason in reject.reason
    assert core.counts.rejects == 1
    assert core.alarms == Core().take(messages).alarms


FIELDS = st.sampled_from(["machine", "time", "date", "value", "sensor", "quality", "flow", ""])
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=12)


@given(st.lists(st.dictionaries(FIELDS, SCALARS | st.dictionaries(FIELDS, SCALARS, max_size=2))))
def test_no_json_stops_the_stream(values):
    core = Core().take(json.dumps(value).encode() for value in values)
    core.watcher.save(idle=0)
    assert core.counts.rejects == len(core.rejects)
    assert len(core.take(records(machine="sound")).alarms) == 1


def test_missing_values_are_skipped_and_are_not_rejects():
    messages = records()
    for at, missing in enumerate([None, math.nan, "Bad", "", -9999, math.inf], start=150):
        messages[at]["flow"] = missing
    core = Core().take(messages)
    assert ([alarm["began"] for alarm in core.alarms], core.rejects) == ([minute(200)], [])


def test_machines_beyond_the_limit_are_rejected_and_the_others_go_on():
    core = Core(max_machines=2).take(fleet(3, 200))
    assert {alarm["machine"] for alarm in core.alarms} == {"P0", "P1"}
    assert len(core.rejects) == 200
    assert "--max-machines" in core.rejects[0].reason


def test_an_idle_machine_leaves_memory_and_comes_back_as_it_was():
    messages = records()
    core = Core().take(messages[:202])
    core.watcher.save(idle=3600)
    assert core.counts.machines_in_memory == 1
    core.watcher.save(idle=0)
    assert core.counts.machines_in_memory == 0
    assert core.take(messages[202:]).alarms == Core().take(messages).alarms


def test_memory_has_a_limit_even_if_no_machine_is_idle(monkeypatch):
    monkeypatch.setattr(watcher, "MOST_IN_MEMORY", 4)
    core = Core().take(fleet(5, 1))
    assert core.watcher.is_full
    core.watcher.save(idle=3600)
    assert (core.counts.machines_in_memory, len(core.shelf)) == (2, 5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda saved: saved[:-5], "damaged"),
        (lambda saved: saved.replace(b'{"version":2,"s', b'{"version":3,"s'), "newer cpdflow"),
        (lambda saved: saved.replace(b'"monitor"', b'"zhou"'), "made with --chart zhou"),
    ],
)
def test_a_state_that_cannot_be_continued_is_an_error_and_not_a_fresh_start(change, message):
    core = Core().take(records(10))
    core.watcher.save(idle=0)
    core.shelf["P1"] = change(core.shelf["P1"])
    with pytest.raises(InputError, match=message):
        core.take(records(1))
