import numpy as np
import pytest
from scipy import special, stats

from cpdflow.online import Focus, focus


def statistics(chart, readings):
    chart._memory["limits"] = np.inf
    return [chart.update(reading) or chart.statistic for reading in readings][chart.warm_up :]


def readings():
    return np.random.default_rng(0).normal(10, 2, 150) + np.repeat([0, 1.5, -1], 50)


def test_known_statistic_is_the_largest_z_of_any_window():
    z = (readings() - 10) / 2
    naive = [max(abs(z[k:n].sum()) / np.sqrt(n - k) for k in range(n)) for n in range(1, 151)]
    assert statistics(Focus(mean=10, std=2), readings()) == pytest.approx(naive)


def test_self_starting_statistic_is_the_largest_t_of_any_split():
    def largest(x):
        left = min(k * x[:k].var() + (len(x) - k) * x[k:].var() for k in range(1, len(x)))
        t = np.sqrt((len(x) * x.var() - left) / left * (len(x) - 2))
        return stats.norm.isf(stats.t.sf(t, len(x) - 2))

    naive = [largest(readings()[:n]) for n in range(21, 151, 5)]
    assert statistics(Focus(), readings())[::5] == pytest.approx(naive, rel=0.005)


def test_binary_statistic_is_the_largest_likelihood_ratio_of_any_split():
    def fit(x):
        return -len(x) * (special.entr(x.mean()) + special.entr(1 - x.mean()))

    x = (np.random.default_rng(0).random(120) < np.repeat([0.8, 0.4], 60)).astype(float)
    gain = max(fit(x[:k]) + fit(x[k:]) for k in range(1, 120)) - fit(x)
    assert statistics(Focus(), x)[-1] == pytest.approx(np.sqrt(2 * gain))


def test_a_ramp_fills_the_hull_and_the_latest_splits_stay():
    chart = Focus(mean=0, std=1)
    assert chart.update_many(1e-6 * np.arange(500)) == []
    assert chart._memory["corners"].max() == focus.CORNERS
    assert [alarm.change_point for alarm in chart.update_many([2.5, 2.5, 2.5])] == [500]
