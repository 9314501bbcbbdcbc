"""Changes of level."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpdflow.core import noise, wide
from cpdflow.core.checks import Floats, check_magnitude, check_memory
from cpdflow.core.compiled import compiled
from cpdflow.core.costs.base import TOLERANCE, Cost, formula
from cpdflow.core.costs.moments import regression_tables
from cpdflow.core.noise import Scale

# Readings that are summed a column at a time, while they are in the processor's cache.
_TILE = 256
_VOTERS = 128


@dataclass(frozen=True)
class L2(Cost):
    """The sum of squared distances to the segment's mean.

    `fit(x)` returns a `FittedCost`.

    Examples:
        >>> L2().fit([0, 2, 9])(0, 2)
        2.0

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, cost function 2.
    """

    prunable = True

    def tables(self, signal: Floats) -> Any:
        check_magnitude(signal)
        tables = level_tables(signal)
        needed = wide.EPSILON * tables.sums.item(-1, 0) / (TOLERANCE * len(signal))
        if _is_noisier(signal, needed):
            return tables
        variance = self.scale(signal).unit
        return tables if needed <= variance else regression_tables(signal[:, :0], signal, variance)

    def scale(self, signal: Floats) -> Scale:
        return noise.squares_scale(signal, noise.level_contrasts(signal))


class LevelTables(NamedTuple):
    sums: Floats  # prefix sums: of all the squares, then of each sensor


def level_tables(signal: Floats) -> LevelTables:
    check_memory(8.0 * (signal.size + len(signal)), "the L2 cost", "cut the signal into parts")
    sums = np.zeros((len(signal) + 1, signal.shape[1] + 1))
    _accumulate(signal, noise.rough_centre(signal), sums, np.zeros((sums.shape[1], 2)))
    return LevelTables(sums)


@compiled(_nrt=False)
def _accumulate(signal: Floats, centres: Floats, sums: Floats, running: Floats) -> None:
    """Each column's `running` sum keeps what rounding lost beside it, so it never builds up."""
    for first in range(0, len(signal), _TILE):
        for column in range(signal.shape[1], -1, -1):  # the squares come last
            high, low = running[column, 0], running[column, 1]
            for reading in range(first, min(first + _TILE, len(signal))):
                row = np.uintp(reading + 1)
                if column:
                    value = signal[np.uintp(reading), column - 1] - centres[column - 1]
                    sums[row, 0] += value * value
                else:
                    value = sums[row, 0]
                high, lost = wide.exact_sum(high, value)
                low += lost
                sums[row, column] = high + low
            running[column, 0], running[column, 1] = high, low


@compiled(_nrt=False)
def _is_noisier(signal: Floats, variance: float) -> bool:
    """Whether most of a small sample shows noise above `variance`. It errs towards no."""
    votes = 0
    for reading in range(2, len(signal), len(signal) // _VOTERS + 1):
        squares = 0.0
        for sensor in range(signal.shape[1]):
            outer = signal[reading, sensor] + signal[reading - 2, sensor]
            squares += (outer - 2 * signal[reading - 1, sensor]) ** 2
        votes += 1 if squares >= 6 * variance else -1
    return votes > 0


@formula(LevelTables)
def _level_cost(tables: LevelTables, start: int, end: int) -> float:
    # Unsigned positions spare each look-up numba's test for a negative index.
    sums, first, last = tables.sums, np.uintp(start), np.uintp(end)
    explained = (sums[last, 1] - sums[first, 1]) ** 2
    for column in range(2, sums.shape[1]):
        total = sums[last, column] - sums[first, column]
        explained += total * total
    return sums[last, 0] - sums[first, 0] - explained / (end - start)
