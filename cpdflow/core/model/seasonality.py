"""Daily, weekly, yearly and other cycles, whose size and shape may change from turn to turn."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.special import fdtrc

from cpdflow.core.model.robust import deviation, least_noise, running_median

_FALSE_CYCLE = 1e-3  # the chance that noise passes for a cycle
_SHORT = 24.5  # readings; any pattern that repeats this quickly is a cycle
_MOST_PHASES = 2016  # a week of readings at 5 minutes
_NEIGHBOURS = (2, 6, 18)  # turns on each side, from which a turn's own shape may be told
_SAWTOOTH = 0.88  # a sine's correlation with a sawtooth is at most 0.78, and a square wave's 0.87


class Cycle(NamedTuple):
    """A period in clock units, the usual shape of one turn, and the value at each reading."""

    period: float
    shape: np.ndarray
    values: np.ndarray


def find_cycles(values: np.ndarray, clock: np.ndarray, calendar: Sequence[float]) -> list[Cycle]:
    """The cycles with the `calendar`'s periods, shortest first, and the strongest other one.

    A long pattern that looks like wear and a regular service is not taken for a cycle, unless it
    has the first of these periods.
    """
    cycles: list[Cycle] = []
    for period in calendar:
        cycle = fit_cycle(values, clock, period, saw=period == calendar[0])
        if cycle:
            cycles.append(cycle)
            values = values - cycle.values
    other = _strongest(values, clock)
    return cycles if other is None else [*cycles, other]


def fit_cycle(values: np.ndarray, clock: np.ndarray, period: float, *, saw: bool) -> Cycle | None:
    """The pattern that repeats with this period, or None if the turns do not agree on one.

    Each turn is one observation of each harmonic, so the test holds for any correlated noise.
    """
    phases = int(min(round(period / _spacing(clock)), _MOST_PHASES))
    angle = (clock - clock[0]) / period + 1e-9
    if phases < 3 or angle[-1] < 3:
        return None
    begun = np.floor(angle)
    turn, phase = np.cumsum(np.diff(begun, prepend=0) > 0), angle - begun
    turns = int(turn[-1]) + 1
    if turns * phases > 8 * len(values):  # the readings come in bursts, and cover no turn
        return None
    cell = turn * phases + np.round(phase * phases).astype(np.int64) % phases
    counts = np.bincount(cell, minlength=turns * phases).reshape(turns, -1)
    sums = np.bincount(cell, values - _mean_over(values, clock, period), turns * phases)
    table, filled = sums.reshape(turns, -1) / np.maximum(counts, 1), counts > 0
    whole = filled.sum(axis=1) >= 0.75 * np.median(filled.sum(axis=1))
    if whole.sum() < 3:
        return None
    harmonics = _agreed_harmonics(fft.rfft(table[whole], axis=1))
    # An empty cell counted as 0, which shrank its phase.
    shape = fft.irfft(harmonics, phases) / np.maximum(filled[whole].mean(axis=0), 0.25)
    if np.ptp(shape) <= least_noise(values) / 10:
        return None
    if not saw and phases > _SHORT and max(map(_likeness, (shape[None], table[whole]))) > _SAWTOOTH:
        return None
    shapes = shape + _departures((table - shape) * filled, whole)
    return Cycle(period, shape, _look_up(shapes, turn, phase))


def _spacing(clock: np.ndarray) -> float:
    return float(np.median(np.diff(clock)[:: len(clock) // 5000 | 1]))


def _mean_over(values: np.ndarray, clock: np.ndarray, period: float) -> np.ndarray:
    """The mean over one period around each reading; at the ends, over the nearest whole one."""
    area = np.concatenate([[0.0], np.cumsum(np.diff(clock) * (values[1:] + values[:-1]) / 2)])
    start = np.clip(clock - period / 2, clock[0], clock[-1] - period)
    return (np.interp(start + period, clock, area) - np.interp(start, clock, area)) / period


def _clipped(misses: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each harmonic's misses, drawn in for the few turns that hold an event, and the limit."""
    limit = 2.5 * np.median(np.abs(misses), axis=0) + 1e-12 * np.abs(misses).max() + 1e-100
    return misses * np.minimum(1, limit / np.maximum(np.abs(misses), 1e-100)), limit


