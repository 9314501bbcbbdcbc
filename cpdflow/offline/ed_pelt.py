"""ED-PELT (Haynes, Fearnhead and Eckley, 2017)."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from cpdflow.core.checks import check_count
from cpdflow.core.costs import Empirical
from cpdflow.core.penalties import Penalty
from cpdflow.offline.dynp import Dynp
from cpdflow.offline.search import Grid, Search
from cpdflow.offline.segmentation import Segmentation


@dataclass(frozen=True, kw_only=True)
class EdPelt(Search):
    """The exact optimum of the `Empirical` cost: changes in a distribution of any shape.

    `segment(x)` returns a `Segmentation`.

    Args:
        penalty: the price of a change, or a rule from `penalties`; by default 4.5 ln n for one
            sensor.
        n_changes: how many changes to find, in place of a `penalty`.
        quantiles: at how many levels the distributions are compared; by default ⌈4 ln n⌉.
        min_size: the fewest readings in a segment.
        grid: a step, or a list of the positions that a change may take; by default all.

    Examples:
        >>> EdPelt().segment([0, 1, 2] * 20 + [7, 8, 9] * 20).change_points
        [60]

    References:
        Haynes, Fearnhead and Eckley (2017), *A computationally efficient nonparametric approach for
        changepoint detection*, section 3.
    """

    penalty: float | Penalty | None = None
    n_changes: int | None = None
    quantiles: int | None = None
    min_size: int = 2
    grid: Grid = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_count("quantiles", self.quantiles, least=1, optional=True)

    def segment(self, x: ArrayLike) -> Segmentation:
        return Dynp(
            Empirical(quantiles=self.quantiles),
            penalty=self.penalty,
            n_changes=self.n_changes,
            min_size=self.min_size,
            grid=self.grid,
        ).segment(x)
