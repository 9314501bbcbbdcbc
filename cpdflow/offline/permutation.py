"""Binary segmentation that stops by a permutation test."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpdflow.core.checks import Floats, Positions, as_signal, check_chance, check_count
from cpdflow.core.costs import L2
from cpdflow.errors import InputError
from cpdflow.offline.noise_units import whitened
from cpdflow.offline.search import Problem, Search
from cpdflow.offline.segmentation import Segmentation

_TIE = 1e-9
_SLIVER = 4  # times shorter than both its neighbours


@dataclass(frozen=True, kw_only=True)
class PermutationSearch(Search):
    """Split each segment where a test at level `alpha` says so, until no test does."""

    alpha: float = 0.01
    permutations: int = 1000
    seed: int = 0
    min_size: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        check_chance("alpha", self.alpha)
        check_count("permutations", self.permutations, least=1)
        check_count("seed", self.seed)
        check_count("min_size", self.min_size, least=1)
        if self.alpha * (self.permutations + 1) < 1:
            raise InputError(
                f"{self.permutations} permutations cannot show a chance as small as alpha = "
                f"{self.alpha}: ask for at least {math.ceil(1 / self.alpha)}"
            )

    def segment(self, x: ArrayLike) -> Segmentation:
        signal = as_signal(x)
        values, random = self._prepared(signal), np.random.default_rng(self.seed)
        bounds = [0, *self._changes(values, 0, len(values), random), len(values)]
        # Other changes in a segment can pull a cut a little aside, and the sliver left over is
        # then cut off too. Searched again between its neighbours alone, it goes.
        index = 0
        while index + 3 < len(bounds):
            start, first, last, end = bounds[index : index + 4]
            if _SLIVER * (last - first) < min(first - start, end - last):
                again = self._changes(values, start, end, random)
                if len(again) == 1:
                    bounds[index + 1 : index + 3] = again
                    continue
            index += 1
        return Problem.of(signal, L2(), self.min_size).result(bounds[1:-1])

    def _changes(
        self, values: Floats, start: int, end: int, random: np.random.Generator
    ) -> list[int]:
        points: list[int] = []
        waiting = [(start, end)]
        while waiting:
            start, end = waiting.pop()
            part = values[start:end]
            if len(part) < 2 * self.min_size or (part == part[0]).all():
                continue
            if cuts := [start + cut for cut in self._cuts(part, random)]:
                points += cuts
                waiting += zip([start, *cuts], [*cuts, end], strict=True)
        return sorted(points)

    def _prepared(self, signal: Floats) -> Floats:
        return whitened(signal)

    @abstractmethod
    def _cuts(self, part: Floats, random: np.random.Generator) -> list[int]:
        """The significant changes in one segment, in order, counted from its start."""

    def _is_significant(
        self,
        observed: float,
        statistic: Callable[[Positions, float], float],
        count: int,
        random: np.random.Generator,
    ) -> bool:
        """Whether at most a share `alpha` of the orders of `count` readings reach `observed`.

        `statistic(order, floor)` may return anything up to `floor` when it is that low. To save
        time, it passes early once 1 / `alpha` orders have all stayed under half of `observed`.
        """
        if observed <= 0:
            return False
        allowed = math.floor(self.alpha * (self.permutations + 1) + _TIE) - 1
        reached, came_near = 0, False
        for drawn in range(1, self.permutations + 1):
            value = statistic(random.permutation(count), observed / 2)
            reached += value >= observed * (1 - _TIE)
            came_near |= value > observed / 2
            if reached > allowed:
                return False
            if not came_near and drawn * self.alpha >= 1:
                break
        return True
