"""The simultaneous multiscale change point estimator (Frick, Munk and Sieling, 2014)."""

import math
import numbers
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cpdflow.core.checks import Floats, Positions, as_signal, check_chance, check_number
from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import inlined
from cpdflow.core.whitening import independent_sensors
from cpdflow.errors import InputError
from cpdflow.offline.noise_units import noise_deviations, prefix_sums, summable
from cpdflow.offline.peaks import expected_peaks, for_estimated_noise
from cpdflow.offline.search import Search
from cpdflow.offline.segmentation import Segmentation


@dataclass(frozen=True, kw_only=True)
class SmuceSegmentation(Segmentation):
    """A segmentation with its confidence statements. Each array has the signal's shape."""

    #: For each change, the earliest and the latest position that it may have, both included.
    intervals: list[tuple[int, int]]
    #: The estimated level at each reading.
    levels: Floats = field(repr=False, compare=False)
    #: The confidence band for the true level.
    lower: Floats = field(repr=False, compare=False)
    upper: Floats = field(repr=False, compare=False)
    #: The bound q on the multiscale statistic.
    threshold: float


@dataclass(frozen=True, kw_only=True)
class Smuce(Search):
    """The fewest changes of level that leave no stretch of residuals too large for normal noise.

    Every stretch of m = 1, 2, 4... residuals within a segment must have
    √m |mean| / σ ≤ q + √(2 ln(e n / m)). Of the fits with the fewest changes, it returns the one
    with the least squares. The formula for q errs on the safe side.

    `segment(x)` returns a `Segmentation` that also has confidence `intervals` for the changes, and
    the `levels` with a band from `lower` to `upper`. When the number of changes is right, the
    intervals and the band all hold together with a chance of at least 1 - `alpha`. They do not
    hold near a change that is too small to find.

    Args:
        alpha: the most that the chance of too many changes may be.
        std: the noise's deviation, if known.
        threshold: the bound q on the multiscale statistic, in place of `alpha`.

    Examples:
        >>> found = Smuce().segment([0, 1] * 40 + [9, 10] * 40)
        >>> found.change_points, found.intervals
        ([80], [(80, 80)])

    References:
        The method of Frick, Munk and Sieling, as described by Niu, Hao and Zhang, *Multiple
        Change-Point Detection: A Selective Overview*, section 3.5.
    """

    alpha: float = 0.05
    std: float | None = None
    threshold: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_chance("alpha", self.alpha)
        check_number("std", self.std, positive=True, optional=True)
        bound = self.threshold
        if bound is not None and not (isinstance(bound, numbers.Real) and -1.4 < bound < math.inf):
            raise InputError(f"threshold must be a finite number above -1.4, not {bound!r}")

    def segment(self, x: ArrayLike) -> SmuceSegmentation:
        signal = as_signal(x)
        n, centre = len(signal), np.median(signal, axis=0)
        unit = noise_deviations(signal) if self.std is None else np.full(len(centre), self.std)
        values = summable((signal - centre) / np.where(unit > 0, unit, 1.0), signal)
        lengths = 2 ** np.arange(n.bit_length())
        allowance = np.sqrt(2 * np.log(math.e * n / lengths))
        threshold = self._threshold(signal, lengths, allowance)
        widths = (threshold + allowance) / np.sqrt(lengths)
        forward, backward = _Reach.of(values, widths), _Reach.of(values[::-1], widths)
        earliest, latest = n - backward.cuts[::-1], forward.cuts
        points, levels = _best_fit(values, widths, earliest, latest)
        lower, upper = _band(forward, backward, earliest, latest)
        levels, lower, upper = (each * unit + centre for each in (levels, lower, upper))
        return SmuceSegmentation(
            points,
            n,
            float(np.square(signal - levels).sum()),
            intervals=list(zip(earliest[1:-1].tolist(), latest[1:-1].tolist(), strict=True)),
            levels=levels.reshape(np.shape(x)),
            lower=lower.reshape(np.shape(x)),
            upper=upper.reshape(np.shape(x)),
            threshold=threshold,
        )

    def _threshold(self, signal: Floats, lengths: Positions, allowance: Floats) -> float:
        """The q that noise exceeds, at any length and in any sensor, `alpha` times on average."""
        if self.threshold is not None:
            return float(self.threshold)
        n, sensors = len(signal), max(len(independent_sensors(signal)), 1)
        low, high = -1.0, 1000.0
        while high - low > 1e-4:
            middle = (low + high) / 2
            heights = middle + allowance
            if self.std is None:
                heights = for_estimated_noise(heights, n)
            excesses = sensors * expected_peaks(heights, n - lengths, 1 / lengths).sum()
            low, high = (middle, high) if excesses > self.alpha else (low, middle)
        return high


class _Reach(NamedTuple):
    """Segments that each go as far as any level allows. No fit has fewer, or later, changes."""

    cuts: Positions  # with 0 and n
    lower: Floats  # the levels allowed from the segment's start up to each reading
    upper: Floats

    @classmethod
    def of(cls, values: Floats, widths: Floats) -> "_Reach":
        sums, cuts = prefix_sums(values), [0]
        lower, upper = np.empty((2, *values.shape))
        while cuts[-1] < len(values):
            cuts.append(_extend(sums, widths, cuts[-1], lower, upper))
        return cls(np.array(cuts), lower, upper)


