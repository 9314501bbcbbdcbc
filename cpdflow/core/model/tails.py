"""Noise whose size moves with time, and whose tails are heavy.

All of it is measured from neighbouring readings, so it does not depend on where the breaks are.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from cpdflow.core.inlined import inlined
from cpdflow.core.model.robust import deviation, median, running_mean, running_median

#: In deviations. Normal noise goes further once in 2,000 readings.
OUTLIER = 3.5
_REACHES = (768, 192, 48, 12)  # readings on each side, over which the scale may be steady
_MOVING = 12.0  # the fall in deviance that each shorter reach must bring
_FREEDOMS = np.array([5, 7, 10, 15, 30, 100, 1000])


class Roughness(NamedTuple):
    """A sensor's readings with their outliers drawn in, and the size of the noise around them.

    Attributes:
        values: the readings.
        scale: the noise's deviation at each, from one reading to the next.
        freedom: the degrees of freedom of a Student's t with the tails of the moves that remain.
    """

    values: np.ndarray
    scale: np.ndarray
    freedom: float


@inlined
def excess_variance(error: float, variance: float) -> float:
    """The variance to add to a reading's, so that its pull fades as its error grows."""
    return np.maximum(error * error - OUTLIER**2 * variance, 0.0)


def tail_deviance(square: float, freedom: float) -> float:
    """−2 log density of Student's t at a squared score, less that at 0."""
    return min((freedom + 1) * np.log1p(square / freedom), square)


def measure_roughness(
    values: np.ndarray, floor: float, burst: int, known: np.ndarray | float = 1.0
) -> Roughness:
    """Up to `burst` readings in a row can be outliers.

    `floor` is the least deviation, and `known` a factor by which it is known to vary.
    """
    scale = moving_scale(_moves(values) / known, floor) * known
    medians = running_median(values, burst)
    errors = values - medians
    # Correlated noise strays further from a median than from its last reading.
    variance = (scale * max(deviation(errors / scale), 1.0)) ** 2
    # An outlier stays on its side of a step, so the step keeps its date.
    values = medians + errors * variance / (variance + excess_variance(errors, variance))
    return Roughness(values, scale, _freedom(_moves(values) / scale, median(floor / scale)))


def _moves(values: np.ndarray) -> np.ndarray:
    """The change at each reading, net of the drift, scaled to the variance of one reading."""
    moves = np.diff(values, prepend=values[1])
    usual = median(moves)
    reach = OUTLIER * 3 * deviation(moves)
    drift = running_mean(np.clip(moves, usual - reach, usual + reach), min(_REACHES[2], len(moves)))
    return (moves - drift) / np.sqrt(2)


def moving_scale(errors: np.ndarray, floor: float) -> np.ndarray:
    """The deviation around each error, over the reach that best predicts it from the others."""
    usual = max(deviation(errors), floor)
    sizes = np.abs(errors)
    best = np.full(len(sizes), usual)
    least = _misfit(sizes, best)
    for rank, reach in enumerate(each for each in _REACHES if each < len(sizes) / 4):
        local = np.maximum(running_median(sizes, reach) * 1.5, usual / 2)
        for _ in range(2):
            clipped = np.minimum(sizes, OUTLIER * local)
            total = running_mean(clipped, reach) * (2 * reach + 1)
            # The nearest are left out with the error itself, since one event disturbs them all.
            others = (total - 5 * running_mean(clipped, 2)) / (2 * reach - 4)
            local = np.maximum(others * np.sqrt(np.pi / 2), floor)
        # A calm stretch may be calm by chance, so the wider view has a share in it.
        local = np.sqrt(0.75 * local**2 + 0.25 * np.minimum(best, 2 * local) ** 2)
        if (misfit := _misfit(sizes, local) + _MOVING * (rank + 1)) < least:
            best, least = local, misfit
    return best


def _misfit(sizes: np.ndarray, scale: np.ndarray) -> float:
    squares = (sizes / scale) ** 2
    return float(np.sum(2 * np.log(scale) + 6 * np.log1p(squares / 4)))


def _freedom(moves: np.ndarray, floor: float) -> float:
    """By the ratio of two quantiles. Services go one way, so the lighter tail is the noise's."""
    far = max(0.001, 3 / max(len(moves), 30))
    usual = max(np.quantile(np.abs(moves), 0.6), floor)
    large = np.abs(np.quantile(moves, [far, 1 - far])).min()
    ratios = stdtrit(_FREEDOMS, 1 - far) / stdtrit(_FREEDOMS, 0.8)
    return float(np.interp(large / usual, ratios[::-1], _FREEDOMS[::-1]))
