"""Binary segmentation: greedy, and quick."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field

from cpdflow.core.costs import L2, Cost
from cpdflow.core.penalties import Penalty
from cpdflow.offline.best_splits import BestSplits
from cpdflow.offline.search import Grid, Problem
from cpdflow.offline.stopping import GreedySearch


@dataclass(frozen=True)
class BinSeg(GreedySearch):
    """Make the split that gains most, again and again, until none beats `penalty`.

    It evaluates the cost far less often than `Pelt`, but can miss a short segment. `segment(x)`
    returns a `Segmentation`.

    Args:
        cost: what may change; by default the level, with `costs.L2()`.
        penalty: the price of a change, or a rule from `penalties`. The default follows the noise.
        n_changes: how many changes to find, in place of a `penalty`.
        min_size: the fewest readings in a segment; by default the cost's own, usually 2.
        grid: a step, or a list of the positions that a change may take; by default all.

    Examples:
        >>> BinSeg(n_changes=1).segment([0, 0, 0, 5, 5, 5]).change_points
        [3]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 5.2.2.
    """

    cost: Cost = field(default_factory=L2)
    _: KW_ONLY
    penalty: float | Penalty | None = None
    n_changes: int | None = None
    min_size: int | None = None
    grid: Grid = None

    def _ranked(self, problem: Problem) -> Iterator[tuple[float, int]]:
        return splits_by_gain(problem)


def splits_by_gain(problem: Problem) -> Iterator[tuple[float, int]]:
    """Each (gain, position) in the order that binary segmentation takes them."""
    splits = BestSplits(problem)
    waiting: list[tuple[float, int, int, int, float, float]] = []

    def offer(start: int, end: int, whole: float) -> None:
        split, left, right = splits.best(start, end)
        if left + right < math.inf:
            heapq.heappush(waiting, (left + right - whole, split, start, end, left, right))

    if len(problem.positions) > 2:
        offer(0, len(problem.fitted), problem.fitted(0, len(problem.fitted)))
    while waiting:
        loss, split, start, end, left, right = heapq.heappop(waiting)
        yield -loss, split
        offer(start, split, left)
        offer(split, end, right)