@compiled(_nrt=False)
def _extend(sums: Floats, widths: Floats, start: int, lower: Floats, upper: Floats) -> int:
    """The farthest end for a segment from `start`. `widths[k]` is for stretches of length 2^k."""
    for end in range(start + 1, len(sums)):
        for sensor in range(sums.shape[1]):
            low, high = -math.inf, math.inf
            if end > start + 1:
                low, high = lower[end - 2, sensor], upper[end - 2, sensor]
            for scale, width in enumerate(widths):
                if end - (1 << scale) < start:
                    break
                mean = (sums[end, sensor] - sums[end - (1 << scale), sensor]) / (1 << scale)
                low, high = max(low, mean - width), min(high, mean + width)
            if low > high:
                return end - 1
            lower[end - 1, sensor], upper[end - 1, sensor] = low, high
    return len(sums) - 1


def _band(
    forward: _Reach, backward: _Reach, earliest: Positions, latest: Positions
) -> tuple[Floats, Floats]:
    # A reading inside a change's interval may belong to the segment on either side.
    lower = np.minimum(forward.lower, backward.lower[::-1])
    upper = np.maximum(forward.upper, backward.upper[::-1])
    for start, end in zip(latest[:-1], earliest[1:], strict=True):
        lower[start:end], upper[start:end] = forward.lower[end - 1], forward.upper[end - 1]
    return lower, upper


class _Layer(NamedTuple):
    """One segment's choices. Positions count from its earliest start."""

    sums: Floats
    squares: Floats
    lower: Floats  # by start: the bound from the stretches seen so far that begin there or later
    upper: Floats
    totals: Floats  # by end: the least sum of squared residuals up to there
    starts: Positions
    levels: Floats


def _best_fit(
    values: Floats, widths: Floats, earliest: Positions, latest: Positions
) -> tuple[list[int], Floats]:
    """The allowed changes and levels with the least sum of squared residuals."""
    sensors, before, choices = values.shape[1], np.zeros(1), []
    for index, first in enumerate(earliest[:-1]):
        origin = values[latest[index]]  # surely in this segment, so the squares stay small
        part = values[first : latest[index + 1]] - origin
        ends = latest[index + 1] - earliest[index + 1] + 1
        layer = _Layer(
            prefix_sums(part),
            prefix_sums(np.square(part).sum(axis=1)),
            np.full((len(before), sensors), -np.inf),
            np.full((len(before), sensors), np.inf),
            np.full(ends, np.inf),
            np.zeros(ends, np.int64),
            np.zeros((ends, sensors)),
        )
        _fill_layer(layer, widths, before)
        before = layer.totals
        choices.append((first + layer.starts, origin + layer.levels))
    bounds, levels = [len(values)], np.empty_like(values)
    for first_end, (starts, best_levels) in zip(earliest[:0:-1], choices[::-1], strict=True):
        choice = bounds[-1] - first_end
        levels[starts[choice] : bounds[-1]] = best_levels[choice]
        bounds.append(int(starts[choice]))
    return bounds[-2:0:-1], levels


@compiled(_nrt=False)
def _fill_layer(layer: _Layer, widths: Floats, before: Floats) -> None:
    first_end = len(layer.sums) - len(layer.totals)
    for end in range(1, len(layer.sums)):
        _tighten(layer, widths, end)
        if end < first_end:
            continue
        _pass_back(layer)
        for start in range(len(before)):
            total = before[start] + _residual(layer, start, end)
            if total < layer.totals[end - first_end]:
                layer.totals[end - first_end], layer.starts[end - first_end] = total, start
        best = layer.starts[end - first_end]
        for sensor in range(layer.sums.shape[1]):
            layer.levels[end - first_end, sensor] = _level(layer, best, end, sensor)


@inlined
def _tighten(layer: _Layer, widths: Floats, end: int) -> None:
    """Record the bounds from the stretches that stop at `end`."""
    for scale, width in enumerate(widths):
        start = end - (1 << scale)
        if start < 0:
            break
        row = min(start, len(layer.lower) - 1)
        for sensor in range(layer.sums.shape[1]):
            mean = (layer.sums[end, sensor] - layer.sums[start, sensor]) / (1 << scale)
            layer.lower[row, sensor] = max(layer.lower[row, sensor], mean - width)
            layer.upper[row, sensor] = min(layer.upper[row, sensor], mean + width)


@inlined
def _pass_back(layer: _Layer) -> None:
    """A segment is bound by whatever binds one that starts later."""
    for row in range(len(layer.lower) - 2, -1, -1):
        for sensor in range(layer.sums.shape[1]):
            layer.lower[row, sensor] = max(layer.lower[row, sensor], layer.lower[row + 1, sensor])
            layer.upper[row, sensor] = min(layer.upper[row, sensor], layer.upper[row + 1, sensor])


@inlined
def _level(layer: _Layer, start: int, end: int, sensor: int) -> float:
    mean = (layer.sums[end, sensor] - layer.sums[start, sensor]) / (end - start)
    return min(max(mean, layer.lower[start, sensor]), layer.upper[start, sensor])


@inlined
def _residual(layer: _Layer, start: int, end: int) -> float:
    total = layer.squares[end] - layer.squares[start]
    for sensor in range(layer.sums.shape[1]):
        if layer.lower[start, sensor] > layer.upper[start, sensor]:
            return math.inf
        level = _level(layer, start, end, sensor)
        added = layer.sums[end, sensor] - layer.sums[start, sensor]
        total += level * (level * (end - start) - 2 * added)
    return total
