"""Fit `core`'s model to one sensor, and translate between its readings and the signal's rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from cpdflow.core.model import kalman
from cpdflow.core.model.breaks import Rules, best_break
from cpdflow.core.model.fitting import Model, fit_breaks, fit_unbroken, refit
from cpdflow.core.model.relations import Net, tamed
from cpdflow.core.model.robust import contrasts, deviation, least_noise, median, resolution
from cpdflow.core.model.seasonality import Cycle, find_cycles, fit_cycle
from cpdflow.core.model.tails import measure_roughness
from cpdflow.events.options import Options
from cpdflow.events.proposals import propose_positions
from cpdflow.events.signal import Signal
from cpdflow.events.standards import Standards

_BLUR = 0.02  # of a cycle's swing: the jump that its imperfect removal can leave
_SKIMMED = 700  # block means, in which a quiet sensor among many is first fitted
_NEARLY = 2 / 3  # of the penalty; a sensor with no such evidence is quiet


@dataclass(frozen=True, eq=False)
class Fit:
    """One sensor's model, or that of the movement which several share.

    The model's track holds (value − centre) / scale, for blocks of one or more rows.

    Attributes:
        name: the sensor, or None for a shared movement.
        net: the values at every row of the signal, without the cycles too.
        block: how many rows one reading of the track averages.
        rows: for each reading of the track, its first row in the signal.
        clock: for each, the time.
        digit: the jump that rounding or the removal of a cycle alone can make, after scaling.
        periods: of the cycles, in clock units.
    """

    name: str | None
    net: Net
    block: int
    rows: np.ndarray
    clock: np.ndarray
    centre: float
    scale: float
    digit: float
    periods: tuple[float, ...]
    rules: Rules
    model: Model

    @property
    def values(self) -> np.ndarray:
        return self.model.track[:, kalman.VALUE]

    @cached_property
    def smoothed(self) -> np.ndarray:
        return kalman.smooth(self.model.track, self.model.noise)

    @cached_property
    def extent(self) -> float:
        """The range of the values, without the few furthest."""
        return float(np.ptp(np.quantile(self.values, [0.02, 0.98])))

    @cached_property
    def usual_shift(self) -> Callable[[int], float]:
        """The deviation of the difference between two neighbouring means of so many readings."""
        values = self.values
        return cache(lambda reach: deviation(contrasts(values, reach)[reach:-reach]))

    def position(self, row: int) -> int:
        """The track's first reading at or after a row of the signal."""
        return int(self.rows.searchsorted(row))

    def row(self, position: int) -> int:
        return int(self.rows[min(max(position, 0), len(self.rows) - 1)])


def fit_sensor(
    name: str | None,
    net: Net,
    signal: Signal,
    standards: Standards,
    options: Options,
    *,
    skim: bool,
    worn: bool = False,
) -> Fit | None:
    """None if the sensor is constant or too short. With `skim`, a quiet one is not searched."""
    block = len(net.values) // _SKIMMED
    if skim and block > 2 * standards.block and _is_smooth(net.values, standards):
        coarse = _fit(name, net, signal, replace(standards, block=block), options, True, False)
        if (
            coarse
            and not coarse.model.breaks
            and np.ptp(np.log(coarse.model.track[:, kalman.SPREAD])) < 1
        ):
            return coarse
    return _fit(name, net, signal, standards, options, skim, worn)


def _is_smooth(values: np.ndarray, standards: Standards) -> bool:
    """Whether nothing abrupt stands out, so that block means lose nothing."""
    if len(values := values[~np.isnan(values)]) < _SKIMMED:
        return False
    moves = [contrasts(values, reach) for reach in (2, 8)]
    limit = standards.penalty(len(values)) * _NEARLY
    return all(np.max(each**2) < limit * deviation(each) ** 2 for each in moves)


