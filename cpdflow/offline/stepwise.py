"""Least squares on only those regressors that are worth their price."""

import math

import numpy as np

from cpdflow.core.checks import Floats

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
    weights = np.array(
        [
            _residual_weights(scatter, regressors, response, least_share, most=count // 2 - 1)
            for response in range(regressors, len(scatter))
        ]
    )
    return np.column_stack([-weights @ (rows[0, 1:] + sums / count), weights])


def _residual_weights(
    scatter: Floats, regressors: int, response: int, least_share: float, most: int
) -> Floats:
    """Take one regressor after another out of every column, by Gaussian elimination."""
    floors = _ROUNDING * scatter.diagonal()
    weights = np.eye(len(scatter))  # row i makes what is left of column i
    for _ in range(min(most, regressors)):
        left = scatter.diagonal()
        gains = (scatter[response] ** 2 / np.where(left > floors, left, np.inf))[:regressors]
        best = gains.argmax()
        if gains[best] <= max(least_share * left[response], floors[response]):
            break
        slopes = scatter[best, :, None] / left[best]
        scatter, weights = scatter - slopes * scatter[best], weights - slopes * weights[best]
    return weights[response]
