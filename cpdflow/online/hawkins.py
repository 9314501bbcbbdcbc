"""Hawkins and Deng's Mann-Whitney change-point chart."""

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.online import checks, limits, ranks
from cpdflow.online.chart import Chart
from cpdflow.online.memory import WatchKernel, admit, judge, layout

_LAYOUT = layout(*ranks.FIELDS)


@compiled
def _watch(memory: np.ndarray, readings: np.ndarray) -> int:
    chart, statistics = memory[0], ranks.room_for_statistics()
    for reading in readings:
        if not admit(chart, reading):
            continue
        length = ranks.add(chart, reading)
        if chart.count <= chart.warm_up:
            continue
        chart.limit = limits.current(chart) * ranks.standardise(chart, length, statistics)
        if judge(chart, ranks.largest(statistics, length), ranks.WARNING_SHARE):
            ranks.date(chart, statistics, length)
            break
    return chart.verdict


class Hawkins(Chart):
    """The Mann-Whitney chart, for a shift in independent readings of any distribution.

    After each reading it tests every split of the last 500, and the statistic is the largest |T|.
    T² is the gain of that split under `costs.Rank`. The chart starts empty after an alarm.

    Args:
        arl0: mean number of readings between false alarms.
        warm_up: readings before the first test; at least 14.

    Result:
        `update` sets `drift_detected` and `alarm`, and `update_many` returns a list of `Alarm`s. An
        alarm's `change_point` is the split with the largest |T|, or later for a clear step.

    Examples:
        >>> readings = np.random.default_rng(0).lognormal(size=200)
        >>> readings[100:] *= 20
        >>> [alarm] = Hawkins(arl0=5000).update_many(readings)
        >>> alarm.change_point, alarm.direction
        (100, 'up')

    Source:
        Hawkins and Deng (2010), as described in section 2.2 of Ferraris (2019), *A review of
        different change point detection methods*.
    """

    _watch = WatchKernel(_watch)

    def __init__(self, *, arl0: float = 1000, warm_up: int = 19) -> None:
        self.arl0 = checks.run_length(arl0)
        self.warm_up = checks.whole_number("warm_up", warm_up, ranks.SHORTEST_WARM_UP)
        super().__init__(_LAYOUT, **limits.fields("Hawkins", self.arl0, self.warm_up))
