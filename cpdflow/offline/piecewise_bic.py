"""BIC of a segmentation under a segment model, and small repairs that lower it."""

import functools
import math
from dataclasses import replace

import numpy as np

from cpdflow.core.costs import Cost, FittedCost
from cpdflow.core.costs.base import PythonTables
from cpdflow.offline.bottom_up import merges
from cpdflow.offline.search import Problem
from cpdflow.offline.segment_model import ModelledSignal

_MOST_ROUNDS = 4


class PiecewiseBic:
    """A change's position counts as two parameters, as in the other searches' default penalty."""

    def __init__(self, modelled: ModelledSignal, problem: Problem, least_size: int) -> None:
        self._modelled, self._problem, self._least_size = modelled, problem, least_size
        # The optima of neighbouring penalties share most of their segments.
        self._fit = functools.cache(modelled.likeliest_fit)
        self._likeliest = functools.cache(self._likeliest_split)
        tables = PythonTables(functools.cache(self._of_segment))
        self._criterion = FittedCost(Cost(), modelled.rows, tables)

    def of(self, points: list[int]) -> float:
        return self._criterion.total(points)

    def refined(self, points: list[int]) -> list[int]:
        """The changes at their likeliest places, without those that do not pay for themselves.

        Cross-entropy gains from letting a segment swallow a small step before a large one, and
        from a second cut beside a large one. Among unequal steps, no optimum is the true one.
        """
        # Neighbours at the minimum distance pin a change, though they may be about to go.
        distance = max(self._problem.min_size // 2, self._least_size)
        loosened = self._pruned(self._moved(points, distance))
        return min(self._settled(points), self._settled(loosened), key=self.of)

    def _settled(self, points: list[int]) -> list[int]:
        for _ in range(_MOST_ROUNDS):
            before, points = points, self._pruned(self._moved(points, self._problem.min_size))
            if points == before:
                break
        return points

    def _of_segment(self, start: int, end: int) -> float:
        modelled, fitted = self._modelled, self._fit(start, end)
        price = (modelled.model.parameters(fitted) + 2) * math.log(len(modelled.rows))
        return price - 2 * modelled.log_likelihood(fitted, start, end)

    def _moved(self, points: list[int], distance: int) -> list[int]:
        bounds = [0, *points, len(self._modelled.rows)]
        for index in range(1, len(bounds) - 1):
            bounds[index] = self._likeliest(*bounds[index - 1 : index + 2], distance)
        return bounds[1:-1]

    def _likeliest_split(self, start: int, split: int, end: int, distance: int) -> int:
        """Where the model before `split` should hand over to the one after it."""
        before = self._modelled.log_densities(self._fit(start, split), start, end).cumsum()
        after = self._modelled.log_likelihoods(self._fit(split, end), start, end)
        offsets = replace(self._problem, min_size=distance).splits(start, end) - start
        return start + int(offsets[(before[offsets - 1] + after[offsets]).argmax()])

    def _pruned(self, points: list[int]) -> list[int]:
        rises, dropped = merges(self._criterion, np.array(points, np.int64))
        kept = dropped[np.append(0.0, np.cumsum(rises)).argmin() :]
        return sorted(self._problem.spaced(kept[::-1].copy(), self._problem.min_size).tolist())
