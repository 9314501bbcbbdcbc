import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from cpdflow.errors import InputError
from cpdflow.sources import FilesSource
from cpdflow.store import readings
from tests.fleet.plant import SOURCE, hour, stepped


def stored_flow(plant):
    with plant.open() as runner, runner.store.database.reading() as connection:
        return readings.load(connection, "P1", 0, 10**6).values[:, 0].tolist()


@pytest.fixture
def pulls(monkeypatch):
    """The `start` of every pull."""
    starts, pull = [], FilesSource.pull

    def spy(source, machine, **options):
        starts.append(options["start"])
        return pull(source, machine, **options)

    monkeypatch.setattr(FilesSource, "pull", spy)
    return starts


def test_only_new_readings_and_an_overlap_are_pulled(plant, jumps, pulls):
    history = stepped(3100)
    plant.write(history[:3000].drop(hour(2990)))
    plant.run()
    plant.run()
    plant.write(history)
    (outcome,) = plant.run()
    assert pulls == [None, hour(2999 - 24)]
    assert outcome.readings == 101
    assert stored_flow(plant) == history["flow"].tolist()


def test_runs_in_any_order_end_as_one_run_does(plant, jumps):
    history = stepped(5000, [1000, 2600, 4400])
    plant.write(history)
    for end in (2500, 1200, 4500, 4500, 3000, 5000, 10):
        plant.run(until=hour(end))
    assert stored_flow(plant) == history["flow"].tolist()
    assert [event.time for event in plant.events(withdrawn=True)] == [
        hour(1000),
        hour(2600),
        hour(4400),
    ]


def test_a_backfill_takes_in_earlier_corrected_and_deleted_readings(plant, jumps):
    history = stepped(9000, [500, 8000])
    faulty = history[1000:].copy()
    faulty.loc[hour(2000) : hour(2100)] = 99.0
    plant.write(faulty)
    plant.run()
    kept = plant.events()[-1].id
    history = history.drop(hour(3000))
    plant.write(history)
    plant.run(since="2019-01-01")
    assert stored_flow(plant) == history["flow"].tolist()
    assert plant.times() == [hour(500), hour(8000)]
    assert (plant.events()[-1].id, plant.events()[-1].event.index) == (kept, 7999)


def test_readings_that_the_source_has_dropped_are_kept(plant, jumps):
    history = stepped(600, [100])
    plant.write(history[:300])
    plant.run()
    plant.write(history[250:])
    plant.run(since="2019-01-01")
    plant.configure('monitor = false\nsensors = ["flow"]')
    plant.run()
    assert stored_flow(plant) == history["flow"].tolist()
    assert plant.times() == [hour(100)]


def test_a_new_time_zone_moves_readings_events_and_verdicts_and_repeats_none(plant, jumps):
    plant.configure("")
    history = stepped(900, [300, 600], period="1min")
    plant.write(history)
    ids = plant.run()[0].new_events
    with plant.open() as runner:
        runner.store.give_verdict(ids[0], "redated", by="planner", time=history.index[290])
    for zone in ("America/Sao_Paulo", "Asia/Tokyo"):
        plant.configure("", source=f'{SOURCE}timezone = "{zone}"')
        (outcome,) = plant.run()
        assert (outcome.readings, outcome.new_events, outcome.alarms) == (0, (), ())
        assert [(event.id, event.time) for event in plant.events(withdrawn=True)] == list(
            zip(ids, history.index[[290, 600]].tz_localize(zone), strict=True)
        )
    assert {alarm.event_id for alarm in plant.views()["P1"].alarms} == set(ids)


def test_the_monitor_follows_when_corrected_readings_end_earlier(local_plant, jumps):
    local_plant.configure("")
    local_plant.write(stepped(2000))
    local_plant.run()
    local_plant.configure('sensors = ["flow"]')
    local_plant.write(stepped(700, [600]))
    local_plant.run(since="2020-01-01")
    local_plant.write(stepped(1200, [600, 1000]))
    assert len(local_plant.run()[0].alarms) == 1


