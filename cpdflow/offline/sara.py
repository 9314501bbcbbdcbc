"""The screening and ranking algorithm (Niu and Zhang, 2012; Hao, Niu and Zhang, 2013)."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from cpdflow.core.checks import Floats, check_chance, check_count, check_number
from cpdflow.core.costs import L2
from cpdflow.errors import InputError
from cpdflow.offline.noise_units import prefix_sums, whitened
from cpdflow.offline.peaks import expected_peaks, for_estimated_noise, local_maxima
from cpdflow.offline.search import Problem, Search
from cpdflow.offline.segmentation import Segmentation

_LOGS_IN_A_BANDWIDTH = (1, 3, 9)


@dataclass(frozen=True)
class SaraSegmentation(Segmentation):
    """A segmentation, with the evidence for each change."""

    #: The share of the peaks of pure noise that are as high as this change's.
    p_values: list[float] = field(default_factory=list)
    #: The bandwidth that found each change. A true change is nearer than this.
    bandwidths: list[int] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Sara(Search):
    """Compare the means of the h readings on each side of every position, and keep the peaks.

    Peaks must pass Benjamini and Hochberg's rule, where a change counts as false if it is a
    bandwidth or more from a true one. The bandwidths share `fdr` equally, and a wider one adds a
    change only where its window holds none. P-values allow for the error in the noise's size.

    `segment(x)` returns a `Segmentation` that also has each change's entry in `p_values` and
    `bandwidths`.

    Args:
        bandwidths: the values of h; by default 1, 3 and 9 times ⌈ln n⌉.
        fdr: the share of the changes that may be false, on average.
        threshold: in place of `fdr`, by how many standard errors the means must differ.

    Examples:
        >>> Sara().segment([0, 1] * 40 + [6, 7] * 40).change_points
        [80]

    References:
        Niu, Hao and Zhang, *Multiple Change-Point Detection: A Selective Overview*, section 3.4.
    """

    bandwidths: Sequence[int] | None = None
    fdr: float = 0.05
    threshold: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_chance("fdr", self.fdr)
        check_number("threshold", self.threshold, optional=True)
        if self.bandwidths is None:
            return
        given = list(self.bandwidths) if isinstance(self.bandwidths, Iterable) else []
        if not given:
            raise InputError(f"bandwidths must be a list such as [5, 20], not {self.bandwidths!r}")
        for bandwidth in given:
            check_count("each of bandwidths", bandwidth, least=1)
        object.__setattr__(self, "bandwidths", tuple(sorted(set(map(int, given)))))

    def segment(self, x: ArrayLike) -> SaraSegmentation:
        problem = Problem.of(x, L2(), 1)
        n, sums = len(problem.fitted), prefix_sums(whitened(problem.fitted.signal))
        usual = [logs * math.ceil(math.log(n + 1)) for logs in _LOGS_IN_A_BANDWIDTH]
        bandwidths = [each for each in self.bandwidths or usual if 2 * each <= n]
        found: dict[int, tuple[float, int]] = {}
        is_change = np.zeros(n + 1, bool)
        for bandwidth in bandwidths:
            for position, p_value in self._discoveries(sums, bandwidth, self.fdr / len(bandwidths)):
                # A wider window that holds a known change has nothing new to say.
                if not is_change[position - bandwidth + 1 : position + bandwidth].any():
                    found[position], is_change[position] = (p_value, bandwidth), True
        points = sorted(found)
        return SaraSegmentation(
            points,
            n,
            problem.result(points).cost,
            p_values=[found[point][0] for point in points],
            bandwidths=[found[point][1] for point in points],
        )

    def _discoveries(self, sums: Floats, bandwidth: int, fdr: float) -> list[tuple[int, float]]:
        """The (position, p-value) of each peak that is kept, from the highest down."""
        n, sensors = len(sums) - 1, sums.shape[1]
        bends = sums[2 * bandwidth :] - 2 * sums[bandwidth:-bandwidth] + sums[: -2 * bandwidth]
        scores = np.linalg.norm(bends, axis=1) / math.sqrt(2 * bandwidth)
        peaks = local_maxima(scores, bandwidth - 1)
        peaks = peaks[np.argsort(-scores[peaks], kind="stable")]
        heights = for_estimated_noise(scores[peaks], n)
        by_chance = expected_peaks(heights, len(scores) - 1, 1.5 / bandwidth, sensors)
        if self.threshold is None:  # Benjamini and Hochberg's rule
            ranks = np.arange(1, len(peaks) + 1)
            count = ranks[by_chance <= fdr * ranks].max(initial=0)
        else:
            count = np.count_nonzero(scores[peaks] > self.threshold)
        p_values = np.minimum(by_chance[:count] / len(peaks), 1.0)
        return list(zip((peaks[:count] + bandwidth).tolist(), p_values.tolist(), strict=True))
