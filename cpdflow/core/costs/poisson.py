"""Changes in the rate of counts."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpdflow.core import noise, wide
from cpdflow.core.checks import Floats, beyond_precision, check_magnitude, check_not_negative
from cpdflow.core.compiled import compiled
from cpdflow.core.costs.base import LOOSE_TOLERANCE, Cost, formula
from cpdflow.core.inlined import inlined
from cpdflow.core.noise import Scale


@dataclass(frozen=True)
class Poisson(Cost):
    """The deviance 2 Σ x ln(x / mean): twice the negative log-likelihood, less a constant.

    The default penalty grows with the counts' overdispersion. `fit(x)` returns a `FittedCost`.

    Examples:
        >>> round(Poisson().fit([0, 2])(0, 2), 4)
        2.7726

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, cost function 4.
    """

    prunable = True

    def tables(self, signal: Floats) -> "RateTables":
        check_magnitude(signal)
        check_not_negative(signal, "the Poisson cost")
        rates = signal[0] + (signal - signal[0]).mean(axis=0)
        rates[rates <= 0] = 1.0
        sums = np.zeros((len(signal) + 1, signal.shape[1] + 1))
        _accumulate(signal, rates, sums, np.zeros(sums.shape[1]))
        if wide.EPSILON * sums[-1, 0] > LOOSE_TOLERANCE * len(signal) * self.scale(signal).unit:
            raise beyond_precision(signal)
        return RateTables(sums, rates)

    def scale(self, signal: Floats) -> Scale:
        # Two neighbours' difference has a variance of their sum, times the dispersion.
        sums = signal[1:] + signal[:-1]
        contrasts = np.diff(signal, axis=0) / np.sqrt(np.where(sums > 0, sums, 1.0))
        contrasts = contrasts[(sums > 0).any(axis=1)]
        scale = noise.squares_scale(signal, contrasts)
        # Rare counts say little about their dispersion, and leave it at Poisson's own.
        is_rare = (signal == np.round(signal)).all() and (sums == 0).any()
        return Scale(max(scale.unit, 1.0) if is_rare else scale.unit, scale.parameters)


class RateTables(NamedTuple):
    sums: Floats  # prefix sums: of the deviance from `rates`, then of each sensor less its rate
    rates: Floats


@inlined
def _deviance(excess: float, rate: float) -> float:
    """Of one count that is `excess` above `rate`."""
    ratio = excess / rate
    if ratio <= -1:
        return 2 * rate
    if abs(ratio) < 1e-4:  # the series, where the formula cancels
        return excess * ratio * (1 - ratio / 3 + ratio * ratio / 6)
    return 2 * rate * ((1 + ratio) * math.log1p(ratio) - ratio)


@compiled(_nrt=False)
def _accumulate(signal: Floats, rates: Floats, sums: Floats, lost: Floats) -> None:
    for reading in range(len(signal)):
        deviance = 0.0
        for sensor in range(len(rates)):
            excess = signal[reading, sensor] - rates[sensor]
            deviance += _deviance(excess, rates[sensor])
            wide.extend_sum(sums, lost, reading, sensor + 1, excess)
        wide.extend_sum(sums, lost, reading, 0, deviance)


@formula(RateTables)
def _rate_cost(tables: RateTables, start: int, end: int) -> float:
    sums, first, last, size = tables.sums, np.uintp(start), np.uintp(end), end - start
    cost = sums[last, 0] - sums[first, 0]
    for sensor in range(len(tables.rates)):
        excess = (sums[last, sensor + 1] - sums[first, sensor + 1]) / size
        cost -= size * _deviance(excess, tables.rates[sensor])
    return cost
