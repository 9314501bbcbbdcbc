"""The Bayesian information criterion for noise of unknown variance (Yao, 1988)."""

import math
from dataclasses import dataclass

import numpy as np

from cpdflow.core.checks import Floats
from cpdflow.core.costs import FittedCost
from cpdflow.core.penalties import Criterion, PathOf
from cpdflow.core.whitening import independent_sensors
from cpdflow.errors import InputError

_PERFECT_FIT = 1e-12  # of the cost with no change; below it, only rounding is left


@dataclass(frozen=True, kw_only=True)
class YaoBic(Criterion):
    """n d ln(cost) + (p + 1) K ln n, for a sum of squares over d sensors and K changes.

    It is a `penalty` for any search that takes a criterion. Each fit measures the noise itself.

    Args:
        max_changes: the most changes to consider; by default 20 more than twice what the default
            penalty finds.

    Examples:
        >>> from cpdflow.offline import Pelt
        >>> Pelt(penalty=YaoBic()).segment([0, 1] * 20 + [5, 6] * 20).change_points
        [40]

    References:
        Yao's criterion, as described by Niu, Hao and Zhang, *Multiple Change-Point Detection: A
        Selective Overview*, section 3.1.
    """

    def scores(self, fitted: FittedCost, path_of: PathOf) -> Floats:
        totals = np.array([fitted.total(points) for points in path_of(fitted)])
        n, sensors = len(fitted), len(independent_sensors(fitted.signal))
        if sensors == 0:
            return np.zeros(1)
        floor = _PERFECT_FIT * max(totals[0], fitted.scale.unit)
        if totals.min() < -1000 * floor:
            raise InputError(
                f"YaoBic is for sums of squares, such as L2 and Trend, and this "
                f"{type(fitted.cost).__name__} cost is negative: use penalties.Bic()"
            )
        price = (fitted.scale.parameters + 1) * math.log(n)
        return n * sensors * np.log(np.maximum(totals, floor)) + price * np.arange(len(totals))
