"""Changes of level, with sensors weighed against one another."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cpdflow.core.checks import Floats, as_signal, check_magnitude
from cpdflow.core.costs.base import Cost
from cpdflow.core.costs.l2 import L2
from cpdflow.core.noise import Scale
from cpdflow.core.whitening import whitener
from cpdflow.errors import InputError


@dataclass(frozen=True, eq=False)
class Mahalanobis(Cost):
    """The sum of (x - mean)' M (x - mean), which weighs sensors in different units.

    `fit(x)` returns a `FittedCost`.

    Args:
        metric: M, a symmetric, positive semi-definite matrix with a row for each sensor; by default
            the inverse of the signal's covariance.

    Examples:
        >>> round(Mahalanobis(metric=[[4, 0], [0, 0]]).fit([[0, 7], [2, 1]])(0, 2), 9)
        8.0

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, cost function 8.
    """

    metric: Any = field(default=None, kw_only=True)
    prunable = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "metric", checked_metric(self.metric))

    def tables(self, signal: Floats) -> Any:
        return L2().tables(in_metric(signal, self.metric))

    def scale(self, signal: Floats) -> Scale:
        return L2().scale(in_metric(signal, self.metric))


def checked_metric(metric: Any) -> Floats | None:
    if metric is None:
        return None
    matrix = as_signal(metric, "metric").copy()
    rounding = 1e-8 * np.abs(matrix).max()
    if (
        matrix.shape[0] != matrix.shape[1]
        or np.abs(matrix - matrix.T).max() > rounding
        or np.linalg.eigvalsh(matrix)[0] < -rounding
    ):
        raise InputError("metric must be a symmetric, positive semi-definite matrix")
    return matrix


def in_metric(signal: Floats, metric: Floats | None) -> Floats:
    """The signal in coordinates where the metric's distances are the ordinary ones."""
    check_magnitude(signal)
    centred = signal - np.median(signal, axis=0)
    if metric is None:
        deviations = centred - centred.mean(axis=0)
        return centred @ whitener(deviations.T @ deviations / max(len(signal) - 1, 1))
    if len(metric) != signal.shape[1]:
        raise InputError(
            f"metric has {len(metric)} rows and the signal {signal.shape[1]} sensors: "
            "give a row and a column for each sensor"
        )
    sizes = np.sqrt(np.where(metric.diagonal() > 0, metric.diagonal(), 1.0))
    weights, directions = np.linalg.eigh(metric / np.outer(sizes, sizes))
    return (centred * sizes) @ (directions * np.sqrt(np.maximum(weights, 0.0)))