def test_times_that_gain_a_zone_unannounced_are_refused(local_plant, jumps):
    local_plant.write(stepped(100))
    local_plant.run()
    local_plant.write(stepped(200).tz_localize("+02:00"))
    assert "times with a zone, but the stored ones have times without" in local_plant.run()[0].error
    assert len(stored_flow(local_plant)) == 100


def test_a_reading_far_in_the_future_silences_nothing(local_plant, jumps):
    history = stepped(3100)
    wild = pd.DataFrame({"flow": [0.0]}, pd.DatetimeIndex(["2099-01-01"], name="time"))
    for count in (3000, 3100):
        local_plant.write(pd.concat([history[:count], wild]))
        local_plant.run()
    assert "dated in the future, from 2099-01-01" in " ".join(local_plant.views()["P1"].notes)
    local_plant.write(wild)
    local_plant.run()
    assert stored_flow(local_plant) == history["flow"].tolist()


def test_a_machine_is_silent_from_when_its_sensors_stop_until_they_resume(plant, jumps):
    plant.configure('monitor = false\nsensors = ["flow"]')
    history = stepped(400).assign(ambient=np.arange(400) % 7)
    history.loc[hour(100) : hour(299), "flow"] = np.nan
    plant.write(history)
    silences = [plant.run(until=hour(end))[0].silent for end in (110, 200, 105, 310)]
    assert silences == [False, True, True, False]
    plant.run()
    assert plant.views()["P1"].silent
    plant.configure('monitor = false\nsensors = ["flow"]\nsilent_after = false')
    assert not plant.run()[0].silent


def test_has_new_looks_past_the_stored_readings(local_plant, jumps):
    local_plant.write(stepped(100))
    with local_plant.open() as runner:
        assert runner.has_new()
        runner.pull(["P1"], until=hour(99))
        assert runner.has_new()
        runner.pull(["P1"])
        assert not runner.has_new()


@pytest.mark.parametrize(
    ("span", "message"),
    [
        ({"until": "31/01/2020"}, "is not a time"),
        ({"since": "2020-02-01", "until": "2020-01-01"}, "is not before"),
    ],
)
def test_a_bad_span_is_refused(local_plant, span, message):
    local_plant.write(stepped(10))
    with pytest.raises(InputError, match=message):
        local_plant.run(**span)


def test_a_long_sql_table_gives_its_machines_and_their_late_rows(plant, jumps):
    source = (
        '[sources.plant]\nkind = "sql"\nurl = "sqlite:///historian.db"\ntable = "readings"\n'
        'machine_column = "asset"\nsensor_column = "tag"\nvalue_column = "value"\ndiscover = true'
    )
    plant.configure(source=source)
    history = stepped(400, [100, 295])
    rows = history.rename(columns={"flow": "value"}).assign(asset="P1", tag="flow")
    with closing(sqlite3.connect(plant.folder / "historian.db")) as historian:
        rows[:300].drop(hour(295)).to_sql("readings", historian)
        plant.run()
        ids = [event.id for event in plant.events()]
        pd.concat([rows[295:296], rows[300:]]).to_sql("readings", historian, if_exists="append")
    assert plant.run()[0].readings == 101
    assert stored_flow(plant) == history["flow"].tolist()
    assert [(event.id, event.time) for event in plant.events()] == [
        (ids[0], hour(100)),
        (ids[1], hour(295)),
    ]


def test_a_calendar_column_is_pulled_only_if_it_is_named(local_plant, jumps):
    history = stepped(200, [100])
    local_plant.write(history.assign(hour=history.index.hour, weekday=history.index.day_of_week))
    local_plant.configure('monitor = false\ncovariates = ["weekday"]')
    assert [outcome.error for outcome in local_plant.run()] == [None]
    assert list(jumps.searches[-1]) == ["flow", "weekday"]
