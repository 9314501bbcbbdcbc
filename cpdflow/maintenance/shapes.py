"""The shape of wear within a run, and the length of a run that has only begun.

A run's level is `fresh + (worn − fresh) · shape(age / length)`. The runs of a component share the
shape, and each has its own pace.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from cpdflow.maintenance.wear import Run

Shape = Callable[[np.ndarray], np.ndarray]

_LENGTHS = np.geomspace(0.2, 30, 600)  # that are tried, as multiples of a run's age
_FRESH_WEIGHT = 0.1  # of the usual fresh level, against all of a run's own readings


def _power(exponent: float, age: np.ndarray) -> np.ndarray:
    return age**exponent


def _exponential(rate: float, age: np.ndarray) -> np.ndarray:
    return np.expm1(rate * age) / np.expm1(rate)


def _logarithm(rate: float, age: np.ndarray) -> np.ndarray:
    return np.log1p(rate * age) / np.log1p(rate)


#: By exponent. Only these keep their form when the level that ends a run is moved.
POWERS: dict[float, Shape] = {
    float(each): partial(_power, each) for each in np.geomspace(1 / 4, 4, 25)
}
SHAPES: list[Shape] = [
    *POWERS.values(),
    *(partial(_exponential, rate) for rate in np.linspace(-5, 5, 20)),
    *(partial(_logarithm, rate) for rate in (2, 4, 8, 16, 32)),
]


def best_shape(runs: Sequence[Run], shapes: Sequence[Shape]) -> Shape:
    """The shape that fits whole runs best, each with its own two levels. With no run, a line."""
    if not runs:
        return partial(_power, 1.0)
    errors = np.zeros(len(shapes))
    for run in runs:
        curves = np.array([shape(run.ages / run.length) for shape in shapes])
        curves -= curves.mean(axis=1, keepdims=True)
        errors -= (curves @ (run.levels - run.levels.mean())) ** 2 / (curves**2).sum(axis=1)
    return shapes[int(errors.argmin())]


def best_exponent(runs: Sequence[Run]) -> float:
    """The power of age that fits best: below 1 wear slows within a run, above 1 it quickens."""
    shape = best_shape(runs, list(POWERS.values()))
    return next((exponent for exponent, each in POWERS.items() if each is shape), 1.0)


def fit_length(
    ages: np.ndarray, levels: np.ndarray, shape: Shape, fresh: float, worn: float
) -> float:
    """The age at which a run reaches `worn`, by least squares. Its own fresh level is fitted too.

    >>> ages = np.arange(1.0, 31)
    >>> round(fit_length(ages, 9 - ages / 10, POWERS[1.0], fresh=9, worn=4))
    50
    """
    lengths = ages[-1] * _LENGTHS
    curves = shape(ages / lengths[:, None])
    rest, weight = 1 - curves, _FRESH_WEIGHT * len(ages)
    residuals = levels - fresh - (worn - fresh) * curves
    explained = (residuals * rest).sum(axis=1) ** 2 / ((rest**2).sum(axis=1) + weight)
    return float(lengths[((residuals**2).sum(axis=1) - explained).argmin()])
