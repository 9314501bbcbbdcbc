"""Daily, weekly and other regular cycles, which would otherwise look like steps or hide them."""

from typing import NamedTuple

import numpy as np
from scipy import fft, stats

from cpdflow.events.robust import deviation, least_noise, running_median

_FALSE_CYCLE = 1e-3  # the chance that noise passes for a cycle
_SHORT = 24.5  # readings; any pattern that repeats this quickly is a cycle
_MOST_PHASES = 2016  # a week of readings at 5 minutes


class Cycle(NamedTuple):
    """A period in clock units, and the cycle's value at each reading."""

    period: float
    values: np.ndarray


def fit_cycle(values: np.ndarray, clock: np.ndarray, period: float) -> Cycle | None:
    """The pattern that repeats with this period, or None if the turns do not agree on one.

    Each turn is one observation of each harmonic, so the test holds for any correlated noise,
    and the median over turns ignores the few that hold an event.
    """
    phases = int(min(round(period / _spacing(clock)), _MOST_PHASES))
    if phases < 3 or clock[-1] - clock[0] < 3 * period:
        return None
    angle = (clock - clock[0]) / period + 1e-9
    begun = np.floor(angle)
    turn, phase = np.cumsum(np.diff(begun, prepend=0) > 0), angle - begun
    turns = int(turn[-1]) + 1
    if turns * phases > 8 * len(values):  # the readings come in bursts, and cover no turn
        return None
    wobble = values - _running_mean(values, clock, period)
    cell = turn * phases + np.round(phase * phases).astype(np.int64) % phases
    counts = np.bincount(cell, minlength=turns * phases)
    table = (np.bincount(cell, wobble, turns * phases) / np.maximum(counts, 1)).reshape(turns, -1)
    filled = counts.reshape(turns, -1) > 0
    whole = filled.sum(axis=1) >= 0.75 * np.median(filled.sum(axis=1))
    if whole.sum() < 3:
        return None
    harmonics = _agreed_harmonics(fft.rfft(table[whole], axis=1))
    if not harmonics.any():
        return None
    # An empty cell counted as 0, which shrank its phase.
    shape = fft.irfft(harmonics, phases) / np.maximum(filled[whole].mean(axis=0), 0.25)
    pattern = np.interp(phase * phases, np.arange(phases), shape, period=phases)
    if np.ptp(shape) <= least_noise(values) / 10:
        return None
    strength = _strength(wobble, pattern, turn)
    return Cycle(period, pattern * np.interp(turn + phase, np.arange(turns) + 0.5, strength))


def find_cycle(values: np.ndarray, clock: np.ndarray) -> Cycle | None:
    """The strongest cycle of any period, unless it is a row of steps at regular intervals."""
    if len(values) < 32:
        return None
    spacing = _spacing(clock)
    if (clock[-1] - clock[0]) / spacing > 4 * len(values):
        return None
    even = np.interp(np.arange(clock[0], clock[-1] + spacing / 2, spacing), clock, values)
    frequency = _sharpest_peak(even)
    if frequency is None:
        return None
    cycle = _fundamental(values, clock, spacing, frequency, len(even))
    if cycle is None or _is_abrupt(cycle, clock) or is_sawtooth(cycle, clock):
        return None
    return cycle


