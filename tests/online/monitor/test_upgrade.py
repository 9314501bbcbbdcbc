"""Monitors that earlier versions saved: version 2 by dac542d, and version 1 by f637e45's parent.

Each is `Monitor(arl0=100_000, warm_up=WARM_UP)` after the first `position` of `readings()`.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from cpdflow import online

WARM_UP, SERVICE = 200, 1000


def readings():
    noise, time = np.random.default_rng(0).normal(size=(4, 3000)), np.arange(3000)
    return pd.DataFrame(
        {
            "drifting": 50 + 0.02 * time + noise[0] - 12 * (time >= SERVICE),
            "correlated": lfilter([1], [1, -0.8], noise[1]),
            "wandering": noise[2].cumsum(),
            "rounded": np.round(32 + 0.5 * noise[3]),
        }
    )


@pytest.fixture(params=[1, 2])
def restore(request):
    saved = json.loads(Path(__file__).with_name(f"version_{request.param}.json").read_text())
    assert {state["version"] for state in saved.values()} == {request.param}
    return lambda position: online.from_state(saved[str(position)])


@pytest.mark.parametrize("position", [100, 800, 1003, 1008, 1500])
def test_it_raises_only_the_alarm_that_is_still_to_come(restore, position):
    """Saved in the warm-up, at rest, during the change, just after its alarm, and long after."""
    monitor = restore(position)
    assert (monitor.position, monitor.sensors) == (position, tuple(readings()))
    alarms = monitor.update_many(readings()[position:])
    expected = [(SERVICE, ("drifting",))] if position <= 1003 else []
    assert [(alarm.change_point, alarm.sensors) for alarm in alarms] == expected


@pytest.mark.parametrize("sensor", list(readings()))
@pytest.mark.parametrize("after", [0, 150, 320])
def test_it_needs_no_new_warm_up(restore, sensor, after):
    frame = readings()[1500:1900]
    frame.loc[1500 + after :, sensor] += 15
    [alarm] = restore(1500).update_many(frame)
    assert (alarm.change_point, alarm.sensors) == (1500 + after, (sensor,))
    assert alarm.index < 1500 + after + 10


def test_a_warm_up_that_was_under_way_is_finished(restore):
    frame = readings()[100:400]
    frame.loc[130:, "correlated"] += 30
    frame.loc[WARM_UP + 5 :, "drifting"] += 15
    assert [alarm.change_point for alarm in restore(100).update_many(frame)] == [WARM_UP + 5]


def test_it_can_be_saved_again_at_once(restore):
    monitor = restore(800)
    again = online.from_state(json.loads(json.dumps(monitor.to_state())))
    assert again.update_many(readings()[800:1200]) == monitor.update_many(readings()[800:1200])
