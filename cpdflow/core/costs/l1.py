"""Changes of the median, which spikes barely move."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpdflow.core import noise
from cpdflow.core.checks import Floats, Positions, beyond_precision, check_magnitude, check_memory
from cpdflow.core.compiled import compiled
from cpdflow.core.costs.base import LOOSE_TOLERANCE, Cost, formula
from cpdflow.core.inlined import outlined
from cpdflow.core.noise import Scale
from cpdflow.core.wide import EPSILON

# With normal noise of deviation σ, a split gains this many σ times a χ² variable.
GAIN_PER_DEVIATION = math.sqrt(math.pi / 8)


@dataclass(frozen=True)
class L1(Cost):
    """The sum of absolute distances to each sensor's median.

    `fit(x)` returns a `FittedCost`.

    Examples:
        >>> L1().fit([1, 2, 100])(0, 3)
        99.0

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, cost function 6, with a constant as the only regressor.
    """

    prunable = True

    def tables(self, signal: Floats) -> "MedianTables":
        check_magnitude(signal)
        count, sensors = signal.shape
        bits = max((count - 1).bit_length(), 1)
        check_memory(12.0 * signal.size * (bits + 1), "the L1 cost", "use the Rank cost")
        centred = signal - np.median(signal, axis=0)
        needed = EPSILON * np.abs(centred).sum() / (LOOSE_TOLERANCE * count)
        if needed**2 > noise.rough_variance(signal) and needed > self.scale(signal).unit:
            raise beyond_precision(signal)
        zeros = np.zeros((sensors, bits, count + 1), np.uint32)
        sums = np.zeros((sensors, bits + 1, count + 1))
        ranks = np.empty((2, count), np.int64)
        for sensor, values in enumerate(centred.T):
            order = values.argsort()
            ranks[0, order] = np.arange(count)
            _fill_levels(values[order], ranks, zeros[sensor], sums[sensor])
        return MedianTables(zeros, sums)

    def scale(self, signal: Floats) -> Scale:
        contrasts = noise.level_contrasts(signal)
        covariance = noise.noise_covariance(contrasts)
        deviations = np.sqrt(covariance.diagonal())
        if not deviations.any():
            return Scale()
        roots = np.sqrt(np.where(deviations > 0, deviations, 1.0))
        largest = float(np.linalg.eigvalsh(covariance / np.outer(roots, roots))[-1])
        unit = GAIN_PER_DEVIATION * largest + gain_from_ties(contrasts)
        return Scale(unit, float(deviations.sum()) / largest)


def gain_from_ties(contrasts: Floats) -> float:
    """A median between two rounded values flips by chance, which gains up to about 3 q √n.

    This is that gain's share of `Scale.unit`, of which the default penalty takes 3 ln n.
    """
    count = len(contrasts) + 2
    steps = [
        math.sqrt(2 * math.pi * noise.rounding_variance(column))
        for column in contrasts.T
        if noise.is_noise(column).any()
    ]
    return math.hypot(*steps) * math.sqrt(count) / math.log(count)


class MedianTables(NamedTuple):
    """A wavelet matrix per sensor: each level sorts the readings by one more bit of their rank."""

    zeros: Any  # prefix counts of the readings whose next bit is 0
    sums: Floats  # prefix sums of the readings, in each level's order


@compiled(_nrt=False)
def _fill_levels(ordered: Floats, ranks: Positions, zeros: Any, sums: Floats) -> None:
    """One sensor's levels. The two rows of `ranks` take turns to hold a level's order."""
    for level in range(len(sums)):
        current, following = ranks[level % 2], ranks[1 - level % 2]
        total = 0.0
        for index in range(len(current)):
            total += ordered[np.uintp(current[index])]
            sums[level, index + 1] = total
        if level == len(zeros):
            return
        shift, before = len(zeros) - 1 - level, 0
        for index in range(len(current)):
            before += 1 - (current[index] >> shift & 1)
            zeros[level, index + 1] = before
        for index in range(len(current)):
            earlier = np.int64(zeros[level, index])
            place = before + index - earlier if current[index] >> shift & 1 else earlier
            following[np.uintp(place)] = current[index]


@formula(MedianTables)
def _median_cost(tables: MedianTables, start: int, end: int) -> float:
    return _distances_to_medians(tables.zeros, tables.sums, start, end)


@outlined
def _distances_to_medians(zeros: Any, sums: Floats, start: int, end: int) -> float:
    bits, count, cost = zeros.shape[1], zeros.shape[2] - 1, 0.0
    for sensor in range(len(sums)):
        first, last, wanted, below = np.uintp(start), np.uintp(end), np.intp(end - start) // 2, 0.0
        total = sums[sensor, 0, last] - sums[sensor, 0, first]
        for level in range(bits):
            first_zero = np.uintp(zeros[sensor, level, first])
            last_zero = np.uintp(zeros[sensor, level, last])
            smaller = np.intp(last_zero - first_zero)
            if wanted < smaller:
                first, last = first_zero, last_zero
            else:
                wanted -= smaller
                below += sums[sensor, level + 1, last_zero] - sums[sensor, level + 1, first_zero]
                all_zeros = np.uintp(zeros[sensor, level, count])
                first, last = all_zeros + first - first_zero, all_zeros + last - last_zero
        median = sums[sensor, bits, last] - sums[sensor, bits, first]
        cost += total - 2 * below - (end - start) % 2 * median
    return cost
