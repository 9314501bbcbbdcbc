"""Change points that maximise the cross-entropy of neighbours (Serre, Chételat and Lodi, 2021)."""

import itertools
import math
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cpdflow.core.checks import Floats, as_signal, check_flag, check_number
from cpdflow.core.costs import Cost
from cpdflow.errors import InputError
from cpdflow.offline.linear_models import GaussianModel, VarModel
from cpdflow.offline.piecewise_bic import PiecewiseBic
from cpdflow.offline.search import Grid, Problem, Search
from cpdflow.offline.segment_model import ModelledSignal, SegmentModel
from cpdflow.offline.segmentation import Segmentation

_MOST_POSITIONS = 2000
_USUAL_POSITIONS = 500
_PENALTIES = 24
_LEAST_DIVERGENCE = 0.02  # per reading: that of a step of 0.2 noise deviations
_PROBES = 16


@dataclass(frozen=True)
class Otawa(Search):
    """Cut so that each segment is as unlikely as can be under the model of the one before.

    A change costs the mean log density of the segment after it, plus `penalty`. Readings are
    measured in units of their noise, so the penalty must exceed the noise's entropy, about 1.42 for
    each sensor, or every possible cut is made. `segment(x)` returns a `Segmentation`.

    Args:
        model: of one segment: `GaussianModel()`, `VarModel()` or your own `SegmentModel`.
        penalty: the price of a change. Without it, BIC chooses among the optima for a range.
        min_size: the fewest readings in a segment; by default a tenth of the signal, up to 50.
        grid: a step, or a list of up to 2,000 positions that a change may take. Time is cubic in
            the positions, so by default the optima are sought among at most 500.
        refine: whether, before BIC chooses, each change moves to its likeliest place and those that
            BIC does not pay for are dropped.

    Examples:
        >>> Otawa(VarModel(1)).segment([0, 1, 1] * 20 + [6, 7, 7] * 20).change_points
        [60]

    References:
        Serre, Chételat and Lodi (2021), *Change Point Detection by Cross-Entropy Maximization*,
        section 3.
    """

    model: GaussianModel | VarModel | SegmentModel = field(default_factory=GaussianModel)
    _: KW_ONLY
    penalty: float | None = None
    min_size: int | None = None
    grid: Grid = None
    refine: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("penalty", self.penalty, optional=True)
        check_flag("refine", self.refine)
        if not isinstance(self.model, GaussianModel | VarModel | SegmentModel):
            raise InputError(
                "model must be offline.GaussianModel(), offline.VarModel(), or an instance of your "
                f"own subclass of offline.SegmentModel, not {self.model!r}"
            )

    def segment(self, x: ArrayLike) -> Segmentation:
        problem = self._problem(as_signal(x))
        modelled = self._modelled(problem)
        path = self._path(modelled, problem.min_size)
        if self.penalty is not None or len(modelled.positions) == 2:
            return path[0]
        bic = PiecewiseBic(modelled, problem, self.model.min_size)
        options: list[tuple[list[int], float]] = [([], path[-1].penalty)]
        for found in reversed(path):
            points = bic.refined(found.change_points) if self.refine else found.change_points
            options.append((points, found.penalty))
        points, penalty = min(options, key=lambda option: bic.of(option[0]))
        return _result(modelled, points, penalty)

    def path(self, x: ArrayLike) -> list[Segmentation]:
        """The distinct optima over a range of penalties, or the one for `penalty`.

        Args:
            x: the signal, of shape (readings,) or (readings, sensors).

        Returns:
            The segmentations, from the lowest penalty on. None is refined.
        """
        problem = self._problem(as_signal(x))
        return self._path(self._modelled(problem), problem.min_size)

    def _problem(self, signal: Floats) -> Problem:
        size = max(self.min_size or min(len(signal) // 10, 50), self.model.min_size)
        return Problem.of(signal, Cost(), size, self.grid)

    def _modelled(self, problem: Problem) -> ModelledSignal:
        n, inner = len(problem.fitted), problem.positions[1:-1]
        if self.grid is None:
            inner = inner[:: len(inner) // (_USUAL_POSITIONS + 1) + 1]
        if len(inner) > _MOST_POSITIONS:
            raise InputError(
                f"Otawa can search at most {_MOST_POSITIONS:,} positions, and this grid has "
                f"{len(inner):,}: use a grid of at least {-(-n // _MOST_POSITIONS)}, or none"
            )
        return self.model.on(problem.fitted.signal, np.hstack([0, inner, n]))

    def _path(self, modelled: ModelledSignal, size: int) -> list[Segmentation]:
        if len(modelled.positions) == 2:
            return [_result(modelled, [], float(self.penalty or 0))]
        penalties = _penalties(modelled, size) if self.penalty is None else [float(self.penalty)]
        optima = zip(map(tuple, _optima(modelled, size, penalties)), penalties, strict=True)
        return [_result(modelled, list(points), price) for points, price in dict(optima).items()]


def _reach(modelled: ModelledSignal, size: int, split: int) -> tuple[int, int]:
    """For a change at index `split`, the number of starts and the index of the first end."""
    position = modelled.positions[split]
    starts, first_end = modelled.positions.searchsorted([position - size + 1, position + size])
    return int(starts), int(first_end)


def _penalties(modelled: ModelledSignal, size: int) -> list[float]:
    """From just above the noise's own entropy to the largest cross-entropy at a few splits."""
    splits = np.unique(np.linspace(1, len(modelled.positions) - 2, _PROBES).astype(np.int64))
    largest = -math.inf
    for split in splits:
        starts, first_end = _reach(modelled, size, split)
        least = modelled.best_starts(np.zeros((starts, 1)), split, first_end)[0]
        largest = max(largest, -least.min())
    blocks = [(start, start + size) for start in modelled.positions[splits]]
    own = [modelled.log_densities(modelled.fit(*block), *block).mean() for block in blocks]
    entropy = -float(np.median(own))
    divergences = np.geomspace(_LEAST_DIVERGENCE, max(largest - entropy, 1.0), _PENALTIES)
    return (entropy + divergences).tolist()


def _optima(modelled: ModelledSignal, size: int, penalties: list[float]) -> list[list[int]]:
    """The optimal change points for each penalty. All share one pass over the segments' fits."""
    count, prices = len(modelled.positions), np.array(penalties)
    # For a last segment between indices s < t, row t (t - 1) / 2 + s holds the least objective,
    # and the start of the segment before.
    first_row = np.arange(count) * (np.arange(count) - 1) // 2
    totals = np.full((count * (count - 1) // 2, len(prices)), np.inf)
    earlier = np.zeros(totals.shape, np.int16)
    totals[first_row[1:]] = 0.0
    for split in range(1, count - 1):
        starts, first_end = _reach(modelled, size, split)
        least, winners = modelled.best_starts(totals[first_row[split] :][:starts], split, first_end)
        rows = first_row[first_end:] + split
        totals[rows], earlier[rows] = least + prices, winners
    optima = []
    for column, last in enumerate(totals[first_row[-1] :].argmin(axis=0)):
        cuts = [count - 1, last]
        while cuts[-1] > 0:
            cuts.append(earlier[first_row[cuts[-2]] + cuts[-1], column])
        optima.append(modelled.positions[cuts[-2:0:-1]].tolist())
    return optima


def _result(modelled: ModelledSignal, points: list[int], penalty: float) -> Segmentation:
    segments = itertools.pairwise([0, *points, len(modelled.rows)])
    cost = math.fsum(
        modelled.log_densities(modelled.fit(*before), *after).mean()
        for before, after in itertools.pairwise(segments)
    )
    return Segmentation(points, len(modelled.rows), cost, penalty)
