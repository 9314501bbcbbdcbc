"""Changes of level, spread and correlation."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cpdflow.core import noise, wide
from cpdflow.core.checks import Floats, beyond_precision, check_magnitude
from cpdflow.core.costs.base import Cost, formula
from cpdflow.core.costs.l2 import level_tables
from cpdflow.core.costs.moments import covariance_sums, scaled_scatter
from cpdflow.core.inlined import inlined, outlined
from cpdflow.core.noise import Scale
from cpdflow.core.whitening import independent_sensors

_LEAST_SHARE_OF_NOISE = 1e-8
_DIGITS_KEPT = 1e8


@dataclass(frozen=True)
class Normal(Cost):
    """Twice the negative log-likelihood: m (log det of the covariance + d log 2π + d).

    The covariance is fitted subject to a floor, so a stuck sensor has a finite cost. A sensor's
    floor is q² / 2π, for the smallest step q between its readings, and at least 1e-8 of its noise
    variance. Constant sensors and copies of other sensors are left out. `fit(x)` returns a
    `FittedCost`.

    Examples:
        >>> round(Normal().fit([-1, 1, -1, 1])(0, 4), 3)
        11.352

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, cost function 3.
    """

    prunable = True
    anchor_gap = 2  # one reading has no variance, which would make every bound useless

    def tables(self, signal: Floats) -> Any:
        check_magnitude(signal)
        live = signal[:, independent_sensors(signal)]
        sensors = live.shape[1]
        if sensors == 0:
            return level_tables(np.zeros((len(signal), 1)))
        floors = variance_floors(live)
        sums = covariance_sums(live)
        constant = float(np.log(2 * math.pi * floors).sum())
        if sensors == 1:
            trusted = _DIGITS_KEPT * wide.EPSILON * float(sums[-1, 1, 0])
            return VarianceTables(sums, 1 / float(floors[0]), constant, trusted)
        return CovarianceTables(sums, floors**-0.5, constant, np.empty((2, sensors, sensors)))

    def scale(self, signal: Floats) -> Scale:
        sensors = max(len(independent_sensors(signal)), 1)
        return Scale(1.0, sensors * (sensors + 3) / 2)

    def default_min_size(self, signal: Floats) -> int:
        return 3 + 2 * max(len(independent_sensors(signal)), 1)


def variance_floors(signal: Floats) -> Floats:
    """Each sensor's least variance. Refuses a signal whose noise the tables would round away."""
    contrasts = noise.level_contrasts(signal)
    variances = noise.noise_covariance(contrasts).diagonal()
    squares = ((signal - noise.rough_centre(signal)) ** 2).sum(axis=0)
    rounding = 1e3 * wide.WIDE_EPSILON * squares
    # A covariance matrix has 16 digits, too few if two sensors could leap far together.
    leaping = wide.EPSILON * np.ptp(signal, axis=0) ** 2 > 1e-3 * variances
    if (rounding > 1e-3 * variances).any() or leaping.sum() > 1:
        raise beyond_precision(signal)
    resolution = np.array([noise.rounding_variance(column) for column in contrasts.T])
    return np.max([resolution, _LEAST_SHARE_OF_NOISE * variances, rounding], axis=0)


class VarianceTables(NamedTuple):
    sums: Floats  # wide prefix sums of the readings and of their squares
    inverse_floor: float
    constant: float
    trusted: float  # a smaller sum of squared deviations needs the wide sums


class CovarianceTables(NamedTuple):
    sums: Floats  # from `covariance_sums`
    scaling: Floats  # brings each sensor's floor to 1
    constant: float
    scratch: Floats


@inlined
def _floored(variance: float) -> float:
    """The cost per reading of one direction whose floor is 1, at its most likely variance."""
    return math.log(variance) + 1 if variance > 1 else variance


@outlined
def _scatter(sums: Floats, start: int, end: int, row: int, column: int, pair: int) -> float:
    """The sum of products of two sensors' deviations from their means."""
    return scaled_scatter(sums, start, end, row, column, pair) / (end - start)


@formula(VarianceTables)
def _variance_cost(tables: VarianceTables, start: int, end: int) -> float:
    sums, first, last, share = tables.sums, np.uintp(start), np.uintp(end), 1 / (end - start)
    total = sums[last, 0, 0] - sums[first, 0, 0]
    scatter = sums[last, 1, 0] - sums[first, 1, 0] - total * total * share
    if scatter < tables.trusted:
        scatter = _scatter(sums, start, end, np.intp(0), np.intp(0), np.intp(1))
    return (end - start) * (_floored(scatter * share * tables.inverse_floor) + tables.constant)


@formula(CovarianceTables)
def _covariance_cost(tables: CovarianceTables, start: int, end: int) -> float:
    return (end - start) * (_cost_per_reading(tables, start, end) + tables.constant)


@outlined
def _cost_per_reading(tables: CovarianceTables, start: int, end: int) -> float:
    covariance, factor, scaling = tables.scratch[0], tables.scratch[1], tables.scaling
    sensors = pair = len(scaling)
    for row in range(sensors):
        for column in range(row + 1):
            scatter = _scatter(tables.sums, start, end, row, column, pair)
            value = scatter * scaling[row] * scaling[column] / (end - start)
            covariance[row, column] = covariance[column, row] = value
            pair += 1
    total = 0.0
    if _factorise(covariance, 1.0, factor):  # every direction is above its floor
        _factorise(covariance, 0.0, factor)
        for row in range(sensors):
            total += math.log(factor[row, row]) + 1
        return total
    _diagonalise(covariance)
    for row in range(sensors):
        total += _floored(max(covariance[row, row], 0.0))
    return total


@inlined
def _factorise(matrix: Floats, shift: float, factor: Floats) -> bool:
    """L D L' of `matrix` - `shift` I, with D on the diagonal. False unless positive definite."""
    for row in range(len(matrix)):
        for column in range(row + 1):
            rest = matrix[row, column]
            for earlier in range(column):
                rest -= factor[earlier, row] * factor[column, earlier]
            if column < row:
                factor[column, row], factor[row, column] = rest, rest / factor[column, column]
            elif rest > shift:
                factor[row, row] = rest - shift
            else:
                return False
    return True


@inlined
def _diagonalise(matrix: Floats) -> None:
    """Jacobi rotations, which leave the eigenvalues on the diagonal."""
    for _ in range(30):
        rotated = False
        for row in range(len(matrix)):
            for column in range(row):
                size = max(matrix[row, row], 1.0) * max(matrix[column, column], 1.0)
                if matrix[row, column] ** 2 > 1e-24 * size:
                    _rotate(matrix, row, column)
                    rotated = True
        if not rotated:
            return


@inlined
def _rotate(matrix: Floats, row: int, column: int) -> None:
    shared = matrix[row, column]
    ratio = (matrix[column, column] - matrix[row, row]) / (2 * shared)
    tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(1 + ratio * ratio))
    cosine = 1 / math.sqrt(1 + tangent * tangent)
    for other in range(len(matrix)):
        if other != row and other != column:
            left, right = matrix[row, other], matrix[column, other]
            matrix[row, other] = matrix[other, row] = cosine * (left - tangent * right)
            matrix[column, other] = matrix[other, column] = cosine * (right + tangent * left)
    matrix[row, row] -= tangent * shared
    matrix[column, column] += tangent * shared
    matrix[row, column] = matrix[column, row] = 0.0
