"""Monitor on simulated machines that stop, change load and follow cycles."""

import json
import logging

import numpy as np
import pandas as pd
import pytest

import cpdflow
from benchmarks.charts_plants import MACHINES, steps
from cpdflow.errors import InputError
from cpdflow.online import Monitor, from_state
from cpdflow.simulation import simulate_plant

RELATED = ["pump", "exchanger", "solar", "turbine", "compressor", "off at weekends"]
SINGLE = ["the same, one sensor", "cycle of 7, 5σ high", "cycle of 24, 5σ high"]


def summary(alarms):
    return [(alarm.change_point, alarm.sensors, alarm.directions) for alarm in alarms]


def loaded(load, seed=0):
    """Three sensors that follow a load."""
    frame = pd.DataFrame(
        {"load": load, "flow": 3 * load, "heat": 20 + 0.05 * load**2, "noise": 60 + load}
    )
    return frame + np.random.default_rng(seed).normal(0, [0.03, 0.3, 0.3, 0.3], frame.shape)


def shifts(count, levels=(10.0, 20.0, 30.0)):
    return np.array(levels)[np.arange(count) // 37 % len(levels)]


@pytest.mark.parametrize("name", [*RELATED, *SINGLE, "flicker of 1 in 6"])
def test_a_working_machine_is_quiet(name):
    """Over these 5,000 readings, half an alarm is asked for."""
    assert len(Monitor(warm_up=2000).update_many(MACHINES[name](0, 7000))) <= 2


def test_half_a_deviation_is_caught_and_its_sensor_named():
    named = pd.concat(steps(MACHINES[name], range(1)) for name in [*RELATED, *SINGLE])
    assert named["alone"].mean() >= 0.8


@pytest.mark.parametrize(
    ("name", "sensor"),
    [
        ("pump", "flow"),
        ("exchanger", "hot out"),
        ("compressor", "filter pressure"),
        ("off at weekends", "s1"),
        ("cycle of 24, 5σ high", "s"),
    ],
)
@pytest.mark.parametrize("size", [0, 0.6])
def test_detect_and_monitor_agree(name, sensor, size):
    frame = MACHINES[name](2, 3000).reset_index(drop=True)
    is_running = frame[sensor] != 0
    frame.loc[2380:, sensor] += size * frame[sensor].std() * is_running
    events = cpdflow.detect(frame).events
    alarms = Monitor(arl0=100_000, warm_up=2000).update_many(frame)
    assert len(events) == len(alarms) == (size > 0)
    for event, alarm in zip(events, alarms, strict=True):
        assert alarm.change_point == pytest.approx(event.index, abs=5)
        assert alarm.sensors == tuple(change.name for change in event.sensors) == (sensor,)


@pytest.mark.parametrize(
    ("name", "cause", "effect"),
    [("turbine", "wind", "power"), ("air handler", "drive", "fan speed")],
)
def test_an_effect_is_explained_by_its_cause(name, cause, effect):
    monitor = Monitor(warm_up=2000)
    monitor.update_many(simulate_plant(name, 0, worn=False).readings[:2001])
    assert cause in monitor.explained_by[effect]
    assert cause not in monitor.explained_by


def test_a_covariate_is_removed_and_not_charted():
    frame = loaded(20 + np.random.default_rng(1).normal(size=1500).cumsum() / 3)
    frame.loc[1200:, "flow"] -= 2
    monitor = Monitor(arl0=1e5, covariates=["load"])
    assert summary(monitor.update_many(frame)) == [(1200, ("flow",), ("down",))]
    assert monitor.roles["load"] == "operating"
    assert all("load" in monitor.explained_by[name] for name in ("flow", "heat", "noise"))


def test_a_load_that_is_new_to_a_covariate_is_learned():
    frame = loaded(np.append(shifts(1000), shifts(1000, (10.0, 45.0, 30.0))))
    frame.loc[1800:, "noise"] += 3
    alarms = Monitor(arl0=1e5, warm_up=500, covariates=["load"]).update_many(frame)
    assert summary(alarms) == [(1800, ("noise",), ("up",))]


def test_a_state_that_was_never_seen_is_reported_once_as_that():
    frame = loaded(np.append(shifts(1000), shifts(1000, (45.0, 10.0, 30.0))))
    [alarm] = Monitor(arl0=1e5, warm_up=800).update_many(frame)
    assert (alarm.change_point, alarm.directions) == (1000, ("new",))


def test_a_covariate_that_never_comes_is_named(caplog):
    with caplog.at_level(logging.WARNING):
        Monitor(covariates=["laod"]).update_many(loaded(shifts(500)))
    [record] = caplog.records
    assert "'laod' had no reading" in record.getMessage()


def test_a_named_period_is_removed_even_if_it_looks_like_services():
    time = np.arange(1500)
    readings = 0.2 * (time % 100) + np.random.default_rng(0).normal(size=1500) + 4 * (time >= 1250)
    alarms = Monitor(arl0=1e5, warm_up=800, period=100).update_many(readings)
    assert [alarm.change_point for alarm in alarms] == [1250]
    assert len(Monitor(arl0=1e5, warm_up=200).update_many(readings)) > 5


def test_a_sensor_that_drops_to_zero_alone_has_not_stopped():
    frame = MACHINES["off at weekends"](0, 2300)
    frame.loc[2200:, "s2"] = 0.0
    [alarm] = Monitor(arl0=1e5, warm_up=2000).update_many(frame[:2250])
    assert (alarm.change_point, alarm.sensors) == (2200, ("s2",))


def test_a_long_spell_of_noise_around_zero_is_no_routine_stop():
    steps = np.repeat([0, 30, 0, 30], [400, 590, 160, 150])
    alarms = Monitor(arl0=1e5).update_many(steps + np.random.default_rng(0).normal(size=1300))
    assert [alarm.change_point for alarm in alarms] == [400, 990, 1150]


def test_what_was_named_and_learned_survives_saving():
    frame = loaded(shifts(900))
    frame.loc[700:, "heat"] += 3
    whole, parts = Monitor(period=24), Monitor(period=24)
    for monitor in (whole, parts):
        monitor.start_from(operating=["load"], explained_by={"heat": ["load"]})
    alarms = []
    for start in range(0, 900, 234):
        alarms += parts.update_many(frame[start : start + 234])
        parts = from_state(json.loads(json.dumps(parts.to_state())))
    assert alarms == whole.update_many(frame) != []
    assert parts.to_state() == whole.to_state()


def test_the_state_of_500_sensors_fits_a_kafka_message():
    monitor = Monitor()
    monitor.update_many(np.random.default_rng(0).normal(size=(101, 500)))
    assert len(json.dumps(monitor.to_state())) < 1_000_000


@pytest.mark.parametrize(
    ("options", "message"),
    [({"period": 1}, "period, in readings,"), ({"covariates": [None]}, "covariates must be")],
)
def test_bad_names_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        Monitor(**options)
