"""Backward detection (Shin, Wu and Hao, 2014)."""

from collections.abc import Iterator
from dataclasses import dataclass

from cpdflow.core.costs import L2
from cpdflow.core.penalties import Bic, Penalty
from cpdflow.offline.bottom_up import ranked_by_merging
from cpdflow.offline.search import Grid, Problem
from cpdflow.offline.stopping import GreedySearch


@dataclass(frozen=True, kw_only=True)
class BackwardDetection(GreedySearch):
    """Start from single readings, and merge the two most alike neighbours until none are alike.

    Merging stops when the squared dissimilarity index, which is the rise in the `L2` cost, would
    exceed `penalty`. A segment may be one reading long. `segment(x)` returns a `Segmentation`.

    Args:
        penalty: the price of a change, or a rule from `penalties`; by default 4σ² ln n for one
            sensor.
        n_changes: how many changes to find, in place of a `penalty`.
        grid: a step, or a list of the positions that a change may take; by default all.

    Examples:
        >>> BackwardDetection().segment([0, 1] * 20 + [30] + [0, 1] * 20).change_points
        [40, 41]

    References:
        Shin, Wu and Hao's method, as described by Niu, Hao and Zhang, *Multiple Change-Point
        Detection: A Selective Overview*, section 3.2.2.
    """

    penalty: float | Penalty | None = None
    n_changes: int | None = None
    grid: Grid = None
    cost = L2()
    min_size = 1
    # Merging picks both ends of a group to suit the noise, so a change must gain more than usual.
    _default_penalty = Bic(position_weight=3.0)

    def _ranked(self, problem: Problem) -> Iterator[tuple[float, int]]:
        return ranked_by_merging(problem.fitted, problem.positions[1:-1])
