"""The base of the searches, and a signal made ready to be cut."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cpdflow.core.checks import Positions
from cpdflow.core.compiled import compiled
from cpdflow.core.costs import Cost, FittedCost
from cpdflow.errors import InputError
from cpdflow.offline.segmentation import Segmentation
from cpdflow.offline.setting_checks import check_settings

Grid = int | Sequence[int] | None


class Search(ABC):
    """The base of every search: a frozen dataclass of settings, with `segment(x)`.

    Settings named cost, penalty, n_changes, min_size and grid are checked here.

    Examples:
        >>> class Halves(Search):
        ...     def segment(self, x):
        ...         return Segmentation([len(x) // 2], n=len(x), cost=0.0)
        >>> Halves().segment([0, 0, 5, 5]).segments
        [(0, 2), (2, 4)]
    """

    def __post_init__(self) -> None:
        check_settings(vars(self))

    @abstractmethod
    def segment(self, x: ArrayLike) -> Segmentation:
        """Find the changes in a signal. The search keeps nothing, so threads may share it.

        Args:
            x: the signal, of shape (readings,) or (readings, sensors).

        Returns:
            The change points, with their segments and cost. A signal too short to cut has none.

        Raises:
            InputError: the signal is empty or not finite, or the settings do not fit it.
        """


@dataclass(frozen=True, eq=False)
class Problem:
    """A fitted cost, and where its signal may be cut."""

    fitted: FittedCost
    min_size: int
    #: 0, then every position that a change may take, then n.
    positions: Positions

    @classmethod
    def of(cls, x: ArrayLike, cost: Cost, min_size: int | None, grid: Grid = None) -> "Problem":
        fitted = cost.fit(x)
        n = len(fitted)
        size = max(int(min_size or cost.default_min_size(fitted.signal)), cost.min_size)
        if grid is None or isinstance(grid, int | np.integer):
            step = 1 if grid is None else int(grid)
            first = -(-size // step) * step
            beyond = max(first, n - size + 1) + step
            positions = np.arange(first - step, beyond, step, dtype=np.int64)
            positions[0], positions[-1] = 0, n
            return cls(fitted, size, positions)
        inner = np.array(grid, np.int64)
        if len(inner) and inner[-1] > n:
            raise InputError(f"grid has position {inner[-1]}, beyond the {n} readings")
        inner = inner[(inner >= size) & (inner <= n - size)]
        return cls(fitted, size, np.concatenate([[0], inner, [n]]).astype(np.int64, copy=False))

    def splits(self, start: int, end: int) -> Positions:
        """The allowed positions that leave `min_size` readings on both sides in [start, end)."""
        first, last = self.positions.searchsorted([start + self.min_size, end - self.min_size + 1])
        return self.positions[first:last]

    def spaced(self, candidates: Positions, distance: int) -> Positions:
        """`candidates` in their order, without those nearer than `distance` to one kept before."""
        kept = np.empty(len(candidates), bool)
        _keep_spaced(candidates, int(distance), np.ones(len(self.fitted), bool), kept)
        return candidates[kept]

    def most_changes(self, limit: int) -> int:
        """How many changes fit, counting no further than `limit`."""
        count, start = 0, 0
        while count < limit and len(splits := self.splits(start, len(self.fitted))):
            count, start = count + 1, int(splits[0])
        return count

    def check_room(self, n_changes: int) -> None:
        if (most := self.most_changes(n_changes)) < n_changes:
            raise InputError(
                f"{n_changes} changes do not fit in {len(self.fitted)} readings with min_size "
                f"{self.min_size}: ask for at most {most}, or allow more positions"
            )

    def result(self, change_points: Iterable[int], penalty: float = 0.0) -> Segmentation:
        points, n = sorted(map(int, change_points)), len(self.fitted)
        cost = self.fitted.total(points) if n >= self.fitted.cost.min_size else 0.0
        return Segmentation(points, n, cost, penalty)


@compiled(_nrt=False)
def _keep_spaced(candidates: Positions, distance: int, free: Any, kept: Any) -> None:
    for index, candidate in enumerate(candidates):
        kept[index] = free[candidate]
        if kept[index]:
            for near in range(
                max(candidate - distance + 1, 0), min(candidate + distance, len(free))
            ):
                free[near] = False
