"""`CostChart`'s test in compiled code, for the costs whose every split follows from running sums.

Fitting a cost's tables anew for each window would take a hundred times as long as the test.
"""

import math
from typing import Any

import numpy as np

from cpdflow.core import costs
from cpdflow.core.compiled import compiled
from cpdflow.online import bernoulli
from cpdflow.online.memory import admit, judge
from cpdflow.online.window_chart import WARNING_SHARE, date

LEVEL, SPREAD, LINE = range(3)
_SHORTEST = (2, 5, 3)  # each cost's `default_min_size`
_GAINS, _WORK, _WEIGHTS = range(3)  # the rows of `room`


def kind_of(cost: Any) -> int | None:
    """The number by which `test` knows this cost, or None if it does not."""
    kinds = {costs.L2: LEVEL, costs.Normal: SPREAD, costs.Trend: LINE}
    return kinds.get(type(cost)) if getattr(cost, "time", None) is None else None


def room(window: int) -> np.ndarray:
    """Working space for `test`, with the weight of each split's squared sum under L2."""
    rows, splits = np.zeros((3, window)), np.arange(1, window)
    rows[_WEIGHTS, 1:] = window / (splits * (window - splits))
    return rows


@compiled(_nrt=False)
def watch(memory: np.ndarray, readings: np.ndarray, kind: int, rows: np.ndarray) -> int:
    """`WindowChart._watch`, compiled."""
    chart = memory[0]
    window, positions = chart.readings, chart.positions
    for reading in readings:
        if not admit(chart, reading):
            continue
        for index in range(len(window) - 1):
            window[index] = window[index + 1]
        for index in range(len(window) - 1):
            positions[index] = positions[index + 1]
        window[-1], positions[-1] = reading, chart.position - 1
        if chart.count < len(window):
            continue
        statistic, split = test(window, kind, rows)
        if not math.isnan(statistic) and judge(chart, statistic, WARNING_SHARE):
            date(chart, split)
            break
    return chart.verdict


@compiled(_nrt=False)
def test(window: np.ndarray, kind: int, rows: np.ndarray) -> tuple[float, int]:
    """A full window's statistic (NaN to wait), and how many readings precede its change."""
    gains, work, count = rows[_GAINS], rows[_WORK], len(window)
    squares = _centre(window, work)
    if squares == 0:
        return 0.0, 0
    whole = 0.0  # stays 0 if the gains are log-likelihood ratios already
    if _is_binary(window):
        _binary_gains(window, gains)
    elif kind == LEVEL:
        whole = _level_gains(work, rows[_WEIGHTS], gains, squares)
    elif kind == SPREAD:
        _spread_gains(work, gains)
    else:
        whole = _line_gains(work, gains)
        if whole <= 1e-28 * (squares + count * window[0] ** 2):  # a line, but for rounding
            return 0.0, 0
    split, gain = 0, -math.inf
    for index in range(_SHORTEST[kind], count - _SHORTEST[kind] + 1):
        if gains[np.uintp(index)] > gain:
            split, gain = index, gains[np.uintp(index)]
    if split == count - _SHORTEST[kind]:
        return math.nan, 0
    gain = max(gain, 0.0)
    return (-count * math.log(max(1 - gain / whole, 1e-12)) if whole > 0 else gain), split


@compiled(_nrt=False, fastmath={"reassoc"})
def _centre(window: np.ndarray, centred: np.ndarray) -> float:
    """Fill `centred` with the deviations from the mean, and return their sum of squares."""
    first = window[0]
    for index in range(len(window)):
        centred[index] = window[index] - first
    total = squares = 0.0
    for index in range(len(window)):
        total += centred[index]
    mean = total / len(window)
    for index in range(len(window)):
        centred[index] -= mean
        squares += centred[index] * centred[index]
    return squares


@compiled(inline="always")
def _is_binary(window: np.ndarray) -> bool:
    for reading in window:  # noqa: SIM110
        if reading != 0 and reading != 1:
            return False
    return True


@compiled(_nrt=False)
def _binary_gains(window: np.ndarray, gains: np.ndarray) -> None:
    ones, before = window.sum(), 0.0
    for split in range(1, len(window)):
        before += window[split - 1]
        gains[split] = bernoulli.split_gain(float(split), before, float(len(window)), ones)


@compiled(inline="always")
def _level_gains(centred: np.ndarray, weights: Any, gains: np.ndarray, squares: float) -> float:
    total = 0.0
    for split in range(len(centred)):
        gains[split] = total * total * weights[split]
        total += centred[split]
    return squares


@compiled(_nrt=False)
def _spread_gains(centred: np.ndarray, gains: np.ndarray) -> None:
    """The gains under `Normal`, whose variance is at least q² / 2π for the smallest step q."""
    count, step = len(centred), math.inf
    for index in range(count - 1):
        move = abs(centred[index + 1] - centred[index])
        step = min(step, move) if move > 0 else step
        gains[index] = 0.0
    gains[count - 1], per_floor, cost = 0.0, math.tau / step**2, 0.0
    for backwards in (False, True):
        mean = squares = 0.0
        for length in range(1, count + 1):
            error, share = centred[count - length if backwards else length - 1] - mean, 1 / length
            mean, squares = mean + error * share, squares + error * error * (1 - share)
            variance = squares * share * per_floor
            cost = length * (math.log(variance) + 1 if variance > 1 else variance)
            if length < count:
                gains[count - length if backwards else length] -= cost
    for split in range(count):
        gains[split] += cost


@compiled(_nrt=False)
def _line_gains(centred: np.ndarray, gains: np.ndarray) -> float:
    """The gains under `Trend`. Returns the whole window's cost."""
    count, moment, whole = len(centred), 0.0, 0.0
    middle = (count - 1) / 2
    for index in range(count):
        moment += (index - middle) * centred[index]
    slope, total, moment = moment * 12 / (count * (count * count - 1.0)), 0.0, 0.0
    # The residuals and their moment sum to 0, so the later part's sums are minus the earlier's.
    for index in range(count):
        before, after = float(index), float(count - index)
        if 1 < index < count - 1:
            early, late = moment - (before - 1) / 2 * total, moment - (middle + before / 2) * total
            slopes = early**2 / (before**3 - before) + late**2 / (after**3 - after)
            gains[index] = total * total * count / (before * after) + 12 * slopes
        residual = centred[index] - slope * (index - middle)
        total, moment, whole = total + residual, moment + index * residual, whole + residual**2
    return whole
