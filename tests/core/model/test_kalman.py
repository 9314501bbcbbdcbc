"""The filter and the smoother against generalised least squares on the full covariance."""

import numpy as np
import pytest

from cpdflow.core.model import kalman
from cpdflow.core.model.noise_fit import fit_noise
from cpdflow.simulation import autoregressive


def random_case(seed, count=30):
    random = np.random.default_rng(seed)
    track = np.zeros((count, 7))
    track[:, kalman.VALUE] = np.cumsum(random.normal(size=count))
    track[1:, kalman.ELAPSED] = random.choice([0.5, 1, 1, 4], count - 1)
    track[:, kalman.LAG] = track[:, kalman.ELAPSED]
    track[[0, 11], kalman.LEVEL_SHOCK] = 50, 4
    track[[0, 20], kalman.SLOPE_SHOCK] = 2, 0.3
    track[:, kalman.SPREAD] = 1
    return track, random.uniform([0.1, 0.1, 0.01, 0.001, 0.5], [2, 2, 0.5, 0.05, 6])


def naive_covariances(track, noise):
    """The covariance of the level, and of the readings."""
    white, memory, walk, bend, persistence = noise
    time = np.cumsum(track[:, kalman.ELAPSED])
    early, late = np.minimum.outer(time, time), np.maximum.outer(time, time)
    level = walk * early + bend * early**2 * (3 * late - early) / 6
    for row in range(len(track)):
        jump, turn = time >= time[row], np.maximum(time - time[row], 0)
        level += track[row, kalman.LEVEL_SHOCK] * np.outer(jump, jump)
        level += track[row, kalman.SLOPE_SHOCK] * np.outer(turn, turn)
    return level, level + memory * np.exp((early - late) / persistence) + white * np.eye(len(time))


@pytest.mark.parametrize("seed", range(5))
def test_the_filter_gives_the_likelihood(seed):
    track, noise = random_case(seed)
    steps = np.empty((len(track), 2))
    kalman.run_filter(track, noise, steps)
    covariance, values = naive_covariances(track, noise)[1], track[:, 0] - track[0, 0]
    expected = np.linalg.slogdet(covariance)[1] + values @ np.linalg.solve(covariance, values)
    assert np.sum(np.log(steps[:, 1]) + steps[:, 0] ** 2 / steps[:, 1]) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_the_smoother_gives_the_level_and_the_evidence_for_each_break(seed):
    track, noise = random_case(seed)
    level, covariance = naive_covariances(track, noise)
    precision, values = np.linalg.inv(covariance), track[:, 0] - track[0, 0]
    time = np.cumsum(track[:, kalman.ELAPSED])
    smoothed = kalman.smooth(track, noise)
    assert smoothed[:, kalman.LEVEL] == pytest.approx(track[0, 0] + level @ precision @ values)
    for row in range(len(track)):
        jump, turn = 1.0 * (time >= time[row]), np.maximum(time - time[row], 0)
        fading = jump * np.exp(-turn / noise[kalman.PERSISTENCE])
        pairs = (jump, values), (turn, values), (jump, jump), (jump, turn), (turn, turn)
        expected = [one @ precision @ other for one, other in pairs]
        expected.append((fading @ precision @ values) ** 2 / (fading @ precision @ fading))
        assert smoothed[row, kalman.LEVEL_SCORE :] == pytest.approx(expected, abs=1e-8)


def test_the_fit_recovers_the_memory_and_the_walk():
    random = np.random.default_rng(0)
    track = np.zeros((20_000, 7))
    track[:, kalman.VALUE] = 2 * autoregressive(random, len(track), 0.7)
    track[:, kalman.VALUE] += np.cumsum(random.normal(0, 0.1, len(track)))
    track[:, [kalman.ELAPSED, kalman.LAG, kalman.SPREAD]] = 1
    track[0, kalman.LEVEL_SHOCK] = 100
    noise = fit_noise(track, floor=1e-3).parameters
    assert noise[kalman.MEMORY] == pytest.approx(4, rel=0.1)
    assert np.exp(-1 / noise[kalman.PERSISTENCE]) == pytest.approx(0.7, abs=0.03)
    assert noise[kalman.WALK] == pytest.approx(0.01, rel=0.4)