def _fit(
    name: str | None,
    net: Net,
    signal: Signal,
    standards: Standards,
    options: Options,
    skim: bool,
    worn: bool,
) -> Fit | None:
    present = np.flatnonzero(~np.isnan(net.values))
    starts = np.flatnonzero(np.diff(present // standards.block, prepend=-1))
    if len(starts) < 2 * standards.min_size or np.ptp(net.values[present]) == 0:
        return None
    counts, centre = np.diff(starts, append=len(present)), float(median(net.values[present]))
    values, clock, phase, variance = (
        np.add.reduceat(each[present] - offset, starts) / counts
        for each, offset in (
            (net.values, centre),
            (signal.clock, 0),
            (signal.wall_clock, 0),
            (net.variance, 0),
        )
    )
    phase = np.maximum.accumulate(phase)
    cycles = find_cycles(tamed(values), phase, signal.calendar)
    pattern = _total(cycles, len(values))
    blur, measured = _BLUR * np.ptp(pattern), net.values[present] + net.effect[present]
    measured = measured[measured == tamed(measured)]
    least = max(least_noise(measured) / np.sqrt(standards.block), blur / 10)
    rough = measure_roughness(values - pattern, least, standards.min_size - 1, np.sqrt(variance))
    least = max(least, least_noise(rough.values) / 10)
    scale = max(float(median(rough.scale)), least)
    track = kalman.make_track(rough.values / scale, clock)
    track[:, kalman.SPREAD] = np.maximum(rough.scale / scale, least / scale) ** 2
    rules = Rules(standards.penalty(len(track)), rough.freedom, standards.min_size)
    model = fit_unbroken(track, max((least / scale) ** 2, 1e-3))
    if not (skim and _is_quiet(model, rules)):
        proposed = propose_positions(name, model.track[:, kalman.VALUE], clock, rules, options)
        model = fit_breaks(model, proposed, rules, free=options.is_automatic, worn=worn)
    if cycles and model.breaks:
        # The steps bent the cycles' first estimate, and that bent the steps'.
        steps = np.zeros(len(values))
        steps[[each.position for each in model.breaks]] = [each.jump for each in model.breaks]
        rest = rough.values + pattern - np.cumsum(steps) * scale
        cycles, first = _refitted(cycles, rest, phase), pattern
        pattern = _total(cycles, len(values))
        track = model.track.copy()
        track[:, kalman.VALUE] += (first - pattern) / scale
        model = refit(replace(model, track=track), rules, free=options.is_automatic)
    if cycles:
        net = net._replace(values=net.values - np.interp(signal.clock, clock, pattern))
    digit = max(resolution(measured), blur) / scale
    periods = tuple(each.period for each in cycles)
    return Fit(
        name,
        net,
        standards.block,
        present[starts],
        clock,
        centre,
        scale,
        digit,
        periods,
        rules,
        model,
    )


def _total(cycles: Sequence[Cycle], count: int) -> np.ndarray:
    return sum((each.values for each in cycles), np.zeros(count))


def _refitted(cycles: Sequence[Cycle], values: np.ndarray, clock: np.ndarray) -> list[Cycle]:
    kept: list[Cycle] = []
    for each in cycles:
        if cycle := fit_cycle(values - _total(kept, len(values)), clock, each.period, saw=True):
            kept.append(cycle)
    return kept


def _is_quiet(model: Model, rules: Rules) -> bool:
    """Whether nothing comes near to a break, even allowing that a break would widen the noise."""
    smoothed = kalman.smooth(model.track, model.noise)
    low, high = rules.margin, len(smoothed) - rules.margin + 1
    return best_break(smoothed, model.noise, rules, low, high, True).gain < rules.penalty * _NEARLY


def shared_movement(fits: Sequence[Fit]) -> Net:
    """The first principal component of the sensors' slow movement, at every row of the signal.

    A step too small to show in any one sensor adds up here, and sensors that share their noise
    are not counted twice. It is NaN where most of its weight is missing.
    """
    every = np.arange(len(fits[0].net.values))
    grid = np.linspace(0, len(every), min(len(every) // 8, 200) + 1)
    means = np.column_stack([_means(fit, grid) for fit in fits])
    means /= np.maximum(means.std(axis=0), 1e-12)
    weights = np.linalg.svd(means - means.mean(axis=0), full_matrices=False)[2][0]
    weights *= np.sign(weights[np.abs(weights).argmax()])
    total, missing = np.zeros(len(every)), np.zeros(len(every))
    for fit, weight in zip(fits, weights, strict=True):
        absent = np.isnan(fit.net.values)
        filled = (
            np.interp(every, every[~absent], fit.net.values[~absent])
            if absent.any()
            else fit.net.values
        )
        total += weight / fit.scale / fit.model.deviation * (filled - fit.centre)
        missing += weight**2 * absent
    return Net.plain(np.where(missing > 0.25, np.nan, total))


def _means(fit: Fit, grid: np.ndarray) -> np.ndarray:
    bounds = np.searchsorted(fit.rows, grid)
    sums = np.concatenate([[0.0], np.cumsum(fit.values)])[bounds]
    return np.diff(sums) / np.maximum(np.diff(bounds), 1)
