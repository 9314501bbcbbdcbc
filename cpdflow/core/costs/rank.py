"""Changes of level, judged by ranks, so that spikes and heavy tails do no harm."""

from dataclasses import dataclass

import numpy as np

from cpdflow.core.checks import Floats
from cpdflow.core.costs.base import Cost
from cpdflow.core.costs.l2 import LevelTables, level_tables
from cpdflow.core.noise import Scale
from cpdflow.core.whitening import whitener


@dataclass(frozen=True)
class Rank(Cost):
    """-m r' Σ⁻¹ r, for the segment's mean centred rank r and the ranks' sample covariance Σ.

    Ties share a mid-rank. With one sensor, the gain of splitting the whole signal is the square of
    the standardised Mann-Whitney statistic, corrected for ties. `fit(x)` returns a `FittedCost`.

    Examples:
        >>> Rank().fit([1, 2, 3, 40, 50, 600]).gains(0, 3, 6).round(3).tolist()
        [3.857]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, cost function 10.
    """

    prunable = True

    def tables(self, signal: Floats) -> LevelTables:
        tables = level_tables(_whitened_ranks(signal))
        # The formula has no sum of squares, and needs the ranks centred exactly.
        tables.sums[:] -= np.linspace(0, 1, len(signal) + 1)[:, None] * tables.sums[-1]
        tables.sums[:, 0] = 0.0
        return tables

    def scale(self, signal: Floats) -> Scale:
        return Scale(1.0, _whitened_ranks(signal).shape[1])


def _whitened_ranks(signal: Floats) -> Floats:
    ranks = np.empty_like(signal)
    for sensor, column in enumerate(signal.T):
        _, group, sizes = np.unique(column, return_inverse=True, return_counts=True)
        ranks[:, sensor] = (np.cumsum(sizes) - (sizes + len(signal)) / 2)[group]
    return ranks @ whitener(ranks.T @ ranks / max(len(signal) - 1, 1))
