"""Nonparametric multiple change point detection (Zou, Yin, Feng and Wang, 2014)."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers
from numpy.typing import ArrayLike

from cpdflow.core.checks import Floats, Positions, as_signal, check_count, check_flag
from cpdflow.core.compiled import compiled
from cpdflow.core.costs import Cost, Empirical, Scale
from cpdflow.core.costs.base import PythonTables
from cpdflow.core.penalties import Penalty
from cpdflow.errors import InputError
from cpdflow.offline.exact import ExactSearch
from cpdflow.offline.peaks import local_maxima
from cpdflow.offline.search import Problem
from cpdflow.offline.segmentation import Segmentation

_MOST_READINGS = 100_000
_MOST_SCREENED_READINGS = 500_000

_trailing_zeros: Any = numbers.trailing_zeros


class WholeDistribution(Cost):
    """The entropy of the segment's distribution function at every reading of the whole signal.

    `Empirical` approximates this sum by a few quantiles. Sensors' costs add up.
    """

    prunable = True

    def tables(self, signal: Floats) -> PythonTables:
        n = len(signal)
        ranks, halves = np.arange(n) + 0.5, np.arange(2.0 * n + 1)
        weights = np.append(0.0, np.cumsum(n / (ranks * (n - ranks))))
        values, lighter = np.empty(signal.shape[::-1], np.int64), np.zeros((signal.shape[1], n + 1))
        for sensor, column in enumerate(signal.T):
            _, values[sensor], copies = np.unique(column, return_inverse=True, return_counts=True)
            lighter[sensor, 1 : len(copies) + 1] = weights[np.cumsum(copies)]
        x_log_x = halves * np.log(np.maximum(halves, 1))
        scratch = np.zeros(n, np.int64), np.zeros(n // 64 + 1, np.int64)
        return PythonTables(functools.partial(_entropy, values, lighter, x_log_x, *scratch))

    def scale(self, signal: Floats) -> Scale:
        return Empirical().scale(signal)


@dataclass(frozen=True, kw_only=True)
class Nmcd(ExactSearch):
    """The optimum of the nonparametric likelihood, summed over every reading.

    A segment of m readings costs −n m Σₜ (Fₜ ln Fₜ + (1 − Fₜ) ln(1 − Fₜ)) / ((t − ½)(n − t + ½)),
    where Fₜ is its share below the signal's t-th smallest reading. Time grows with the square of
    the segments' length, so it takes at most 500,000 readings, or 100,000 without `screening`.

    `EdPelt` finds much the same changes, and far sooner. `segment(x)` returns a `Segmentation`.

    Args:
        screening: whether a change may lie only where a Cramér-von Mises statistic peaks.
        bandwidth: the readings on each side of that statistic; by default ⌈(ln n)^1.5 / 2⌉.
        penalty: the price of a change, or a rule from `penalties`; by default 4.5 ln n for one
            sensor.
        n_changes: how many changes to find, in place of a `penalty`.
        min_size: the fewest readings in a segment; by default 2.

    Examples:
        >>> Nmcd().segment([0, 1, 2] * 20 + [7, 8, 9] * 20).change_points
        [60]

    References:
        The method of Zou and others, as described by Haynes, Fearnhead and Eckley (2017), *A
        computationally efficient nonparametric approach for changepoint detection*, section 2.
    """

    screening: bool = True
    bandwidth: int | None = None
    penalty: float | Penalty | None = None
    n_changes: int | None = None
    min_size: int | None = None
    cost = WholeDistribution()
    grid = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("screening", self.screening)
        check_count("bandwidth", self.bandwidth, least=1, optional=True)
        if self.bandwidth is not None and not self.screening:
            raise InputError("bandwidth is for the screening: leave it out, or set screening=True")

    def segment(self, x: ArrayLike) -> Segmentation:
        signal = as_signal(x)
        if len(signal) > (_MOST_SCREENED_READINGS if self.screening else _MOST_READINGS):
            raise InputError(
                f"Nmcd takes at most {_MOST_READINGS:,} readings, or {_MOST_SCREENED_READINGS:,} "
                f"with screening, and this signal has {len(signal):,}: use EdPelt"
            )
        problem = Problem.of(signal, self.cost, self.min_size)
        if self.screening:
            usual = math.floor(math.log(len(signal)) ** 1.5 / 2) + 1
            kept = np.hstack([0, screened(signal, self.bandwidth or usual), len(signal)])
            problem = replace(problem, positions=np.intersect1d(problem.positions, kept))
        return self._solve(problem)


def screened(signal: Floats, bandwidth: int) -> Positions:
    """The positions whose Cramér-von Mises statistic none within `bandwidth` exceeds."""
    scores = np.zeros(len(signal) + 1)
    for column in np.ascontiguousarray(signal.T):
        _add_cramer_von_mises(column, int(bandwidth), scores)
    return local_maxima(scores, bandwidth)


@compiled(_nrt=False)
def _add_cramer_von_mises(values: Floats, bandwidth: int, scores: Floats) -> None:
    """The statistic times 4 bandwidth²: a whole number, so that ties are exact."""
    for middle in range(bandwidth, len(values) - bandwidth + 1):
        window = values[middle - bandwidth : middle + bandwidth]
        before, after = window[:bandwidth], window[bandwidth:]
        for level in window:
            surplus = np.int64(0)
            for index in range(len(before)):
                surplus += np.int64(before[index] <= level) - np.int64(after[index] <= level)
            scores[middle] += surplus * surplus


@compiled(_nrt=False)
def _entropy(
    values: Positions,
    lighter: Floats,
    x_log_x: Floats,
    counts: Positions,
    present: Any,
    start: int,
    end: int,
) -> float:
    """The cost of [start, end), in a time that follows its length and not the signal's.

    `values` numbers each sensor's distinct values, and `lighter[v]` is the weight of those below
    v. The distribution function moves only at the segment's own values, which the bits of
    `present` put in order. Both `present` and `counts` are left empty.
    """
    halves, total = 2 * (end - start), 0.0
    for sensor in range(len(values)):
        for value in values[sensor, start:end]:
            counts[value] += 1
            present[value >> 6] |= 1 << (value & 63)
        below, passed = 0, 0.0
        for word in range(len(present)):
            bits, present[word] = present[word], 0
            while bits:
                value = 64 * word + _trailing_zeros(bits)
                bits &= bits - 1
                at, counts[value] = below + counts[value], 0
                gap = lighter[sensor, value] - passed
                passed = lighter[sensor, value + 1]
                own = passed - lighter[sensor, value]
                total += gap * (x_log_x[halves] - x_log_x[below] - x_log_x[halves - below])
                total += own * (x_log_x[halves] - x_log_x[at] - x_log_x[halves - at])
                below = 2 * at - below
    return total / 2
