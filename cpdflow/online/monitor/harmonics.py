"""The cycles that the core finds in a history, as waves that carry on into the future."""

import numpy as np
from scipy import fft

from cpdflow.core.model.seasonality import find_cycles
from cpdflow.online.monitor.model import WAVES


def find_waves(values: np.ndarray, positions: np.ndarray, period: float | None) -> np.ndarray:
    """A row for each of the largest harmonics: its frequency, phase at position 0 and amplitude."""
    waves = [np.zeros((0, 3))]
    for cycle in find_cycles(values, positions.astype(np.float64), [period] if period else []):
        spectrum = fft.rfft(cycle.shape) * 2 / len(cycle.shape)
        spectrum[-1] /= 2 - len(cycle.shape) % 2  # a wave of two readings has no mirror image
        frequencies = 2 * np.pi * np.arange(len(spectrum)) / cycle.period
        phases = np.angle(spectrum) - frequencies * positions[0]
        is_real = (np.abs(spectrum) > 1e-3 * np.abs(spectrum).max()) & (frequencies > 0)
        waves.append(np.column_stack([frequencies, phases, np.abs(spectrum)])[is_real])
    found = np.vstack(waves)
    return found[np.argsort(-found[:, 2], kind="stable")[:WAVES]]


def evaluate(waves: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The sum of the waves at each position."""
    return np.cos(positions[:, None] * waves[:, 0] + waves[:, 1]) @ waves[:, 2]
