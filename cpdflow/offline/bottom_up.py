"""Bottom-up segmentation: start with too many changes, and merge."""

import math
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cpdflow.core.checks import Floats, Positions
from cpdflow.core.compiled import compiled
from cpdflow.core.costs import L2, Cost, FittedCost
from cpdflow.core.costs.base import segment_cost
from cpdflow.core.inlined import inlined
from cpdflow.core.penalties import Penalty
from cpdflow.offline.search import Grid, Problem
from cpdflow.offline.stopping import GreedySearch

# Ctrl-C is heard between calls.
_MERGES_PER_CALL = 2**14
_LOOK_AROUND = 4  # times min_size, on each side of a first cut
_LARGEST = 1e308  # an infinite gain marks a cut that is gone


@dataclass(frozen=True)
class BottomUp(GreedySearch):
    """Cut everywhere, then drop the change that gains least until every one beats `penalty`.

    The first cuts are at least `min_size` apart, and go first where a short window gains most, so
    no change is tied to a regular grid. `segment(x)` returns a `Segmentation`.

    Args:
        cost: what may change; by default the level, with `costs.L2()`.
        penalty: the price of a change, or a rule from `penalties`. The default follows the noise.
        n_changes: how many changes to find, in place of a `penalty`.
        min_size: the fewest readings in a segment; by default the cost's own, usually 2.
        grid: a step, or a list of the positions that a change may take; by default all.

    Examples:
        >>> BottomUp(n_changes=1).segment([0, 0, 0, 0, 0, 5, 5, 5]).change_points
        [5]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 5.2.3.
    """

    cost: Cost = field(default_factory=L2)
    _: KW_ONLY
    penalty: float | Penalty | None = None
    n_changes: int | None = None
    min_size: int | None = None
    grid: Grid = None

    def _ranked(self, problem: Problem) -> Iterator[tuple[float, int]]:
        return ranked_by_merging(problem.fitted, first_cuts(problem))


def ranked_by_merging(fitted: FittedCost, cuts: Positions) -> Iterator[tuple[float, int]]:
    """Each cut's (gain, position), from the last to be dropped."""
    gains, positions = merges(fitted, cuts)
    # Merging stops at the first gain above the penalty, which keeps all later cuts too.
    return zip(np.maximum.accumulate(gains)[::-1], positions[::-1], strict=True)


def first_cuts(problem: Problem) -> Positions:
    """Cuts at least `min_size` apart, placed first where a short window gains most."""
    n, middles = len(problem.fitted), problem.positions[1:-1]
    reach = _LOOK_AROUND * problem.min_size
    starts, ends = np.maximum(middles - reach, 0), np.minimum(middles + reach, n)
    order = np.argsort(-problem.fitted.gains(starts, middles, ends), kind="stable")
    return np.sort(problem.spaced(middles[order], problem.min_size))


class Merging(NamedTuple):
    """A linked list of cuts, with 0 and n at its ends, and a tournament for the least gain."""

    bounds: Positions
    previous: Positions
    following: Positions
    costs: Floats  # of the segment that starts at each cut
    gains: Floats
    winners: Positions  # node i holds the better of nodes 2i and 2i + 1; the cuts are the leaves


def merges(fitted: FittedCost, cuts: Positions) -> tuple[Floats, Positions]:
    """The gain and the position of each of the sorted `cuts`, in the order they are dropped."""
    if len(cuts) == 0:
        return np.empty(0), cuts
    bounds = np.hstack([0, cuts, len(fitted)]).astype(np.int64)
    index, costs = np.arange(len(bounds)), fitted.many(bounds[:-1], bounds[1:])
    gains = fitted.many(bounds[:-2], bounds[2:]) - costs[:-1] - costs[1:]
    gains = np.hstack([np.inf, np.fmin(gains, _LARGEST), np.inf])
    merging = Merging(bounds, index - 1, index + 1, costs, gains, np.tile(index, 2))
    _hold_tournament(merging)
    dropped_gains, dropped = np.empty(len(cuts)), np.empty(len(cuts), np.int64)
    for offset in range(0, len(cuts), _MERGES_PER_CALL):
        batch = slice(offset, offset + _MERGES_PER_CALL)
        fitted.runnable(_drop)(fitted.tables, merging, dropped_gains[batch], dropped[batch])
    return dropped_gains, dropped


@compiled(_nrt=False)
def _hold_tournament(merging: Merging) -> None:
    for node in range(len(merging.bounds) - 1, 0, -1):
        _play(merging, node)


@compiled(_nrt=False)
def _set_gain(merging: Merging, cut: int, gain: float) -> None:
    merging.gains[cut] = gain
    node = (len(merging.bounds) + cut) // 2
    while node:
        _play(merging, node)
        node //= 2


@inlined
def _play(merging: Merging, node: int) -> None:
    left, right = merging.winners[2 * node], merging.winners[2 * node + 1]
    merging.winners[node] = left if merging.gains[left] <= merging.gains[right] else right


@compiled(_nrt=False)
def _drop(tables: Any, merging: Merging, dropped_gains: Floats, dropped: Positions) -> None:
    bounds, previous, following, costs, gains, winners = merging
    for step in range(len(dropped)):
        cut = winners[1]
        dropped_gains[step], dropped[step] = gains[cut], bounds[cut]
        left, right = previous[cut], following[cut]
        following[left], previous[right] = right, left
        costs[left] = segment_cost(tables, bounds[left], bounds[right])
        _set_gain(merging, cut, math.inf)
        for neighbour in (left, right):
            if 0 < neighbour < len(bounds) - 1:
                before, after = previous[neighbour], following[neighbour]
                joined = segment_cost(tables, bounds[before], bounds[after])
                gain = joined - costs[before] - costs[neighbour]
                _set_gain(merging, neighbour, gain if gain < _LARGEST else _LARGEST)
