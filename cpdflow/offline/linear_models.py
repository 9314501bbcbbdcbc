"""`Otawa`'s own models: a mean, or a vector autoregression, with normal noise."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cpdflow.core.checks import (
    Floats,
    Positions,
    beyond_precision,
    check_count,
    check_memory,
    check_number,
)
from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import inlined
from cpdflow.core.noise import level_contrasts, noise_covariance, rounding_variance
from cpdflow.core.whitening import independent_sensors, whitener
from cpdflow.core.wide import EPSILON
from cpdflow.offline.noise_units import without_spikes
from cpdflow.offline.segment_model import ModelledSignal, SegmentModel
from cpdflow.offline.stepwise import stepwise_fit

# Noise deviations. A larger spike drags its segment's mean, and the changes then gather round it.
_SPIKE = 10.0
_BLOCK = 50  # readings in each fit that measures the noise
_ROUNDING_ALLOWED = 0.1  # in the log-likelihood of the whole signal
_TOLERANCE = 1e-3  # of the lasso's gradient, as a share of its penalty
_MOST_SWEEPS = 1000


@dataclass(frozen=True)
class GaussianModel:
    """Each segment has its own mean. The noise's covariance is the same throughout.

    It is the default `model` of `Otawa`.

    Examples:
        >>> from cpdflow.offline import Otawa
        >>> Otawa(GaussianModel()).segment([0, 1] * 20 + [6, 7] * 20).change_points
        [40]

    References:
        Serre, Chételat and Lodi (2021), *Change Point Detection by Cross-Entropy Maximization*,
        section 3.1.
    """

    min_size = 2

    def on(self, signal: Floats, positions: Positions) -> ModelledSignal:
        return _modelled(signal, positions, order=0, l1=0.0)


@dataclass(frozen=True)
class VarModel:
    """Each reading follows from the `order` before it, by a lasso fitted to each segment.

    It is a `model` for `Otawa` that follows drift. BIC judges a segment by stepwise least squares
    instead of the lasso. The noise's covariance is the same throughout.

    Args:
        order: how many earlier readings of every sensor predict a reading.
        l1: with each sensor scaled to a range of 1, the lasso minimises half the mean squared
            residual plus this times the size of the coefficients.

    Examples:
        >>> from cpdflow.offline import Otawa
        >>> Otawa(VarModel(order=1)).segment([0, 1, 1] * 20 + [6, 7, 7] * 20).change_points
        [60]

    References:
        Serre, Chételat and Lodi (2021), *Change Point Detection by Cross-Entropy Maximization*,
        section 6.3.
    """

    order: int = 3
    _: KW_ONLY
    l1: float = 0.003

    def __post_init__(self) -> None:
        check_count("order", self.order, least=1)
        check_number("l1", self.l1, positive=True)

    @property
    def min_size(self) -> int:
        return self.order + 2

    def on(self, signal: Floats, positions: Positions) -> ModelledSignal:
        return _modelled(signal, positions, self.order, float(self.l1))


@dataclass(frozen=True, eq=False)
class _Lasso(SegmentModel):
    """A model of rows (1, the past, the reading). A fit maps a row to its residuals."""

    sensors: int
    order: int
    l1: float
    whitening: Floats

    def fit(self, segment: Floats) -> Floats:
        moments = segment.T @ segment
        return self.fit_all(np.zeros((1, *moments.shape)), moments)[0]

    def fit_all(self, before: Floats, upto: Floats) -> Floats:
        """A fit for each segment whose sums of products are `upto` less one of `before`."""
        fits = np.zeros((len(before), self.sensors, len(upto)))
        _fit_lassos(before, upto, self.l1, np.empty_like(upto), np.empty(len(upto)), fits)
        return fits

    def residuals(self, fitted: Floats, readings: Floats) -> Floats:
        return readings @ fitted.T @ self.whitening

    def log_densities(self, fitted: Floats, readings: Floats) -> Floats:
        return self.peak - np.square(self.residuals(fitted, readings)).sum(axis=1) / 2

    def parameters(self, fitted: Floats) -> int:
        return self.sensors + int(np.count_nonzero(fitted[:, 1 : -self.sensors]))

    @property
    def peak(self) -> float:
        """The log density of a residual of 0, in units of the noise."""
        return -self.whitening.shape[1] * math.log(2 * math.pi) / 2


def _modelled(signal: Floats, positions: Positions, order: int, l1: float) -> ModelledSignal:
    live = without_spikes(signal, _SPIKE)
    live = live[:, independent_sensors(live) or [0]]
    live = (live - np.median(live, axis=0)) / np.maximum(np.ptp(live, axis=0), 1e-300)
    n, sensors = live.shape
    width = 1 + (order + 1) * sensors
    check_memory(
        8.0 * width * (n + 6 * len(positions) * width),
        f"a model of order {order} on {sensors} sensors",
        "use fewer sensors, a lower order or a coarser grid",
    )
    padded = np.pad(live, [(order, 0), (0, 0)], mode="edge")
    lagged = (padded[shift : shift + n] for shift in range(order + 1))
    rows = np.hstack([np.ones((n, 1)), *lagged])
    model = _Lasso(sensors, order, l1, np.eye(sensors))
    contrasts = level_contrasts(live)
    if order:
        blocks = np.array_split(rows, max(n // _BLOCK, 1))
        residuals = np.vstack([model.residuals(model.fit(block), block) for block in blocks])
        floors = [rounding_variance(column) for column in contrasts.T]
        whitening = whitener(noise_covariance(residuals) + np.diag(floors))
    else:
        whitening = whitener(noise_covariance(contrasts))
    if EPSILON * np.square(live @ whitening).sum() > _ROUNDING_ALLOWED:
        raise beyond_precision(signal)
    return _Moments(replace(model, whitening=whitening), rows, positions)


class _Moments(ModelledSignal):
    """A log-likelihood is linear in the rows' products, so `cross` is one matrix product.

    A segment's own model never looks back across the segment's start, or it would have to explain
    the jump there. The model before it does, since it stands for "nothing changed".
    """

    model: Any

    def fit(self, start: int, end: int) -> Floats:
        return super().fit(start + self.model.order, end)

    def likeliest_fit(self, start: int, end: int) -> Floats:
        """Least squares, on the lags that pay BIC's price.

        The lasso shrinks a segment more the less of the signal's range it spans. A part of a
        wandering sensor would then fit worse than the whole, and no change would pay.
        """
        rows = self.rows[start + self.model.order : end]
        return stepwise_fit(rows, self.model.sensors, price=math.log(len(self.rows)))

    def log_likelihoods(self, fitted: Floats, start: int, end: int) -> Floats:
        order, sensors = self.model.order, self.model.sensors
        totals = np.append(super().log_likelihoods(fitted, start, end)[order:], np.zeros(order))
        for offset in range(order):  # the segment's first reading stands in for earlier ones
            lags = fitted[:, 1:].reshape(sensors, order + 1, sensors).copy()
            lags[:, order - offset] += lags[:, : order - offset].sum(axis=1)
            lags[:, : order - offset] = 0.0
            shortened = np.hstack([fitted[:, :1], lags.reshape(sensors, -1)])
            totals[: end - start - offset] += self.log_densities(shortened, start + offset, end)
        return totals

    @cached_property
    def _sums(self) -> Floats:
        return self._sums_before(self.positions)

    @cached_property
    def _fitting_sums(self) -> Floats:
        return self._sums_before(self.positions + self.model.order)

    def _sums_before(self, ends: Positions) -> Floats:
        return np.cumsum([block.T @ block for block in np.split(self.rows, ends)[:-1]], axis=0)

    @cached_property
    def _triangles(self) -> Floats:
        """The lower triangle of each of `_sums`, doubled off the diagonal."""
        rows, columns = np.tril_indices(self.rows.shape[1])
        return np.ascontiguousarray(self._sums[:, rows, columns] * np.where(rows == columns, 1, 2))

    def cross(self, starts: int, split: int, first_end: int) -> Floats:
        fits = self.model.fit_all(self._fitting_sums[:starts], self._sums[split])
        maps = self.model.whitening.T @ fits
        forms = np.empty((starts, self._triangles.shape[1]))
        _pack_triangles(maps.transpose(0, 2, 1).copy() @ maps, forms)
        after = self._triangles[first_end:] - self._triangles[split]
        after /= -2 * after[:, :1]  # the first product is 1 × 1, so its sum counts the readings
        return self.model.peak + forms @ after.T


@compiled(_nrt=False)
def _pack_triangles(squares: Floats, packed: Floats) -> None:
    for index in range(len(squares)):
        for row in range(squares.shape[1]):
            source, target = squares[index, row], packed[index, row * (row + 1) // 2 :]
            for column in range(row + 1):
                target[column] = source[column]


@compiled(_nrt=False)
def _fit_lassos(
    before: Floats, upto: Floats, l1: float, covariance: Floats, gradient: Floats, fits: Floats
) -> None:
    sensors, width = fits.shape[1], fits.shape[2]
    past = width - sensors
    for index in range(len(fits)):
        share = 1 / (upto[0, 0] - before[index, 0, 0])
        means = covariance[0]  # the constant's own row is free
        for column in range(width):
            means[column] = (upto[0, column] - before[index, 0, column]) * share
        for row in range(1, width):
            for column in range(past):
                product = (upto[row, column] - before[index, row, column]) * share
                covariance[row, column] = product - means[row] * means[column]
        for sensor in range(sensors):
            fit = fits[index, sensor]
            for column in range(1, past):  # the last segment's fit is a close start
                fit[column] = fits[max(index - 1, 0), sensor, column]
            fit[past + sensor] = 1.0
            _descend(covariance, l1, gradient[:past], fit)
            for column in range(1, width):
                fit[0] -= fit[column] * means[column]


@compiled(_nrt=False)
def _descend(covariance: Floats, l1: float, gradient: Floats, fit: Floats) -> None:
    """Coordinate descent on the entries of `fit` that weigh the past."""
    for column in range(len(gradient)):
        gradient[column] = 0.0
    for row in range(1, len(fit)):
        if fit[row] != 0:
            _add_row(covariance, row, fit[row], gradient)
    for _ in range(_MOST_SWEEPS):
        largest = 0.0
        for row in range(1, len(gradient)):
            if fit[row] == 0 and abs(gradient[row]) <= l1:
                continue
            variance = covariance[row, row]
            pull = variance * fit[row] - gradient[row]
            best = math.copysign(abs(pull) - l1, pull) / variance if abs(pull) > l1 else 0.0
            move, fit[row] = best - fit[row], best
            _add_row(covariance, row, move, gradient)
            largest = max(largest, abs(move) * variance)
        if largest <= _TOLERANCE * l1:
            return


@inlined
def _add_row(covariance: Floats, row: int, factor: float, gradient: Floats) -> None:
    for column in range(len(gradient)):
        gradient[column] += factor * covariance[np.uintp(row), column]
