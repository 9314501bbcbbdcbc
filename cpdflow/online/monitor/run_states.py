"""What one sensor's history shows of how the machine is run, and which readings count.

The stops and states are those that the core finds. Each function takes readings with none missing.
"""

from typing import NamedTuple

import numpy as np

from cpdflow.core.model import robust
from cpdflow.core.model.states import ROUTINE, find_states, find_stops
from cpdflow.core.model.validity import find_stuck

_JUMP = 6.0  # deviations of the move from one reading to the next
_SPIKE = 8.0  # deviations beyond the range of the running median
_APART = 3.0  # how many times their deviations two states must lie apart
_JITTER = 0.1  # of a large move; a rounded sensor that was resampled is a little off its grid
_SPELL = 4  # readings in the shortest stop
_MANY = 10  # moves, which show a habit


class Grain(NamedTuple):
    """The step to which a sensor is rounded, or whether it is too fine to repeat by chance."""

    step: float
    is_fine: bool


def find_grain(values: np.ndarray) -> Grain:
    moves = np.diff(values)
    sizes = np.sort(np.abs(moves[moves != 0]))
    if len(sizes) == 0:
        return Grain(0.0, False)
    clear = sizes[sizes > _JITTER * sizes[3 * (len(sizes) - 1) // 4]]
    step = clear[len(clear) // 8]  # the least, but for a few readings that are off the grid
    single = np.count_nonzero(np.abs(clear - step) < 2 * _JITTER * step)
    if len(clear) >= _MANY and 4 * single < len(clear):
        return Grain(0.0, True)
    is_clear = np.abs(moves) > step / 2
    if is_clear.all():  # it never rests, as on an exact ramp
        return Grain(0.0, False)
    return Grain(robust.resolution(values[0] + np.cumsum(np.append(0, moves * is_clear))), False)


def find_counted(values: np.ndarray, is_fine: bool) -> np.ndarray:
    """The readings to learn from: no repeat of an old one, and no wild spike."""
    smooth = robust.running_median(values, 2)
    low, high = smooth.min(), smooth.max()
    counted = (values >= 2 * low - high) & (values <= 2 * high - low)
    if not counted.all():
        reach = _SPIKE * robust.deviation(np.diff(values)) + 1.5 * robust.resolution(values)
        counted |= (values >= low - reach) & (values <= high + reach)
    is_repeat = np.append(False, values[1:] == values[:-1])
    if is_repeat.any():
        counted &= ~(is_repeat if is_fine else find_stuck(values))
    return counted


def find_jumps(values: np.ndarray, smooth: np.ndarray, noise: float) -> np.ndarray:
    """The rows at which a level begins that is plainly new, by the running median `smooth`."""
    return (
        np.flatnonzero(
            np.abs(np.diff(smooth) - np.median(np.diff(values))) > _JUMP * noise * 2**0.5
        )
        + 1
    )


def find_stop(values: np.ndarray) -> float:
    """The size below which a reading is a routine stop, or 0."""
    stopped = find_stops(values)
    if not stopped.any() or _is_rounding(np.median(np.abs(values[~stopped])), values):
        return 0.0
    stop = 1.5 * float(np.abs(values[stopped]).max()) + 1e-300
    # Noise around zero cuts one long spell into many, but never runs between them.
    starts = np.count_nonzero(np.diff(np.flatnonzero(np.abs(values) > 3 * stop)) > _SPELL)
    return stop if starts >= ROUTINE - 2 else 0.0


def _is_rounding(distance: float, values: np.ndarray) -> bool:
    """Whether two levels this far apart are only the flicker of the last digit."""
    return bool(distance < 1.5 * find_grain(values).step) and not is_held(values)


def find_levels(values: np.ndarray) -> tuple[np.ndarray, int]:
    """The levels of the sensor's states, if they lie well apart, and how often it switched."""
    states = find_states(values.clip(*np.quantile(values, [0.002, 0.998])))
    if states is None:
        return np.zeros(0), 0
    parts = [values[states == state] for state in np.unique(states)]
    levels = np.array([np.median(part) for part in parts])
    spreads = np.array([robust.deviation(part) for part in parts])
    overlap = np.diff(levels) < _APART * (spreads[1:] + spreads[:-1])
    if len(levels) < 2 or overlap.any() or _is_rounding(np.diff(levels).max(), values):
        return np.zeros(0), 0
    return levels, int(np.count_nonzero(np.diff(robust.running_median(states, 1))))


def is_held(values: np.ndarray) -> bool:
    """Whether the sensor has no noise at all, and holds each value for a while."""
    moves = np.flatnonzero(np.diff(values))
    return len(moves) <= len(values) / 10 and bool((np.diff(moves) >= 3).all())


def is_stepping(values: np.ndarray) -> bool:
    """Whether the sensor is flat between jumps, both up and down, to three levels or more."""
    smooth, noise = robust.running_median(values, 2), robust.short_term_noise(values)
    jumps = find_jumps(values, smooth, noise)
    if len(jumps) < 2:
        return False
    parts = np.split(values, jumps)
    levels = np.array([np.median(part) for part in parts])
    around = robust.deviation(values - np.repeat(levels, [len(part) for part in parts]))
    distinct = 1 + np.count_nonzero(np.diff(np.sort(levels)) > _JUMP * noise)
    return bool(around < 1.3 * noise and distinct > 2 and np.ptp(np.sign(np.diff(levels))) == 2)


def is_counter(values: np.ndarray) -> bool:
    """Whether the sensor never falls, except back to one and the same value."""
    moves = np.diff(values)
    rises, resets = np.count_nonzero(moves > 0), values[1:][moves < 0]
    return bool(rises > max(3 * len(resets), 2 * _MANY) and (resets == resets[:1]).all())
