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

    >>> EdPelt().segment([0, 1, 2] * 20 + [7, 8, 9] * 20).change_points
    [60]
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
