"""Fits a sensor's noise as `detect` does, and brings its filter up to the present."""

from typing import Any

import numpy as np

from cpdflow.core.model import kalman
from cpdflow.core.model.noise_fit import fit_noise
from cpdflow.core.model.robust import deviation, running_median
from cpdflow.core.model.tails import excess_variance
from cpdflow.online.monitor import cusums, run_states, sums
from cpdflow.online.monitor import scoring as sensors

_LIMIT = 9.0  # of a sum in a rehearsal, which noise passes once in 50,000 readings
_NORMAL_MOMENT = 0.979  # the mean of exp(what a normal score adds to a sum)
_GAINS = np.linspace(1, 0.5, 21)
_LATEST_CHANGES = 4
_LASTING = 12  # readings
_NEEDED = 4.0  # the fall in deviance that shows a wander: chance gives it once in 20 fits
# A short history underrates how long the memory lasts, so that counts for more than it seems. Set
# on simulated AR(1) noise and random walks, by their false alarms soon after a warm-up of 100.
_UNSURE = 2000  # readings
_FILTER = [str(name) for name, *_ in sensors.FIELDS]


def start_of_present_noise(values: np.ndarray, changes: np.ndarray) -> int:
    """The latest of the `changes` at which the size of the noise changed too, or 0."""
    for change in changes[: -1 - _LATEST_CHANGES : -1]:
        before, after = values[max(change - 300, 0) : change], values[change:]
        if min(len(before), len(after)) >= cusums.FEWEST_READINGS:
            low, high = sorted(_roughness(each) for each in (before, after))
            if high > low * np.exp(max(0.5, 4 / min(len(before), len(after)) ** 0.5)):
                return int(change)
    return 0


def _roughness(values: np.ndarray) -> float:
    """A mean and no median, which on rounded readings would jump as they cross a digit."""
    return float(np.mean(np.sort(np.abs(np.diff(values)))[: -(len(values) // 20)]))


def learn(memory: Any, states: Any, entries: np.ndarray, noise: np.ndarray, floor: float) -> Any:
    """Set the filter of `states[0]` by `entries`, which are net of its model.

    `noise` has a row of spreads and one of doubts, and `floor` is the least deviation. Returns the
    entries' marks, with those of any further changes that a chart would have found.
    """
    own = np.zeros(1, cusums.SENSOR)
    sensor, values, positions = own[0], entries["value"], entries["position"]
    smooth, sizes = running_median(values, 2), np.sqrt(noise[0])
    moves = np.diff(values) / np.maximum(sizes[1:], sizes[:-1])
    unit = max(deviation(moves) / 2**0.5, floor)
    spacing = float(np.median(np.diff(positions)))
    track = kalman.make_track((values - smooth[0]) / unit, positions.astype(np.float64))
    track[:, kalman.SPREAD] = noise[0]
    errors = (values - smooth) / unit
    track[:, kalman.EXCESS] = noise[1] / unit**2 + excess_variance(errors, 2 * noise[0])
    jumps = run_states.find_jumps(values, smooth, unit * np.maximum(sizes[1:], sizes[:-1]))
    if len(jumps):  # one that fades is a jolt, and with a free level its fading would be a wander
        settled = running_median(values, _LASTING)
        before, after = (settled.take(jumps + at, mode="clip") for at in (-_LASTING, _LASTING))
        jumps = jumps[2 * np.abs(after - before) > np.abs(smooth[jumps] - smooth[jumps - 1])]
    reach = min(float(np.ptp(smooth)) / unit + 10, sensors.WILDEST)
    track[[0, *np.flatnonzero(entries["mark"])], kalman.LEVEL_SHOCK :] = reach**2, (reach / 5) ** 2
    track[jumps, kalman.LEVEL_SHOCK] = reach**2
    sensor["noise"] = _forgetful(_simplest(track, (floor / unit) ** 2), len(values))

    sensor["origin"], sensor["unit"], sensor["least"] = smooth[0], unit, (floor / unit) ** 2
    sensor["spacing"], sensor["is_fine"] = spacing, states["is_fine"][0]
    sensor["last_position"], sensor["gap"] = positions[0], -1
    sensor["state"][[3, 6, 8]] = reach**2, (reach / 5) ** 2, sensor["noise"][kalman.MEMORY]
    sensor["squares"] = sensor["degrees"] = 3.0
    sensor["gains"] = 1.0
    entries, scores = entries.copy(), np.empty(len(values))
    limit = max(_LIMIT, float(memory["limit"][0]))  # or it would take the place of an alarm
    cusums.rehearse(memory, own, entries, np.ascontiguousarray(noise), scores, limit)
    sensor["gains"], sensor["surprises"] = _gains(scores[~np.isnan(scores)]), 0
    kept = [*_FILTER, "spacing"]
    states[kept] = own[kept]
    return entries["mark"]


def _simplest(track: np.ndarray, floor: float) -> np.ndarray:
    """The fitted noise, less a wander that it can do without, which would learn a step away."""
    best = fit_noise(track, floor)
    noise = best.parameters
    for wander in (kalman.BEND, kalman.WALK):
        start = noise.copy()
        start[[kalman.BEND, wander]] = 0
        simpler = fit_noise(track, floor, start)
        if simpler.deviance < best.deviance + _NEEDED:
            noise = simpler.parameters
    return noise


def _forgetful(noise: np.ndarray, count: int) -> np.ndarray:
    """With as much wander as `count` readings cannot rule out, so that the filter never sets."""
    memory = noise[kalman.MEMORY] * 2 * noise[kalman.PERSISTENCE]
    lasting = noise[kalman.WHITE] + memory * (1 + _UNSURE / count)
    noise[kalman.WALK] = max(noise[kalman.WALK], lasting / count**2)
    noise[kalman.BEND] = max(noise[kalman.BEND], lasting / (count / 2) ** 4)
    return noise


def _gains(scores: np.ndarray) -> list[float]:
    """For each side, the factor under which its sum climbs no oftener than on normal scores.

    The chance that a sum passes h is about exp(-θh), where exp(θ × what is added) has a mean of 1
    (Wald's identity). Skewed, flickering or heavy-tailed scores are scaled to the normal's θ.
    """
    if len(scores) < cusums.FEWEST_READINGS:
        return [1.0, 1.0]
    scores = scores - scores.clip(-sensors.OUTLIER, sensors.OUTLIER).mean()
    most = _NORMAL_MOMENT + 1 / len(scores) ** 0.5

    def gain(signed: np.ndarray) -> float:
        added = (np.minimum(each * signed, sums.CLIP) - sums.K for each in _GAINS)
        fitting = (
            each for each, add in zip(_GAINS, added, strict=True) if np.exp(add).mean() < most
        )
        return float(next(fitting, _GAINS[-1]))

    return [gain(scores), gain(-scores)]
