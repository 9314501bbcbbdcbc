"""The charts that compare readings with a mean and deviation, given or learned."""

import numpy as np
import pytest

from cpdflow.errors import InputError
from cpdflow.online import CostChart, Cusum, Ewma, Focus, Shewhart


def run_length_ratio(chart, readings):
    alarms = max(len(chart.update_many(readings)), 1)
    return (len(readings) / alarms - chart.warm_up) / chart.arl0


@pytest.mark.parametrize("kind", [Ewma, Shewhart, Focus])
@pytest.mark.parametrize("known", [{}, {"mean": 0, "std": 1}], ids=["self-starting", "known"])
def test_run_length_is_as_requested(kind, known):
    readings = np.random.default_rng(2).normal(size=600_000)
    assert run_length_ratio(kind(arl0=300, **known), readings) == pytest.approx(1, abs=0.08)


@pytest.mark.parametrize("kind", [Cusum, Ewma, Shewhart, Focus, CostChart])
@pytest.mark.parametrize("rate", [0.002, 0.02, 0.2, 0.5, 0.98])
def test_errors_of_0_and_1_bring_no_extra_alarms(kind, rate):
    errors = np.random.default_rng(0).random(100_000) < rate
    assert run_length_ratio(kind(arl0=1000), errors) > 0.65


@pytest.mark.parametrize("kind", [Cusum, Ewma, Focus, CostChart])
def test_a_rise_in_the_error_rate_is_found_soon(kind):
    runs = np.random.default_rng(0).random((50, 560)) < np.repeat([0.02, 0.25], [500, 60])
    found = [
        any(a.index >= 500 and a.direction == "up" for a in kind().update_many(run)) for run in runs
    ]
    assert np.mean(found) > 0.8


@pytest.mark.parametrize("kind", [Cusum, Ewma, Focus, CostChart])
def test_a_large_step_is_dated_to_the_reading(kind):
    runs = np.random.default_rng(0).normal(size=(200, 230)) + 5 * (np.arange(230) >= 200)
    dates = [kind(arl0=1e5).update_many(run)[-1].change_point for run in runs]
    assert np.mean(np.abs(np.subtract(dates, 200)) > 1) <= 0.02


def test_a_change_older_than_the_kept_scores_keeps_its_date():
    [alarm] = Cusum(mean=0, std=1, k=0.1, h=10).update_many(np.repeat([0, 0.15], [50, 220]))
    assert alarm.change_point == 50


@pytest.mark.parametrize(("weight", "limit"), [(0.05, 2.615), (0.2, 2.962), (1, 3.090)])
def test_ewma_limits_are_those_of_lucas_and_saccucci(weight, limit):
    assert Ewma(weight=weight, arl0=500).limit == pytest.approx(limit, abs=1e-3)


def test_ewma_statistic_is_the_naive_one():
    readings = np.random.default_rng(0).normal(10, 2, 50)
    chart = Ewma(mean=10, std=2, weight=0.3, h=50)
    chart.update_many(readings)
    average = 0.3 * 0.7 ** np.arange(50)[::-1] @ (readings - 10) / 2
    assert chart.statistic == pytest.approx(abs(average) / np.sqrt(0.3 / 1.7))


def test_three_sigma_is_a_run_length_of_370():
    assert Shewhart(arl0=370.4).limit == pytest.approx(3, abs=1e-4)


@pytest.mark.parametrize("kind", [Ewma, Shewhart, Focus])
def test_half_a_baseline_is_refused(kind):
    with pytest.raises(InputError, match="both mean and std"):
        kind(mean=0)
