"""How a sensor moves when nothing happens to it: the maximum-likelihood fit of its noise."""

from typing import NamedTuple

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import outlined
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
    logs, runs = np.log(np.clip(start, low, high)), np.empty((6, count, 2))
    deviance = _score(track, logs, np.log(low), np.log(high), runs, np.empty((10, 5)))
    return NoiseFit(np.exp(logs), deviance)


@outlined
def _deviance(steps: np.ndarray) -> float:
    total, product = 0.0, 1.0
    for row in range(len(steps)):
        total += steps[row, 0] ** 2 / steps[row, 1]
        product *= steps[row, 1]
        if not 1e-100 < product < 1e100:  # one logarithm serves many readings
            total, product = total + np.log(product), 1.0
    return total + np.log(product)


@compiled(_nrt=False)
def _score(
    track: np.ndarray,
    logs: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    runs: np.ndarray,
    scratch: np.ndarray,
) -> float:
    """Fisher scoring on `logs`, in place, damped until each step lowers the deviance.

    `runs` holds the filter's steps with each parameter nudged, and last with none.
    """
    information, gradient, trial, noise = scratch[:5], scratch[5], scratch[6], scratch[7]
    steps = runs[5]
    run_filter(track, _parameters(logs, noise), steps)
    deviance, damping = _deviance(steps), 1e-3
    for _ in range(30):
        for parameter in range(5):
            _parameters(logs, noise)[parameter] *= np.exp(_NUDGE)
            run_filter(track, noise, runs[parameter])
        _derivatives(runs, gradient, information, scratch[8], scratch[9])
        reached = np.inf
        while not reached < deviance and damping < 1e3:
            _step(logs, gradient, information, damping, low, high, trial)
            run_filter(track, _parameters(trial, noise), steps)
            reached = _deviance(steps)
            damping *= 0.2 if reached < deviance else 10.0
        if not reached < deviance:
            break
        for parameter in range(5):
            logs[parameter] = trial[parameter]
        fall, deviance = deviance - reached, reached
        if fall < _CONVERGED:
            break
    return deviance


@outlined
def _parameters(logs: np.ndarray, noise: np.ndarray) -> np.ndarray:
    for parameter in range(5):
        noise[parameter] = np.exp(logs[parameter])
    return noise


@outlined
def _derivatives(
    runs: np.ndarray,
    gradient: np.ndarray,
    information: np.ndarray,
    by_error: np.ndarray,
    by_variance: np.ndarray,
) -> None:
    """The log likelihood's gradient and expected information (Harvey, 1989, section 3.4)."""
    for one in range(5):
        gradient[one] = 0.0
        for other in range(5):
            information[one, other] = 0.0
    for row in range(runs.shape[1]):
        error, precision = runs[5, row, 0], 1 / runs[5, row, 1]
        for one in range(5):
            by_error[one] = (runs[one, row, 0] - error) / _NUDGE
            by_variance[one] = (runs[one, row, 1] * precision - 1) / _NUDGE
            gradient[one] += by_variance[one] * (error * error * precision - 1) / 2
            gradient[one] -= by_error[one] * error * precision
            for other in range(one + 1):
                information[one, other] += by_variance[one] * by_variance[other] / 2
                information[one, other] += by_error[one] * by_error[other] * precision


@outlined
def _step(
    logs: np.ndarray,
    gradient: np.ndarray,
    information: np.ndarray,
    damping: float,
    low: np.ndarray,
    high: np.ndarray,
    trial: np.ndarray,
) -> None:
    """The scoring step within the bounds, by coordinate ascent on the quadratic model."""
    for one in range(5):
        trial[one] = logs[one]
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
