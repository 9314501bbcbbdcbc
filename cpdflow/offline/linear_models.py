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
from cpdflow.core.noise import level_contrasts, noise_covariance, rounding_variance
from cpdflow.core.whitening import independent_sensors, whitener
from cpdflow.core.wide import EPSILON
from cpdflow.offline.contenders import best_starts
from cpdflow.offline.lanes import add_scaled, padded
from cpdflow.offline.lasso import fit_lassos
from cpdflow.offline.noise_units import without_spikes
from cpdflow.offline.segment_model import ModelledSignal, SegmentModel
from cpdflow.offline.stepwise import stepwise_fit

# Noise deviations. A larger spike drags its segment's mean, and the changes then gather round it.
_SPIKE = 10.0
_BLOCK = 50  # readings in each fit that measures the noise
_ROUNDING_ALLOWED = 0.1  # in the log-likelihood of the whole signal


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

    It catches up with a step in a few readings, and so tends to miss one that is gradual, or that
    falls between the positions of a `grid`.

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
        moments, fits = segment.T @ segment, np.empty((1, self.sensors, segment.shape[1]))
        fit_lassos(np.zeros((1, *moments.shape)), moments, self.l1, fits)
        return fits[0]

    def residuals(self, fitted: Floats, readings: Floats) -> Floats:
        return readings @ (fitted.T @ self.whitening)

    def log_densities(self, fitted: Floats, readings: Floats) -> Floats:
        residuals = self.residuals(fitted, readings)
        return self.peak - np.einsum("ij,ij->i", residuals, residuals) / 2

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
    extended = np.pad(live, [(order, 0), (0, 0)], mode="edge")
    lagged = (extended[shift : shift + n] for shift in range(order + 1))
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
    """A log-likelihood is linear in the rows' products, so any segment's is one dot product.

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
        order = self.model.order
        totals = np.append(super().log_likelihoods(fitted, start, end)[order:], np.zeros(order))
        for offset, shortened in enumerate(fitted @ self._stand_ins):
            totals[: end - start - offset] += self.log_densities(shortened, start + offset, end)
        return totals

    def log_likelihood(self, fitted: Floats, start: int, end: int) -> float:
        rows = self.rows[start:end].copy()
        for offset, stand_in in enumerate(self._stand_ins):
            rows[offset] = stand_in @ rows[offset]
        return float(self.model.log_densities(fitted, rows).sum())

    @cached_property
    def _stand_ins(self) -> Floats:
        """For each of a segment's first rows, the map that puts its start for what lies before."""
        order, sensors, width = self.model.order, self.model.sensors, self.rows.shape[1]
        lags, sensor = np.divmod(np.arange(width - 1), sensors)
        sources = 1 + np.maximum(lags, order - np.arange(order)[:, None]) * sensors + sensor
        return np.eye(width)[np.pad(sources, [(0, 0), (1, 0)])]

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
        """The lower triangle of each of `_sums`, doubled off the diagonal, in padded rows."""
        width = self.rows.shape[1]
        rows, columns = np.array(
            [(row, at) for row in range(width) for at in range(padded(row + 1))]
        ).T
        weights = 1 + np.sign(rows - columns)
        return np.ascontiguousarray(self._sums[:, rows, np.minimum(columns, rows)] * weights)

    @cached_property
    def _room(self) -> tuple[Floats, Floats]:
        """For every start's fit and form. Fresh memory for each split would cost as much again."""
        shape = (len(self.positions), self.model.sensors, padded(self.rows.shape[1]))
        return np.zeros(shape), np.empty_like(self._triangles)

    def best_starts(self, totals: Floats, split: int, first_end: int) -> tuple[Floats, Positions]:
        model, (fits, forms) = self.model, (each[: len(totals)] for each in self._room)
        fit_lassos(self._fitting_sums[: len(totals)], self._sums[split], model.l1, fits)
        precision = model.whitening @ model.whitening.T / 2
        _fill_forms(fits, self.rows.shape[1], precision, np.empty(fits.shape[1:]), forms)
        sums, lengths = self._triangles, self.positions[first_end:] - self.positions[split]
        return best_starts(totals + model.peak, forms, sums[split], sums[first_end:], lengths)


@compiled(_nrt=False)
def _fill_forms(
    fits: Floats, width: int, precision: Floats, weighted: Floats, forms: Floats
) -> None:
    """Each fit' @ precision @ fit, laid out as `_triangles`. Most of a fit is 0."""
    sensors = len(precision)
    for index in range(len(fits)):
        fit, form, first = fits[index], forms[index], 0
        weighted[:], form[:] = 0.0, 0.0
        for sensor in range(sensors):
            for other in range(sensors):
                add_scaled(weighted[sensor], fit[other], precision[sensor, other], 0, width)
        for row in range(width):
            target, first = form[first:], first + padded(row + 1)
            for sensor in range(sensors):
                if fit[sensor, row] != 0:
                    add_scaled(target, weighted[sensor], fit[sensor, row], 0, row + 1)
