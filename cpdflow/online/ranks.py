"""Mann-Whitney statistics for every split of the latest readings, kept up one reading at a time.

A reading's centred rank is the number of readings below it less the number above, which gives
ties their mid-rank. U(k) is the sum of the first k, its variance is k(n − k) Σ rank² / (n(n − 1)),
and T(k) is U(k) over its deviation. Without ties that variance is k(n − k)(n + 1) / 3.
"""

import math
from typing import Any

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

from cpdflow.core.compiled import compiled
from cpdflow.online import limits, onset
from cpdflow.online.memory import FLOAT, INTEGER

WINDOW = 500
SHORTEST_WARM_UP = 14  # before that, no order of the readings is rare enough to raise an alarm
WARNING_SHARE = 0.8
LARGEST_RANK = 2.0  # in deviations. Without ties no rank passes √3.

FIELDS = [
    *limits.FIELDS,
    # Three rings: reading number `count` is at (count - 1) % WINDOW.
    ("readings", FLOAT, (WINDOW,)),
    ("ranks", "<i4", (WINDOW,)),
    ("positions", INTEGER, (WINDOW,)),
]

_INVERSE_ROOTS = 1 / np.sqrt(np.maximum(np.arange(WINDOW + 1), 1))
_REVERSED_INVERSE_ROOTS = _INVERSE_ROOTS[::-1].copy()


@intrinsic
def _reserve(typing_context: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(numba.float64), WINDOW + 1)

    return numba.types.CPointer(numba.float64)(), generate


@compiled(inline="always")
def room_for_statistics() -> np.ndarray:
    """An array on the caller's stack, which must not outlive it. `np.empty` slows each update."""
    return numba.carray(_reserve(), WINDOW + 1)  # type: ignore[call-arg]


@compiled(inline="always")
def add(chart: Any, reading: float) -> int:
    """Take in a reading, dropping the oldest from a full window, and return the window's length."""
    readings, ranks, slot = chart.readings, chart.ranks, (chart.count - 1) % WINDOW
    dropped = readings[slot] if chart.count > WINDOW else math.nan  # NaN has no sign
    length, own = min(chart.count, WINDOW), np.int32(0)
    readings[slot], chart.positions[slot] = reading, chart.position - 1
    for index in range(length):
        sign = _sign(readings[index], reading)
        ranks[index] += sign - _sign(readings[index], dropped)
        own = np.int32(own - sign)
    ranks[slot] = own
    return length


@compiled(inline="always")
def standardise(chart: Any, length: int, statistics: np.ndarray) -> float:
    """Fill `statistics[k]` with T(k), and return the factor by which ties widen the limit.

    When most readings are equal, a rare value has a rank of many deviations, and two of them in a
    row would pass the limit. The factor counts such a rank as `LARGEST_RANK`.
    """
    ranks, squares, largest = chart.ranks, np.int32(0), np.int32(0)
    for index in range(length):
        square = np.int32(ranks[index] * ranks[index])
        squares, largest = np.int32(squares + square), max(largest, square)
    oldest = (chart.count - length) % WINDOW
    sums = statistics.view(np.int64)  # made floats below, where the conversion vectorises
    total = _running_sums(ranks[oldest:length], 0, sums[1:])
    _running_sums(ranks[:oldest], total, sums[1 + length - oldest :])
    inverse_variance = length / max(int(squares), 1)
    scale = math.sqrt(inverse_variance * (length - 1))
    after = _REVERSED_INVERSE_ROOTS[WINDOW - length :]
    for split in range(length):
        statistics[split] = np.int32(sums[split]) * (scale * _INVERSE_ROOTS[split] * after[split])
    return max(1.0, math.sqrt(largest * inverse_variance) / LARGEST_RANK)


@compiled(inline="always")
def largest(statistics: np.ndarray, length: int) -> float:
    """The largest size of a statistic, over the splits that leave two readings on each side."""
    # Without their signs, floats order as their bits do, and a maximum of integers vectorises.
    bits, best = statistics[2 : length - 1].view(np.int64), 0
    for index in range(len(bits)):
        best = max(best, bits[index] & 0x7FFF_FFFF_FFFF_FFFF)
    return np.int64(best).view(np.float64)


@compiled(inline="always")
def date(chart: Any, statistics: np.ndarray, length: int) -> None:
    """Record the split with the largest statistic as the change point, sharpened."""
    best = 2
    for split in range(3, length - 1):
        if abs(statistics[split]) > abs(statistics[best]):
            best = split
    chart.rising = statistics[best] < 0
    after = onset.sharpen(chart.readings, chart.count, length - best)
    chart.change_point = chart.positions[(chart.count - after) % WINDOW]


@compiled(inline="always")
def _running_sums(ranks: np.ndarray, total: int, sums: np.ndarray) -> int:
    for index in range(len(ranks)):
        total += ranks[index]
        sums[index] = total
    return total


@compiled(inline="always")
def _sign(first: float, second: float) -> int:
    return (first > second) - (first < second)
