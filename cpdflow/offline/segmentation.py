"""What every search returns."""

import itertools
from dataclasses import dataclass


@dataclass(frozen=True)
class Segmentation:
    """A signal of `n` readings, cut at `change_points`."""

    #: The start of each segment but the first.
    change_points: list[int]
    n: int
    #: The sum of the segments' costs.
    cost: float
    #: The price of one change; 0 where a count, a criterion or a test chose the changes.
    penalty: float = 0.0

    @property
    def objective(self) -> float:
        """The cost plus the penalty of every change."""
        return self.cost + self.penalty * len(self.change_points)

    @property
    def segments(self) -> list[tuple[int, int]]:
        """Each segment as a half-open (start, end)."""
        return list(itertools.pairwise([0, *self.change_points, self.n]))
