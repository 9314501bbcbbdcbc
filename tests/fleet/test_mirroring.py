import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from cpdflow.store import readings
from tests.fleet.plant import hour, stepped

HALF_HOUR = pd.Timedelta("30min")


def stored(plant):
    with plant.open() as runner, runner.store.database.reading() as connection:
        block = readings.load(connection, "P1", 0, 10**6)
    return pd.DataFrame(block.values, pd.DatetimeIndex(block.stamps), list(block.sensors))


def same(first, second):
    labels = [(list(frame.index), list(frame)) for frame in (first, second)]
    return labels[0] == labels[1] and np.array_equal(first, second, equal_nan=True)


def two_sensors(count, steps=()):
    return stepped(count, steps).assign(head=stepped(count, seed=1)["flow"])


@pytest.mark.parametrize("count", [600, 3000])
def test_deleted_blanked_and_late_rows_are_mirrored(local_plant, jumps, count):
    history = two_sensors(count + 10, [100, 200])
    local_plant.write(history[:count].drop(hour(50)))
    local_plant.run()
    history = history.drop(history.index[100:200])
    history.loc[hour(300), "head"] = np.nan
    local_plant.write(history)
    local_plant.run()
    assert same(stored(local_plant), history)
    assert local_plant.events() == []
    local_plant.write(history[:-30])
    local_plant.run()
    assert same(stored(local_plant), history[:-30])


def test_a_large_file_is_read_whole_when_it_changes_without_growing(local_plant, jumps):
    history = two_sensors(40_000)
    local_plant.write(history)
    local_plant.run()
    history.loc[hour(20_000), "head"] = 9.0
    local_plant.write(history)
    local_plant.run()
    assert stored(local_plant).loc[hour(20_000), "head"] == 9.0


@pytest.mark.parametrize(("count", "first", "sign"), [(600, 0, 1), (600, 300, -1), (3000, 0, 1)])
def test_shifted_times_move_the_history_and_repeat_nothing(local_plant, jumps, count, first, sign):
    history = stepped(count + 10, [100, 400], period="1min")
    local_plant.write(history[:count])
    ids = local_plant.run()[0].new_events
    with local_plant.open() as runner:
        runner.store.give_verdict(ids[1], "confirmed", by="planner")
    assert len(local_plant.messages()) == 2
    shifted = history.set_axis(history.index + sign * HALF_HOUR)
    local_plant.write(shifted[first:])
    assert local_plant.run()[0].readings == 10
    assert same(stored(local_plant), shifted)
    events = [(event.id, event.time) for event in local_plant.events(withdrawn=True)]
    assert events == list(zip(ids, shifted.index[[100, 400]], strict=True))
    assert local_plant.messages() == []


def test_a_rolling_export_keeps_its_past_even_with_a_stray_old_row(local_plant, jumps, caplog):
    history = stepped(900, [100])
    for rows in (range(400), range(300, 700), [0, *range(600, 900)]):
        local_plant.write(history.iloc[list(rows)])
        local_plant.run()
    assert same(stored(local_plant), history)
    assert "lacks 599 stored readings from 2020-01-01" in caplog.text


@pytest.mark.parametrize(("count", "first"), [(600, 500), (3000, 0)])
def test_a_renamed_sensor_keeps_its_history_and_gives_no_event(plant, jumps, count, first):
    history = two_sensors(count + 200, [100])
    plant.write(history[:count])
    ids = plant.run()[0].new_events
    renamed = history.rename(columns={"flow": "flow_m3h"})
    plant.write(renamed[first:])
    plant.run()
    assert same(stored(plant), renamed)
    (event,) = plant.events(withdrawn=True)
    assert ((event.id,), event.event.sensors[0].name) == (ids, "flow_m3h")


def test_a_column_that_leaves_the_file_keeps_its_readings(local_plant, jumps):
    history = two_sensors(400)
    local_plant.write(history[:300])
    local_plant.run()
    local_plant.write(history[["flow"]])
    local_plant.run()
    assert stored(local_plant)["head"].count() == 300
    assert "no longer has 'head'" in " ".join(local_plant.views()["P1"].notes)


def test_rows_too_late_for_the_overlap_are_taken_in_from_a_table(local_plant, jumps):
    source = '[sources.plant]\nkind = "sql"\nurl = "sqlite:///historian.db"\ntable = "readings"'
    local_plant.configure(rest="[machines.P1]", source=source)
    history = stepped(4200)
    with closing(sqlite3.connect(local_plant.folder / "historian.db")) as historian:

        def arrive(*parts):
            pd.concat(parts).to_sql("readings", historian, if_exists="append")
            local_plant.run()

        arrive(history[:2500], history[2600:3100])
        arrive(history[2500:2600], history[3100:3200])
        assert same(stored(local_plant), history[:3200])
        historian.execute("UPDATE readings SET flow = 7 WHERE time = '2020-05-01 00:00:00'")
        arrive(history[3200:4100])
        arrive(history[4100:])
    assert stored(local_plant).loc["2020-05-01 00:00", "flow"] == 7
