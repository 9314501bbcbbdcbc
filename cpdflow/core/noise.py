"""The size of a signal's noise, estimated so that its changes and spikes do not count."""

import math
from dataclasses import dataclass

import numpy as np

from cpdflow.core.checks import Floats
from cpdflow.core.wide import EPSILON

_NEIGHBOURHOOD = np.ones(9, np.float32)
_OUTLIER_MEDIANS = 7.0  # 4.7 deviations of normal noise
_ROUGH_SAMPLE = 128


@dataclass(frozen=True)
class Scale:
    """What a penalty needs to know about a cost on one signal.

    Where nothing changes, a split at a given position gains about `unit` times a χ² variable with
    `parameters` degrees of freedom.

    Args:
        unit: the noise's variance for a sum of squares, and 1 for a likelihood.
        parameters: how many a segment fits.

    Examples:
        >>> from cpdflow.core.costs import Normal
        >>> Normal().fit([1, 2, 4, 8]).scale
        Scale(unit=1.0, parameters=2.0)
    """

    unit: float = 1.0
    parameters: float = 1.0


def level_contrasts(signal: Floats) -> Floats:
    """Combinations of neighbours that cancel a level and have the variance of the noise."""
    return np.diff(signal, axis=0) / math.sqrt(2)


def line_contrasts(signal: Floats, time: Floats) -> Floats:
    """Combinations of neighbours that cancel a line and have the variance of the noise."""
    span = time[2:] - time[:-2]
    weight = np.divide(time[2:] - time[1:-1], span, out=np.full(len(span), 0.5), where=span != 0)
    weight = weight[:, None]
    steps = np.diff(signal, axis=0)
    contrasts = weight * steps[:-1] - (1 - weight) * steps[1:]
    rounding = np.abs(signal[1:-1]) + len(signal) * (np.abs(steps[:-1]) + np.abs(steps[1:]))
    contrasts[np.abs(contrasts) <= 4 * EPSILON * rounding] = 0.0
    return contrasts / np.sqrt(1 + weight**2 + (1 - weight) ** 2)


def rounding_variance(contrasts: Floats) -> float:
    """The variance below which one sensor's resolution shows nothing; 0 for a constant.

    For a resolution q it is q² / 2π, where a normal density gives one value a probability of 1.
    """
    moves = np.abs(contrasts[contrasts != 0])
    return float(moves.min()) ** 2 / math.pi if len(moves) else 0.0


def noise_covariance(contrasts: Floats) -> Floats:
    """The noise's covariance between sensors. A constant sensor has a row of zeros."""
    sensors = contrasts.shape[1]
    kept, variances = np.zeros((sensors, len(contrasts))), np.zeros(sensors)
    for sensor, column in enumerate(np.ascontiguousarray(contrasts.T)):
        counted = is_noise(column)
        kept[sensor] = np.where(counted, column, 0.0)
        variance = kept[sensor] @ kept[sensor] / max(counted.sum(), 1)
        variances[sensor] = max(variance, rounding_variance(column))
    lengths = np.linalg.norm(kept, axis=1, keepdims=True)
    kept /= np.where(lengths > 0, lengths, 1.0)
    correlation = kept @ kept.T
    np.fill_diagonal(correlation, 1.0)
    return correlation * np.outer(np.sqrt(variances), np.sqrt(variances))


def squares_scale(signal: Floats, contrasts: Floats, coefficients: int = 1) -> Scale:
    """The scale of a sum of squared residuals, with `coefficients` fitted to each sensor.

    Sensors count by their share of the noise, so a copy or a constant adds no parameter.
    """
    covariance = noise_covariance(contrasts)
    largest = float(np.linalg.eigvalsh(covariance)[-1])
    if largest <= 0:
        return Scale(float(np.ptp(signal, axis=0).max() * 1e-6) ** 2 or 1.0, coefficients)
    return Scale(largest, coefficients * float(covariance.trace()) / largest)


def rough_centre(signal: Floats) -> Floats:
    """Each sensor's mean, from a sample. A constant sensor gets exactly its value."""
    sample = signal[:: len(signal) // (8 * _ROUGH_SAMPLE) + 1]
    return signal[0] + np.add.reduce(sample - signal[0]) / len(sample)


def rough_variance(signal: Floats) -> float:
    """The noise variance summed over sensors, from a small sample: quick, and on the low side."""
    if len(signal) < 3:
        return 0.0
    stride = len(signal) // _ROUGH_SAMPLE + 1
    bends = np.abs(signal[2::stride] - 2 * signal[1:-1:stride] + signal[:-2:stride])
    bends.sort(axis=0)
    typical = bends[(len(bends) - 1) // 2]
    return float(typical @ typical) / 6


def is_noise(contrasts: Floats) -> np.ndarray:
    """False at jumps and spikes, and where the sensor is stuck."""
    moving = contrasts != 0
    lively = moving
    if not moving.all():
        reach = len(_NEIGHBOURHOOD) // 2
        lively = np.convolve(moving, _NEIGHBOURHOOD)[reach:-reach] >= 3
    sizes = np.abs(contrasts)
    moves = sizes[lively & moving]
    if len(moves) == 0:
        return np.zeros(len(contrasts), bool)
    middle = (len(moves) - 1) // 2
    moves.partition(middle)
    return lively & (sizes <= _OUTLIER_MEDIANS * moves[middle])
