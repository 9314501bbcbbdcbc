"""Lau, Tay and Veeravalli's binned CUSUM, for any change of distribution."""

import math
from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.online import checks, limits, onset
from cpdflow.online.chart import Chart
from cpdflow.online.memory import FLOAT, INTEGER, WatchKernel, admit, judge, layout

WINDOW = 500
BINS = (4, 8, 16)
PRIOR = 2.0  # R: the count that each bin starts with
WARNING_SHARE = 0.6

_POSITIONS = [("positions", INTEGER, (onset.KEPT,))]  # a ring, of the latest readings
_LAYOUT = layout(
    ("warm_up", INTEGER),
    ("bins", INTEGER),
    ("readings", FLOAT, (WINDOW,)),  # a ring
    ("counts", INTEGER, (max(BINS),)),  # in each bin, since the sum was last reset
    ("counted", INTEGER),
    ("start", INTEGER),  # position of the first of those
    ("lean", INTEGER),  # how many more of those fell in the upper half than in the lower
    *_POSITIONS,
)


@compiled
def _draw(number: int) -> float:
    """A fixed pseudo-random number in [0, 1) for each whole number: the SplitMix64 mixer."""
    bits = np.uint64(number) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (bits >> np.uint64(11)) / 2.0**53


@compiled
def _bin(chart: Any, reading: float) -> int:
    """The bin of the reading's rank among those before it, or -1 if they are all the same.

    A draw breaks ties and fills the gap between ranks, so that every bin is equally likely.
    """
    readings, earlier, below, equal = chart.readings, min(chart.count - 1, WINDOW), 0, 0
    for index in range(earlier):
        below += readings[index] < reading
        equal += readings[index] == reading
    readings[(chart.count - 1) % WINDOW] = reading
    if equal == earlier:
        return -1
    rank = below + (equal + 1) * _draw(chart.position - chart.skipped)
    return min(int(chart.bins * rank / (earlier + 1)), chart.bins - 1)


@compiled
def _accumulate(chart: Any, bin_: int) -> float:
    """Add the log ratio of the bin's share since the last reset to its share in control."""
    if chart.counted == 0:
        chart.counts[:] = 0
        chart.start, chart.lean = chart.position - 1, 0
    share = (chart.counts[bin_] + PRIOR) / (chart.bins * PRIOR + chart.counted)
    total = chart.statistic + math.log(chart.bins * share)
    if total <= 0 and chart.counted > 0:
        chart.counted = 0
        return 0.0
    chart.counts[bin_] += 1
    chart.counted += 1
    chart.lean += 1 if 2 * bin_ >= chart.bins else -1
    return max(total, 0.0)


@compiled
def _watch(memory: np.ndarray, readings: np.ndarray) -> int:
    chart = memory[0]
    for reading in readings:
        if not admit(chart, reading):
            continue
        bin_ = _bin(chart, reading)
        chart.positions[(chart.count - 1) % onset.KEPT] = chart.position - 1
        if chart.count <= chart.warm_up or bin_ < 0:
            chart.counted = 0
            judge(chart, 0.0, WARNING_SHARE)
            continue
        if judge(chart, _accumulate(chart, bin_), WARNING_SHARE):
            chart.change_point, chart.rising = chart.start, chart.lean > 0
            after = onset.sharpen(chart.readings, chart.count, chart.counted)
            if after < chart.counted:  # a state of version 2 has no positions
                later = chart.positions[(chart.count - after) % onset.KEPT]
                chart.change_point = max(chart.start, later)
            break
    return chart.verdict


class BinnedCusum(Chart):
    """A CUSUM on equally likely bins, for a change of spread or shape as well as of level.

    A reading's bin is set by its rank among the 500 before it, so the in-control distribution need
    not be known. With N bins, the chart sums ln(N (c + 2) / (2N + m)), where c of the m readings
    since the sum was last reset fell in this reading's bin. It starts empty after an alarm.

    Args:
        arl0: mean number of readings between false alarms.
        warm_up: readings before the first test; at least 14.
        bins: 4, 8 or 16. More bins see further into the tails, and take longer to fill.

    Result:
        `update` sets `drift_detected` and `alarm`, and `update_many` returns a list of `Alarm`s. An
        alarm's `change_point` is where the sum last left 0, or later for a clear step.

    Examples:
        >>> readings = np.random.default_rng(0).normal(size=400)
        >>> readings[300:] *= 5
        >>> [alarm] = BinnedCusum(arl0=5000).update_many(readings)
        >>> 300 < alarm.index < 350
        True

    Source:
        Lau, Tay and Veeravalli (2017), as described in section 2.5 of Ferraris (2019), *A review of
        different change point detection methods*.
    """

    _watch = WatchKernel(_watch)
    _added_in_version_3 = _POSITIONS

    def __init__(self, *, arl0: float = 1000, warm_up: int = 19, bins: int = 8) -> None:
        self.arl0 = checks.run_length(arl0)
        self.warm_up = checks.whole_number("warm_up", warm_up, 14)
        self.bins = checks.one_of("bins", bins, *BINS)
        limit = limits.nearest(f"BinnedCusum {self.bins}", self.arl0)
        super().__init__(_LAYOUT, bins=self.bins, warm_up=self.warm_up, limit=limit)
