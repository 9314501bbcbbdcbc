"""A cost with ruptures' interface, in the form that cpdflow's searches take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cpdflow.core.checks import Floats
from cpdflow.core.costs import Cost, FittedCost
from cpdflow.core.costs.base import PythonTables, segment_cost
from cpdflow.offline.search import Problem


@dataclass(frozen=True, eq=False)
class EngineCost:
    """ruptures' value for a segment is `fitted`'s, plus a constant for it and for each reading.

    The constants leave `fitted` a cost that searches can prune. They only shift the penalty.
    """

    fitted: FittedCost
    per_segment: float = 0.0
    per_reading: float = 0.0

    def error(self, start: int, end: int) -> float:
        value = segment_cost(self.fitted.tables, start, end)
        return value + self.per_segment + self.per_reading * (end - start)

    def total(self, change_points: Sequence[int]) -> float:
        segments, readings = len(change_points) + 1, len(self.fitted)
        constants = self.per_segment * segments + self.per_reading * readings
        return self.fitted.total(change_points) + constants

    def problem(self, min_size: int, jump: int, start: int = 0) -> Problem:
        """Changes may lie at multiples of `jump`, in a signal that `fitted` takes up at `start`."""
        n, first = len(self.fitted), min_size + -(start + min_size) % jump
        inner = np.arange(first, max(first, n - min_size + 1), jump)
        return Problem(self.fitted, min_size, np.hstack([0, inner, n]).astype(np.int64))


class CostByPosition(Cost):
    """A Python function of (start, end). Its signal may be anything, such as a list of texts."""

    def __init__(self, error: Callable[[int, int], Any], min_size: int, prunable: bool) -> None:
        self.error, self.min_size, self.prunable = error, min_size, prunable

    def tables(self, signal: Floats) -> PythonTables:
        return PythonTables(self._number)

    def for_length(self, n: int) -> EngineCost:
        return EngineCost(self.fit(np.zeros(n)))

    def _number(self, start: int, end: int) -> float:
        value = self.error(start, end)
        return value.item() if isinstance(value, np.ndarray) else value


class RememberedErrors:
    """Works out each segment's error once. Unlike `functools.cache`, it can be pickled."""

    def __init__(self, error: Callable[[int, int], Any]) -> None:
        self.error = error
        self.known: dict[tuple[int, int], Any] = {}

    def __call__(self, start: int, end: int) -> Any:
        if (value := self.known.get((start, end))) is None:
            value = self.known[start, end] = self.error(start, end)
        return value
