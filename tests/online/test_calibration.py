import numpy as np
import pytest

from cpdflow.core import costs
from cpdflow.online import CostChart, calibration, limits
from cpdflow.online.monitor import sums


def test_staged_limits_of_independent_statistics_are_their_quantiles():
    tests = np.array([1, 1, 2, 4, 8, 16, 32, 64, 128, 256, calibration.RUN_LENGTH - 512])
    maxima = -np.log1p(-(np.random.default_rng(0).random((100_000, 11)) ** (1 / tests)))
    found = calibration.staged_limits(maxima)  # of exponential statistics: log arl0
    assert found == pytest.approx(np.log(limits.ARL0S)[:, None] + np.zeros(11), abs=0.5)


def test_monitor_limit_gives_its_run_length_on_clipped_scores():
    limit, _ = limits.monitor_limit(200)
    scores = np.random.default_rng(0).normal(size=400_000).clip(-sums.CLIP, sums.CLIP)
    upper = lower = alarms = 0
    for score in scores.tolist():
        upper, lower = max(0, upper + score - sums.K), max(0, lower - score - sums.K)
        if max(upper, lower) > limit:
            upper, lower, alarms = 0, 0, alarms + 1
    assert len(scores) / alarms == pytest.approx(200, rel=0.06)
    assert calibration.clipped_run_length(limit) == pytest.approx(200, rel=0.01)


def test_the_table_has_every_entry_and_each_rises_with_arl0():
    assert set(limits.table()) == set(calibration.recipes())
    for name, entry in limits.table().items():
        for by_arl0 in entry.values() if isinstance(entry, dict) else [entry]:
            assert (np.diff(by_arl0, axis=0) > -0.05).all(), name
            assert (np.array(by_arl0[-1]) > by_arl0[0]).all(), name


@pytest.mark.parametrize("name", calibration.LOCAL_COSTS)
def test_local_statistics_are_the_charts_own(name):
    chart, readings = CostChart(getattr(costs, name)()), np.random.default_rng(0).normal(size=700)
    expected = chart._statistics(readings)
    assert calibration.local_statistics(chart, readings) == pytest.approx(expected, nan_ok=True)
