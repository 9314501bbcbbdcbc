"""The likelihood-ratio chart for a shift of unknown size, over every split since the last alarm.

A split's gain is a convex function of the point (readings before it, their sum), so the best split
is a corner of the convex hull of those points. A random walk's hull has about 2 ln n corners.
"""

import math
from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.online import baseline, bernoulli, checks, limits
from cpdflow.online.chart import Chart
from cpdflow.online.memory import FLOAT, INTEGER, WatchKernel, admit, judge, layout
from cpdflow.online.scores import normal_score

WARNING_SHARE = 0.8
CORNERS = 48  # on each side. Noise would take 10^10 readings to come near, but a ramp fills them.
LOWER, UPPER = 0, 1

_LAYOUT = layout(
    *limits.FIELDS,
    *baseline.FIELDS,
    ("origin", FLOAT),  # taken from every reading, so that an offset costs no digits
    ("total", FLOAT),
    ("corners", INTEGER, (2,)),
    ("counts", FLOAT, (2, CORNERS)),
    ("totals", FLOAT, (2, CORNERS)),
    ("positions", INTEGER, (2, CORNERS)),  # of the first reading after each corner
)


@compiled(inline="always")
def _extend_hull(chart: Any, side: int, total: float) -> None:
    """Add the split before the newest reading, and drop the corners that the new `total` hides."""
    counts, totals, last = chart.counts, chart.totals, chart.corners[side]
    if last == CORNERS:
        last -= 1
        for corner in range(1, last):
            counts[side, corner] = counts[side, corner + 1]
            totals[side, corner] = totals[side, corner + 1]
            chart.positions[side, corner] = chart.positions[side, corner + 1]
    counts[side, last], totals[side, last] = chart.count - 1, chart.total
    chart.positions[side, last] = chart.position - 1
    while last > 0:
        since = (total - totals[side, last]) * (counts[side, last] - counts[side, last - 1])
        until = (totals[side, last] - totals[side, last - 1]) * (chart.count - counts[side, last])
        if since > until if side == LOWER else since < until:
            break
        last -= 1
    chart.corners[side] = last + 1


@compiled(inline="always")
def _gain(chart: Any, before: float, total_before: float, is_binary: bool) -> float:
    """How far a split lowers the sum of squares, or twice the Bernoulli log-likelihood."""
    count, after = float(chart.count), chart.count - before
    if chart.std > 0:
        return (chart.total - total_before) ** 2 / after
    if is_binary:
        ones = chart.total + chart.origin * count
        return bernoulli.split_gain(before, total_before + chart.origin * before, count, ones)
    return (total_before * count - chart.total * before) ** 2 / (before * after * count)


@compiled(inline="always")
def _test(chart: Any, is_binary: bool) -> bool:
    is_known = chart.std > 0
    best, best_side, best_corner = 0.0, LOWER, 0
    for side in range(2):
        for corner in range(0 if is_known else 1, chart.corners[side]):
            gain = _gain(chart, chart.counts[side, corner], chart.totals[side, corner], is_binary)
            if gain > best:
                best, best_side, best_corner = gain, side, corner
    statistic = math.sqrt(best)
    if is_known:
        statistic /= chart.std
    elif not is_binary:
        left = max(chart.squares - best, 1e-12 * chart.squares)
        statistic = normal_score(statistic, left, chart.count - 2.0)
    chart.limit = limits.current(chart)
    if not judge(chart, statistic, WARNING_SHARE):
        return False
    rises = chart.total > chart.totals[best_side, best_corner] if is_known else best_side == LOWER
    chart.rising, chart.change_point = rises, chart.positions[best_side, best_corner]
    return True


@compiled
def _watch(memory: np.ndarray, readings: np.ndarray) -> int:
    chart = memory[0]
    for reading in readings:
        if not admit(chart, reading):
            continue
        if chart.count == 1:
            chart.origin = chart.mean if chart.std > 0 else reading
            chart.total, chart.corners[LOWER], chart.corners[UPPER] = 0.0, 0, 0
        is_binary = baseline.rate_of_ones(chart, reading) > 0
        baseline.score(chart, reading)
        total = chart.total + (reading - chart.origin)
        for side in range(2):
            _extend_hull(chart, side, total)
        chart.total = total
        if chart.count > chart.warm_up and _test(chart, is_binary):
            break
    return chart.verdict


class Focus(Chart):
    """The exact likelihood-ratio chart for a shift of any size in independent, normal readings.

    It needs no guess at the shift and no window. The statistic is the largest |z| over all splits
    since the last alarm: Student's t on the normal scale when the chart starts itself, and the
    root of the Bernoulli likelihood ratio if those readings are all 0 or 1.

    Args:
        arl0: mean number of readings between false alarms.
        mean: the in-control mean. Without it and `std`, the chart learns both as it goes, and
            afresh after each alarm. With them it goes on raising alarms while the mean is off.
        std: the in-control deviation.
        warm_up: readings before the first test: 0 with `mean` and `std`, otherwise 20.

    Result:
        `update` sets `drift_detected` and `alarm`, and `update_many` returns a list of `Alarm`s. An
        alarm's `change_point` is the best split.

    Examples:
        >>> readings = np.random.default_rng(0).normal(size=300)
        >>> readings[200:] += 5
        >>> [alarm] = Focus(arl0=10_000).update_many(readings)
        >>> alarm.change_point, alarm.direction
        (200, 'up')

    Source:
        The method known as FOCuS, which the package focus-cpt also implements. The statistic is
        checked against a search of every split.
    """

    _watch = WatchKernel(_watch)

    def __init__(
        self,
        *,
        arl0: float = 1000,
        mean: float | None = None,
        std: float | None = None,
        warm_up: int | None = None,
    ) -> None:
        self.arl0 = checks.run_length(arl0)
        self.mean, self.std, self.warm_up = baseline.settings(mean, std, warm_up)
        fields = limits.fields("Focus" if std is None else "Focus known", self.arl0, self.warm_up)
        super().__init__(_LAYOUT, mean=self.mean or 0.0, std=self.std or 0.0, **fields)
