import json
from pathlib import Path

import numpy as np
import pytest

from cpdflow import InputError, online
from cpdflow.core.divergence import ESTIMATORS, Divergence
from cpdflow.online import window_chart


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_charts_the_divergence_and_sees_a_change_of_spread(estimator):
    readings = np.random.default_rng(0).normal(size=300) * np.repeat([1, 6], [200, 100])
    chart = online.DensityRatio(estimator, arl0=5000)
    assert chart.update_many(readings[:210]) == []
    assert chart.statistic == pytest.approx(max(Divergence(estimator)(readings[110:210, None]), 0))
    [alarm] = chart.update_many(readings[210:])
    assert alarm.change_point == pytest.approx(200, abs=3)


def test_holds_arl0_on_skewed_readings():
    chart = online.DensityRatio(arl0=100)
    alarms = chart.update_many(np.random.default_rng(1).exponential(size=12_000))
    assert 12_000 / len(alarms) - chart.warm_up == pytest.approx(100, rel=0.35)


def test_a_window_of_its_own_is_calibrated_once_and_restored_without(monkeypatch):
    monkeypatch.setattr(window_chart, "SIMULATED_READINGS", 2000)
    chart = online.DensityRatio(window=22, arl0=100)
    assert chart.limit > online.DensityRatio(arl0=100).limit
    monkeypatch.delattr(window_chart, "_simulated_limits")
    restored = online.from_state(chart.to_state())
    assert (restored.limit, restored.arl0, restored.h) == (chart.limit, 100, None)


def test_a_version_1_state_carries_on():
    state = json.loads(Path(__file__).with_name("density_ratio_version_1.json").read_text())
    chart = online.from_state(state)
    assert (chart.estimator, chart.window, chart.position) == ("ulsif", 20, 30)
    [alarm] = chart.update_many([9.0, 9.5] * 6)
    assert alarm.change_point == 30


@pytest.mark.parametrize("bad", [{"window": 51}, {"window": 10}, {"h": 1, "arl0": 100}, {"h": 0}])
def test_bad_settings_are_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        online.DensityRatio(**bad)
