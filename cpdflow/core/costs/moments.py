"""Prefix sums of products with 32 digits, and least squares on any segment from them.

`Normal` and the regression costs stand on these. `L2` and `Trend` fall back on them when 16 digits
are too few.
"""

from typing import NamedTuple

import numpy as np

from cpdflow.core import noise, wide
from cpdflow.core.checks import Floats, Positions, beyond_precision, check_memory
from cpdflow.core.compiled import compiled
from cpdflow.core.costs.base import TOLERANCE, formula
from cpdflow.core.inlined import inlined, outlined
from cpdflow.core.wide import WIDE_EPSILON, Wide
from cpdflow.errors import InputError

# A regressor is collinear when the earlier ones leave no more of it than the input's own rounding.
_COLLINEAR = (16 * wide.EPSILON) ** 2


class RegressionTables(NamedTuple):
    sums: Floats  # each regressor times itself and every later column; then each response squared
    regressors: int
    responses: int
    negligible: Floats  # per regressor: the rounding of its prefix sums, and of one reading
    scratch: Floats


def product_sums(columns: Floats, centres: Floats, pairs: list[tuple[int, int]]) -> Floats:
    """Wide prefix sums, of shape (n + 1, pairs, 2), of products of centred columns."""
    check_memory(
        16.0 * len(columns) * len(pairs),
        f"a table of {len(pairs):,} products for {len(columns):,} readings",
        "use fewer sensors or regressors, or the L2 cost",
    )
    sums = np.zeros((len(columns) + 1, len(pairs), 2))
    _accumulate(np.ascontiguousarray(columns), centres, np.array(pairs, np.int64), sums)
    if not np.isfinite(sums[-1]).all():
        raise InputError("the squares of the readings overflow: remove the huge ones, or rescale")
    return sums


def covariance_sums(signal: Floats) -> Floats:
    """`product_sums` of each sensor, then of the lower triangle of the sensors' products."""
    sensors = signal.shape[1]
    pairs = [(0, sensor + 1) for sensor in range(sensors)]
    pairs += [(row + 1, column + 1) for row in range(sensors) for column in range(row + 1)]
    columns = np.column_stack([np.ones(len(signal)), signal])
    return product_sums(columns, np.append(0.0, noise.rough_centre(signal)), pairs)


def regression_tables(
    regressors: Floats, responses: Floats, variance: float, *, intercept: bool = True
) -> RegressionTables:
    """Tables for the squared residuals of `responses`, whose noise has about this `variance`."""
    ones = np.ones((len(responses), int(intercept)))
    columns = np.hstack([ones, regressors, responses])
    width, count = columns.shape[1], columns.shape[1] - responses.shape[1]
    centres = np.median(columns, axis=0) if intercept else np.zeros(width)
    centres[: int(intercept)] = 0.0
    pairs = [(row, column) for row in range(count) for column in range(row, width)]
    diagonal = [pairs.index((row, row)) for row in range(count)]
    pairs += [(column, column) for column in range(count, width)]
    sums = product_sums(columns, centres, pairs)
    rounding = WIDE_EPSILON * sums[-1, :, 0]
    if rounding[-responses.shape[1] :].sum() > TOLERANCE * len(responses) * variance:
        raise beyond_precision(responses)
    negligible = np.column_stack([64 * rounding[diagonal], _COLLINEAR * centres[:count] ** 2])
    return RegressionTables(sums, count, responses.shape[1], negligible, np.empty((len(pairs), 2)))


@inlined
def segment_sum(sums: Floats, start: int, end: int, pair: int) -> Wide:
    first, last, column = np.uintp(start), np.uintp(end), np.uintp(pair)
    return wide.subtract(
        (sums[last, column, 0], sums[last, column, 1]),
        (sums[first, column, 0], sums[first, column, 1]),
    )


@inlined
def scaled_scatter(sums: Floats, start: int, end: int, row: int, column: int, pair: int) -> float:
    """m Σ xy - Σ x Σ y for two sensors, whose product is at `pair` in `covariance_sums`."""
    products = wide.multiply(segment_sum(sums, start, end, pair), (float(end - start), 0.0))
    left, right = segment_sum(sums, start, end, row), segment_sum(sums, start, end, column)
    return wide.subtract(products, wide.multiply(left, right))[0]


@compiled(_nrt=False)
def _accumulate(columns: Floats, centres: Floats, pairs: Positions, sums: Floats) -> None:
    for reading in range(len(columns)):
        for pair in range(len(pairs)):
            left, right = pairs[pair, 0], pairs[pair, 1]
            product = wide.multiply(
                wide.exact_sum(columns[reading, left], -centres[left]),
                wide.exact_sum(columns[reading, right], -centres[right]),
            )
            total = wide.add((sums[reading, pair, 0], sums[reading, pair, 1]), product)
            sums[reading + 1, pair, 0], sums[reading + 1, pair, 1] = total


@formula(RegressionTables)
def _regression_cost(tables: RegressionTables, start: int, end: int) -> float:
    return _residual_squares(tables, start, end)


@outlined
def _residual_squares(tables: RegressionTables, start: int, end: int) -> float:
    """Gaussian elimination of one regressor after another from the segment's sums of products."""
    work, width = tables.scratch, tables.regressors + tables.responses
    for pair in range(len(work)):
        work[pair, 0], work[pair, 1] = segment_sum(tables.sums, start, end, pair)
    pivot, rank = 0, 0
    for regressor in range(tables.regressors):
        floor = tables.negligible[regressor, 0] + (end - start) * tables.negligible[regressor, 1]
        if work[pivot, 0] > floor:
            _eliminate(work, pivot, width - regressor, tables.responses)
            rank += 1
        if rank == end - start:
            return 0.0
        pivot += width - regressor
    total = 0.0
    for pair in range(pivot, len(work)):
        total += work[pair, 0]
    return max(total, 0.0)


@inlined
def _eliminate(work: Floats, pivot: int, length: int, responses: int) -> None:
    """Take the row of `length` sums that begins at `pivot` out of all the rows after it."""
    target = pivot + length
    for row in range(pivot + 1, pivot + length):
        factor = wide.divide((work[row, 0], work[row, 1]), (work[pivot, 0], work[pivot, 1]))
        is_response = row >= pivot + length - responses
        for column in range(row, row + 1 if is_response else pivot + length):
            part = wide.multiply(factor, (work[column, 0], work[column, 1]))
            rest = wide.subtract((work[target, 0], work[target, 1]), part)
            work[target, 0], work[target, 1] = rest
            target += 1
