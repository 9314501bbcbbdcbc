"""Changes of any kind in a sensor's distribution (Haynes, Fearnhead and Eckley, 2017)."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cpdflow.core.checks import Floats, check_count, check_memory
from cpdflow.core.compiled import compiled
from cpdflow.core.costs.base import Cost, formula
from cpdflow.core.noise import Scale


@dataclass(frozen=True)
class Empirical(Cost):
    """The entropy of the segment's distribution function at the whole signal's quantiles.

    Sensors' costs add up. `fit(x)` returns a `FittedCost`.

    Args:
        quantiles: how many; by default ⌈4 ln n⌉. They crowd into the tails.

    Examples:
        >>> round(Empirical(quantiles=3).fit([1, 2, 3, 4, 5, 6])(0, 3), 3)
        4.322

    References:
        Haynes, Fearnhead and Eckley (2017), *A computationally efficient nonparametric approach for
        changepoint detection*, section 3.1.
    """

    quantiles: int | None = field(default=None, kw_only=True)
    prunable = True

    def __post_init__(self) -> None:
        check_count("quantiles", self.quantiles, least=1, optional=True)

    def tables(self, signal: Floats) -> "EmpiricalTables":
        count = len(signal)
        quantiles = self.quantiles or max(1, math.ceil(4 * math.log(count)))
        check_memory(
            4.0 * signal.size * quantiles,
            f"counting {signal.size:,} readings at {quantiles:,} quantiles",
            "ask for fewer quantiles, or use the Rank cost",
        )
        reach = math.log(2 * count - 1)
        shares = 1 / (1 + np.exp(-reach * ((2 * np.arange(quantiles) + 1) / quantiles - 1)))
        levels = np.sort(signal, axis=0)[np.floor((count - 1) * shares).astype(np.int64)]
        below = np.zeros((count + 1, levels.size), np.uint32)
        _count_halves(signal, np.ascontiguousarray(levels.T), below)
        halves = np.arange(2.0 * count + 1)
        return EmpiricalTables(below, halves * np.log(np.maximum(halves, 1)), reach / quantiles)

    def scale(self, signal: Floats) -> Scale:
        ranks = np.argsort(signal, axis=0, kind="stable")[:, np.ptp(signal, axis=0) > 0]
        live = max(ranks.shape[1], 1)
        distinct = max(len({order.tobytes() for order in ranks.T}), 1)
        # A gain here is no χ² variable. At this unit the default penalty is 4.5 ln n for one
        # sensor, which about 2% of signals of pure noise exceed.
        return Scale(1.5 * live / distinct, distinct)


class EmpiricalTables(NamedTuple):
    below: Any  # prefix counts of readings below each quantile, in halves: a tie counts one
    x_log_x: Floats
    weight: float


@compiled(_nrt=False)
def _count_halves(signal: Floats, levels: Floats, below: Any) -> None:
    for reading in range(len(signal)):
        for sensor in range(len(levels)):
            value = signal[reading, sensor]
            for quantile in range(levels.shape[1]):
                level = levels[sensor, quantile]
                column = np.uintp(sensor * levels.shape[1] + quantile)
                halves = np.uint32(value < level) + np.uint32(value <= level)
                below[reading + 1, column] = below[reading, column] + halves


@formula(EmpiricalTables)
def _empirical_cost(tables: EmpiricalTables, start: int, end: int) -> float:
    below, x_log_x = tables.below, tables.x_log_x
    first, last, halves = np.uintp(start), np.uintp(end), np.uintp(2 * (end - start))
    total = 0.0
    for column in range(below.shape[1]):
        inside = np.uintp(below[last, column] - below[first, column])
        total += x_log_x[inside] + x_log_x[halves - inside]
    return tables.weight * (below.shape[1] * x_log_x[halves] - total)
