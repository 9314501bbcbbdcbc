"""How a machine is run: the stops and the operating states that one of its columns shows."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from cpdflow.core.model.robust import resolution, runs, short_term_noise

ROUTINE = 6  # this many stops or changes of state are a way of operating, and no longer news
MOST_STATES = 12
_SPELL = 4  # readings; what changes sooner on average is noise, or a count
_NEAR_ZERO = 0.04  # of the working level
_BINS = 256
_VALLEY = 0.15  # of the lower peak


def find_stops(values: np.ndarray) -> np.ndarray:
    """Routine stops: many spells in which the readings gather at zero."""
    working = np.quantile(values[:: len(values) // 50_000 | 1], 0.95)
    stopped = np.abs(values) < _NEAR_ZERO * working
    spells, count = len(runs(stopped)), np.count_nonzero(stopped)
    passing = np.count_nonzero(np.abs(values) < 2 * _NEAR_ZERO * working) - count
    # The zeros of a count, or of noise that happens to lie there, are readings like any other.
    routine = spells >= ROUTINE and count >= _SPELL * spells and count > 3 * passing
    return stopped & (routine and working > 4 * resolution(values))


def find_states(values: np.ndarray) -> np.ndarray | None:
    """Each reading's state, numbered by level, if the column switches between distinct levels."""
    low, high = np.quantile(values, [0.002, 0.998])
    if high <= low:
        return None
    counts, edges = np.histogram(values, _BINS, (low, high))
    width = max(short_term_noise(values) / 2, (high - low) / _BINS) / (edges[1] - edges[0])
    density = gaussian_filter1d(counts.astype(float), min(width, _BINS), mode="constant")
    borders = edges[np.array(_valleys(density, 0, _BINS, len(values) / 50), dtype=int)]
    states = np.searchsorted(borders, values)
    # A reading on its way from one state to another is no spell of its own.
    changes = np.flatnonzero(np.diff(states))
    lasting = np.count_nonzero(np.diff(changes, prepend=-_SPELL) >= _SPELL)
    routine = lasting >= ROUTINE and len(changes) * _SPELL < len(values)
    return states if routine and len(borders) < MOST_STATES else None


def _valleys(density: np.ndarray, start: int, end: int, least: float) -> list[int]:
    """The bins that part the peaks of `[start, end)`, with a mass of `least` between each two."""
    part = density[start:end]
    sides = np.minimum(np.maximum.accumulate(part), np.maximum.accumulate(part[::-1])[::-1])
    mass = np.cumsum(part)
    depth = np.where((mass > least) & (mass[-1] - mass > least), part / (sides + 1e-300), 1.0)
    if depth.min() > _VALLEY:
        return []
    deepest = int(depth.argmin())
    valley = start + deepest + int(np.argmax(depth[deepest:] > depth[deepest] + 1e-3)) // 2
    return [
        *_valleys(density, start, valley, least),
        valley,
        *_valleys(density, valley, end, least),
    ]
