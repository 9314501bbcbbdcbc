import itertools
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from benchmarks import charts_skab
from cpdflow.errors import InputError
from cpdflow.online import Monitor, from_state

TIME = np.arange(800)


def noise(shape=800, correlation=0.0, seed=0):
    return lfilter([1], [1, -correlation], np.random.default_rng(seed).normal(size=shape), axis=0)


def jolts(length, correlation, degrees, seed=0):
    return lfilter([1], [1, -correlation], np.random.default_rng(seed).standard_t(degrees, length))


def jitter(length):
    return 1e-3 * noise(length, seed=1) * (noise(length, seed=2) > 1)


def resampled(readings, lag=1e-3):
    """As a logger gives them when it interpolates to a clock that is slightly off."""
    return readings - lag * np.diff(readings, prepend=readings[0])


def change_points(readings, **options):
    return [alarm.change_point for alarm in Monitor(arl0=1e6, **options).update_many(readings)]


@pytest.mark.parametrize(("arl0", "sensors"), [(200, 1), (5000, 1), (500, 6)])
def test_run_length_on_drifting_autocorrelated_noise(arl0, sensors):
    length = 200 * arl0
    readings = noise((length, sensors), 0.8) + 0.01 * np.arange(length)[:, None]
    assert 0.8 < length / len(Monitor(arl0=arl0).update_many(readings)) / arl0 < 2


def test_run_length_holds_from_the_end_of_the_warm_up():
    runs = (noise((400, 200), 0.8) + 0.01 * np.arange(400)[:, None]).T
    quiet = np.mean([not Monitor(arl0=300).update_many(run) for run in runs])
    assert 0.7 < -1 / np.log(quiet) < 1.5


def test_run_length_when_sensors_take_turns():
    readings = np.where(np.arange(150_000)[:, None] % 3 == [0, 1, 2], noise((150_000, 3)), np.nan)
    assert 0.8 < 150_000 / len(Monitor(arl0=500).update_many(readings)) / 500 < 1.4