def _spacing(clock: np.ndarray) -> float:
    return float(np.median(np.diff(clock)[:: len(clock) // 5000 | 1]))


def _running_mean(values: np.ndarray, clock: np.ndarray, period: float) -> np.ndarray:
    """The mean over one period around each reading; at the ends, over the nearest whole one."""
    area = np.concatenate([[0.0], np.cumsum(np.diff(clock) * (values[1:] + values[:-1]) / 2)])
    start = np.clip(clock - period / 2, clock[0], clock[-1] - period)
    return (np.interp(start + period, clock, area) - np.interp(start, clock, area)) / period


def _agreed_harmonics(spectra: np.ndarray) -> np.ndarray:
    turns, count = spectra.shape
    centre = np.median(spectra.real, axis=0) + 1j * np.median(spectra.imag, axis=0)
    misses = spectra - centre
    limit = 2.5 * np.median(np.abs(misses), axis=0) + 1e-12 * np.abs(centre).max() + 1e-300
    misses *= np.minimum(1, limit / np.maximum(np.abs(misses), 1e-300))
    mean = centre + misses.mean(axis=0)
    scatter = misses.var(axis=0, ddof=1) / np.mean(np.abs(misses) < 0.999 * limit, axis=0) ** 2
    # With few turns, one harmonic's scatter may be small by luck. Its neighbours' is like it.
    scatter = np.maximum(np.maximum(scatter, running_median(scatter, 4) / 2), limit**2 / 100)
    ratio = turns * np.abs(mean) ** 2 / (scatter + 1e-300)
    chance = stats.f.sf(ratio, 2, 2 * (turns - 1))
    chance[0] = 1
    if chance.min() * count > _FALSE_CYCLE and chance[1] > _FALSE_CYCLE:
        return np.zeros(count)
    return np.where(chance < 0.02, mean, 0)


def _strength(wobble: np.ndarray, pattern: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """Each turn's multiple of the pattern: a cycle grows and fades with the season or the load."""
    weight = np.bincount(turn, pattern * pattern)
    own = np.bincount(turn, wobble * pattern) / np.maximum(weight, 1e-300)
    slow = running_median(own, 3)
    varies = deviation(own - 1) > 1.3 * deviation(np.diff(own)) / np.sqrt(2)
    return slow if varies else np.ones(len(own))


def _sharpest_peak(even: np.ndarray) -> float | None:
    """The frequency, in turns per reading, that stands highest above the spectrum around it."""
    count = len(even)
    moves = np.diff(even) - (even[-1] - even[0]) / (count - 1)
    if not moves.any():
        return None
    padded = fft.next_fast_len(4 * count, real=True)
    power = np.abs(fft.rfft((moves / np.abs(moves).max()).astype(np.float32), padded)) ** 2
    background = np.repeat(running_median(power[::4], 15), 4)[: len(power)]
    height = power / np.maximum(background, 1e-10 * power.max())
    height[: int(5 * padded / count)] = 0  # five turns at least
    height[int(padded / 2.5) :] = 0
    # A noise ordinate is exponential; the median is ln 2 of its mean, and is itself uncertain.
    peaks = height * np.log(2) > 1.8 * np.log(count / _FALSE_CYCLE)
    if not peaks.any():
        return None
    swing = np.where(peaks, power / np.maximum(np.arange(len(power)), 1.0) ** 2, 0)
    near = int(np.argmax(swing))
    top = near - 2 + int(np.argmax(power[near - 2 : near + 3]))
    left, middle, right = np.sqrt(power[top - 1 : top + 2], dtype=np.float64)
    lean = (left - right) / min(left - 2 * middle + right, -1e-300) / 2  # a parabola's vertex
    return float(top + np.clip(lean, -1, 1)) / padded


def _fundamental(
    values: np.ndarray, clock: np.ndarray, spacing: float, frequency: float, count: int
) -> Cycle | None:
    """The best cycle near the peak: exactly there, at a whole period, or at a multiple."""
    readings = 1 / frequency
    periods = [spacing * readings]
    if abs(1 / round(readings) - frequency) < 0.5 / count:
        periods.insert(0, spacing * round(readings))
    # Each choice after the first must earn its place.
    choices = [period * multiple for multiple in (1, 2, 3) for period in periods]
    cycles = [cycle for period in choices if (cycle := fit_cycle(values, clock, period))]
    misfits = [
        deviation(np.diff(values - cycle.values)) * 1.05**rank for rank, cycle in enumerate(cycles)
    ]
    return cycles[int(np.argmin(misfits))] if cycles else None


def _one_turn(cycle: Cycle, clock: np.ndarray) -> np.ndarray | None:
    """The pattern's first turn, centred; None if it is too short to hold wear and a service."""
    if cycle.period <= _SHORT * _spacing(clock):
        return None
    phases = np.round(cycle.period / _spacing(clock)).astype(int)
    turn = np.interp(clock[0] + np.arange(phases) / phases * cycle.period, clock, cycle.values)
    return turn - turn.mean()


def is_sawtooth(cycle: Cycle, clock: np.ndarray) -> bool:
    """Whether the pattern is a drift and a jump back, as with wear and a regular service.

    A sine wave's correlation with a sawtooth is at most 0.78, and a square wave's 0.87.
    """
    turn = _one_turn(cycle, clock)
    if turn is None:
        return False
    ramp = np.linspace(-1, 1, len(turn))
    products = fft.irfft(fft.rfft(turn) * fft.rfft(ramp).conj(), len(turn))
    return bool(np.abs(products).max() > 0.88 * np.linalg.norm(turn) * np.linalg.norm(ramp))


def _is_abrupt(cycle: Cycle, clock: np.ndarray) -> bool:
    """Whether the pattern makes half of its swing in a twentieth of a turn, which is a step."""
    turn = _one_turn(cycle, clock)
    if turn is None:
        return False
    return bool(np.abs(turn - np.roll(turn, max(len(turn) // 20, 2))).max() > np.ptp(turn) / 2)
