"""When a search over a cost stops: at a penalty, at a number of changes, or by a criterion."""

import functools
import itertools
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from cpdflow.core import penalties
from cpdflow.core.costs import Cost, FittedCost
from cpdflow.core.penalties import Criterion, Penalty
from cpdflow.errors import InputError
from cpdflow.offline.search import Grid, Problem, Search
from cpdflow.offline.segmentation import Segmentation


class CostSearch(Search):
    """A search that can answer both for a penalty and for each number of changes."""

    cost: Cost
    penalty: float | Penalty | None
    n_changes: int | None
    min_size: int | None
    grid: Grid
    _default_penalty: ClassVar[Penalty] = penalties.DEFAULT

    def segment(self, x: ArrayLike) -> Segmentation:
        return self._solve(Problem.of(x, self.cost, self.min_size, self.grid))

    @abstractmethod
    def _for_penalty(self, problem: Problem, penalty: float) -> Segmentation: ...

    @abstractmethod
    def _path(self, problem: Problem, max_changes: int) -> list[list[int]]:
        """The change points for 0, 1, 2... changes, up to `max_changes` or as far as they fit."""

    @abstractmethod
    def _for_count(self, problem: Problem, n_changes: int) -> Segmentation: ...

    def _solve(self, problem: Problem) -> Segmentation:
        if self.n_changes is not None:
            problem.check_room(self.n_changes)
            return self._for_count(problem, self.n_changes)
        if isinstance(self.penalty, Criterion):
            return self._by_criterion(problem, self.penalty)
        penalty = self._default_penalty if self.penalty is None else self.penalty
        return self._for_penalty(problem, penalties.per_change(penalty, problem.fitted))

    def _by_criterion(self, problem: Problem, criterion: Criterion) -> Segmentation:
        if len(problem.positions) == 2:
            return problem.result([])
        limit = criterion.max_changes
        if limit is None:
            usual = self._for_penalty(problem, penalties.per_change(None, problem.fitted))
            # Near the most that fit, changes are forced into place and tell nothing of the noise.
            roomy = max(len(problem.fitted) // (3 * problem.min_size), len(usual.change_points), 1)
            limit = min(2 * len(usual.change_points) + 20, roomy)

        @functools.cache
        def path_of(fitted: FittedCost) -> list[list[int]]:
            whole = fitted is problem.fitted
            return self._path(problem if whole else _thinned(problem, fitted), limit)

        path = path_of(problem.fitted)
        return problem.result(path[criterion.scores(problem.fitted, path_of)[: len(path)].argmin()])


def _thinned(problem: Problem, fitted: FittedCost) -> Problem:
    """The same problem on a sample of its readings."""
    share, n = len(fitted) / len(problem.fitted), len(fitted)
    default = min(problem.min_size, fitted.cost.default_min_size(fitted.signal))
    size = max(int(problem.min_size * share), default)
    inner = np.unique((problem.positions * share).astype(np.int64))
    inner = inner[(inner >= size) & (inner <= n - size)]
    return replace(problem, fitted=fitted, min_size=size, positions=np.hstack([0, inner, n]))


class GreedySearch(CostSearch):
    """A search whose changes come in a fixed order, so that it only has to stop somewhere."""

    @abstractmethod
    def _ranked(self, problem: Problem) -> Iterator[tuple[float, int]]:
        """Each (gain, position), in the order taken."""

    def _for_penalty(self, problem: Problem, penalty: float) -> Segmentation:
        worthwhile = itertools.takewhile(lambda change: change[0] > penalty, self._ranked(problem))
        return problem.result((position for _, position in worthwhile), penalty)

    def _path(self, problem: Problem, max_changes: int) -> list[list[int]]:
        points = self._first(problem, max_changes)
        return [sorted(points[:count]) for count in range(len(points) + 1)]

    def _for_count(self, problem: Problem, n_changes: int) -> Segmentation:
        points = self._first(problem, n_changes)
        if len(points) < n_changes:
            raise InputError(
                f"{type(self).__name__} can place only {len(points)} of the {n_changes} changes "
                "here: ask for fewer, or use Dynp"
            )
        return problem.result(points)

    def _first(self, problem: Problem, count: int) -> list[int]:
        return [position for _, position in itertools.islice(self._ranked(problem), count)]
