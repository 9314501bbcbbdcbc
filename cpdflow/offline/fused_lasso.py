"""The fused lasso (Tibshirani and Wang, 2008; Harchaoui and Lévy-Leduc, 2010)."""

import math
from dataclasses import KW_ONLY, dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from cpdflow.core.checks import Floats, as_signal, check_number
from cpdflow.core.compiled import compiled
from cpdflow.core.costs import L2, Cost
from cpdflow.core.penalties import Penalty
from cpdflow.offline.exact import ExactSearch
from cpdflow.offline.noise_units import noise_deviations, summable
from cpdflow.offline.search import Problem
from cpdflow.offline.segmentation import Segmentation

_ROUNDING = 1e-12


@dataclass(frozen=True)
class FusedLasso(ExactSearch):
    """The jumps of the exact minimum of Σ (x - θ)² + `smoothing` Σ |Δθ| + `sparsity` Σ |θ|.

    The lasso spreads one change over a staircase of jumps, so the search keeps their best subset
    under `cost` and `penalty`. `segment(x)` returns a `Segmentation`.

    Args:
        cost: what may change; by default the level, with `costs.L2()`.
        smoothing: the price of a jump's size; by default 2σ √(ln n) for each sensor.
        sparsity: the price of a level's distance from 0; by default none.
        penalty: the price of a change, or a rule from `penalties`. The default follows the noise.
        n_changes: how many changes to find, in place of a `penalty`.
        min_size: the fewest readings in a segment; by default the cost's own, usually 2.

    Examples:
        >>> FusedLasso(smoothing=2.0).denoise([0, 0, 4, 4]).tolist()
        [0.5, 0.5, 3.5, 3.5]
        >>> FusedLasso().segment([0, 1] * 40 + [6, 7] * 40).change_points
        [80]

    References:
        Niu, Hao and Zhang, *Multiple Change-Point Detection: A Selective Overview*, section 3.3.
    """

    cost: Cost = field(default_factory=L2)
    _: KW_ONLY
    smoothing: float | None = None
    sparsity: float | None = None
    penalty: float | Penalty | None = None
    n_changes: int | None = None
    min_size: int | None = None
    grid = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("smoothing", self.smoothing, optional=True)
        check_number("sparsity", self.sparsity, optional=True)

    def denoise(self, x: ArrayLike) -> Floats:
        """The lasso's own solution.

        Args:
            x: the signal, of shape (readings,) or (readings, sensors).

        Returns:
            The level θ at each reading, in the shape of `x`.
        """
        return self._solution(as_signal(x)).reshape(np.shape(x))

    def segment(self, x: ArrayLike) -> Segmentation:
        problem = Problem.of(x, self.cost, self.min_size)
        levels = self._solution(problem.fitted.signal)
        jumps = np.abs(np.diff(levels, axis=0)) > _ROUNDING * np.ptp(levels, axis=0)
        allowed = np.hstack([True, jumps.any(axis=1), True])
        return self._solve(
            replace(problem, positions=problem.positions[allowed[problem.positions]])
        )

    def _solution(self, signal: Floats) -> Floats:
        n, centre, deviations = len(signal), np.median(signal, axis=0), noise_deviations(signal)
        summable((signal - centre) / np.where(deviations > 0, deviations, 1.0), signal)
        levels, scratch = np.empty(signal.shape[::-1]), np.empty((4, 2 * n))
        for sensor, deviation in enumerate(deviations):
            usual = 2 * deviation * math.sqrt(math.log(n))
            smoothing = usual if self.smoothing is None else self.smoothing
            _fuse(signal[:, sensor] - centre[sensor], smoothing / 2, scratch, levels[sensor])
        levels = levels.T + centre
        # The minimum with both penalties is the soft threshold of the one with the first alone.
        shrinkage = (self.sparsity or 0.0) / 2
        return levels - np.clip(levels, -shrinkage, shrinkage)


@compiled(_nrt=False)
def _fuse(values: Floats, price: float, scratch: Floats, levels: Floats) -> None:
    """Minimise ½ Σ (x - θ)² + price Σ |Δθ| in linear time (Johnson, 2013).

    As a function of the latest level, the least objective so far has a rising, piecewise linear
    derivative. A queue holds its knots, each with the change of slope and intercept there. Before
    the next reading the derivative is clipped to ±price, which adds a knot at each end.
    """
    n = len(values)
    knots, slopes, intercepts, ceilings = scratch[0], scratch[1], scratch[2], scratch[3]
    head, tail = n, n - 1
    for reading in range(n):
        clipped = price if reading > 0 else 0.0
        target = -price if reading < n - 1 else 0.0
        slope, intercept = 1.0, -values[reading] - clipped
        while head <= tail and slope * knots[head] + intercept < target:
            slope, intercept, head = slope + slopes[head], intercept + intercepts[head], head + 1
        levels[reading] = (target - intercept) / slope  # a floor, but for the last reading
        top_slope, top_intercept = 1.0, -values[reading] + clipped
        while head <= tail and top_slope * knots[tail] + top_intercept > price:
            top_slope, top_intercept = top_slope - slopes[tail], top_intercept - intercepts[tail]
            tail -= 1
        ceilings[reading] = (price - top_intercept) / top_slope
        head, tail = head - 1, tail + 1
        knots[head], slopes[head], intercepts[head] = levels[reading], slope, intercept + price
        knots[tail], slopes[tail] = ceilings[reading], -top_slope
        intercepts[tail] = price - top_intercept
    for reading in range(n - 2, -1, -1):
        levels[reading] = min(max(levels[reading + 1], levels[reading]), ceilings[reading])
