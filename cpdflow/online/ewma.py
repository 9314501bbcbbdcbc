"""Roberts' exponentially weighted moving average chart."""

import functools
import math
from typing import Any

import numpy as np
from scipy import optimize, special

from cpdflow.core.compiled import compiled
from cpdflow.online import baseline, bernoulli, checks, onset
from cpdflow.online.chart import Chart
from cpdflow.online.memory import FLOAT, INTEGER, WatchKernel, admit, judge, layout

WARNING_SHARE = 0.75

_LAYOUT = layout(
    ("weight", FLOAT),
    ("warm_up", INTEGER),
    *baseline.FIELDS,
    ("average", FLOAT),
    ("start", INTEGER),  # where the average last changed sign
    *onset.FIELDS,
)


@compiled(inline="always")
def _binary_statistic(chart: Any, rate: float) -> float:
    """The average's distance from the rate of ones, as the root of a likelihood ratio."""
    share = min(max(rate + chart.average * math.sqrt(rate * (1 - rate)), 0.0), 1.0)
    return math.sqrt(2 * max(bernoulli.divergence(share, rate), 0.0))


@compiled
def _watch(memory: np.ndarray, readings: np.ndarray) -> int:
    chart = memory[0]
    per_deviation = math.sqrt((2 - chart.weight) / chart.weight)
    for reading in readings:
        if not admit(chart, reading):
            continue
        rate = baseline.rate_of_ones(chart, reading)
        score = baseline.score(chart, reading)
        if chart.count <= chart.warm_up:
            continue
        here, before = chart.position - 1, chart.average * (chart.count > chart.warm_up + 1)
        if rate > 0:
            score = (reading - rate) / math.sqrt(rate * (1 - rate))
        chart.average = before + chart.weight * (score - before)
        chart.start = max(chart.start, here * (before * chart.average <= 0))
        onset.note(chart, score, here)
        size = _binary_statistic(chart, rate) if rate > 0 else abs(chart.average)
        if judge(chart, size * per_deviation, WARNING_SHARE):
            chart.rising = chart.average > 0
            chart.change_point = onset.refine(chart, chart.start, chart.average > 0)
            break
    return chart.verdict


class Ewma(Chart):
    """The exponentially weighted moving average chart, for a small shift in normal readings.

    With z the standardised reading, it keeps E = (1 − λ) E + λ z from E = 0. The statistic is |E|
    over its long-run deviation, √(λ / (2 − λ)).

    Args:
        arl0: mean number of readings between false alarms. 1,000 unless `h` is given.
        mean: the in-control mean. Without it and `std`, the chart learns both as it goes, and
            afresh after each alarm. With them it goes on raising alarms while the mean is off.
        std: the in-control deviation.
        weight: λ, from 0.01 to 1. A smaller one finds small shifts sooner, and large ones later.
        h: the limit, often called L, in place of `arl0`.
        warm_up: readings before the first test: 0 with `mean` and `std`, otherwise 20.

    Result:
        `update` sets `drift_detected` and `alarm`, and `update_many` returns a list of `Alarm`s. An
        alarm's `direction` is the sign of E.

    Examples:
        >>> chart = Ewma(mean=0, std=1, weight=0.1, arl0=500)
        >>> round(chart.limit, 3)
        2.814
        >>> [alarm] = chart.update_many([0.1, -0.4, 0.3, 2.2, 2.9, 2.6])
        >>> alarm.index, alarm.change_point, alarm.direction
        (5, 3, 'up')

    Source:
        The textbook chart, known as Roberts'. Its limit solves the run length's integral equation.
    """

    _watch = WatchKernel(_watch)

    def __init__(
        self,
        *,
        arl0: float | None = None,
        mean: float | None = None,
        std: float | None = None,
        weight: float = 0.1,
        h: float | None = None,
        warm_up: int | None = None,
    ) -> None:
        self.arl0, self.h = checks.run_length_or_limit(arl0, h)
        self.mean, self.std, self.warm_up = baseline.settings(mean, std, warm_up)
        self.weight = checks.number("weight", weight, 0.01, 1)
        super().__init__(
            _LAYOUT,
            limit=self.h or _limit_for(self.arl0, self.weight),
            weight=self.weight,
            warm_up=self.warm_up,
            mean=self.mean or 0.0,
            std=self.std or 0.0,
        )


def run_length(weight: float, limit: float) -> float:
    """The in-control run length, from Crowder's integral equation by Gauss-Legendre quadrature."""
    reach = limit * math.sqrt(weight / (2 - weight))
    nodes, weights = special.roots_legendre(24 + 5 * math.ceil(reach / weight))
    nodes, weights = reach * nodes, reach * weights
    scores = (nodes - (1 - weight) * np.append(0.0, nodes)[:, None]) / weight
    moves = weights * np.exp(-0.5 * scores**2) / (weight * math.sqrt(math.tau))
    later = np.linalg.solve(np.eye(len(nodes)) - moves[1:], np.ones(len(nodes)))
    return float(1 + moves[0] @ later)


@functools.lru_cache(maxsize=256)
def _limit_for(arl0: float, weight: float) -> float:
    return optimize.brentq(lambda limit: math.log(run_length(weight, limit) / arl0), 0.1, 5.0)
