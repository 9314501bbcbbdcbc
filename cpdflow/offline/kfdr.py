"""The kernel Fisher discriminant ratio (Harchaoui, Bach and Moulines, 2009)."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpdflow.core.checks import (
    Floats,
    Positions,
    check_count,
    check_magnitude,
    check_memory,
    check_number,
)
from cpdflow.core.compiled import compiled
from cpdflow.offline.noise_units import whitened
from cpdflow.offline.permutation import PermutationSearch

_BANDWIDTH_SAMPLE = 256
# A direction whose variance is this share of the regularisation has next to no say.
_NEGLIGIBLE = 1e-4
_LEAST_SPREAD = 1e-12  # two flat levels have none


@dataclass(frozen=True, kw_only=True)
class Kfdr(PermutationSearch):
    """Split where the kernel Fisher ratio peaks, as long as a permutation test agrees.

    For a split after k readings, the ratio is k (n − k) / n × ‖(Σ + r)^−½ (μ₂ − μ₁)‖². The μ are
    the parts' means in the kernel's feature space, Σ is the covariance within the parts, and r is
    `regularisation`.

    It finds changes of any kind in the sensors' joint distribution. `segment(x)` returns a
    `Segmentation`.

    Args:
        alpha: the chance that a test cuts a segment of pure noise.
        permutations: how many shuffles each test makes at most.
        seed: of the shuffles, and of the readings that the kernel is built from.
        min_size: the fewest readings in a segment.
        gamma: the γ of the kernel exp(-γ |x - y|²). By default the sensors are scaled by their
            noise, and it is 1 over the segment's median squared distance.
        regularisation: what is added to the features' covariance before it is inverted.
        rank: the most directions that the kernel keeps. Memory is this times the readings.

    Examples:
        >>> Kfdr().segment([0, 1, 2] * 20 + [7, 8, 9] * 20).change_points
        [60]

    References:
        The method of Harchaoui, Bach and Moulines, as described by Ferraris (2019), *A review of
        different change point detection methods*, section 3.2.
    """

    min_size: int = 5
    gamma: float | None = None
    regularisation: float = 0.01
    rank: int = 64

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("gamma", self.gamma, positive=True, optional=True)
        check_number("regularisation", self.regularisation, positive=True)
        check_count("rank", self.rank, least=1)

    def _prepared(self, signal: Floats) -> Floats:
        check_magnitude(signal)
        check_memory(
            24.0 * len(signal) * min(self.rank, len(signal)),
            f"a kernel of rank {self.rank} on {len(signal):,} readings",
            "lower the rank, or cut the signal into parts",
        )
        return whitened(signal) if self.gamma is None else signal

    def _cuts(self, part: Floats, random: np.random.Generator) -> list[int]:
        gamma = self.gamma or _median_gamma(part, random)
        features = kernel_features(
            part, gamma, self.rank, _NEGLIGIBLE * self.regularisation, random
        )
        ratio = FisherRatio.of(features, self.regularisation)

        def statistic(order: Positions, _floor: float) -> float:
            return ratio.scores(order, self.min_size).max()

        scores = ratio.scores(np.arange(len(part)), self.min_size)
        is_change = self._is_significant(scores.max(), statistic, len(part), random)
        return [int(scores.argmax())] if is_change else []


def _median_gamma(part: Floats, random: np.random.Generator) -> float:
    pairs = part[random.integers(0, len(part), (2, _BANDWIDTH_SAMPLE))]
    distances = np.square(pairs[0] - pairs[1]).sum(axis=1)
    if not distances.any():
        distances = np.square(part - pairs[0, 0]).sum(axis=1)
    return 1 / float(np.median(distances[distances > 0]))


def kernel_features(
    part: Floats, gamma: float, rank: int, tolerance: float, random: np.random.Generator
) -> Floats:
    """Coordinates whose inner products are the kernel: Cholesky's method, with random pivots."""
    rows, unexplained = np.empty((min(rank, len(part)), len(part))), np.ones(len(part))
    for count in range(len(rows)):
        running = np.cumsum(unexplained)
        if count and running[-1] <= max(tolerance, 1e-12) * len(part):
            return rows[:count].T
        pivot = running.searchsorted(random.random() * running[-1])
        similarity = np.exp(-gamma * np.square(part - part[pivot]).sum(axis=1))
        rows[count] = similarity - rows[:count, pivot] @ rows[:count]
        rows[count] /= math.sqrt(unexplained[pivot])
        unexplained = np.maximum(unexplained - rows[count] ** 2, 0.0)
    return rows.T


class FisherRatio(NamedTuple):
    """One segment's features, along the axes of their covariance Σ and whitened by Σ + γ."""

    features: Floats
    damping: Floats  # γ / (variance + γ) for each axis

    @classmethod
    def of(cls, features: Floats, regularisation: float) -> "FisherRatio":
        centred = features - features.mean(axis=0)
        variances, axes = np.linalg.eigh(centred.T @ centred / len(centred))
        regularised = np.maximum(variances, 0.0) + regularisation
        return cls(centred @ (axes / np.sqrt(regularised)), regularisation / regularised)

    def scores(self, order: Positions, min_size: int) -> Floats:
        """The standardised ratio for a split at each position; -inf where none is allowed."""
        scores, sums = np.full(len(order), -np.inf), np.zeros(len(self.damping))
        traces = (1 - self.damping).sum(), np.square(1 - self.damping).sum()
        _fill_scores(self.features, self.damping, order, int(min_size), traces, sums, scores)
        return scores


@compiled(_nrt=False, fastmath={"reassoc"})
def _fill_scores(
    features: Floats,
    damping: Floats,
    order: Positions,
    min_size: int,
    traces: tuple[float, float],
    sums: Floats,
    scores: Floats,
) -> None:
    """The covariance within the parts is Σ less a term of rank one, so nothing is inverted."""
    n = len(order)
    for split in range(1, n - min_size + 1):
        row = features[order[split - 1]]
        plain, damped, twice_damped = 0.0, 0.0, 0.0
        for axis in range(len(sums)):
            sums[axis] += row[axis]
            square = sums[axis] * sums[axis]
            plain += square
            damped += square * damping[axis]
            twice_damped += square * damping[axis] * damping[axis]
        if split >= min_size:
            factor = 1 / (split * (n - split) - plain)  # Sherman and Morrison's
            mean = traces[0] - factor * damped
            spread = traces[1] + 2 * factor * (twice_damped - damped) + (factor * damped) ** 2
            scores[split] = (n * factor * plain - mean) / math.sqrt(2 * max(spread, _LEAST_SPREAD))
