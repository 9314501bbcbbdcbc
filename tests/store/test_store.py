import math
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import pandas as pd
import pytest
from sqlalchemy import select

from cpdflow.errors import InputError
from cpdflow.events.event import Event, SensorChange
from cpdflow.store import Store, StoredAlarm, events, machines, schema
from cpdflow.store.clock import Clock, now

HOSTILE = "a'; DROP TABLE cpdflow_events; -- <script>%_"
TIME = pd.Timestamp("2025-07-01 12:00", tz="Europe/Oslo")
EVENT = Event(
    index=7,
    time=TIME,
    earliest=TIME - pd.Timedelta("1h"),
    latest=TIME,
    kind="step",
    maintenance=True,
    p_value=1e-300,
    sensors=(SensorChange(HOSTILE, 1.0, 2.5, 9.0),),
)


def add_event(store, event=EVENT, machine=HOSTILE, status="provisional"):
    clock = Clock.of_time(event.time)
    stamp = clock.stamp(event.time)
    with store.database.writing() as connection:
        machines.lock(connection, machine)
        span = {"first_reading": stamp, "last_reading": stamp, "readings": 100}
        machines.update(connection, machine, clock=clock.name, **span)
        columns = events.columns_of(event, clock, stamp) | {"status": status}
        return events.add(connection, machine, columns, now())


def test_an_event_comes_back_as_it_was_stored(store):
    event_id = add_event(store)
    (stored,) = store.events(HOSTILE)
    assert (stored.id, stored.event) == (event_id, EVENT)
    assert stored.to_dict()["time"] == "2025-07-01T12:00:00+02:00"
    assert store.event(event_id[:5].upper()) == stored
    assert add_event(store) != event_id


def test_an_infinite_size_can_be_stored(store):
    add_event(store, replace(EVENT, sensors=(SensorChange("flow", 1, 2, math.inf),)))
    assert math.isnan(store.events()[0].event.sensors[0].size)


def test_the_latest_verdict_counts_and_all_stay_on_record(store):
    event_id = add_event(store)
    store.give_verdict(event_id, "dismissed", by="first")
    store.give_verdict(event_id, "redated", by="second", time="2025-06-29T08:00")
    stored = store.give_verdict(event_id, "confirmed", by="third", note=HOSTILE + "\0")

    assert (stored.status, stored.verdict.by, stored.verdict.note) == (
        "final",
        "third",
        HOSTILE + "?",
    )
    assert stored.time == pd.Timestamp("2025-06-29 06:00", tz="UTC")
    assert stored.event == EVENT
    with store.database.reading() as connection:
        assert sorted(connection.scalars(select(schema.verdicts.c.number))) == [1, 2, 3]
        assert connection.scalar(select(schema.events.c.time)) == datetime(2025, 6, 29, 6)


def test_only_a_verdict_in_its_favour_brings_a_withdrawn_event_back(store):
    event_id = add_event(store, status="withdrawn")
    store.give_verdict(event_id, "dismissed", by="planner")
    assert (store.events(), len(store.events(withdrawn=True))) == ([], 1)
    store.give_verdict(event_id, "confirmed", by="planner")
    assert [event.status for event in store.events()] == ["final"]


def test_a_bad_verdict_is_refused_and_changes_nothing(store):
    event_id = add_event(store)
    for arguments, options, message in [
        (("%", "confirmed"), {}, "No event has the id"),
        (("____", "confirmed"), {}, "No event has the id"),
        ((event_id, "approved"), {}, "is not a verdict"),
        ((event_id, "redated"), {}, "needs a time"),
        ((event_id, "confirmed"), {"time": "2025-07-01"}, "take none"),
        ((event_id, "redated"), {"time": "1/7/2025"}, "is not a time"),
        ((event_id, "redated"), {"time": "2052-07-01"}, "Check the year"),
        ((event_id, "confirmed"), {"by": " "}, "who gave it"),
    ]:
        with pytest.raises(InputError, match=message):
            store.give_verdict(*arguments, **{"by": "planner"} | options)
    assert store.event(event_id).verdict is None


def test_an_event_with_no_time_is_redated_by_position(store):
    event_id = add_event(store, replace(EVENT, time=7, earliest=6, latest=7))
    assert store.give_verdict(event_id, "redated", by="planner", time="0").time == 0
    with pytest.raises(InputError, match="position from 0 to 99"):
        store.give_verdict(event_id, "redated", by="planner", time="2025-07-01")


def test_an_alarm_is_stored_once_even_for_an_unknown_machine(store):
    fired = datetime(2025, 7, 1, 10, tzinfo=UTC)
    alarm = StoredAlarm(id="a1", machine="P9", time=fired, sensors=("flow",), directions=("up",))
    assert store.add_alarms([alarm, alarm]) == ["a1"]
    assert store.add_alarms([alarm, replace(alarm, id="a2", machine="P\0")]) == ["a2"]
    assert store.add_alarms([]) == []
    assert store.alarms("P9") == [alarm]


def test_an_alarm_with_no_zone_is_on_its_machines_clock(store):
    add_event(store, machine="P1")
    store.add_alarms([StoredAlarm(id="a1", machine="P1", time=datetime(2025, 7, 1, 12))])
    assert store.alarms()[0].time == TIME


@pytest.mark.parametrize(
    ("location", "message"),
    [
        ("mysql://user:hunter2@127.0.0.1/db", "cannot be a mysql database"),
        ("sqlite://", "needs a file"),
        ("postgresql://user:hunter2@127.0.0.1:port/db", "URL cannot be read"),
        ("postgresql://user:hunter2@/db?host={folder}&password=hunter2", "cannot be opened"),
        ("{folder}/notes.txt", "file is not a database"),
        ("{folder}/notes.txt/cpdflow.db", "folder cannot be made"),
    ],
)
def test_a_bad_location_is_explained_without_its_password(tmp_path, location, message):
    notes = tmp_path / "notes.txt"
    notes.write_text("Not a database. " * 20)
    with pytest.raises(InputError, match=message) as raised:
        Store(location.format(folder=tmp_path))
    assert "hunter2" not in str(raised.value)
    assert notes.read_text() == "Not a database. " * 20


def test_a_path_may_start_at_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    Store("~/plant/cpdflow.db").close()
    assert [path.name for path in tmp_path.iterdir()] == ["plant"]


def test_the_documented_query_runs_and_every_public_column_is_documented(store):
    page = (Path(__file__).parents[2] / "docs" / "store.md").read_text(encoding="utf-8")
    add_event(store, machine="P1")
    store.give_verdict(add_event(store, machine="P2"), "dismissed", by="planner")
    with store.database.reading() as connection:
        rows = connection.exec_driver_sql(page.split("```sql")[1].split("```")[0])
        assert [row.machine for row in rows] == ["P1"]
    for table in (schema.events, schema.verdicts, schema.alarms):
        section = page.split(f"### {table.name}")[1].split("###")[0]
        assert [column.name for column in table.c if f"`{column.name}`" not in section] == []
