"""Shewhart's chart of single readings."""

import math
from typing import Any

import numpy as np
from scipy import special

from cpdflow.core.compiled import compiled
from cpdflow.online import baseline, checks
from cpdflow.online.chart import Chart
from cpdflow.online.memory import FLOAT, INTEGER, WatchKernel, admit, judge, layout

WARNING_SHARE = 2 / 3  # the 2σ lines of a 3σ chart

_LAYOUT = layout(
    ("warm_up", INTEGER),
    *baseline.FIELDS,
    ("last", FLOAT),
    ("run_start", INTEGER),  # of the readings equal to the last
    ("surprise", FLOAT),  # minus the log of their chance, if they are 0s or 1s
)


@compiled(inline="always")
def _run_statistic(chart: Any, reading: float, rate: float) -> float:
    """One 0 or 1 is seldom rare, so judge its run: the limit is a run as rare as a false alarm."""
    if reading != chart.last or chart.count == chart.warm_up + 1:
        chart.last, chart.run_start, chart.surprise = reading, chart.position - 1, 0.0
    chart.surprise -= math.log(rate if reading == 1 else 1 - rate)
    allowed = -math.log(max(math.erfc(chart.limit / math.sqrt(2)) / 2, 1e-300))
    return chart.limit * math.sqrt(chart.surprise / allowed)


@compiled
def _watch(memory: np.ndarray, readings: np.ndarray) -> int:
    chart = memory[0]
    for reading in readings:
        if not admit(chart, reading):
            continue
        rate = baseline.rate_of_ones(chart, reading)
        score = baseline.score(chart, reading)
        if chart.count <= chart.warm_up:
            continue
        size = _run_statistic(chart, reading, rate) if rate > 0 else abs(score)
        if judge(chart, size, WARNING_SHARE):
            chart.rising = reading == 1 if rate > 0 else score > 0
            chart.change_point = chart.run_start if rate > 0 else chart.position - 1
            break
    return chart.verdict


class Shewhart(Chart):
    """The individuals chart: an alarm at any reading too far from the mean, a spike included.

    It is the quickest chart for a very large shift, and the slowest for a small one. Starting by
    itself on readings that are all 0 or 1, it raises an alarm at a run that is too long.

    Args:
        arl0: mean number of readings between false alarms. 1,000 unless `h` is given.
        mean: the in-control mean. Without it and `std`, the chart learns both as it goes, and
            afresh after each alarm. With them it goes on raising alarms while the mean is off.
        std: the in-control deviation.
        h: the limit in deviations, in place of `arl0`. The customary 3 is an `arl0` of 370.
        warm_up: readings before the first test: 0 with `mean` and `std`, otherwise 20.

    Result:
        `update` sets `drift_detected` and `alarm`, and `update_many` returns a list of `Alarm`s. An
        alarm's `statistic` is the reading's distance from the mean, in deviations.

    Examples:
        >>> [alarm] = Shewhart(mean=10, std=2, h=3).update_many([11, 8, 15.5, 3.5, 9])
        >>> alarm.index, alarm.direction, alarm.statistic
        (3, 'down', 3.25)

    Source:
        The textbook chart. Its limit is the normal quantile with 1 / `arl0` in the two tails.
    """

    _watch = WatchKernel(_watch)

    def __init__(
        self,
        *,
        arl0: float | None = None,
        mean: float | None = None,
        std: float | None = None,
        h: float | None = None,
        warm_up: int | None = None,
    ) -> None:
        self.arl0, self.h = checks.run_length_or_limit(arl0, h)
        self.mean, self.std, self.warm_up = baseline.settings(mean, std, warm_up)
        limit = self.h if self.arl0 is None else -special.ndtri(0.5 / self.arl0)
        super().__init__(
            _LAYOUT, limit=limit, warm_up=self.warm_up, mean=self.mean or 0.0, std=self.std or 0.0
        )
