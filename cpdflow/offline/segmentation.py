"""What every search returns."""

import itertools
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Segmentation:
    """A signal of `n` readings, cut at `change_points`.

    Attributes:
        change_points: the start of each segment but the first.
        n: the number of readings.
        cost: the sum of the segments' costs.
        penalty: the price of one change; 0 where a count, a criterion or a test chose the changes.

    Examples:
        >>> found = Segmentation([3], n=8, cost=2.0, penalty=1.5)
        >>> found.segments, found.objective
        ([(0, 3), (3, 8)], 3.5)
    """

    change_points: list[int]
    n: int
    cost: float
    penalty: float = 0.0

    @property
    def objective(self) -> float:
        """The cost plus the penalty of every change."""
        return self.cost + self.penalty * len(self.change_points)

    @property
    def segments(self) -> list[tuple[int, int]]:
        """Each segment as a half-open (start, end)."""
        return list(itertools.pairwise([0, *self.change_points, self.n]))

    def plot(self, signal: Any = None) -> Any:
        """A Plotly figure of the segments, with the signal that was searched if it is given."""
        from cpdflow.offline.plotting import plot_segments

        return plot_segments(self.segments, signal)
