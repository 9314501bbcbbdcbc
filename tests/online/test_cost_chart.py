import json

import numpy as np
import pytest

from cpdflow.core import costs
from cpdflow.errors import InputError
from cpdflow.online import CostChart, from_state, window_chart


class Absolute(costs.Cost):
    def __init__(self, power=1):
        self.power = power

    def evaluate(self, segment):
        return (np.abs(segment - segment.mean()) ** self.power).sum()


def normal(length, seed=1):
    return np.random.default_rng(seed).normal(size=length)


def restored(chart):
    return from_state(json.loads(json.dumps(chart.to_state())))


def test_l2_statistic_is_the_profile_likelihood_ratio():
    readings, chart = normal(130) + (np.arange(130) >= 80), CostChart(h=1000)
    chart.update_many(readings)
    window = readings[-100:]
    after = min(k * window[:k].var() + (100 - k) * window[k:].var() for k in range(2, 99))
    assert chart.statistic == pytest.approx(100 * np.log(100 * window.var() / after))


def test_normal_statistic_is_the_likelihood_ratio():
    window, chart = normal(100) * np.repeat([1, 2], 50), CostChart(costs.Normal(), h=1000)
    chart.update_many(window)
    after = min(
        k * np.log(window[:k].var()) + (100 - k) * np.log(window[k:].var()) for k in range(5, 96)
    )
    assert chart.statistic == pytest.approx(100 * np.log(window.var()) - after)


@pytest.mark.parametrize("cost", [costs.L2(), costs.Normal(), costs.Trend()], ids=repr)
def test_the_compiled_test_is_the_costs_own(cost):
    compiled, plain = CostChart(cost, h=12), CostChart(cost, h=12)
    plain._compiled = None
    for seed in range(40):
        window = normal(100, seed) * np.repeat([1, 1 + seed % 3], 50) + seed * np.arange(100) / 200
        window = window.round(seed % 4) + 1e6 * (seed % 2)
        assert compiled._test(window) == pytest.approx(plain._test(window), rel=1e-6, nan_ok=True)
    readings = normal(400) + np.repeat([0, 3], 200)
    found, expected = ([a.change_point for a in c.update_many(readings)] for c in (compiled, plain))
    assert found == expected != []


def test_an_exact_ramp_is_no_change_of_trend():
    assert CostChart(costs.Trend()).update_many(1e3 + 0.1 * np.arange(1000)) == []


def test_trend_ignores_a_drift_and_dates_the_step_in_it():
    readings = normal(400) + 0.2 * np.arange(400) - 8 * (np.arange(400) >= 253)
    alarms = CostChart(costs.Trend(), arl0=1e5).update_many(readings)
    assert [alarm.change_point for alarm in alarms] == [253]


def test_run_length_is_as_requested():
    alarms = CostChart(arl0=100).update_many(normal(20_000))
    assert alarms[-1].index / len(alarms) - 99 == pytest.approx(100, rel=0.25)


def test_a_window_outside_the_table_is_calibrated_once(monkeypatch):
    monkeypatch.setattr(window_chart, "SIMULATED_READINGS", 8000)
    monkeypatch.setattr(window_chart, "_simulated_limits", {})
    chart = CostChart(arl0=100, window=30)
    alarms = chart.update_many(normal(13_000))
    assert alarms[-1].index / len(alarms) - 29 == pytest.approx(100, rel=0.3)
    window_chart._simulated_limits.clear()
    again = restored(chart)
    assert (again.limit, repr(again)) == (chart.limit, repr(chart))
    assert not window_chart._simulated_limits


def test_a_users_cost_is_charted_and_saved():
    readings, chart = normal(80) + 8 * (np.arange(80) >= 50), CostChart(Absolute(), window=20, h=20)
    assert chart.update_many(readings[:45]) == []
    assert [alarm.change_point for alarm in restored(chart).update_many(readings[45:])] == [50]


def test_a_cost_that_cannot_be_saved_says_so():
    chart = CostChart(Absolute(), window=20, h=20)
    chart.cost.power = np.ones(1)
    with pytest.raises(InputError, match="Absolute cannot be saved"):
        chart.to_state()


def test_a_reading_that_the_cost_refuses_changes_nothing():
    chart = CostChart(costs.Poisson(), window=20, h=20)
    counts = np.random.default_rng(0).poisson([5] * 50 + [30] * 30)
    chart.update_many(counts[:5])
    before = chart.to_state()
    with pytest.raises(InputError):
        chart.update_many([3, -1])
    assert chart.to_state() == before
    assert [alarm.change_point for alarm in chart.update_many(counts[5:])] == [50]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cost": "l2"}, "cost must be a cost"),
        ({"window": 5}, "window must be"),
        ({"arl0": 100, "h": 10}, "not both"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        CostChart(**settings)
