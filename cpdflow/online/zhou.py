"""Zhou, Zou, Zhang and Wang's exponentially weighted form of the Mann-Whitney chart."""

from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.online import checks, limits, ranks
from cpdflow.online.chart import Chart
from cpdflow.online.memory import FLOAT, INTEGER, WatchKernel, admit, judge, layout

WEIGHT = 0.2  # λ, as its authors advise

_LAYOUT = layout(*ranks.FIELDS, ("along_splits", INTEGER), ("smoothed", FLOAT, (ranks.WINDOW,)))


@compiled(inline="always")
def _smooth_along_time(chart: Any, statistics: np.ndarray, length: int) -> None:
    """E(k, n) = (1 − λ) E(k, n − 1) + λ T(k, n), where a split starts at 0 when it first fits."""
    smoothed = chart.smoothed
    if chart.count > ranks.WINDOW:
        smoothed[length - 1] = 0.0
        for split in range(2, ranks.WINDOW - 1):  # each split has moved down one place
            smoothed[split] = (1 - WEIGHT) * smoothed[split + 1] + WEIGHT * statistics[split]
    elif length > 3:
        smoothed[length - 2] = 0.0
        for split in range(np.uint64(2), np.uint64(length - 1)):  # unsigned, so that it vectorises
            smoothed[split] = (1 - WEIGHT) * smoothed[split] + WEIGHT * statistics[split]


@compiled(inline="always")
def _smooth_along_splits(chart: Any, statistics: np.ndarray, length: int) -> None:
    """E(k, n) = (1 − λ) E(k − 1, n) + λ T(k, n)."""
    smoothed, average = chart.smoothed, 0.0
    for split in range(2, length - 1):
        average = (1 - WEIGHT) * average + WEIGHT * statistics[split]
        smoothed[split] = average


@compiled
def _watch(memory: np.ndarray, readings: np.ndarray) -> int:
    chart, statistics = memory[0], ranks.room_for_statistics()
    for reading in readings:
        if not admit(chart, reading):
            continue
        length = ranks.add(chart, reading)
        widening = ranks.standardise(chart, length, statistics)
        if chart.along_splits:
            _smooth_along_splits(chart, statistics, length)
        else:
            _smooth_along_time(chart, statistics, length)
        if chart.count <= chart.warm_up:
            continue
        chart.limit = limits.current(chart) * widening
        if judge(chart, ranks.largest(chart.smoothed, length), ranks.WARNING_SHARE):
            ranks.date(chart, statistics, length)  # by T, because smoothing lags
            break
    return chart.verdict


class Zhou(Chart):
    """The Mann-Whitney chart with its statistics smoothed, for small shifts.

    It is `Hawkins` with an exponentially weighted average (λ = 0.2) in place of each T.

    Args:
        arl0: mean number of readings between false alarms.
        warm_up: readings before the first test; at least 14.
        smooth: "time" averages each split's T over the latest readings, and "splits" averages the
            latest T over neighbouring splits.

    Result:
        `update` sets `drift_detected` and `alarm`, and `update_many` returns a list of `Alarm`s. An
        alarm's `change_point` is the split with the largest |T| before smoothing, as in
        `Hawkins`.

    Examples:
        >>> readings = np.random.default_rng(0).poisson([4] * 100 + [20] * 100)
        >>> [alarm] = Zhou(arl0=5000).update_many(readings)
        >>> alarm.change_point, alarm.direction
        (100, 'up')

    Source:
        Zhou, Zou, Zhang and Wang (2009), as described in section 2.3 of Ferraris (2019), *A review
        of different change point detection methods*. The original article was not available. "time"
        is the review's form; the article may mean "splits".
    """

    _watch = WatchKernel(_watch)

    def __init__(self, *, arl0: float = 1000, warm_up: int = 19, smooth: str = "time") -> None:
        self.arl0 = checks.run_length(arl0)
        self.warm_up = checks.whole_number("warm_up", warm_up, ranks.SHORTEST_WARM_UP)
        self.smooth = checks.one_of("smooth", smooth, "time", "splits")
        fields = limits.fields(f"Zhou {smooth}", self.arl0, self.warm_up)
        super().__init__(_LAYOUT, along_splits=smooth == "splits", **fields)
