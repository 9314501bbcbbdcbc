"""How a sensor moves when nothing happens to it: the maximum-likelihood fit of its noise."""

from typing import NamedTuple

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.core.model.kalman import BEND, ELAPSED, MEMORY, PERSISTENCE, WALK, WHITE, run_filter

_NUDGE = 1e-3  # of a log parameter, for derivatives
_CONVERGED = 0.2  # a fall in deviance too small to change any decision
_LONGEST_STEP = 2.5  # in a log parameter


class NoiseFit(NamedTuple):
    """The five parameters that `kalman` names, and −2 log likelihood at them."""

    parameters: np.ndarray
    deviance: float


def fit_noise(
    track: np.ndarray, floor: float, start: np.ndarray | None = None, *, bends: bool = True
) -> NoiseFit:
    """Fit the noise of a track, whose breaks are given. `floor` is the least white variance."""
    count, span = len(track), track[:, ELAPSED].sum()
    low, high = np.empty(5), np.full(5, 1e8)
    # Each lower bound moves the signal by a tenth of the floor's standard error, or less.
    low[[WHITE, MEMORY, WALK, BEND]] = floor * np.array(
        [1, 0.01, 0.01 / count / span, 0.01 / count / span**3]
    )
    low[PERSISTENCE], high[PERSISTENCE] = 0.4, max(count / 10, 2)
    high[BEND] = high[BEND] if bends else low[BEND]
    if start is None:
        start = np.array([0.5, 0.5, 1 / span, 1 / span**3, 2.0])
    logs, deviance = _score(track, np.log(np.clip(start, low, high)), np.log(low), np.log(high))
    return NoiseFit(np.exp(logs), deviance)


def innovations(track: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Each reading's prediction error, in units of its standard deviation."""
    steps = np.empty((len(track), 2))
    run_filter(track, noise, steps)
    return steps[:, 0] / np.sqrt(steps[:, 1])


@compiled
def _deviance(track: np.ndarray, logs: np.ndarray, steps: np.ndarray) -> float:
    run_filter(track, np.exp(logs), steps)
    total, product = 0.0, 1.0
    for row in range(len(steps)):
        total += steps[row, 0] ** 2 / steps[row, 1]
        product *= steps[row, 1]
        if not 1e-100 < product < 1e100:  # one logarithm serves many readings
            total, product = total + np.log(product), 1.0
    return total + np.log(product)


@compiled
def _score(
    track: np.ndarray, logs: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, float]:
    """Fisher scoring on the log parameters, damped until each step lowers the deviance."""
    steps = np.empty((len(track), 2))
    deviance = _deviance(track, logs, steps)
    damping = 1e-3
    for _ in range(30):
        gradient, information = _derivatives(track, logs, steps)
        trial, reached = logs, np.inf
        while not reached < deviance and damping < 1e3:
            trial = _step(logs, gradient, information, damping, low, high)
            reached = _deviance(track, trial, steps)
            damping *= 0.2 if reached < deviance else 10.0
        if not reached < deviance:
            break
        logs, fall, deviance = trial, deviance - reached, reached
        if fall < _CONVERGED:
            break
    return logs, deviance


@compiled
def _derivatives(
    track: np.ndarray, logs: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The log likelihood's gradient and expected information (Harvey, 1989, section 3.4)."""
    nudged = np.empty((5, len(track), 2))
    for parameter in range(5):
        noise = np.exp(logs)
        noise[parameter] *= np.exp(_NUDGE)
        run_filter(track, noise, nudged[parameter])
    gradient, information = np.zeros(5), np.zeros((5, 5))
    by_error, by_variance = np.empty(5), np.empty(5)
    for row in range(len(track)):
        error, precision = steps[row, 0], 1 / steps[row, 1]
        for one in range(5):
            by_error[one] = (nudged[one, row, 0] - error) / _NUDGE
            by_variance[one] = (nudged[one, row, 1] * precision - 1) / _NUDGE
            gradient[one] += by_variance[one] * (error * error * precision - 1) / 2
            gradient[one] -= by_error[one] * error * precision
            for other in range(one + 1):
                information[one, other] += by_variance[one] * by_variance[other] / 2
                information[one, other] += by_error[one] * by_error[other] * precision
    return gradient, information


@compiled
def _step(
    logs: np.ndarray,
    gradient: np.ndarray,
    information: np.ndarray,
    damping: float,
    low: np.ndarray,
    high: np.ndarray,
) -> np.ndarray:
    """The scoring step within the bounds, by coordinate ascent on the quadratic model."""
    trial = logs.copy()
    for _ in range(100):
        for one in range(5):
            pull = gradient[one]
            for other in range(5):
                if other != one:
                    shared = information[max(one, other), min(one, other)]
                    pull -= shared * (trial[other] - logs[other])
            move = pull / (information[one, one] * (1 + damping) + damping * 0.01)
            move = min(max(move, -_LONGEST_STEP), _LONGEST_STEP)
            trial[one] = min(max(logs[one] + move, low[one]), high[one])
    return trial
