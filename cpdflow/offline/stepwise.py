"""Least squares on only those regressors that are worth their price."""

import math

import numpy as np

from cpdflow.core.checks import Floats
from cpdflow.core.compiled import compiled

_ROUNDING = 1e-10  # of a column's variance


def stepwise_fit(rows: Floats, responses: int, price: float) -> Floats:
    """For each response, the weights that turn a row (1, regressors, responses) into its residual.

    The regressor that explains most is added, for as long as it lowers -2 log likelihood by more
    than `price`, and at least two rows are left for each coefficient.

    >>> rows = np.array([[1, x, x % 2, 3 * x + 5] for x in range(9)], float)
    >>> stepwise_fit(rows, 1, price=2.0).round(9).tolist()
    [[-5.0, -3.0, 0.0, 1.0]]
    """
    count, regressors = len(rows), rows.shape[1] - 1 - responses
    offsets = rows - rows[0]  # exactly 0 for a constant, which its mean may not give
    sums = (np.ones(count) @ offsets)[1:]
    scatter = (offsets.T @ offsets)[1:, 1:] - np.outer(sums, sums) / count
    least_share = -math.expm1(-price / count)
    weights, most = np.empty((responses, len(scatter))), min(count // 2 - 1, regressors)
    whole, floors = np.hstack([scatter, np.eye(len(scatter))]), _ROUNDING * scatter.diagonal()
    for response, row in enumerate(weights, start=regressors):
        columns = whole.copy()
        _eliminate(columns, floors, regressors, response, least_share, most)
        row[:] = columns[response, len(scatter) :]
    return np.column_stack([-weights @ (rows[0, 1:] + sums / count), weights])


@compiled(_nrt=False)
def _eliminate(
    columns: Floats, floors: Floats, regressors: int, response: int, least_share: float, most: int
) -> None:
    """Take one regressor after another out of every column, by Gaussian elimination.

    Row i has what is left of column i: its scatter, and then the weights that make it.
    """
    for _ in range(most):
        best, largest = -1, max(least_share * columns[response, response], floors[response])
        for regressor in range(regressors):
            left = columns[regressor, regressor]
            if left > floors[regressor] and columns[response, regressor] ** 2 / left > largest:
                best, largest = regressor, columns[response, regressor] ** 2 / left
        if best < 0:
            return
        pivot = columns[best]
        for row in range(len(columns)):
            if row != best:
                slope = pivot[row] / pivot[best]
                for entry in range(len(pivot)):
                    columns[row, entry] -= slope * pivot[entry]
        for entry in range(len(pivot)):
            pivot[entry] = 0.0
