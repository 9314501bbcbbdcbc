"""Page's cumulative sum chart, with a known mean and deviation or starting by itself."""

from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.errors import InputError
from cpdflow.online import checks, cusum_run_length
from cpdflow.online.chart import Chart
from cpdflow.online.memory import FLOAT, INTEGER, Kernel, admit, judge, layout
from cpdflow.online.scores import normal_score

WARNING_SHARE = 0.6

_LAYOUT = layout(
    ("k", FLOAT),
    ("head_start", FLOAT),
    ("warm_up", INTEGER),
    ("watches_up", FLOAT),  # 1 or 0
    ("watches_down", FLOAT),
    ("std", FLOAT),  # 0 when the chart starts itself
    ("mean", FLOAT),
    ("squares", FLOAT),  # sum of squared deviations from the mean
    ("upper", FLOAT),
    ("lower", FLOAT),
    ("upper_start", INTEGER),  # where each sum last left 0
    ("lower_start", INTEGER),
)


@compiled(inline="always")
def _learn_and_score(chart: Any, reading: float) -> float:
    """Hawkins' self-starting score: the reading, judged by all those before it."""
    if chart.count == 1:
        chart.mean, chart.squares = reading, 0.0
    share = 1 / chart.count
    error, squares = reading - chart.mean, chart.squares
    chart.mean += error * share
    chart.squares += error * error * (1 - share)
    if chart.count <= chart.warm_up:
        return 0.0
    # The error's variance is count / earlier times the noise's. Scaling both spares a division.
    earlier = chart.count - 1.0
    return normal_score(error * earlier, squares * (earlier * chart.count), earlier - 1)


@compiled(inline="always")
def _accumulate(chart: Any, score: float) -> bool:
    here = chart.position - 1
    if chart.count == chart.warm_up + 1:
        chart.upper = chart.lower = chart.head_start * chart.limit
        chart.upper_start = chart.lower_start = here
    # Arithmetic, because a branch on a sum that is 0 half the time would be mispredicted.
    chart.upper_start = max(chart.upper_start, here * (chart.upper == 0))
    chart.lower_start = max(chart.lower_start, here * (chart.lower == 0))
    chart.upper = max(0.0, chart.upper + (score - chart.k)) * chart.watches_up
    chart.lower = max(0.0, chart.lower - (score + chart.k)) * chart.watches_down
    return judge(chart, max(chart.upper, chart.lower), WARNING_SHARE)


@compiled
def _watch(memory: np.ndarray, readings: np.ndarray) -> int:
    chart = memory[0]
    for reading in readings:
        if not admit(chart, reading):
            continue
        is_known = chart.std > 0
        score = (reading - chart.mean) / chart.std if is_known else _learn_and_score(chart, reading)
        if chart.count > chart.warm_up and _accumulate(chart, score):
            chart.rising = chart.upper > chart.lower
            chart.change_point = chart.upper_start if chart.rising else chart.lower_start
            break
    return chart.verdict


class Cusum(Chart):
    """The cumulative sum chart, for a shift in the mean of independent, normal readings.

    With z the standardised reading, it keeps S = max(0, S + z − k) and its mirror image, and
    raises an alarm when either passes the limit.

    Parameters
    ----------
    arl0
        Mean number of readings between false alarms. 1,000 unless `h` is given.
    mean, std
        The in-control mean and deviation. Without them the chart learns both as it goes, and
        afresh after each alarm. With them it goes on raising alarms while the mean is off.
    k
        Half the shift to find soonest, in deviations.
    h
        The limit in deviations, in place of `arl0`.
    side
        "both", "up" or "down".
    head_start
        The share of the limit, up to 0.5, at which the sums start. It finds a fault that is there
        from the first reading sooner.
    warm_up
        Readings before the first test: 0 with `mean` and `std`, otherwise 20.

    Examples
    --------
    >>> chart = Cusum(mean=0, std=1, k=0.5, h=5)
    >>> round(chart.run_length())
    465
    >>> [alarm] = chart.update_many([0.1, -0.4, 0.3, 2.2, 1.9, 2.6])
    >>> alarm.index, alarm.change_point, alarm.direction
    (5, 3, 'up')
    """

    _watch = Kernel(_watch)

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
        if (mean is None) != (std is None):
            raise InputError("Give both mean and std, or neither for a chart that starts itself.")
        self.arl0, self.h = checks.run_length_or_limit(arl0, h)
        self.mean = None if mean is None else checks.number("mean", mean)
        self.std = None if std is None else checks.positive("std", std)
        self.k = checks.number("k", k, low=0)
        self.side = checks.one_of("side", side, "both", "up", "down")
        self.head_start = checks.number("head_start, a share of the limit,", head_start, 0, 0.5)
        usual, least = (20, 5) if std is None else (0, 0)
        self.warm_up = usual if warm_up is None else checks.whole_number("warm_up", warm_up, least)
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
