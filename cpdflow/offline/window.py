"""Two adjacent windows that slide along the signal."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from cpdflow.core.checks import check_count
from cpdflow.core.costs import L2, Cost
from cpdflow.core.penalties import Penalty
from cpdflow.errors import InputError
from cpdflow.offline.search import Grid, Problem
from cpdflow.offline.stopping import GreedySearch


@dataclass(frozen=True)
class Window(GreedySearch):
    """Score each position by the gain of splitting the `width` readings around it; keep the peaks.

    Peaks are taken from the highest down, each at least half a window from those before and from
    both ends. `segment(x)` returns a `Segmentation`.

    Args:
        cost: what may change; by default the level, with `costs.L2()`.
        width: the readings in both halves together; by default a fifth of the signal, up to 100.
        penalty: the price of a change, or a rule from `penalties`. The default follows the noise.
        n_changes: how many changes to find, in place of a `penalty`.
        min_size: the fewest readings in a segment; by default the cost's own, usually 2.
        grid: a step, or a list of the positions that a change may take; by default all.

    Examples:
        >>> Window(width=4, n_changes=1).segment([0, 0, 0, 5, 5, 5]).change_points
        [3]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 5.2.1.
    """

    cost: Cost = field(default_factory=L2)
    _: KW_ONLY
    width: int | None = None
    penalty: float | Penalty | None = None
    n_changes: int | None = None
    min_size: int | None = None
    grid: Grid = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("width", self.width, least=2, optional=True)
        if self.width is not None and self.width < 2 * self.cost.min_size:
            raise InputError(f"width must be at least {2 * self.cost.min_size} for this cost")

    def _ranked(self, problem: Problem) -> Iterator[tuple[float, int]]:
        n, positions = len(problem.fitted), problem.positions
        half = self.width // 2 if self.width else max(min(n // 10, 50), problem.min_size)
        middles = positions[(positions >= half) & (positions <= n - half)]
        scores = problem.fitted.gains(middles - half, middles, middles + half)
        fenced = np.hstack([-np.inf, scores, -np.inf])
        peaks = np.flatnonzero((scores > fenced[:-2]) & (scores >= fenced[2:]))
        highest_first = middles[peaks[np.argsort(-scores[peaks], kind="stable")]]
        kept = problem.spaced(highest_first, max(half, problem.min_size))
        return zip(scores[middles.searchsorted(kept)], kept, strict=True)
