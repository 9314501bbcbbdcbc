"""Changes found by estimating a density ratio (Liu, Yamada, Collier and Sugiyama, 2013)."""

import functools
import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from cpdflow.core.checks import Floats, Positions, as_signal, check_count, check_number
from cpdflow.core.costs import L2
from cpdflow.core.divergence import LEAST_WIDTH, Divergence, best_split
from cpdflow.offline.noise_units import whitened
from cpdflow.offline.peaks import local_maxima
from cpdflow.offline.search import Problem, Search
from cpdflow.offline.segmentation import Segmentation

_STOPS_PER_WINDOW = 10
_NOISE_WINDOWS = 2000
_TAIL_WINDOWS = 60
_FALSE_CHANGES = 0.02  # in a whole signal of noise, at the default threshold


@dataclass(frozen=True)
class DensityRatio(Search):
    """Slide a window, and keep the peaks of the divergence between its two halves.

    The ratio of the halves' densities p and q is fitted as a sum of Gaussian kernels, whose width
    and ridge are cross-validated in each window. "ulsif" fits p / q by least squares, for Pearson's
    divergence, and "kliep" by likelihood, for Kullback and Leibler's. "rulsif" fits
    p / (α p + (1 − α) q) by least squares. The score adds up both directions.

    The best `Kernel` split dates each change, since the score's peak is blunt. Changes less than
    half a window apart are seen as one. `segment(x)` returns a `Segmentation`.

    Args:
        estimator: "rulsif", "ulsif" or "kliep".
        mixture: RuLSIF's α, the share of the numerator's density in the denominator; by default
            0.1.
        width: the readings in both halves together; by default half the signal, from 20 to 100.
        threshold: the least divergence of a change; by default one that pure noise of this length
            seldom reaches.

    Examples:
        >>> DensityRatio().segment([0, 1, 2] * 40 + [7, 8, 9] * 40).change_points
        [120]

    References:
        The method of Liu and others, as described by Ferraris (2019), *A review of different change
        point detection methods*, section 3.3.
    """

    estimator: str = "rulsif"
    _: KW_ONLY
    mixture: float | None = None
    width: int | None = None
    threshold: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        Divergence(self.estimator, self.mixture)  # checks both
        check_count("width", self.width, least=LEAST_WIDTH, optional=True)
        check_number("threshold", self.threshold, optional=True)

    def scores(self, x: ArrayLike) -> tuple[Positions, Floats]:
        """The curve whose peaks `segment` keeps.

        Args:
            x: the signal, of shape (readings,) or (readings, sensors).

        Returns:
            The middle of each window, a tenth of its width apart, and the divergence there.
        """
        return self._scores(whitened(as_signal(x)))

    def segment(self, x: ArrayLike) -> Segmentation:
        signal = as_signal(x)
        values, half = whitened(signal), self._half(len(signal))
        problem, (middles, scores) = Problem.of(signal, L2(), 1), self._scores(values)
        if len(middles) == 0:
            return problem.result([])
        threshold = self.threshold
        if threshold is None:
            divergence = Divergence(self.estimator, self.mixture)
            onset, scale = _noise_tail(divergence, half, values.shape[1])
            in_tail = len(middles) * _TAIL_WINDOWS / _NOISE_WINDOWS
            threshold = onset + scale * math.log(max(in_tail / _FALSE_CHANGES, 1))
        peaks = local_maxima(np.where(scores > threshold, scores, 0.0), _STOPS_PER_WINDOW // 2 - 1)
        starts = middles[peaks[np.argsort(-scores[peaks], kind="stable")]] - half
        dated = [start + best_split(values[start : start + 2 * half]) for start in starts]
        return problem.result(problem.spaced(np.array(dated, np.int64), half // 2))

    def _half(self, n: int) -> int:
        return int(self.width or min(max(n // 2, LEAST_WIDTH), 100)) // 2

    def _scores(self, values: Floats) -> tuple[Positions, Floats]:
        half, divergence = self._half(len(values)), Divergence(self.estimator, self.mixture)
        middles = np.arange(half, len(values) - half + 1, 2 * half // _STOPS_PER_WINDOW)
        return middles, np.array([divergence(values[at - half : at + half]) for at in middles])


@functools.lru_cache(maxsize=64)
def _noise_tail(divergence: Divergence, half: int, sensors: int) -> tuple[float, float]:
    """Where the tail of the divergence of seeded noise begins, and its mean excess from there."""
    random = np.random.default_rng(0)
    windows = (random.normal(size=(2 * half, sensors)) for _ in range(_NOISE_WINDOWS))
    onset, *tail = np.sort([divergence(window) for window in windows])[-_TAIL_WINDOWS - 1 :]
    return float(onset), float(np.mean(tail) - onset)
