"""Changes in a linear relation between sensors, by least absolute deviations."""

import math
from dataclasses import dataclass

import numpy as np

from cpdflow.core import noise
from cpdflow.core.checks import Floats
from cpdflow.core.compiled import compiled
from cpdflow.core.costs.base import PythonTables
from cpdflow.core.costs.l1 import GAIN_PER_DEVIATION, gain_from_ties
from cpdflow.core.costs.regression import Regression
from cpdflow.core.inlined import inlined, outlined
from cpdflow.core.noise import Scale


@dataclass(frozen=True, eq=False)
class AbsoluteRegression(Regression):
    """The least sum of absolute residuals of the signal on `regressors`: robust to spikes.

    Each segment is a linear programme, solved exactly. `fit(x)` returns a `FittedCost`.

    Args:
        regressors: a row for each reading, such as the load. Without it, the signal's first column
            is regressed on its other columns.
        intercept: whether each segment also has a constant of its own.

    Examples:
        >>> round(AbsoluteRegression([0, 1, 2, 3, 4]).fit([0, 1, 9, 3, 4])(0, 5), 9)
        7.0

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, cost function 6.
    """

    def tables(self, signal: Floats) -> PythonTables:
        regressors, responses = self._sides(signal)
        columns = np.hstack([np.ones((len(signal), int(self.intercept))), regressors]).T.copy()
        targets, centred = responses.T.copy(), bool(self.intercept)
        nudges = np.random.default_rng(0).uniform(-1, 1, len(signal))

        def cost(start: int, end: int) -> float:
            return sum(
                _least_absolute(
                    columns[:, start:end].copy(), target[start:end], nudges[start:end], centred
                )
                for target in targets
            )

        return PythonTables(cost)

    def scale(self, signal: Floats) -> Scale:
        squares = super().scale(signal)
        regressors, responses = self._sides(signal)
        ties = gain_from_ties(noise.level_contrasts(responses))
        copies = responses.shape[1] * self._coefficients(regressors) / squares.parameters
        return Scale(
            GAIN_PER_DEVIATION * math.sqrt(squares.unit * copies) + ties, squares.parameters
        )


@compiled
def _least_absolute(columns: Floats, target: Floats, nudges: Floats, centred: bool) -> float:
    """The simplex method, with a weighted median as its line search (Bloomfield and Steiger).

    `columns` becomes the tableau. Tied residuals could stall the descent, so the steps are chosen
    on a copy of the residuals that `nudges` has moved very slightly.
    """
    residuals = np.empty((2, len(target)))
    origin = target[0] if centred else 0.0
    rounding = 0.0
    for row in range(len(target)):
        residuals[0, row] = target[row] - origin
        rounding += 1e-13 * abs(residuals[0, row]) / len(target)
    for row in range(len(target)):
        residuals[1, row] = residuals[0, row] + rounding * nudges[row]
    rank = _orthonormalise(columns, centred)
    for step in range(100 * rank + len(target)):
        column = step if step < rank else _steepest(columns[:rank], residuals[1])
        if column < 0:
            break
        _pivot(columns[:rank], residuals, column, _weighted_median(columns[column], residuals[1]))
    total = 0.0
    for row in range(len(target)):
        total += abs(residuals[0, row])
    return total


@inlined
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for row in range(len(left)):
        total += left[row] * right[row]
    return total


@inlined
def _subtract(target: Floats, factor: float, column: Floats) -> None:
    for row in range(len(target)):
        target[row] -= factor * column[row]


@outlined
def _orthonormalise(columns: Floats, centred: bool) -> int:
    """Move an orthonormal basis to the front of `columns`, and return its size."""
    rank = 0
    for index in range(len(columns)):
        column = columns[index]
        size, origin = _dot(column, column), column[0] if centred and index else 0.0
        for row in range(len(column)):
            column[row] -= origin
        for earlier in range(2 * rank):  # the second pass removes the rounding of the first
            _subtract(column, _dot(column, columns[earlier % rank]), columns[earlier % rank])
        rest = _dot(column, column)
        if rest > 1e-29 * size:
            for row in range(len(column)):
                columns[rank, row] = column[row] / math.sqrt(rest)
            rank += 1
    return rank


@inlined
def _steepest(columns: Floats, residuals: Floats) -> int:
    """The column along which the sum of absolute residuals falls fastest, or -1 at the optimum."""
    best, steepest = -1, 1e-9
    for index in range(len(columns)):
        pull, hold = 0.0, 0.0
        for row in range(len(residuals)):
            if residuals[row] == 0:
                hold += abs(columns[index, row])
            else:
                pull += columns[index, row] if residuals[row] > 0 else -columns[index, row]
        if abs(pull) - hold > steepest:
            best, steepest = index, abs(pull) - hold
    return best


@compiled
def _weighted_median(column: Floats, residuals: Floats) -> int:
    """The row whose residual is 0 at the best step along `column`. It selects without sorting."""
    rows, steps, count, wanted = np.empty(len(column), np.int64), np.empty(len(column)), 0, 0.0
    for row in range(len(column)):
        if abs(column[row]) > 1e-11:
            rows[count], steps[row] = row, residuals[row] / column[row]
            count, wanted = count + 1, wanted + abs(column[row]) / 2
    while True:
        guess, below, equal = rows[count // 2], 0.0, 0.0
        for index in range(count):
            weight = abs(column[rows[index]])
            below += weight * (steps[rows[index]] < steps[guess])
            equal += weight * (steps[rows[index]] == steps[guess])
        side = -1.0 if wanted < below else 1.0
        if side > 0:
            wanted -= below + equal
        kept = 0
        for index in range(count):
            if side * (steps[rows[index]] - steps[guess]) > 0:
                rows[kept], kept = rows[index], kept + 1
        if kept == 0 or (side > 0 and wanted <= 0):
            return guess
        count = kept


@outlined
def _pivot(columns: Floats, residuals: Floats, index: int, row: int) -> None:
    """Make the fit pass through `row`, and keep it there when the other columns move."""
    column, size = columns[index], columns[index, row]
    for entry in range(len(column)):
        column[entry] /= size
    for other in range(len(columns)):
        if other != index:
            _subtract(columns[other], columns[other, row], column)
    for copy in range(2):
        _subtract(residuals[copy], residuals[copy, row], column)
