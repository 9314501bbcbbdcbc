"""Changes in a linear relation between sensors, by least squares."""

from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from cpdflow.core import noise
from cpdflow.core.checks import Floats, as_signal, beyond_precision, check_flag, check_magnitude
from cpdflow.core.costs.base import Cost, FittedCost
from cpdflow.core.costs.l2 import L2
from cpdflow.core.costs.moments import regression_tables
from cpdflow.core.noise import Scale
from cpdflow.core.whitening import independent_sensors
from cpdflow.core.wide import WIDE_EPSILON
from cpdflow.errors import InputError

_BLOCKS = 400


@dataclass(frozen=True, eq=False)
class Regression(Cost):
    """The sum of squared residuals of the signal on `regressors`, which may be collinear.

    `fit(x)` returns a `FittedCost`.

    Args:
        regressors: a row for each reading, such as the load. Without it, the signal's first column
            is regressed on its other columns.
        intercept: whether each segment also has a constant of its own.

    Examples:
        >>> round(Regression([1, 2, 4]).fit([3, 5, 9])(0, 3), 9)
        0.0

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, cost function 5.
    """

    regressors: Any = field(default=None, repr=False)
    _: KW_ONLY
    intercept: bool = True
    prunable = True

    def __post_init__(self) -> None:
        check_flag("intercept", self.intercept)
        if self.regressors is not None:
            object.__setattr__(self, "regressors", as_signal(self.regressors, "regressors").copy())

    def tables(self, signal: Floats) -> Any:
        return least_squares_tables(*self._sides(signal), intercept=self.intercept)

    def scale(self, signal: Floats) -> Scale:
        regressors, responses = self._sides(signal)
        fitted = Regression(self.regressors, intercept=self.intercept).fit(signal)
        return residual_scale(fitted, responses, self._coefficients(regressors))

    def default_min_size(self, signal: Floats) -> int:
        return self._coefficients(self._sides(signal)[0]) + 1

    def for_rows(self, rows: slice) -> "Regression":
        return self if self.regressors is None else replace(self, regressors=self.regressors[rows])

    def _coefficients(self, regressors: Floats) -> int:
        varying = len(independent_sensors(regressors))
        return max(varying + int(self.intercept or varying < regressors.shape[1]), 1)

    def _sides(self, signal: Floats) -> tuple[Floats, Floats]:
        """The regressors and the responses."""
        check_magnitude(signal)
        if self.regressors is None:
            if signal.shape[1] == 1 and not self.intercept:
                raise InputError("there is nothing to regress on: give regressors or an intercept")
            return signal[:, 1:], signal[:, :1]
        if len(self.regressors) != len(signal):
            raise InputError(
                f"regressors has {len(self.regressors)} rows and the signal {len(signal)} "
                "readings: give one row for each reading"
            )
        check_magnitude(self.regressors)
        return self.regressors, signal


def least_squares_tables(regressors: Floats, responses: Floats, *, intercept: bool) -> Any:
    for column in regressors.T:
        # One huge value would make the rest of its regressor look constant.
        distances = np.abs(column - np.median(column))
        typical = np.median(distances[distances > 0]) if distances.any() else 0.0
        if WIDE_EPSILON * (distances @ distances) > 1e-10 * typical**2:
            raise beyond_precision(column[:, None])
    variance = L2().scale(responses).unit
    return regression_tables(regressors, responses, variance, intercept=intercept)


def residual_scale(fitted: FittedCost, responses: Floats, coefficients: int) -> Scale:
    """The noise that is left by fits to short blocks, few of which hold a change."""
    plain = L2().scale(responses)
    size = min(2 * coefficients + 6, len(fitted))
    starts = np.unique(np.linspace(0, len(fitted) - size, _BLOCKS).astype(np.int64))
    variances = fitted.many(starts, starts + size) / max(size - coefficients, 1)
    variances = variances[variances > 1e-12 * plain.unit]
    contrasts = noise.level_contrasts(responses)
    variance = max(1e-12 * plain.unit, *map(noise.rounding_variance, contrasts.T))
    if len(variances) > min(size, len(starts) / 2):
        variance = max(variance, float(variances[variances <= 6 * np.median(variances)].mean()))
    return Scale(variance / plain.parameters, coefficients * plain.parameters)
