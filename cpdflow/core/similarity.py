"""Kernels of the form exp(-distance), a row at a time, so that no Gram matrix is ever held."""

import math
from typing import Any

import numpy as np
from numba import float64, int64
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial

from cpdflow.core.checks import Floats
from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import inlined
from cpdflow.core.wide import fused_multiply_add

_LN_2 = math.log(2)
_ROUNDER = 1.5 * 2.0**52 + 1023  # adding it leaves a rounded, biased exponent in the low bits


def _series(terms: int) -> tuple[float, ...]:
    """The coefficients of (exp(r) - 1) / r for |r| <= ln 2 / 2, from the highest power down.

    Cut off as a Chebyshev series, it needs two terms fewer than Taylor's for the same precision.
    """
    taylor = Polynomial([1 / math.factorial(power + 1) for power in range(terms + 4)])
    chebyshev = taylor.convert(domain=[-_LN_2 / 2, _LN_2 / 2], kind=Chebyshev)
    return tuple(chebyshev.truncate(terms).convert(kind=Polynomial).coef[::-1].tolist())


_SERIES = _series(10)


class PairSums:
    """The kernel cost of any segment: 2 / m times the sum of 1 - k over its pairs of readings.

    It moves on from the last segment asked for, so a run of neighbouring segments is cheap.
    """

    def __init__(self, points: Floats, chi_squared: bool, floor: float = 0.0) -> None:
        self.columns = np.ascontiguousarray(points.T)
        self.chi_squared = chi_squared
        self.floor = floor  # the least distance between two different readings
        self._row = np.empty(len(points))
        self._last = (0, 0, 0, 0.0)

    def __call__(self, start: int, end: int) -> float:
        first, last, longest, total = self._last
        # Shrinking far would leave the rounding of a large sum in a small one.
        if abs(start - first) + abs(end - last) >= end - start or 2 * (end - start) < longest:
            first, last, longest, total = start, start, 0, 0.0
        for reading in range(first - 1, start - 1, -1):
            total += self._row_sum(reading, reading + 1, last)
        first = min(first, start)
        for reading in range(last, end):
            total += self._row_sum(reading, first, reading)
        for reading in range(last - 1, end - 1, -1):
            total -= self._row_sum(reading, first, reading)
        for reading in range(first, start):
            total -= self._row_sum(reading, reading + 1, end)
        self._last = (start, end, max(longest, end - start), total)
        return 2 * total / (end - start)

    def _row_sum(self, reading: int, first: int, last: int) -> float:
        row = self._row[first:last]
        return fill_row(self.columns, self.chi_squared, self.floor, reading, first, row)


@compiled(_nrt=False, fastmath={"reassoc"})
def fill_row(
    columns: Floats, chi_squared: bool, floor: float, reading: int, first: int, row: Floats
) -> float:
    """Write 1 - k between `reading` and each reading from `first` on, and return their sum."""
    for index in range(len(row)):
        row[index] = 0.0
    for sensor in range(len(columns)):
        own, others = columns[sensor, reading], columns[sensor, first:]
        if chi_squared:
            for index in range(len(row)):
                row[index] += (others[index] - own) ** 2 / max(others[index] + own, 1e-300)
        else:
            for index in range(len(row)):
                row[index] += (others[index] - own) ** 2
    total = 0.0
    for index in range(len(row)):
        row[index] = _one_minus_exp(max(row[index], floor))
        total += row[index]
    return total


@inlined
def _one_minus_exp(distance: float) -> float:
    """1 - exp(-distance) to 14 digits, in a form that vectorises, which the library's does not."""
    exponent = -min(distance, 40.0)
    rounded = fused_multiply_add(exponent, 1 / _LN_2, _ROUNDER)
    rest = fused_multiply_add(fused_multiply_add(rounded, 1.0, -_ROUNDER), -_LN_2, exponent)
    # The odd and the even powers form two chains, which the processor runs side by side.
    square, odd, even = rest * rest, _SERIES[0], _SERIES[1]
    for term in range(2, len(_SERIES), 2):
        odd = fused_multiply_add(odd, square, _SERIES[term])
        even = fused_multiply_add(even, square, _SERIES[term + 1])
    series = fused_multiply_add(odd, rest, even)
    power = _power_of_two(rounded)
    return fused_multiply_add(-power * rest, series, 1 - power)


@intrinsic
def _shifted_into_exponent(typing_context: Any, rounded: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], context.get_value_type(int64))
        shifted = builder.shl(bits, context.get_constant(int64, 52))
        return builder.bitcast(shifted, context.get_value_type(float64))

    return float64(float64), generate


_power_of_two: Any = _shifted_into_exponent
