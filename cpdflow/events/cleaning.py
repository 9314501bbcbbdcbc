"""Readings that say nothing of the machine's condition: codes, stuck values, spikes, downtime.

Each function takes one sensor's readings, with none missing. Those named find_ return a mask.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cpdflow.core.checks import NO_READING
from cpdflow.events.robust import (
    MAD_TO_DEVIATION,
    deviation,
    least_noise,
    resolution,
    running_median,
    runs,
    short_term_noise,
)

# What loggers and historians write for "no reading".
_CODES = [-999999, -99999, -32768, -32767, -9999.99, -9999.9, -9999, -999.99, -999.9, -999.25, -999]
_CODES += [9999, 9999.9, 32767, 65535, 99999, 999999, -(2**31), 2**31 - 1, 2**32 - 1]
_SPIKE = 4.0  # deviations; normal noise goes beyond it once in 16,000 readings
_ROUTINE = 6  # this many stops are a way of operating, and no longer news


def find_codes(values: np.ndarray) -> np.ndarray:
    """The usual "no reading" codes, where the true readings do not come near them."""
    marked = np.abs(values) >= NO_READING
    marked &= len(np.unique(values[marked])) <= 3  # else they are readings in a very small unit
    marked |= _absurd(values, marked)
    coded = (np.abs(values) >= 999) & (np.abs(values) < 1e10)
    coded[coded] = np.isin(values[coded].astype(np.float32), np.array(_CODES, dtype=np.float32))
    if not coded.any():
        return marked
    others = values[~marked & ~coded]
    if len(others) == 0:
        return marked | coded
    near = 5 * short_term_noise(others)
    for code in np.unique(values[coded]):
        if np.abs(others - code).min() > near:
            marked |= values == code
    return marked


def _absurd(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """The highest or lowest value, if it lies many thousand times the others' range from them."""
    marked = np.zeros(len(values), dtype=bool)
    rest = values[~known]
    for extreme in (rest.min(), rest.max()) if len(rest) else ():
        others = rest[rest != extreme]
        if len(others) > len(rest) / 2 and abs(extreme - others[0]) > 1e5 * np.ptp(others) > 0:
            marked |= values == extreme
    return marked


def find_stuck(values: np.ndarray) -> np.ndarray:
    """Runs of one value, far longer than a sensor that usually changes would hold it by chance.

    A sensor that drops to a constant well outside its working range is not stuck: that is a stop.
    """
    marked = np.zeros(len(values), dtype=bool)
    same = np.diff(values) == 0
    repeats = runs(same)
    long = repeats[np.diff(repeats).ravel() >= 7]
    live = len(same) - np.diff(long).sum()
    if len(long) == 0 or live < max(20, 10 * len(long)):
        return marked
    chance = (same.sum() - np.diff(long).sum() + 1) / live
    if chance > 0.5:
        return marked
    noise = deviation(np.diff(values)[~same])
    for start, end in long:
        entry = abs(values[start] - values[max(start - 1, 0)])
        if chance ** (end - start) * live < 1e-3 and entry < 10 * noise:
            marked[start + 1 : end + 1] = True
    return marked


def without_spikes(values: np.ndarray, min_size: int) -> np.ndarray:
    """A copy with NaN for each burst, shorter than `min_size`, that is far from both its sides.

    A spike on the edge of a step takes the level of the nearer side, so the step keeps its date.
    """
    result = values.copy()
    if len(values) < 3:
        return result
    medians = running_median(values, min_size - 1)
    residuals, moves = values - medians, np.diff(values)
    floor = max(least_noise(medians), resolution(values) / 2)
    usual = max(deviation(moves) / np.sqrt(2), deviation(residuals), floor)
    limit = np.full(len(values), _SPIKE * usual)
    far = np.flatnonzero(np.abs(residuals) > limit)
    # A local scale is itself noisy, so it counts only where it is clearly the larger.
    local = _medians_around(np.abs(moves), far, 25) * MAD_TO_DEVIATION / np.sqrt(2)
    limit[far] = _SPIKE * np.maximum(usual, local * 0.8)
    starts, ends = np.concatenate([runs(residuals > limit), runs(residuals < -limit)]).T
    # The peak after a service is also far from the median, but the readings leave it gradually.
    drift = _medians_around(moves, starts, min_size)
    edges = np.concatenate([[np.inf], moves, [np.inf]])
    leaps = np.minimum(np.abs(edges[starts] - drift), np.abs(edges[ends] - drift))
    heights = np.minimum(np.abs(residuals[starts]), np.abs(residuals[ends - 1]))
    sharp = leaps >= heights / 2
    for start, end in zip(starts[sharp], ends[sharp], strict=True):
        before, after = medians[max(start - 1, 0)], medians[min(end, len(values) - 1)]
        result[start:end] = medians[start:end] if abs(after - before) > limit[start] else np.nan
    return result


def _medians_around(values: np.ndarray, rows: np.ndarray, reach: int) -> np.ndarray:
    if len(rows) > len(values) // 50:
        return running_median(values, reach)[np.minimum(rows, len(values) - 1)]
    width = min(2 * reach + 1, len(values))
    starts = np.clip(rows - reach, 0, len(values) - width)
    return np.median(sliding_window_view(values, width)[starts], axis=1)


def find_transit(scaled: np.ndarray, min_size: int) -> np.ndarray:
    """Readings part of the way through a step, such as the daily mean of the day of a service.

    `scaled` is in units of the noise.
    """
    marked = np.zeros(len(scaled), dtype=bool)
    moves = np.diff(scaled)
    leaps = (moves - running_median(moves, 2 * min_size)) / np.sqrt(2)
    for sign in (1, -1):
        for start, end in runs(sign * leaps > _SPIKE):
            if end - start <= min_size:
                marked[start + 1 : end] = True
    return marked


def find_downtime(values: np.ndarray) -> np.ndarray:
    """Routine stops: many spells near zero, apart from the working level and calmer or briefer."""
    marked = np.zeros(len(values), dtype=bool)
    working = np.quantile(values[:: len(values) // 50_000 | 1], 0.9)
    stopped = values < working / 4
    if working <= 0 or len(runs(stopped)) < _ROUTINE:
        return marked
    low, high = values[stopped], values[~stopped]
    between = np.count_nonzero((values > working / 8) & (values < working * 3 / 8))
    if abs(np.median(low)) > working / 10 or between > 0.15 * min(len(low), len(high)):
        return marked
    noise = deviation(np.diff(high))
    # The zeros of a count or a flag are readings like any other.
    if working < 4 * max(noise, resolution(values)) and len(low) < 4 * len(runs(stopped)):
        return marked
    calmer = deviation(np.diff(low)) < noise / 2
    return stopped if calmer or len(low) < len(high) / 2 else marked
