"""Wild binary segmentation (Fryzlewicz, 2014)."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from cpdflow.core.checks import Floats, Positions, check_count
from cpdflow.core.compiled import compiled
from cpdflow.core.costs import L2, Cost
from cpdflow.core.costs.base import segment_cost
from cpdflow.core.penalties import Bic, Penalty
from cpdflow.offline.search import Grid, Problem
from cpdflow.offline.stopping import GreedySearch

# Ctrl-C is heard between calls.
_INTERVALS_PER_CALL = 32


@dataclass(frozen=True)
class WildBinSeg(GreedySearch):
    """Binary segmentation that also tries random `intervals`, and so sees short segments.

    `segment(x)` returns a `Segmentation`.

    Args:
        cost: what may change; by default the level, with `costs.L2()`.
        intervals: how many to draw. Time is their number times the readings.
        seed: of the random intervals.
        penalty: the price of a change, or a rule from `penalties`; by default (p + 3) σ² ln n, for
            p parameters in a segment.
        n_changes: how many changes to find, in place of a `penalty`.
        min_size: the fewest readings in a segment; by default the cost's own, usually 2.
        grid: a step, or a list of the positions that a change may take; by default all.

    Examples:
        >>> WildBinSeg().segment([0, 1] * 40 + [6, 7] * 2 + [0, 1] * 40).change_points
        [80, 84]

    References:
        Fryzlewicz's method, as described by Niu, Hao and Zhang, *Multiple Change-Point Detection: A
        Selective Overview*, section 3.2.1.
    """

    cost: Cost = field(default_factory=L2)
    _: KW_ONLY
    intervals: int = 5000
    seed: int = 0
    penalty: float | Penalty | None = None
    n_changes: int | None = None
    min_size: int | None = None
    grid: Grid = None
    # The best of many intervals gains more from noise than the best split of one does.
    _default_penalty = Bic(position_weight=3.0)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("intervals", self.intervals)
        check_count("seed", self.seed)

    def _ranked(self, problem: Problem) -> Iterator[tuple[float, int]]:
        n = len(problem.fitted)
        drawn = np.sort(np.random.default_rng(self.seed).integers(0, n + 1, (self.intervals, 2)))
        gains, splits = _best_splits(problem, drawn)
        waiting: list[tuple[float, int, int, int, Positions]] = []

        def offer(start: int, end: int, among: Positions) -> None:
            inside = among[(drawn[among, 0] >= start) & (drawn[among, 1] <= end)]
            [gain], [split] = _best_splits(problem, np.array([[start, end]]))
            if len(inside) and gains[inside[0]] > gain:
                gain, split = gains[inside[0]], splits[inside[0]]
            if gain > -math.inf:
                heapq.heappush(waiting, (-gain, int(split), start, end, inside))

        offer(0, n, np.argsort(-gains, kind="stable"))
        while waiting:
            loss, split, start, end, inside = heapq.heappop(waiting)
            yield -loss, split
            offer(start, split, inside)
            offer(split, end, inside)


def _best_splits(problem: Problem, intervals: Positions) -> tuple[Floats, Positions]:
    """The largest gain in each (start, end), and its position. With no split, the gain is -inf."""
    fitted, positions, size = problem.fitted, problem.positions, problem.min_size
    allowed = positions.searchsorted(intervals + np.array([size, 1 - size]))
    bounds = np.hstack([intervals, allowed])
    gains, splits = np.full(len(bounds), -np.inf), np.zeros(len(bounds), np.int64)
    scan, left = fitted.runnable(_scan), np.empty(len(positions))
    for offset in range(0, len(bounds), _INTERVALS_PER_CALL):
        batch = slice(offset, offset + _INTERVALS_PER_CALL)
        scan(fitted.tables, positions, bounds[batch], left, gains[batch], splits[batch])
    return gains, splits


@compiled(_nrt=False)
def _scan(
    tables: Any,
    positions: Positions,
    bounds: Positions,
    left: Floats,
    gains: Floats,
    splits: Positions,
) -> None:
    for row in range(len(bounds)):
        start, end, first, last = bounds[row, 0], bounds[row, 1], bounds[row, 2], bounds[row, 3]
        # Each pass works outwards from one end, as a kernel's sums prefer.
        for index in range(first, last):
            left[np.uintp(index)] = segment_cost(tables, start, positions[np.uintp(index)])
        least = math.inf
        for index in range(last - 1, first - 1, -1):
            split = positions[np.uintp(index)]
            parts = left[np.uintp(index)] + segment_cost(tables, split, end)
            if parts <= least:
                least, splits[row] = parts, split
        if least < math.inf:
            gains[row] = segment_cost(tables, start, end) - least
