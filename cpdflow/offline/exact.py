"""The optimal change points of a problem, for a penalty or for each number of changes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpdflow.core import penalties
from cpdflow.core.checks import Floats, beyond_precision, check_memory
from cpdflow.core.wide import EPSILON
from cpdflow.errors import InputError
from cpdflow.offline.hull import hull_sweep, is_one_level
from cpdflow.offline.kernel_sweep import kernel_sweep, pair_sums_of
from cpdflow.offline.search import Problem
from cpdflow.offline.segmentation import Segmentation
from cpdflow.offline.stopping import CostSearch
from cpdflow.offline.sweep import sweep

# Only speed depends on this: starts within this share of a penalty of the best are watched.
_MARGIN = 0.17
_HULL_MARGIN = 0.5
# The rounding of the objective may be this share of a penalty, or of the noise.
_RESOLUTION = 1e-5


class ExactSearch(CostSearch):
    """A search that returns the optimum."""

    def _for_penalty(self, problem: Problem, penalty: float) -> Segmentation:
        return best_for_penalty(problem, penalty)

    def _path(self, problem: Problem, max_changes: int) -> list[list[int]]:
        return [found.change_points for found in Layers.of(problem, max_changes).path()]

    def _for_count(self, problem: Problem, n_changes: int) -> Segmentation:
        return Layers.of(problem, n_changes).best(n_changes)


def best_for_penalty(problem: Problem, penalty: float) -> Segmentation:
    if len(problem.positions) == 2:
        return problem.result([], penalty)
    totals = np.empty(len(problem.positions))
    totals[0] = 0.0
    if is_one_level(problem):
        best_starts = hull_sweep(problem, totals, totals, penalty, _HULL_MARGIN * penalty, None)
    elif pair_sums_of(problem):
        best_starts = kernel_sweep(problem, totals[None], totals[None], penalty)[0]
    else:
        totals[1:] = np.nan
        best_starts = sweep(problem, totals, totals, penalty, _MARGIN * penalty)
    starts = [best_starts.item(-1)]
    while starts[-1] > 0:
        starts.append(best_starts.item(starts[-1]))
    found = _result(problem, starts[:-1], totals.item(-1) - penalty * len(starts), penalty)
    _check_resolution(problem, found.objective, penalty)
    return found


@dataclass(frozen=True, eq=False)
class Layers:
    """For each number of segments, the least cost up to each position and the last one's start."""

    problem: Problem
    totals: Floats
    best_starts: Any  # row k is for k + 1 segments

    @classmethod
    def of(cls, problem: Problem, max_changes: int) -> "Layers":
        count, ends = problem.most_changes(max_changes) + 1, problem.positions[1:]
        check_memory(
            12.0 * count * len(ends),
            f"the best way to place up to {count - 1:,} changes at {len(ends):,} positions",
            "use Pelt with a penalty, Crops, BinSeg or a coarser grid",
        )
        totals = np.full((count + 1, len(problem.positions)), np.inf)
        totals[0, 0] = 0.0
        best_starts = np.zeros((count, len(problem.positions)), np.int32)
        if count == 1:
            totals[1, -1] = problem.result([]).cost
        elif pair_sums_of(problem):
            best_starts = kernel_sweep(problem, totals[:-1], totals[1:], 0.0)
        else:
            totals[1, 1:] = problem.fitted.many(0, ends)
            margin = _MARGIN * penalties.per_change(None, problem.fitted)
            for layer in range(1, count - 1):
                step = (problem, totals[layer], totals[layer + 1], 0.0, margin)
                best_starts[layer] = (
                    hull_sweep(*step, best_starts[layer - 1])
                    if is_one_level(problem)
                    else sweep(*step)
                )
            candidates = _ways_to_end(problem, totals[-2], len(ends))
            totals[-1, -1], best_starts[-1, -1] = candidates.min(), candidates.argmin()
        return cls(problem, totals, best_starts)

    def best(self, n_changes: int) -> Segmentation:
        starts = [len(self.problem.positions) - 1]
        for layer in range(n_changes, 0, -1):
            starts.append(self.best_starts[layer, starts[-1]])
        found = _result(self.problem, starts[1:], self.totals[n_changes + 1, -1], 0.0)
        if n_changes:
            last_gain = self.totals[n_changes, -1] - found.cost
            _check_resolution(self.problem, found.cost, last_gain / found.n)
        return found

    def path(self) -> list[Segmentation]:
        return [self.best(n_changes) for n_changes in range(len(self.best_starts))]

    def ways_to_end(self, n_changes: int, end: int) -> Floats:
        """The least cost up to index `end` with `n_changes`, for each start of the last segment."""
        return _ways_to_end(self.problem, self.totals[n_changes], end)


def _ways_to_end(problem: Problem, before: Floats, end: int) -> Floats:
    position = problem.positions[end]
    starts = problem.positions[problem.positions <= position - problem.min_size]
    return before[: len(starts)] + problem.fitted.many(starts[::-1], position)[::-1]


def _result(problem: Problem, starts: Iterable[int], total: float, penalty: float) -> Segmentation:
    """The segmentation at these indices of `problem.positions`, whose costs add up to `total`."""
    if total == np.inf:
        raise InputError("every such segmentation has an infinite cost: check the cost's limits")
    points = [problem.positions.item(start) for start in starts][::-1]
    if pair_sums_of(problem):  # working the cost out afresh would take as long as the search
        return Segmentation(points, len(problem.fitted), float(total), penalty)
    return problem.result(points, penalty)


def _check_resolution(problem: Problem, optimum: float, stake: float) -> None:
    """Refuse an optimum so large that its rounding would sway a choice worth `stake`."""
    smallest = EPSILON * abs(optimum) / _RESOLUTION
    if smallest > stake and smallest > problem.fitted.scale.unit:
        raise beyond_precision(problem.fitted.signal)
