"""The exact optimum for a number of changes."""

import heapq
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cpdflow.core.checks import check_count
from cpdflow.core.costs import L2, Cost
from cpdflow.core.penalties import Penalty
from cpdflow.offline.exact import ExactSearch, Layers
from cpdflow.offline.search import Grid, Problem
from cpdflow.offline.segmentation import Segmentation


@dataclass(frozen=True)
class Dynp(ExactSearch):
    """The segmentation with the least cost among those with `n_changes` changes.

    Without `n_changes`, the penalty chooses their number, as in `Pelt`. `segment(x)` returns a
    `Segmentation`.

    Args:
        cost: what may change; by default the level, with `costs.L2()`.
        n_changes: how many changes to find.
        penalty: the price of a change, or a rule from `penalties`. The default follows the noise.
        min_size: the fewest readings in a segment; by default the cost's own, usually 2.
        grid: a step, or a list of the positions that a change may take; by default all.

    Examples:
        >>> [found.change_points for found in Dynp(n_changes=2).path([0, 0, 4, 4, 9, 9])]
        [[], [4], [2, 4]]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 5.1.1, where it is called Opt.
    """

    cost: Cost = field(default_factory=L2)
    _: KW_ONLY
    n_changes: int | None = None
    penalty: float | Penalty | None = None
    min_size: int | None = None
    grid: Grid = None

    def path(self, x: ArrayLike) -> list[Segmentation]:
        """The optimum for each number of changes from 0 to `n_changes`.

        Args:
            x: the signal, of shape (readings,) or (readings, sensors).

        Returns:
            The segmentations, from no change on.
        """
        return self._layers(x).path()

    def best(self, x: ArrayLike, count: int) -> list[Segmentation]:
        """The `count` cheapest segmentations with `n_changes` changes, or all if there are fewer.

        For a likelihood cost they are the most probable ones.

        Args:
            x: the signal, of shape (readings,) or (readings, sensors).
            count: how many segmentations to return.

        Returns:
            The segmentations, from the cheapest on.
        """
        check_count("count", count, least=1)
        layers = self._layers(x)
        n_changes, positions = len(layers.best_starts) - 1, layers.problem.positions
        # A tail is the last changes and n, as indices, under the least cost of any completion.
        tails: list[tuple[float, tuple[int, ...]]] = [
            (layers.best(n_changes).cost, (len(positions) - 1,))
        ]
        found: list[Segmentation] = []
        while tails and len(found) < count:
            total, tail = heapq.heappop(tails)
            while len(tail) <= n_changes:
                ways = layers.ways_to_end(n_changes + 1 - len(tail), tail[0])
                cheapest, *others = np.argsort(ways, kind="stable")[: count - len(found)].tolist()
                for start in others:
                    if ways[start] < np.inf:
                        heapq.heappush(
                            tails, (total + ways[start] - ways[cheapest], (start, *tail))
                        )
                tail = (cheapest, *tail)
            found.append(layers.problem.result(positions[list(tail[:-1])].tolist()))
        return sorted(found, key=lambda segmentation: segmentation.cost)

    def _layers(self, x: ArrayLike) -> Layers:
        problem = Problem.of(x, self.cost, self.min_size, self.grid)
        n_changes = self.n_changes
        if n_changes is None:
            n_changes = len(self._solve(problem).change_points)
        problem.check_room(n_changes)
        return Layers.of(problem, n_changes)
