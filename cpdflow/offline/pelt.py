"""The exact optimum for a penalty."""

from dataclasses import KW_ONLY, dataclass, field

from cpdflow.core.costs import L2, Cost
from cpdflow.core.penalties import Penalty
from cpdflow.offline.exact import ExactSearch
from cpdflow.offline.search import Grid


@dataclass(frozen=True)
class Pelt(ExactSearch):
    """The segmentation with the least cost plus `penalty` for each change.

    The result is exact, and time is nearly linear in the readings. `segment(x)` returns a
    `Segmentation`.

    Args:
        cost: what may change; by default the level, with `costs.L2()`.
        penalty: the price of a change, or a rule from `penalties`. The default follows the noise.
        min_size: the fewest readings in a segment; by default the cost's own, usually 2.
        grid: a step, or a list of the positions that a change may take; by default all.

    Examples:
        >>> Pelt(penalty=1.0).segment([0, 0, 0, 5, 5, 5]).change_points
        [3]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 5.1.2.
    """

    cost: Cost = field(default_factory=L2)
    _: KW_ONLY
    penalty: float | Penalty | None = None
    min_size: int | None = None
    grid: Grid = None
    n_changes = None
