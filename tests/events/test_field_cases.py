"""Cases from the field that break change-point tools, each with its right answer."""

import numpy as np
import pandas as pd
import pytest

import cpdflow
from benchmarks import labelled
from cpdflow.simulation import autoregressive, simulate_machine
from tests.events.signals import found, hourly, noise

ROWS = np.arange(3000)


def services(data, **options):
    return [index for index, kind in found(data, **options) if kind == "service"]


def daily(values):
    return pd.Series(values, pd.date_range("2020-01-01", periods=len(values), freq="D"), name="x")


@pytest.mark.parametrize(("first", "wild"), [(0, True), (0, False), (37, True), (5000, True)])
def test_a_sondes_calibrations_depend_on_no_wild_reading_and_no_first_row(shared, first, wild):
    record = next(each for each in labelled.rivers(shared) if each.name == "WaterLab2019")
    readings = record.readings if wild else record.readings.drop(pd.Timestamp("2019-08-29 11:30"))
    assert len(readings) == len(record.readings) - (not wild)
    dated = [first + row for row in services(readings[first:])]
    assert dated == pytest.approx([14355, 17137, 20314, 22309], abs=4)


def test_a_column_that_is_mostly_zero_changes_nothing():
    readings = simulate_machine(2, readings=2000, period="1h").readings
    rain = np.repeat(np.random.default_rng(0).random(200) < 0.2, 10) * np.exp(noise(2000))
    assert found(readings.assign(rain=rain)) == found(readings) != []


@pytest.mark.parametrize("others", [3, 30])
def test_a_plain_step_keeps_its_date_among_small_ones(others):
    frame = pd.DataFrame({"plain": noise(1000) + 8 * (ROWS[:1000] >= 500)})
    for number in range(others):
        frame[f"small {number}"] = noise(1000, number + 1) + 2 * (ROWS[:1000] >= 505 + 5 * number)
    events = cpdflow.detect(frame).events
    assert [each.index for each in events if each.sensors[0].name == "plain"] == [500]


@pytest.mark.parametrize("seed", range(3))
def test_noise_that_follows_the_seasons_is_no_change_of_spread(seed):
    season = np.sin(2 * np.pi * ROWS[:1461] / 365.25)
    assert found(daily(noise(1461, seed) * (2 + 1.5 * season))) == []


@pytest.mark.parametrize("size", [2, 10, 50])
@pytest.mark.parametrize("seed", range(2))
def test_four_years_of_a_yearly_sine_are_no_event(size, seed):
    assert found(daily(noise(1461, seed) + size * np.sin(2 * np.pi * ROWS[:1461] / 365.25))) == []


def test_a_day_shift_across_daylight_saving_is_one_daily_cycle():
    times = pd.date_range("2024-02-01", periods=3000, freq="h", tz="Europe/Oslo")
    result = cpdflow.detect(pd.Series(50 + noise(3000) + 12 * times.hour.isin(range(7, 16)), times))
    assert result.events == []
    assert [note for note in result.notes if "cycle" in note] == [
        "Removed a daily cycle from value."
    ]


def test_a_service_every_week_or_so_is_no_weekly_cycle():
    minutes, interval = np.arange(60 * 1440), round(7.3 * 1440)
    values = 10 * (minutes % interval) / interval + noise(len(minutes))
    result = cpdflow.detect(
        pd.Series(values, pd.date_range("2024", periods=len(values), freq="min"))
    )
    assert [each.index for each in result.events if each.maintenance] == list(
        minutes[::interval][1:]
    )
    assert not any("cycle" in note for note in result.notes)


@pytest.mark.parametrize("seed", range(10))
def test_every_service_of_a_faint_and_frequent_sawtooth_is_found(seed):
    values = 3 * (ROWS[:1000] % 50) / 50 + noise(1000, seed)
    assert services(values) == pytest.approx(list(range(50, 1000, 50)), abs=6)


@pytest.mark.parametrize("seed", range(3))
def test_a_step_in_a_gap_of_uneven_wandering_readings_has_an_interval_that_spans_it(seed):
    hours = np.cumsum(np.random.default_rng(seed).choice([1, 1, 2, 6], 1500))
    hours[800:] += 24 * 21
    values = noise(1500, seed) + np.cumsum(0.1 * noise(1500, seed + 9)) + 20 * (ROWS[:1500] >= 800)
    times = pd.Timestamp("2024") + pd.to_timedelta(hours, unit="h")
    (event,) = cpdflow.detect(pd.Series(values, times)).events
    assert (event.earliest, event.time) == (times[799], times[800])


def test_two_steps_years_apart_that_cancel_are_two_events():
    values = noise(3000) + 6 * ((ROWS >= 1100) & (ROWS < 1830))
    events = cpdflow.detect(daily(values)).events
    assert [(each.index, each.kind) for each in events] == [(1100, "step"), (1830, "step")]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", ["storm", "faulty"])
def test_a_storm_or_a_faulty_week_is_one_disturbed_spell(kind, seed):
    values, week = autoregressive(np.random.default_rng(seed), 3000, 0.5), slice(1500, 1668)
    wild = autoregressive(np.random.default_rng(seed + 9), 168, 0.8 if kind == "storm" else 0)
    values[week] += 12 * wild - 15 * np.exp(-ROWS[:168] / 60) * (kind == "storm")
    (event,) = cpdflow.detect(hourly(values)).events
    assert (event.kind, event.maintenance) == ("excursion", False)
    assert event.index == pytest.approx(1500, abs=12)


def test_a_battery_that_loses_one_digit_is_no_service():
    assert services(np.repeat([3.46, 3.45], [300, 200])) == []


def test_a_frame_of_several_machines_is_never_blended():
    machines = {name: simulate_machine(seed) for seed, name in enumerate(["P1", "P2"])}
    frame = pd.concat(each.readings.assign(machine=name) for name, each in machines.items())
    result = cpdflow.detect(frame.reset_index(), machine="P2")
    assert [each.time for each in result.events] == list(frame.index[machines["P2"].services])
    with pytest.raises(cpdflow.InputError, match="machine"):
        cpdflow.detect(frame.reset_index())


def test_two_corners_in_noise(shared):
    events = cpdflow.detect(shared / "inputs" / "40-two-corners-in-noise.csv").events
    assert [each.kind for each in events] == ["slope", "slope"]
    assert [each.index for each in events] == pytest.approx([350, 680], abs=80)
