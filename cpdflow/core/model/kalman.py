"""The Kalman filter and smoother for one drifting sensor.

A reading is level + memory + white noise. The level follows a slope, both wander as random walks,
and the memory is an AR(1) process. A break is a shock to the level, to the slope, or to both. One
backward pass gives the evidence for a break at every reading (de Jong and Penzer, 1998).

`predict` and `observe` filter one reading at a time. The other functions take a whole track, an
array whose columns the constants below name.
"""

from typing import NamedTuple

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import inlined

# A track has a row for each reading. ELAPSED is the time since the last one, and LAG the same as
# the memory counts it. SPREAD multiplies the noise's variances, EXCESS adds to the white one, and
# the shocks are prior variances.
VALUE, ELAPSED, LAG, SPREAD, EXCESS, LEVEL_SHOCK, SLOPE_SHOCK = range(7)
# Noise holds four variances, and the memory's time constant.
WHITE, MEMORY, WALK, BEND, PERSISTENCE = range(5)
# What `smooth` returns for each reading: the fit, then the score and information of a break there.
LEVEL, SLOPE, LEVEL_SCORE, SLOPE_SCORE, LEVEL_INFO, CROSS_INFO, SLOPE_INFO = range(7)
# The last column is the χ² of a shock to the memory alone, which fades.
FADING = 7


def make_track(values: np.ndarray, clock: np.ndarray) -> np.ndarray:
    """The track of some readings, with even noise and no shocks. Its usual time step is 1."""
    elapsed = np.diff(clock, prepend=clock[0])
    track = np.zeros((len(values), SLOPE_SHOCK + 1))
    track[:, VALUE], track[:, SPREAD] = values, 1.0
    track[:, ELAPSED] = track[:, LAG] = elapsed / np.median(elapsed[1:])
    return track


class State(NamedTuple):
    """The estimates and their covariances, in whose names l, s and m stand for the three."""

    level: float
    slope: float
    memory: float
    ll: float
    ls: float
    lm: float
    ss: float
    sm: float
    mm: float


@inlined
def predict(state: State, noise: np.ndarray, elapsed: float, decay: float, spread: float) -> State:
    """The state after `elapsed` more time, over which the memory keeps the share `decay`."""
    level, slope, memory, ll, ls, lm, ss, sm, mm = state
    bend = noise[BEND] * elapsed
    return State(
        level + slope * elapsed,
        slope,
        memory * decay,
        ll + elapsed * (2 * ls + elapsed * (ss + bend / 3) + noise[WALK] * spread),
        ls + elapsed * (ss + bend / 2),
        decay * (lm + elapsed * sm),
        ss + bend,
        sm * decay,
        decay * decay * mm + noise[MEMORY] * spread * (1 - decay * decay),
    )


@inlined
def shock(state: State, to_level: float, to_slope: float) -> State:
    """The state after a break, given the prior variances of its two sizes."""
    level, slope, memory, ll, ls, lm, ss, sm, mm = state
    return State(level, slope, memory, ll + to_level, ls, lm, ss + to_slope, sm, mm)


@inlined
def forecast(state: State, white: float) -> tuple[float, float]:
    """The next reading's mean and variance, given the variance of its white noise."""
    # After a wide prior and a long gap, rounding can leave a variance just below 0.
    return state.level + state.memory, abs(state.ll + 2 * state.lm + state.mm) + white


@inlined
def observe(state: State, error: float, variance: float) -> State:
    """The state after a reading that missed its forecast by `error`."""
    level, slope, memory, ll, ls, lm, ss, sm, mm = state
    with_level, with_slope, with_memory = ll + lm, ls + sm, lm + mm
    precision = 1 / variance
    return State(
        level + with_level * precision * error,
        slope + with_slope * precision * error,
        memory + with_memory * precision * error,
        ll - with_level * with_level * precision,
        ls - with_level * with_slope * precision,
        lm - with_level * with_memory * precision,
        ss - with_slope * with_slope * precision,
        sm - with_slope * with_memory * precision,
        mm - with_memory * with_memory * precision,
    )


@compiled(_nrt=False)
def run_filter(track: np.ndarray, noise: np.ndarray, steps: np.ndarray) -> None:
    """Fill `steps` with each reading's prediction error and its variance.

    If `steps` has 12 columns and not 2, it also receives what the smoother needs.
    """
    state = State(track[0, VALUE], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    lag, decay = -1.0, 0.0
    for row in range(len(track)):
        if row and track[row, LAG] != lag:
            lag = track[row, LAG]
            decay = np.exp(-lag / noise[PERSISTENCE])
        spread = track[row, SPREAD]
        state = predict(state, noise, track[row, ELAPSED] if row else 0.0, decay, spread)
        state = shock(state, track[row, LEVEL_SHOCK], track[row, SLOPE_SHOCK])
        mean, variance = forecast(state, noise[WHITE] * spread + track[row, EXCESS])
        steps[row, 0], steps[row, 1] = track[row, VALUE] - mean, variance
        if steps.shape[1] > 2:
            level, slope, _, ll, ls, lm, ss, sm, mm = state
            kept = (ll + lm, ls + sm, lm + mm, decay, level, slope, ll, ls, ss, sm)
            for column in range(10):
                steps[row, 2 + column] = kept[column]
        state = observe(state, track[row, VALUE] - mean, variance)


def smooth(track: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The fitted level and slope, and the evidence for one more break, at each reading."""
    steps, result = np.empty((len(track), 12)), np.empty((len(track), 8))
    run_filter(track, noise, steps)
    _run_smoother(track, steps, result)
    return result


@compiled(_nrt=False)
def _run_smoother(track: np.ndarray, steps: np.ndarray, result: np.ndarray) -> None:
    level = slope = memory = 0.0  # the score
    ll = ls = lm = ss = sm = mm = 0.0  # its information
    for row in range(len(track) - 1, -1, -1):
        step = steps[row]
        precision = 1 / step[1]
        gain_l, gain_s, gain_m = step[2] * precision, step[3] * precision, step[4] * precision
        surprise = step[0] * precision - gain_l * level - gain_s * slope - gain_m * memory
        level += surprise
        memory += surprise
        pull_l = ll * gain_l + ls * gain_s + lm * gain_m
        pull_s = ls * gain_l + ss * gain_s + sm * gain_m
        pull_m = lm * gain_l + sm * gain_s + mm * gain_m
        own = precision + gain_l * pull_l + gain_s * pull_s + gain_m * pull_m
        ll += own - 2 * pull_l
        lm += own - pull_l - pull_m
        mm += own - 2 * pull_m
        ls -= pull_s
        sm -= pull_s

        fit_level = step[6] + step[8] * level + step[9] * slope + (step[2] - step[8]) * memory
        fit_slope = step[7] + step[9] * level + step[10] * slope + step[11] * memory
        found = (fit_level, fit_slope, level, slope, ll, ls, ss, memory * memory / mm)
        for column in range(8):
            result[row, column] = found[column]

        elapsed, decay = track[row, ELAPSED], step[5]
        slope += elapsed * level
        memory *= decay
        ss += elapsed * (2 * ls + elapsed * ll)
        ls += elapsed * ll
        sm = decay * (sm + elapsed * lm)
        lm *= decay
        mm *= decay * decay
