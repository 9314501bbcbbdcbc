"""Page's cumulative sum chart, with a known mean and deviation or starting by itself."""

from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.online import baseline, bernoulli, checks, cusum_run_length, onset
from cpdflow.online.chart import Chart
from cpdflow.online.memory import FLOAT, INTEGER, WatchKernel, admit, judge, layout

WARNING_SHARE = 0.6

_LAYOUT = layout(
    ("k", FLOAT),
    ("head_start", FLOAT),
    ("warm_up", INTEGER),
    ("watches_up", FLOAT),  # 1 or 0
    ("watches_down", FLOAT),
    *baseline.FIELDS,
    ("upper", FLOAT),
    ("lower", FLOAT),
    ("upper_start", INTEGER),  # where each sum last left 0
    ("lower_start", INTEGER),
    *onset.FIELDS,
)


@compiled(inline="always")
def _accumulate(chart: Any, rise: float, fall: float) -> bool:
    here = chart.position - 1
    if chart.count == chart.warm_up + 1:
        chart.upper = chart.lower = chart.head_start * chart.limit
        chart.upper_start = chart.lower_start = here
    # Arithmetic, because a branch on a sum that is 0 half the time would be mispredicted.
    chart.upper_start = max(chart.upper_start, here * (chart.upper == 0))
    chart.lower_start = max(chart.lower_start, here * (chart.lower == 0))
    chart.upper = max(0.0, chart.upper + rise) * chart.watches_up
    chart.lower = max(0.0, chart.lower + fall) * chart.watches_down
    return judge(chart, max(chart.upper, chart.lower), WARNING_SHARE)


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
        rise, fall = score - chart.k, -score - chart.k
        if rate > 0:
            score = reading - rate
            rise = bernoulli.cusum_step(reading, rate, chart.k, chart.limit)
            fall = bernoulli.cusum_step(1 - reading, 1 - rate, chart.k, chart.limit)
        onset.note(chart, score, chart.position - 1)
        if _accumulate(chart, rise, fall):
            rising = chart.upper > chart.lower
            start = chart.upper_start if rising else chart.lower_start
            chart.rising, chart.change_point = rising, onset.refine(chart, start, rising)
            break
    return chart.verdict


class Cusum(Chart):
    """The cumulative sum chart, for a shift in the mean of independent, normal readings.

    With z the standardised reading, it keeps S = max(0, S + z − k) and its mirror image, and
    raises an alarm when either passes the limit. Starting by itself on readings that are all 0 or
    1, it sums their Bernoulli log-likelihood ratios instead.

    Args:
        arl0: mean number of readings between false alarms. 1,000 unless `h` is given.
        mean: the in-control mean. Without it and `std`, the chart learns both as it goes, and
            afresh after each alarm. With them it goes on raising alarms while the mean is off.
        std: the in-control deviation.
        k: half the shift to find soonest, in deviations.
        h: the limit in deviations, in place of `arl0`.
        side: "both", "up" or "down".
        head_start: the share of the limit, up to 0.5, at which the sums start. It finds a fault
            that is there from the first reading sooner.
        warm_up: readings before the first test: 0 with `mean` and `std`, otherwise 20.

    Result:
        `update` sets `drift_detected` and `alarm`, and `update_many` returns a list of `Alarm`s. An
        alarm's `statistic` is the larger sum, in deviations.

    Examples:
        >>> chart = Cusum(mean=0, std=1, k=0.5, h=5)
        >>> round(chart.run_length())
        465
        >>> [alarm] = chart.update_many([0.1, -0.4, 0.3, 2.2, 1.9, 2.6])
        >>> alarm.index, alarm.change_point, alarm.direction
        (5, 3, 'up')

    Source:
        Page's chart, as described in Ferraris (2019), *A review of different change point detection
        methods*.
    """

    _watch = WatchKernel(_watch)
    _added_in_version_3 = onset.FIELDS

    def __init__(
        self,
        *,
        arl0: float | None = None,
        mean: float | None = None,
        std: float | None = None,
        k: float = 0.5,
        h: float | None = None,
        side: str = "both",
        head_start: float = 0.0,
        warm_up: int | None = None,
    ) -> None:
        self.arl0, self.h = checks.run_length_or_limit(arl0, h)
        self.mean, self.std, self.warm_up = baseline.settings(mean, std, warm_up)
        self.k = checks.number("k", k, low=0)
        self.side = checks.one_of("side", side, "both", "up", "down")
        self.head_start = checks.number("head_start, a share of the limit,", head_start, 0, 0.5)
        limit = self.h or cusum_run_length.limit_for(self.arl0, self.k, self.side, self.head_start)
        super().__init__(
            _LAYOUT,
            limit=limit,
            k=self.k,
            head_start=self.head_start,
            warm_up=self.warm_up,
            watches_up=side != "down",
            watches_down=side != "up",
            mean=self.mean or 0.0,
            std=self.std or 0.0,
        )

    def run_length(self, shift: float = 0.0) -> float:
        """Mean readings to an alarm when the mean is `shift` deviations off from the first test.

        At 0 it is the in-control run length. At other shifts it takes the mean and deviation as
        known, so a self-starting chart is somewhat slower.
        """
        h = checks.number("For run_length, h", self.limit, 0, cusum_run_length.LARGEST_LIMIT)
        shift = checks.number("shift", shift)
        return cusum_run_length.run_length(self.k, h, self.side, self.head_start, shift)
