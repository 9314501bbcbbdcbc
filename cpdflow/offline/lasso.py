"""Lasso fits to many overlapping segments, each from the last one's solution.

A row of the data is (1, the past, the reading), and a fit maps it to one sensor's residual.
Lags are so alike that coordinate descent alone crawls. But neighbouring segments mostly keep the
same coefficients with the same signs, and given those the solution is one linear system.
"""

import math
from typing import NamedTuple

import numpy as np

from cpdflow.core.checks import Floats, Positions
from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import inlined
from cpdflow.offline.lanes import add_scaled, padded

_TOLERANCE = 1e-3  # of the gradient, as a share of the penalty
_MOST_SWEEPS = 1000
# As a share of its variance, what ties a coefficient to its last value if columns are collinear.
_DAMPING = 1e-8


class Workspace(NamedTuple):
    covariance: Floats  # its first row, the constant's, holds the means
    gradient: Floats
    support: Positions  # the columns of the past with a coefficient
    system: Floats  # their equations
    solution: Floats
    past: int  # the columns before the reading, with the constant


def fit_lassos(before: Floats, upto: Floats, l1: float, fits: Floats) -> None:
    """Fit each sensor on each segment whose sums of products are `upto` less one of `before`."""
    width, past = len(upto), len(upto) - fits.shape[1]
    fits[0] = 0.0
    work = Workspace(
        np.zeros((width, padded(width))),
        np.zeros(padded(past)),
        np.zeros(padded(past), np.uintp),
        np.zeros((past, padded(past))),
        np.zeros(past),
        past,
    )
    _fit_all(before, upto, l1, work, fits)


@compiled(_nrt=False)
def _fit_all(before: Floats, upto: Floats, l1: float, work: Workspace, fits: Floats) -> None:
    past, means = work.past, work.covariance[0]
    for index in range(len(fits)):
        _fill_covariance(before[index], upto, past, work.covariance)
        for sensor in range(fits.shape[1]):
            fit, last = fits[index, sensor], fits[max(index - 1, 0), sensor]
            for column in range(len(fit)):
                fit[column] = last[column]
            fit[past + sensor] = 1.0
            for _ in range(_MOST_SWEEPS):
                count, shrank = _solve_support(work, l1, fit, past + sensor)
                if not shrank and not _sweep(work, l1, fit, past + sensor, count):
                    break
            constant = 0.0
            for column in range(1, len(upto)):
                constant -= fit[np.uintp(column)] * means[np.uintp(column)]
            fit[0] = constant


@inlined
def _fill_covariance(before: Floats, upto: Floats, past: int, covariance: Floats) -> None:
    share, means = 1 / (upto[0, 0] - before[0, 0]), covariance[0]
    for column in range(len(upto)):
        means[column] = (upto[0, column] - before[0, column]) * share
    for row in range(1, len(upto)):
        later, earlier, target, mean = upto[row], before[row], covariance[row], means[row]
        for column in range(past):
            target[column] = (later[column] - earlier[column]) * share - mean * means[column]


@inlined
def _solve_support(work: Workspace, l1: float, fit: Floats, response: int) -> tuple[int, bool]:
    """Move to the best fit with the same signs, or until a coefficient reaches 0.

    Returns the size of the support before the move, and whether one did reach 0.
    """
    support, system, count = work.support, work.system, 0
    for column in range(1, work.past):
        support[np.uintp(count)] = column
        count += fit[np.uintp(column)] != 0
    for row in range(count):
        equation, covariances = system[row], work.covariance[support[row]]
        for column in range(padded(count + 1)):  # whatever is left in the padding would grow
            equation[column] = covariances[support[column]]
        now, damping = fit[support[row]], _DAMPING * equation[row]
        pull = work.covariance[np.uintp(response), support[row]] + math.copysign(l1, now)
        equation[row] += damping
        equation[np.uintp(count)] = damping * now - pull
    if not _solve(system, count, work.solution):
        return count, False
    share, blocking = 1.0, -1
    for row in range(count):
        now, best = fit[support[row]], work.solution[row]
        if now * best < 0 and now / (now - best) < share:
            share, blocking = now / (now - best), row
    for row in range(count):
        now = fit[support[row]]
        fit[support[row]] = 0.0 if row == blocking else now + share * (work.solution[row] - now)
    return count, blocking >= 0


@inlined
def _solve(system: Floats, count: int, solution: Floats) -> bool:
    """Gaussian elimination on the upper triangle, with the right-hand side in column `count`."""
    for row in range(count):
        pivot = system[row]
        if not pivot[row] > 0:  # a stuck sensor, or rounding
            return False
        solution[row] = inverse = 1 / pivot[row]
        for later in range(row + 1, count):
            factor = -pivot[np.uintp(later)] * inverse
            add_scaled(system[np.uintp(later)], pivot, factor, later, count + 1)
    for back in range(count):
        known, last = np.uintp(count - 1 - back), np.uintp(count)
        solution[known] *= system[known, last]
        for earlier in range(count - 1 - back):
            system[earlier, last] -= system[earlier, known] * solution[known]
    return True


@inlined
def _sweep(work: Workspace, l1: float, fit: Floats, response: int, count: int) -> bool:
    """One round of coordinate descent. Returns whether any coefficient had to move."""
    covariance, gradient, moved = work.covariance, work.gradient, False
    for column in range(len(gradient)):
        gradient[column] = covariance[np.uintp(response), column]
    for active in work.support[:count]:
        add_scaled(gradient, covariance[active], fit[active], 0, work.past)
    for column in range(1, work.past):
        row = np.uintp(column)
        slope, now = gradient[row], fit[row]
        miss = abs(slope) - l1 if now == 0 else abs(slope + math.copysign(l1, now))
        if miss > _TOLERANCE * l1:
            variance = covariance[row, row]
            pull = variance * now - slope
            fit[row] = math.copysign(abs(pull) - l1, pull) / variance if abs(pull) > l1 else 0.0
            add_scaled(gradient, covariance[row], fit[row] - now, 0, work.past)
            moved = True
    return moved
