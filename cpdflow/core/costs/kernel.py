"""Changes of any kind in the joint distribution of the sensors, seen through a kernel."""

import itertools
import math
from collections import Counter
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from cpdflow.core.checks import (
    Floats,
    check_count,
    check_magnitude,
    check_memory,
    check_not_negative,
    check_number,
)
from cpdflow.core.costs.base import Cost, PythonTables
from cpdflow.core.costs.l2 import L2
from cpdflow.core.costs.mahalanobis import checked_metric, in_metric
from cpdflow.core.noise import Scale, is_noise
from cpdflow.core.similarity import PairSums
from cpdflow.errors import InputError

_FINITE = ("linear", "polynomial", "cosine")
_EXPONENTIAL = ("rbf", "chi2", "mahalanobis")
_BANDWIDTH_SAMPLE = 512
_NOISE_SAMPLE = 256


@dataclass(frozen=True, eq=False)
class Kernel(Cost):
    """Σ k(xᵢ, xᵢ) - (1/m) Σ k(xᵢ, xⱼ): the L2 cost in the kernel's feature space.

    `fit(x)` returns a `FittedCost`.

    Args:
        kernel: "rbf", "chi2", "mahalanobis" (rbf in a metric), "linear", "cosine" or "polynomial".
        gamma: the γ of exp(-γ distance²); by default 1 over the median non-zero squared distance.
        degree: the power of the polynomial kernel, (x · y + offset)^degree.
        offset: that kernel's constant.
        metric: for the mahalanobis kernel, a symmetric, positive semi-definite matrix with a row
            for each sensor; by default the inverse of the signal's covariance.
        landmarks: approximate the kernel from this many readings (Nyström's method). The first
            three kernels otherwise take time quadratic in a segment's length.

    Examples:
        >>> round(Kernel("rbf", gamma=1.0).fit([0, 1])(0, 2), 4)
        0.6321

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, cost functions 11 and 12.
    """

    kernel: str = "rbf"
    _: KW_ONLY
    gamma: float | None = None
    degree: int = 2
    offset: float = 1.0
    metric: Any = None
    landmarks: int | None = None
    prunable = True

    def __post_init__(self) -> None:
        if self.kernel not in _EXPONENTIAL + _FINITE:
            names = ", ".join(_EXPONENTIAL + _FINITE)
            raise InputError(f"kernel must be one of {names}, not {self.kernel!r}")
        check_number("gamma", self.gamma, positive=True, optional=True)
        check_count("degree", self.degree, least=1)
        check_number("offset", self.offset)
        check_count("landmarks", self.landmarks, least=1, optional=True)
        if self.kernel in _FINITE and (self.gamma or self.landmarks):
            raise InputError(f"the {self.kernel} kernel has no gamma or landmarks: leave them out")
        if self.metric is not None and self.kernel != "mahalanobis":
            raise InputError('a metric needs kernel="mahalanobis"')
        object.__setattr__(self, "metric", checked_metric(self.metric))

    def tables(self, signal: Floats) -> Any:
        if self.kernel in _FINITE or self.landmarks:
            return L2().tables(self._features(signal))
        return PythonTables(PairSums(self._points(signal), self.kernel == "chi2"))

    def scale(self, signal: Floats) -> Scale:
        if self.kernel in _FINITE:
            return L2().scale(self._features(signal))
        points = self._points(signal)
        moves = -np.expm1(-self._distances(points[:-1], points[1:]))
        if not moves.any():
            return Scale()
        floor = float(moves[moves > 0].min()) / math.pi
        steps = _sample(np.flatnonzero(is_noise(np.sqrt(moves))), _NOISE_SAMPLE)
        if len(steps) == 0:
            return Scale(floor)
        # The Gram matrix of the steps between neighbours has the spectrum of the features' noise.
        before, after = points[steps], points[steps + 1]
        across = self._dissimilarities(before, after)
        within = self._dissimilarities(before, before) + self._dissimilarities(after, after)
        gram = (across + across.T - within) / (2 * len(steps))
        unit = max(float(np.linalg.eigvalsh(gram)[-1]), floor)
        return Scale(unit, max(float(gram.trace()) / unit, 1.0))

    def _features(self, signal: Floats) -> Floats:
        """Coordinates whose inner products are the kernel."""
        check_magnitude(signal)
        if self.kernel == "linear":
            return signal
        if self.kernel == "polynomial":
            return _monomials(signal, self.degree, self.offset)
        if self.kernel == "cosine":
            lengths = np.linalg.norm(signal, axis=1, keepdims=True)
            return signal / np.where(lengths > 0, lengths, 1.0)
        points = self._points(signal)
        landmarks = np.unique(_sample(points, self.landmarks or 1), axis=0)
        check_memory(32.0 * len(points) * len(landmarks), "this kernel", "use fewer landmarks")
        weights, directions = np.linalg.eigh(1 - self._dissimilarities(landmarks, landmarks))
        real = weights > 1e-10 * weights[-1]
        projection = directions[:, real] / np.sqrt(weights[real])
        return (1 - self._dissimilarities(points, landmarks)) @ projection

    def _points(self, signal: Floats) -> Floats:
        """The readings, stretched so that gamma is 1."""
        check_magnitude(signal)
        if self.kernel == "chi2":
            check_not_negative(signal, "the chi2 kernel")
            return signal * (self.gamma or self._median_gamma(signal))
        if self.kernel == "mahalanobis":
            signal = in_metric(signal, self.metric)
        centre = np.median(_sample(signal, _BANDWIDTH_SAMPLE), axis=0)
        return (signal - centre) * math.sqrt(self.gamma or self._median_gamma(signal))

    def _median_gamma(self, signal: Floats) -> float:
        sample = _sample(signal, _BANDWIDTH_SAMPLE)
        if (sample == sample[0]).all():
            sample = _sample(np.unique(signal, axis=0), _BANDWIDTH_SAMPLE)
        distances = self._distances(sample[:, None], sample)
        return 1 / float(np.median(distances[distances > 0])) if distances.any() else 1.0

    def _dissimilarities(self, rows: Floats, columns: Floats) -> Floats:
        return -np.expm1(-self._distances(rows[:, None], columns))

    def _distances(self, left: Floats, right: Floats) -> Floats:
        total: Any = 0.0
        for sensor in range(left.shape[-1]):
            squares = (left[..., sensor] - right[..., sensor]) ** 2
            if self.kernel == "chi2":
                squares /= np.maximum(left[..., sensor] + right[..., sensor], 1e-300)
            total += squares
        return total


def _sample(rows: np.ndarray, count: int) -> np.ndarray:
    """The same choice every time. An even stride would fall in step with a periodic signal."""
    if len(rows) <= count:
        return rows
    return rows[np.random.default_rng(0).choice(len(rows), count, replace=False)]


def _monomials(signal: Floats, degree: int, offset: float) -> Floats:
    """The terms of the multinomial expansion of (x·y + offset)^degree."""
    sensors = signal.shape[1]
    count = math.comb(sensors + degree, degree)
    check_memory(
        24.0 * count * len(signal),
        f"a polynomial kernel with {count:,} terms",
        "lower the degree, or use the rbf kernel",
    )
    factors = np.column_stack([signal, np.full(len(signal), math.sqrt(offset))])
    features = np.empty((len(signal), count))
    terms = itertools.combinations_with_replacement(range(sensors + 1), degree)
    for column, term in enumerate(terms):
        ways = math.factorial(degree) / math.prod(map(math.factorial, Counter(term).values()))
        features[:, column] = math.sqrt(ways) * factors[:, term].prod(axis=1)
    return features
