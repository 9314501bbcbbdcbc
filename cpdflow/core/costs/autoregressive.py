"""Changes in how a signal follows from its own past."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cpdflow.core.checks import Floats, check_count, check_magnitude
from cpdflow.core.costs.base import Cost
from cpdflow.core.costs.l2 import level_tables
from cpdflow.core.costs.regression import least_squares_tables, residual_scale
from cpdflow.core.noise import Scale
from cpdflow.core.whitening import independent_sensors


@dataclass(frozen=True)
class Autoregressive(Cost):
    """The sum of squared residuals of each reading on a constant and the `order` readings before.

    Every sensor is regressed on the past of all. The past reaches back across a change, and the
    signal's first `order` readings, which lack one, cost nothing. `fit(x)` returns a `FittedCost`.

    Args:
        order: how many earlier readings predict a reading.

    Examples:
        >>> round(Autoregressive(1).fit([1, 2, 4, 8, 16])(0, 5), 9)
        0.0

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, cost function 7.
    """

    order: int = 1
    prunable = True

    def __post_init__(self) -> None:
        check_count("order", self.order, least=1)

    def tables(self, signal: Floats) -> Any:
        check_magnitude(signal)
        count, order = len(signal), self.order
        if count <= order:
            return level_tables(np.zeros((count, 1)))
        live = signal[:, independent_sensors(signal)]
        past = np.hstack([live[order - lag : count - lag] for lag in range(1, order + 1)])
        tables = least_squares_tables(past, signal[order:], intercept=True)
        return tables._replace(sums=np.pad(tables.sums, [(order, 0), (0, 0), (0, 0)]))

    def scale(self, signal: Floats) -> Scale:
        return residual_scale(self.fit(signal), signal, self.default_min_size(signal) - 1)

    def default_min_size(self, signal: Floats) -> int:
        return self.order * len(independent_sensors(signal)) + 2
