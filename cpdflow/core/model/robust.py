"""Measures of a sensor's noise that steps, spikes and drift do not disturb."""

import math
from typing import Any

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

MAD_TO_DEVIATION = 1.4826
# Prefix sums and the filter keep about ten digits, so finer noise than this share of the range
# is rounding error.
_FINEST = 1e-5
_SAMPLE = 20_000  # values, which give a deviation to 1%


def deviation(values: np.ndarray) -> float:
    """The standard deviation of the bulk of the values, also when most of them are equal."""
    if len(values) > _SAMPLE:  # spaced by the golden ratio, which no cycle keeps step with
        values = values[(np.arange(_SAMPLE) * 0.6180339887498949 % 1 * len(values)).astype(int)]
    ordered = np.sort(values)
    distances = np.sort(np.abs(ordered - _quantile(ordered, 0.5)))
    middle, upper = _quantile(distances, 0.5), _quantile(distances, 0.8)
    return float(max(middle * MAD_TO_DEVIATION, upper / 1.2816))


def median(values: np.ndarray) -> Any:
    """Along the last axis, of values with no NaN. It takes a fifth of `np.median`'s time."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2 if count else np.nan


def quantiles(values: np.ndarray, *shares: float) -> list[float]:
    """As `np.quantile` gives them, but sooner."""
    ordered = np.sort(values)
    return [_quantile(ordered, share) for share in shares]


def _quantile(ordered: np.ndarray, share: float) -> float:
    place = share * (len(ordered) - 1)
    low, high = ordered[math.floor(place)], ordered[math.ceil(place)]
    return float(low + (high - low) * (place % 1))


def resolution(values: np.ndarray) -> float:
    """The unit to which the readings were rounded, or 0 if they are too few to show one.

    Levels that are held for long, with no flicker between them, are steps and not rounding,
    unless they differ in the last of several digits, as 3.46 and 3.45 do.
    """
    moves = np.abs(np.diff(values))
    moves = moves[moves > 0]
    if len(moves) == 0:
        return 0.0
    unit = float(moves.min())
    last_digit = abs(math.log10(unit) - round(math.log10(unit))) < 1e-3
    flickers = np.count_nonzero(moves < 1.5 * unit) >= 5
    return unit if flickers or (last_digit and 1e2 < abs(values[0]) / unit < 1e6) else 0.0


def least_noise(values: np.ndarray) -> float:
    """The noise that rounding alone adds, as a standard deviation."""
    return max(resolution(values) / np.sqrt(12), _FINEST * float(np.ptp(values)))


def short_term_noise(values: np.ndarray) -> float:
    """The noise from one reading to the next, as a standard deviation. 0 only for a constant."""
    if len(values) < 2:
        return 0.0
    return max(deviation(np.diff(values)) / np.sqrt(2), least_noise(values))


def running_mean(values: np.ndarray, reach: int) -> np.ndarray:
    """The mean of each row and `reach` others on each side."""
    return uniform_filter1d(values, 2 * reach + 1, axis=0, mode="mirror")


def block_means(values: np.ndarray, block: int) -> np.ndarray:
    """The mean of each `block` rows. The last block may be shorter."""
    starts = np.arange(0, len(values), block)
    return (np.add.reduceat(values, starts).T / np.diff(starts, append=len(values))).T


def contrasts(values: np.ndarray, reach: int) -> np.ndarray:
    """The mean of `reach` readings from each row on, less that of those before; 0 at the ends."""
    sums = np.concatenate([[0.0], np.cumsum(values - values[0])])
    inner = sums[2 * reach :] - 2 * sums[reach:-reach] + sums[: -2 * reach]
    return np.pad(inner / reach, (reach, reach - 1))


def running_median(values: np.ndarray, reach: int) -> np.ndarray:
    """The median of each value and `reach` others on each side. It keeps steps sharp."""
    reach = min(reach, (len(values) - 1) // 2)
    return median_filter(values, size=2 * reach + 1, mode="mirror")


def runs(marked: np.ndarray) -> np.ndarray:
    """The `[start, end)` of each run of true values, one to a row."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
