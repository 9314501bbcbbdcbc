"""Kernel change point detection."""

from dataclasses import KW_ONLY, dataclass

from numpy.typing import ArrayLike

from cpdflow.core.costs import Kernel
from cpdflow.core.penalties import Penalty
from cpdflow.offline.dynp import Dynp
from cpdflow.offline.search import Grid, Search
from cpdflow.offline.segmentation import Segmentation


@dataclass(frozen=True)
class KernelCpd(Search):
    """The exact optimum of the `Kernel` cost: changes in the joint distribution of the sensors.

    For a kernel's other settings, give `costs.Kernel` to `Pelt` or `Dynp`. `segment(x)` returns a
    `Segmentation`.

    Args:
        kernel: "rbf", "chi2", "mahalanobis" (rbf in a metric), "linear", "cosine" or "polynomial".
        gamma: the γ of exp(-γ distance²); by default 1 over the median non-zero squared distance.
        landmarks: approximate the kernel from this many readings (Nyström's method). The first
            three kernels otherwise take time quadratic in a segment's length.
        penalty: the price of a change, or a rule from `penalties`. The default follows the noise.
        n_changes: how many changes to find, in place of a `penalty`.
        min_size: the fewest readings in a segment.
        grid: a step, or a list of the positions that a change may take; by default all.

    Examples:
        >>> KernelCpd().segment([0, 1, 2] * 20 + [7, 8, 9] * 20).change_points
        [60]

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, sections 4.2.3 and 5.1.
    """

    kernel: str = "rbf"
    _: KW_ONLY
    gamma: float | None = None
    landmarks: int | None = None
    penalty: float | Penalty | None = None
    n_changes: int | None = None
    min_size: int = 2
    grid: Grid = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self._search()  # checks every setting

    def segment(self, x: ArrayLike) -> Segmentation:
        return self._search().segment(x)

    def _search(self) -> Dynp:
        return Dynp(
            Kernel(self.kernel, gamma=self.gamma, landmarks=self.landmarks),
            penalty=self.penalty,
            n_changes=self.n_changes,
            min_size=self.min_size,
            grid=self.grid,
        )
