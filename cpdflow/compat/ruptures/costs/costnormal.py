"""Changes of level, spread and correlation."""

import math
from typing import NamedTuple

import numpy as np

from cpdflow.compat.ruptures._engine import EngineCost
from cpdflow.compat.ruptures.costs._built_in import BuiltInCost
from cpdflow.core import noise, wide
from cpdflow.core.checks import Floats, beyond_precision, check_magnitude
from cpdflow.core.costs import Cost
from cpdflow.core.costs.base import formula
from cpdflow.core.costs.moments import covariance_sums, scaled_scatter
from cpdflow.core.inlined import outlined

_RIDGE = 1e-6
# Without a ridge, a stuck sensor's cost would be -inf. It gets this share of its noise variance.
_LEAST_RIDGE = 1e-14


class CostNormal(BuiltInCost):
    """m log det of the segment's covariance, with 1e-6 added to its diagonal if `add_small_diag`.

    As in ruptures, the covariance is divided by m for one sensor and by m - 1 for several.
    """

    model = "normal"
    min_size = 2

    def __init__(self, add_small_diag: bool = True) -> None:
        self.add_small_diag = add_small_diag

    def _take(self, signal: Floats) -> None:
        self.signal, (self.n_samples, self.n_dims) = signal, signal.shape

    def _prepare(self, signal: Floats) -> EngineCost:
        ridge = _RIDGE if self.add_small_diag else 0.0
        fitted = _LogDeterminant(ridge, signal.shape[1]).fit(signal)
        return EngineCost(fitted, per_segment=fitted.tables.rebate)


class RidgeTables(NamedTuple):
    sums: Floats  # from `covariance_sums`
    ridges: Floats
    lost_readings: int  # the covariance is divided by m less this
    rebate: float
    scratch: Floats


class _LogDeterminant(Cost):
    """ruptures' normal cost, less a rebate for each segment.

    Dividing by m - 1 adds at most d m log(m / (m - 1)) <= 2 d log 2 to a cost that splits never
    raise. With twice that taken off every segment, no split raises this cost either.
    """

    min_size = 2
    prunable = True

    def __init__(self, ridge: float, sensors: int) -> None:
        self.ridge = ridge
        self.anchor_gap = sensors + 1  # a shorter piece is singular, and bounds nothing

    def tables(self, signal: Floats) -> RidgeTables:
        check_magnitude(signal)
        sensors = signal.shape[1]
        sums = covariance_sums(signal)
        variances = noise.noise_covariance(noise.level_contrasts(signal)).diagonal()
        squares = sums[-1, sensors:, 0][np.equal(*np.tril_indices(sensors))]
        if (wide.WIDE_EPSILON * squares > 1e-6 * np.maximum(variances, self.ridge)).any():
            raise beyond_precision(signal)
        ridges = _LEAST_RIDGE * np.where(variances > 0, variances, 1.0)
        if self.ridge:
            ridges[:] = self.ridge
        lost_readings = int(sensors > 1)
        rebate = lost_readings * 4 * sensors * math.log(2)
        return RidgeTables(sums, ridges, lost_readings, rebate, np.empty((sensors, sensors)))

    def scale(self, signal: Floats) -> noise.Scale:
        return noise.Scale(1.0, signal.shape[1] * (signal.shape[1] + 3) / 2)


@formula(RidgeTables)
def _ridge_cost(tables: RidgeTables, start: int, end: int) -> float:
    return (end - start) * _log_determinant(tables, start, end) - tables.rebate


@outlined
def _log_determinant(tables: RidgeTables, start: int, end: int) -> float:
    """By L D L', with L below the diagonal of the scratch matrix, D on it and D L' above."""
    factor, sensors, total = tables.scratch, len(tables.ridges), 0.0
    share, pair = 1 / ((end - start) * max(end - start - tables.lost_readings, 1)), sensors
    for row in range(sensors):
        for column in range(row + 1):
            rest = share * scaled_scatter(tables.sums, start, end, row, column, pair)
            pair += 1
            for earlier in range(column):
                rest -= factor[earlier, row] * factor[column, earlier]
            if column < row:
                factor[column, row], factor[row, column] = rest, rest / factor[column, column]
            else:
                factor[row, row] = max(rest, 0.0) + tables.ridges[row]
        total += math.log(factor[row, row])
    return total
