"""Every optimal segmentation over a range of penalties (Haynes, Eckley and Fearnhead, 2017)."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

from numpy.typing import ArrayLike

from cpdflow.core import penalties
from cpdflow.core.checks import check_number
from cpdflow.core.costs import L2, Cost
from cpdflow.errors import InputError
from cpdflow.offline.exact import best_for_penalty
from cpdflow.offline.search import Grid, Problem, Search
from cpdflow.offline.segmentation import Segmentation


@dataclass(frozen=True)
class PenaltyPath(Sequence[Segmentation]):
    """A sequence of segmentations, from the lowest penalty and the most changes on.

    Attributes:
        segmentations: each optimum, with a penalty from the middle of its range.
        penalty_ranges: the lowest and the highest penalty for which each is optimal, within the
            range searched.

    Examples:
        >>> path = Crops(penalty_range=(1, 100)).path([0, 0, 4, 4, 9, 9])
        >>> path.elbow().change_points, path.penalty_ranges[0]
        ([2, 4], (1.0, 16.0))
    """

    segmentations: list[Segmentation]
    penalty_ranges: list[tuple[float, float]]

    def __len__(self) -> int:
        return len(self.segmentations)

    def __getitem__(self, index: Any) -> Any:
        return self.segmentations[index]

    def elbow(self) -> Segmentation:
        """The sharpest bend of cost against changes: the one optimal over most ratio of penalty."""
        ratios = [high / low if low else 0.0 for low, high in self.penalty_ranges]
        return self[max(range(len(self)), key=lambda index: (ratios[index], index))]

    def plot(self) -> Any:
        """A Plotly figure of the cost against the number of changes, with the elbow marked."""
        from plotly import graph_objects

        elbow, figure = self.elbow(), graph_objects.Figure()
        figure.add_scatter(
            x=[len(found.change_points) for found in self],
            y=[found.cost for found in self],
            text=[f"penalty {low:.4g} to {high:.4g}" for low, high in self.penalty_ranges],
            mode="lines+markers",
            name="optimal segmentations",
        )
        figure.add_scatter(
            x=[len(elbow.change_points)],
            y=[elbow.cost],
            mode="markers",
            marker={"size": 16, "symbol": "circle-open", "line": {"width": 3}},
            name="elbow",
        )
        step = max(len(self[0].change_points) // 12, 1)
        figure.update_xaxes(title="number of changes", dtick=step)
        return figure.update_layout(template="plotly_white", yaxis_title="cost")


@dataclass(frozen=True)
class Crops(Search):
    """Every segmentation that `Pelt` gives for some penalty in `penalty_range`, in few runs.

    `path(x)` returns them as a `PenaltyPath`, and `segment(x)` the `Segmentation` at its elbow.

    Args:
        cost: what may change; by default the level, with `costs.L2()`.
        penalty_range: the lowest and the highest; by default ½ and 5 times the default penalty.
        min_size: the fewest readings in a segment; by default the cost's own, usually 2.
        grid: a step, or a list of the positions that a change may take; by default all.

    Examples:
        >>> path = Crops(penalty_range=(1, 100)).path([0, 0, 4, 4, 9, 9])
        >>> [found.change_points for found in path]
        [[2, 4], [4], []]

    References:
        Haynes, Fearnhead and Eckley (2017), *A computationally efficient nonparametric approach for
        changepoint detection*, section 5.2.
    """

    cost: Cost = field(default_factory=L2)
    _: KW_ONLY
    penalty_range: tuple[float, float] | None = None
    min_size: int | None = None
    grid: Grid = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.penalty_range is None:
            return
        try:
            low, high = self.penalty_range
            check_number("penalty", low)
            check_number("penalty", high)
            is_range = low <= high
        except (TypeError, ValueError):
            is_range = False
        if not is_range:
            raise InputError(
                "penalty_range must be (lowest, highest), finite and from 0 up, "
                f"not {self.penalty_range!r}"
            )
        object.__setattr__(self, "penalty_range", (float(low), float(high)))

    def segment(self, x: ArrayLike) -> Segmentation:
        return self.path(x).elbow()

    def path(self, x: ArrayLike) -> PenaltyPath:
        """Every optimal segmentation in the range.

        Args:
            x: the signal, of shape (readings,) or (readings, sensors).

        Returns:
            The segmentations, with the penalties for which each is optimal.
        """
        problem = Problem.of(x, self.cost, self.min_size, self.grid)
        if self.penalty_range is None:
            usual = penalties.per_change(None, problem.fitted)
            return _path(problem, usual / 2, usual * 5)
        return _path(problem, *self.penalty_range)


def _path(problem: Problem, low: float, high: float) -> PenaltyPath:
    done, waiting = [best_for_penalty(problem, low)], [best_for_penalty(problem, high)]
    while waiting:
        most, fewest = len(done[-1].change_points), len(waiting[-1].change_points)
        if most > fewest + 1:
            between = best_for_penalty(problem, max(_crossing(done[-1], waiting[-1]), low))
            if fewest < len(between.change_points) < most:
                waiting.append(between)
                continue
        following = waiting.pop()
        if most > fewest:
            done.append(following)
    crossings = [min(max(_crossing(*pair), low), high) for pair in itertools.pairwise(done)]
    ranges = list(itertools.pairwise(itertools.accumulate([low, *crossings, high], max)))
    middles = [math.sqrt(start) * math.sqrt(end) for start, end in ranges]
    return PenaltyPath(
        [replace(found, penalty=middle) for found, middle in zip(done, middles, strict=True)],
        ranges,
    )


def _crossing(finer: Segmentation, coarser: Segmentation) -> float:
    """The penalty at which both have the same objective."""
    return (coarser.cost - finer.cost) / (len(finer.change_points) - len(coarser.change_points))