def _agreed_harmonics(spectra: np.ndarray) -> np.ndarray:
    turns, count = spectra.shape
    centre = np.median(spectra.real, axis=0) + 1j * np.median(spectra.imag, axis=0)
    misses, limit = _clipped(spectra - centre)
    mean = centre + misses.mean(axis=0)
    scatter = misses.var(axis=0, ddof=1) / np.mean(np.abs(misses) < 0.999 * limit, axis=0) ** 2
    # With few turns, one harmonic's scatter may be small by luck. Its neighbours' is like it.
    scatter = np.maximum(np.maximum(scatter, running_median(scatter, 4) / 2), limit**2 / 100)
    chance = fdtrc(2, 2 * (turns - 1), turns * np.abs(mean) ** 2 / scatter)
    chance[0] = 1
    if chance.min() * count > _FALSE_CYCLE and chance[1] > _FALSE_CYCLE:
        return np.zeros(count)
    return np.where(chance < 0.02, mean, 0)


def _departures(misses: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """How each turn differs from the usual shape, as far as the turns around it foretell that.

    A turn has no say in its own shape, so an event in it cannot pass for part of the cycle.
    """
    spectra = fft.rfft(misses, axis=1) * whole[:, None]
    spectra[whole] = _clipped(spectra[whole])[0]
    spectra[:, 0] = 0
    power = np.sum(np.abs(spectra) ** 2, axis=0)
    best, most = np.zeros_like(spectra), power * -np.log(_FALSE_CYCLE) / whole.sum()
    for reach in _NEIGHBOURS:
        sums, counts = (
            uniform_filter1d(each, 2 * reach + 1, axis=0, mode="constant") * (2 * reach + 1) - each
            for each in (spectra, whole[:, None].astype(float))
        )
        around = sums / np.maximum(counts, 1)
        shared = np.maximum(np.sum((around.conj() * spectra).real, axis=0), 0)
        weight = shared / np.maximum(np.sum(np.abs(around) ** 2, axis=0), 1e-200)
        better = weight * shared > most
        best[:, better] = (around * np.minimum(weight, 1))[:, better]
        most = np.maximum(most, weight * shared)
    return fft.irfft(best, misses.shape[1], axis=1)


def _look_up(shapes: np.ndarray, turn: np.ndarray, phase: np.ndarray) -> np.ndarray:
    """Interpolate between the phases of a turn, and between the middles of the turns."""
    turns, phases = shapes.shape
    cell, lean = np.divmod(phase * phases, 1)
    cell = cell.astype(np.int64)
    other, share = np.clip(turn + np.where(phase < 0.5, -1, 1), 0, turns - 1), np.abs(phase - 0.5)
    own, nearest = (
        shapes[each, cell] * (1 - lean) + shapes[each, (cell + 1) % phases] * lean
        for each in (turn, other)
    )
    return own * (1 - share) + nearest * share


def _likeness(turns: np.ndarray) -> float:
    """The turns' median correlation with a sawtooth, which may jump anywhere in each."""
    turns, ramp = turns - turns.mean(axis=1, keepdims=True), np.linspace(-1, 1, turns.shape[1])
    products = fft.irfft(fft.rfft(turns) * fft.rfft(ramp).conj(), len(ramp))
    lengths = np.maximum(np.linalg.norm(turns, axis=1) * np.linalg.norm(ramp), 1e-300)
    return float(np.median(np.abs(products).max(axis=1) / lengths))


def _strongest(values: np.ndarray, clock: np.ndarray) -> Cycle | None:
    """The strongest cycle of any period, unless it is a row of steps at regular intervals."""
    spacing = _spacing(clock)
    if len(values) < 32 or (clock[-1] - clock[0]) / spacing > 4 * len(values):
        return None
    even = np.interp(np.arange(clock[0], clock[-1] + spacing / 2, spacing), clock, values)
    if (frequency := _sharpest_peak(even)) is None:
        return None
    periods = [spacing / frequency]
    if abs(1 / round(1 / frequency) - frequency) < 0.5 / len(even):
        periods.insert(0, spacing * round(1 / frequency))
    choices = [period * multiple for multiple in (1, 2, 3) for period in periods]
    cycles = [cycle for each in choices if (cycle := fit_cycle(values, clock, each, saw=True))]
    if not cycles:
        return None
    # Each choice after the first must earn its place.
    misfits = [
        deviation(np.diff(values - cycle.values)) * 1.05**rank for rank, cycle in enumerate(cycles)
    ]
    cycle = cycles[int(np.argmin(misfits))]
    shape = cycle.shape
    # Half of the swing in a twentieth of a turn is a step.
    abrupt = np.abs(shape - np.roll(shape, max(len(shape) // 20, 2))).max() > np.ptp(shape) / 2
    stepped = len(shape) > _SHORT and (abrupt or _likeness(shape[None]) > _SAWTOOTH)
    return None if stepped else cycle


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
