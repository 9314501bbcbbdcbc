"""How a sensor differs between two stretches: in the model, and at a longer time scale."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpdflow.core.model.breaks import JUMP, JUMP_AND_TURN, scan, sizes, statistics
from cpdflow.core.model.kalman import ELAPSED, EXCESS, LEVEL_INFO, LEVEL_SHOCK, SLOPE
from cpdflow.core.model.robust import block_means, median
from cpdflow.events.candidate import FURTHEST
from cpdflow.events.fits import Fit

#: The share of a change below which a part of it, or what is left of it, does not count.
MINOR = 0.25
_CLEAR = 3.0  # deviations
_TURNS = 6.0  # the χ² above which the slope is allowed to change too
_SOON = 24  # readings, or one turn of the shortest cycle; a slower return is wear
_PARTS = 8  # of a run, whose means show how steadily it drifts
_PAIRS = np.triu_indices(_PARTS, 1)


class Shift(NamedTuple):
    """A difference in the fit's scale, and its standard error."""

    size: float = 0.0
    error: float = np.inf

    @property
    def score(self) -> float:
        return self.size / self.error


def net_shift(fit: Fit, first_row: int, last_row: int) -> Shift:
    """From the readings before `first_row` to those from `last_row` on, net of the drift."""
    # A step that was dated to the row lies within a block, or beside the one that the model chose.
    spill, model = fit.block - 1, fit.model
    first, last = fit.position(first_row - 2 * spill), fit.position(last_row + spill)
    start, end = max(first - FURTHEST // 4, 0), min(last + FURTHEST // 4, len(fit.rows))
    if first - start < 3 or end - last < 3:
        return Shift()
    track, seam = model.track[start:end].copy(), last - start
    track[first - start : seam + 1, LEVEL_SHOCK:] = 0.0
    track[first - start : seam, EXCESS] = 1e30
    track[0, LEVEL_SHOCK:] = model.track[0, LEVEL_SHOCK:]
    scanned = scan(track, model.noise, 0, len(track))
    jump, turn, both = statistics(scanned, seam)
    if both == 0:
        return Shift()
    turns = model.drifts and both - jump > _TURNS
    size = sizes(scanned, seam, JUMP_AND_TURN if turns else JUMP)[0]
    error = (
        abs(size) / np.sqrt(both - turn)
        if turns and both > turn
        else scanned[seam, LEVEL_INFO] ** -0.5
    )
    # Wear may have gone on while nothing was measured, or paused. A step must differ from both.
    unseen = fit.smoothed[first - 1, SLOPE] * (model.track[first : last + 1, ELAPSED].sum() - 1)
    return Shift(float(sorted([size, size + unseen, 0.0])[1]), float(error))


def later_shifts(fit: Fit, since: int, first_row: int, last_row: int, until: int) -> list[Shift]:
    """The same at later times, each judged by how the sensor moves elsewhere over such a time.

    Nothing else happens from the row `since` up to the row `until`.
    """
    start, first, last, end = map(fit.position, (since, first_row, last_row, until))
    turn = min(fit.periods) / median(np.diff(fit.clock[start:end])) if fit.periods else 0
    soon, room = int(np.clip(turn, _SOON, _SOON**2)), min((first - start) // 2, (end - last) // 6)
    shifts = []
    for reach in sorted({min(each, room) for each in (soon, 4 * soon) if room >= fit.rules.margin}):
        before, after = slice(first - reach, first), slice(last + reach // 2, last + reach * 3 // 2)
        elapsed = min(
            fit.clock[after].mean() - fit.clock[before].mean(), 2 * np.ptp(fit.clock[before])
        )
        size = median(fit.values[after]) - median(fit.values[before])
        size -= _steady_slope(fit, max(start, first - 8 * reach), first) * elapsed
        shifts.append(Shift(float(size), max(1.5 * fit.usual_shift(reach), fit.digit / 2, 1e-9)))
    return shifts


def faded(later: Sequence[Shift], reach: float) -> float:
    """The share of a step that is surely gone again, at the time scale that shows it best."""
    gone = [(1 - each.size / reach, each.error / abs(reach)) for each in later]
    return max(
        (min(share, 1) * weight(share / error) for share, error in gone if share > 0), default=0.0
    )


def weight(score: float) -> float:
    """How far to believe a difference: not at all at 0 standard errors, and by half at 2."""
    return float(-np.expm1(-(score**2) / 6))


def later_part(fit: Fit, first_row: int, row: int, within: int, sign: int) -> int:
    """The row at which a step of this sign goes on after a pause, within so many rows; else 0."""
    first, start, held = fit.position(first_row), fit.position(row), fit.rules.margin
    if first < held:
        return 0
    base = median(fit.values[first - held : first])
    for end in range(start + 4, min(fit.position(row + within), len(fit.values) - held) + 1):
        # The reading just before may be on its way.
        pause, arrived = fit.values[start : end - 1] - base, fit.values[end : end + held] - base
        total = median(arrived)
        pause, arrived = pause / (total or np.inf), arrived / (total or np.inf)
        part = 1 - max(pause)
        clear = part * total * sign > max(_CLEAR * fit.model.deviation, MINOR * fit.extent / 2)
        paused = part > max(MINOR, 2 * np.ptp(pause)) and min(pause) > MINOR
        if clear and paused and min(arrived) > 1 - part / 2:
            return fit.row(end)
    return 0


def slope(fit: Fit, start: int, end: int, usable: np.ndarray | None = None) -> float:
    """The least-squares slope of the readings `[start, end)`, for each unit of the clock."""
    clock, values = fit.clock[start:end], fit.values[start:end]
    if usable is not None:
        clock, values = clock[usable[start:end]], values[usable[start:end]]
    if len(clock) < 3:
        return 0.0
    centred = clock - clock.mean()
    return float(centred @ values / (centred @ centred))


def _steady_slope(fit: Fit, start: int, end: int) -> float:
    """Theil and Sen's slope through the medians of some parts, which a passing jolt cannot tilt."""
    start += (end - start) % _PARTS
    times = fit.clock[start:end].reshape(_PARTS, -1).mean(axis=1)
    levels = median(fit.values[start:end].reshape(_PARTS, -1))
    one, other = _PAIRS
    return float(median((levels[other] - levels[one]) / (times[other] - times[one])))


def first_reach(fit: Fit, first_row: int, last_row: int, jump: float) -> float:
    """How far a step goes in its first readings: at least its jump, and further if it is a ramp."""
    first, last, held = fit.position(first_row), fit.position(last_row), fit.rules.margin
    before, after = fit.values[max(first - 2 * held, 0) : first], fit.values[last:][: 2 * held]
    if not len(before) or not len(after):
        return jump
    return max((median(after) - median(before)) / jump, 1.0) * jump


def drift(fit: Fit, since: int, first_row: int, last_row: int, until: int) -> Shift:
    """How far a sensor creeps before and after a step, and how far its wander alone might.

    After the step only a steady creep counts, since a disturbance also fades.
    """
    start, first, last, end = map(fit.position, (since, first_row, last_row, until))
    before, after = (
        np.diff(block_means(fit.values[low:high], -((low - high) // _PARTS)))
        if high - low >= _PARTS
        else np.zeros(0)
        for low, high in ((start, first), (last, end))
    )
    if not len(moves := np.concatenate([before, after])):
        return Shift()
    total = before.sum() + (median(after) * len(after) if len(after) else 0.0)
    return Shift(float(total), max(float(moves.std() * np.sqrt(len(moves))), 1e-9))