LONG = np.arange(100_000)
NO_CHANGE = {
    "random walk": lambda: noise(len(LONG), 1.0),
    "wander in noise": lambda: 0.1 * noise(len(LONG), 1.0) + noise(len(LONG), seed=1),
    "daily cycle": lambda: 5 * np.sin(LONG * 2 * np.pi / 288) + noise(len(LONG)),
    "short cycle": lambda: 2 * np.sin(LONG * 2 * np.pi / 24) + noise(len(LONG)),
    "heavy tails": lambda: np.random.default_rng(0).standard_t(3, len(LONG)),
    "heavy-tailed jolts": lambda: jolts(len(LONG), 0.8, degrees=3),
    "a walk of jolts": lambda: jolts(len(LONG), 1.0, degrees=5),
    "spikes": lambda: noise(len(LONG), 0.8) + 50 * (LONG % 197 == 0),
    "three values": lambda: np.round(0.3 * noise(len(LONG))),
    "rounded drift": lambda: np.round(0.03 * LONG + 0.05 * noise(len(LONG))),
    "filled forward": lambda: np.repeat(noise(len(LONG) // 5, 0.5), 5),
    "filled far forward": lambda: np.repeat(noise(len(LONG) // 50, 0.5), 50),
    "holes": lambda: np.where(noise(len(LONG), seed=1) > 0.5, np.nan, noise(len(LONG), 0.8)),
    "exact ramp": lambda: 0.1 * LONG,
}


@pytest.mark.parametrize("name", NO_CHANGE)
def test_plant_noise_brings_no_extra_alarms(name):
    assert len(Monitor(arl0=1000).update_many(NO_CHANGE[name]())) < 1.3 * 100


@pytest.mark.parametrize(("correlation", "size"), [(0, 4), (0.8, 20), (1, 60)])
def test_a_step_shows_among_heavy_tailed_jolts(correlation, size):
    runs = (jolts(800, correlation, 3, seed) + size * (TIME >= 600) for seed in range(40))
    assert np.mean([any(590 < p < 610 for p in change_points(run)) for run in runs]) > 0.9


def test_frequent_services_and_rounding_do_not_pass_for_jolts():
    walk = noise(3000, 1.0) + 15 * (np.arange(3000) // 100)
    for readings in (walk, np.round(0.4 * walk)):
        assert len(set(change_points(readings)) & set(range(100, 3000, 100))) >= 26


def test_names_the_sensors_that_moved():
    frame = pd.DataFrame(noise((800, 4), 0.5), columns=["flow", "pressure", "heat", "speed"])
    frame.loc[400:, ["flow", "heat"]] += [12, -12]
    frame["constant"] = 7.0
    [alarm] = Monitor(arl0=1e5).update_many(frame)
    assert dict(zip(alarm.sensors, alarm.directions, strict=True)) == {"flow": "up", "heat": "down"}
    assert (alarm.change_point, alarm.direction) == (400, alarm.directions[0])


def test_watches_again_soon_after_an_alarm():
    assert change_points(noise() + 10 * (TIME >= 400) - 10 * (TIME >= 430)) == [400, 430]


def test_an_alarm_does_not_blind_the_other_sensors():
    readings = noise((800, 3)) + 6 * (TIME[:, None] >= [400, 408, 800])
    alarms = Monitor(arl0=1e6).update_many(readings, sensors=["a", "b", "c"])
    assert [(a.change_point, a.sensors) for a in alarms] == [(400, ("a",)), (408, ("b",))]


def test_a_sensor_that_moved_less_raises_no_second_alarm():
    runs = (noise((800, 2), seed=seed) + [8, 1.5] * (TIME[:, None] >= 400) for seed in range(60))
    assert np.mean([len(change_points(run)) == 1 for run in runs]) > 0.9


@pytest.mark.parametrize("drift", [0, 0.004])
def test_a_modest_step_soon_after_a_large_one_is_not_taken_for_a_drift(drift):
    steps = drift * TIME + 6 * (TIME >= 400) + 2.5 * (TIME >= 430)
    found = [change_points(steps + noise(seed=seed)) for seed in range(60)]
    assert np.mean([points == pytest.approx([400, 430], abs=5) for points in found]) > 0.8


@pytest.mark.parametrize("slope", [0.05, 0.2, 1])
def test_a_step_that_starts_a_new_drift_does_not_go_on_alarming(slope):
    signal = 8 * (TIME >= 400) + slope * np.maximum(TIME - 400, 0)
    assert {len(change_points(signal + noise(seed=seed))) for seed in range(20)} <= {1, 2}


def test_the_doubt_after_an_alarm_does_not_breed_more_on_a_weekly_cycle():
    readings = 2 * np.sin(LONG * 2 * np.pi / 7) + noise(len(LONG))
    assert len(Monitor(arl0=1000).update_many(readings)) < 2 * 100


def test_dates_each_service_of_a_wearing_machine():
    assert change_points(noise(correlation=0.5) - 0.05 * (TIME % 250)) == [250, 500, 750]


def test_a_new_drift_or_a_wider_spread_raises_one_alarm():
    assert change_points(noise() + np.maximum(TIME - 400, 0)) == [pytest.approx(400, abs=3)]
    [alarm] = Monitor(arl0=1e6).update_many(noise() * np.where(TIME < 400, 1, 8))
    assert (alarm.change_point, alarm.direction) == (pytest.approx(400, abs=3), "wider")
    assert alarm.index < 415


@pytest.mark.parametrize("at", [0, 5, 50, 300, 408, 799])
def test_a_spike_neither_alarms_nor_blinds(at):
    readings = noise() + 8 * (TIME >= 400) + 8 * (TIME >= 600)
    readings[at] = 1e12
    assert change_points(readings) == [400, 600]


def test_a_step_during_the_warm_up_does_not_blind():
    assert change_points(noise() + 100 * (TIME >= 50) + 6 * (TIME >= 400)) == [400]


def test_a_stuck_sensor_raises_no_alarm_but_a_drop_to_zero_does():
    readings = 20 + noise()
    readings[300:500] = 22.0
    assert change_points(readings) == []
    readings[300:500] = 0.0
    assert change_points(readings) == [300, 500]


def one_off_the_grid(readings):
    return readings + 0.3 * (TIME == 200)


@pytest.mark.parametrize(
    "blur", [resampled, lambda x: resampled(x, 0.04), lambda x: x + jitter(800), one_off_the_grid]
)
def test_a_nearly_rounded_sensor_is_charted_like_a_rounded_one(blur):
    runs = [np.round(32 + 0.35 * noise(seed=seed) - (TIME >= 400)) for seed in range(3, 43)]
    found = [change_points(blur(run)) for run in runs]
    assert sum(points == [pytest.approx(400, abs=10)] for points in found) >= 36
    assert max(map(len, found)) <= 2


def test_jitter_on_a_rounded_sensor_brings_no_extra_alarms():
    rounded = np.round(0.35 * noise(50_000))
    clean, *blurred = (
        len(Monitor(arl0=1000).update_many(readings))
        for readings in (rounded, resampled(rounded), rounded + jitter(50_000))
    )
    assert blurred == pytest.approx([clean, clean], rel=0.2)


def test_repeated_dropouts_are_not_taken_for_the_rounding_step():
    readings = np.round(32 + 0.5 * noise() + 3 * (TIME >= 400))
    readings[15:380:30] = 0.0
    assert change_points(readings) == [400]


def test_the_forecast_does_not_learn_a_modest_step_away():
    runs = (noise((500, 200), 0.5) + 2.9 * (TIME[:500, None] >= 400)).T
    assert np.mean([bool(Monitor(arl0=1e5).update_many(run)) for run in runs]) > 0.93


def test_flat_levels_with_no_noise():
    assert change_points(np.repeat([0.0, 5.0, 0.0], 150)) == [150, 300]


@pytest.mark.parametrize("jump", [0, 40])
def test_a_gap_hides_no_step_and_makes_none(jump):
    readings = noise(correlation=0.8) + 0.3 * TIME + jump * (TIME >= 450)
    readings[400:500] = np.nan
    assert change_points(readings) == ([500] if jump else [])


def test_a_late_sensor_has_its_own_warm_up():
    monitor, flow, late = Monitor(arl0=1e6), noise(), noise(seed=1)
    assert monitor.update_many({"flow": flow[:300]}) == []
    late = late[300:] + 20 * (TIME[300:] >= 350) + 20 * (TIME[300:] >= 600)
    [alarm] = monitor.update_many({"late": late, "flow": flow[300:]})
    assert (alarm.change_point, alarm.sensors) == (600, ("late",))
    assert monitor.sensors == ("flow", "late")


def test_change_point_stays_within_the_lookback():
    readings = np.where(np.arange(30_000) % 100 == 0, noise(30_000), np.nan)
    readings[20_000:] += 10
    [alarm] = Monitor(arl0=1e6).update_many(readings)
    assert alarm.index - alarm.change_point == Monitor.lookback - 1


@settings(max_examples=15)
@given(seed=st.integers(0, 2**32), cuts=st.lists(st.integers(0, 800), max_size=5))
def test_dicts_frames_and_restoring_agree(seed, cuts):
    random = np.random.default_rng(seed)
    values = noise((800, 3), 0.6, seed) + np.repeat(random.normal(0, 5, (4, 3)), 200, axis=0)
    values[random.random((800, 3)) < 0.2] = np.nan
    values[:150, 0] = np.nan
    frame = pd.DataFrame(values, columns=["a", "b", "c"])
    rows = [{k: v for k, v in row.items() if v == v} for row in frame.to_dict("records")]
    looped, chunked, alarms = Monitor(arl0=500), Monitor(arl0=500), []
    expected = [looped.alarm for row in rows if looped.update(row) or looped.drift_detected]
    for start, end in itertools.pairwise(sorted([0, *cuts, 800])):
        alarms += chunked.update_many(frame[start:end][random.permutation(frame.columns)])
        chunked = from_state(json.loads(json.dumps(chunked.to_state())))
    assert alarms == expected
    assert Monitor(arl0=500).update_many(rows) == expected
    assert Monitor(arl0=500).update_many(values, sensors=["a", "b", "c"]) == expected


def test_the_order_and_type_of_a_dicts_values_do_not_matter():
    usual, reordered, whole = Monitor(), Monitor(), Monitor()
    for monitor in (usual, reordered, whole):
        monitor.update({})
        monitor.update({"a": 0.0, "b": 0.0})
    for a, b in (np.round(100 * noise((150, 2))) + 0.0).tolist():
        usual.update({"a": a, "b": b})
        reordered.update({"b": b, "a": a})
        whole.update({"a": int(a), "b": b})
    assert usual.to_state() == reordered.to_state() == whole.to_state()
    with pytest.raises(InputError, match="sensor 'b'"):
        usual.update({"a": 1.0, "b": "3.1"})


def test_sensors_picks_columns_from_a_frame():
    monitor = Monitor()
    monitor.update_many(pd.DataFrame({"flow": [1.0], "note": ["ok"]}), sensors=["flow"])
    assert monitor.sensors == ("flow",)


@pytest.mark.parametrize(
    ("readings", "sensors", "message"),
    [
        ({"new": [1.0], "note": ["ok"]}, None, "sensor 'note' at position 0 is 'ok'"),
        (pd.DataFrame({"time": pd.to_datetime(["2025"])}), None, "sensor 'time'"),
        ({"a": [1.0], "b": [1.0, 2.0]}, None, "different numbers of readings"),
        ({"a": 1.0}, None, "Use update for one reading"),
        ({"a": [1.0]}, ["b"], "no sensor 'b'"),
        (np.zeros((2, 2)), ["a"], "1 sensors are named, for 2 columns"),
        (np.zeros((2, 2)), ["a", "a"], "Two sensors are named 'a'"),
        (np.zeros((2, 2, 2)), None, "shape"),
    ],
)
def test_a_bad_batch_changes_nothing(readings, sensors, message):
    monitor = Monitor()
    with pytest.raises(InputError, match=message):
        monitor.update_many(readings, sensors=sensors)
    assert monitor.to_state() == Monitor().to_state()


def test_text_in_one_sensor_leaves_the_others_unread():
    monitor = Monitor()
    with pytest.raises(InputError, match="sensor 'pressure' is 'Bad'"):
        monitor.update({"flow": 1.0, "pressure": "Bad"})
    assert monitor.to_state() == Monitor().to_state()


def test_finds_the_valve_in_the_skab_runs(shared):
    runs = charts_skab.read_runs(shared / "data/skab")
    score, strays, _ = charts_skab.score(runs, charts_skab.monitor())
    assert score > 48
    assert strays <= 2
