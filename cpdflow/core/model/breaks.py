"""Where a track breaks, given its noise. A break is kept in the track, as a shock's variance."""

from typing import NamedTuple

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import inlined
from cpdflow.core.model.kalman import (
    CROSS_INFO,
    FADING,
    LEVEL_INFO,
    LEVEL_SCORE,
    LEVEL_SHOCK,
    SLOPE_INFO,
    SLOPE_SCORE,
    SLOPE_SHOCK,
    WALK,
    smooth,
)
from cpdflow.core.model.tails import tail_deviance

JUMP, TURN, JUMP_AND_TURN = range(3)
_CONTEXT = 30  # readings beyond a neighbouring break, which fix the level on its far side


class Rules(NamedTuple):
    """What a break must meet.

    Attributes:
        penalty: the least gain.
        freedom: of the noise's tails.
        margin: the fewest readings between a break and an end, or a turn and another break.
    """

    penalty: float
    freedom: float
    margin: int


class Break(NamedTuple):
    """A shock at the reading `position`, with the sizes `jump` and `turn`.

    `statistic` is the fall in deviance that it brings, allowing for heavy tails, and `gain` the
    same after the price of its sizes. A turn's `credit` is for having no sharp position.
    """

    position: int
    jump: float
    turn: float
    statistic: float
    gain: float
    credit: float


@compiled
def scan(track: np.ndarray, noise: np.ndarray, start: int, end: int) -> np.ndarray:
    """Smooth the readings `[start, end)` by themselves, from the prior of the first reading."""
    window = track[start:end].copy()
    window[0, LEVEL_SHOCK], window[0, SLOPE_SHOCK] = track[0, LEVEL_SHOCK], track[0, SLOPE_SHOCK]
    return smooth(window, noise)


@inlined
def statistics(scanned: np.ndarray, row: int) -> tuple[float, float, float]:
    """The χ² of each shape of break at one row of a scan."""
    level, slope = scanned[row, LEVEL_SCORE], scanned[row, SLOPE_SCORE]
    level_info, slope_info = scanned[row, LEVEL_INFO], scanned[row, SLOPE_INFO]
    if level_info <= 0 or slope_info <= 0:
        return 0.0, 0.0, 0.0
    share = scanned[row, CROSS_INFO] / level_info
    left = max(slope_info - share * scanned[row, CROSS_INFO], 1e-9 * slope_info)
    jump = level * level / level_info
    return jump, slope * slope / slope_info, jump + (slope - share * level) ** 2 / left


@compiled
def profile(scanned: np.ndarray, shape: int) -> np.ndarray:
    """The χ² of one shape of break at each row of a scan."""
    found = np.empty(len(scanned))
    for row in range(len(scanned)):
        found[row] = statistics(scanned, row)[shape]
    return found


@inlined
def occam(statistic: float) -> float:
    """The price of a size whose prior variance is fitted (Tipping and Faul, 2003)."""
    return 1 + np.log(max(statistic, 1.0))


@inlined
def sizes(scanned: np.ndarray, row: int, shape: int) -> tuple[float, float]:
    """The jump in level and the turn in slope of a break at one row of a scan."""
    level, slope = scanned[row, LEVEL_SCORE], scanned[row, SLOPE_SCORE]
    level_info, slope_info = scanned[row, LEVEL_INFO], scanned[row, SLOPE_INFO]
    if shape == JUMP:
        return level / level_info, 0.0
    if shape == TURN:
        return 0.0, slope / slope_info
    cross = scanned[row, CROSS_INFO]
    determinant = level_info * slope_info - cross * cross
    jump = (slope_info * level - cross * slope) / determinant
    return jump, (level_info * slope - cross * level) / determinant


@compiled
def best_break(
    scanned: np.ndarray, noise: np.ndarray, rules: Rules, low: int, high: int, turns: bool
) -> Break:
    """The likeliest break among the rows `[low, high)` of a scan."""
    peaks, rows = np.empty(3), np.empty(3, np.int64)
    for shape in range(3):  # np.zeros and np.full would each be compiled too
        peaks[shape], rows[shape] = 0.0, low
    for row in range(low, high):
        found = statistics(scanned, row)
        roomy = turns and low + rules.margin <= row + 1 <= high - rules.margin + 1
        for shape in range(3 if roomy else 1):
            if found[shape] > peaks[shape]:
                peaks[shape], rows[shape] = found[shape], row
    if peaks[JUMP] == 0:
        return Break(low, 0.0, 0.0, 0.0, 0.0, 0.0)
    # A turn fits about as well at many readings, and each of them adds to its evidence.
    alike = 0
    for row in range(low, high if peaks[TURN] > rules.penalty / 2 else low):
        alike += statistics(scanned, row)[TURN] > peaks[TURN] - 2
    credit = 2 * np.log(max(alike / 3, 1.0))
    jump, turn, both = statistics(scanned, rows[JUMP_AND_TURN])
    gains = (
        peaks[JUMP] - occam(peaks[JUMP]),
        peaks[TURN] - occam(peaks[TURN]) + credit,
        peaks[JUMP_AND_TURN] - occam(both - jump) - occam(both - turn) - 2,
    )
    shape = JUMP
    for other in (TURN, JUMP_AND_TURN):
        if gains[other] > gains[shape]:
            shape = other
    row = rows[shape]
    jump, turn = sizes(scanned, row, shape)
    if shape == TURN:
        return Break(row, jump, turn, peaks[shape] + credit, gains[shape], credit)
    # What one shock of the noise's own could explain is only as rare as its tails make it.
    lasting, walks = statistics(scanned, row)[JUMP], noise[WALK] * scanned[row, LEVEL_INFO] > 0.5
    shared = lasting if walks else min(scanned[row, FADING], lasting)
    statistic = peaks[shape] - shared + tail_deviance(shared, rules.freedom)
    price = peaks[shape] - gains[shape] - occam(peaks[shape]) + occam(statistic)
    return Break(row, jump, turn, statistic, statistic - price, 0.0)


@compiled
def positions(track: np.ndarray) -> np.ndarray:
    """The rows at which a track breaks."""
    rows, count = np.empty(len(track), np.int64), 0
    for row in range(1, len(track)):  # np.flatnonzero takes four times as long to compile
        rows[count] = row
        count += track[row, LEVEL_SHOCK] + track[row, SLOPE_SHOCK] != 0
    return rows[:count]


@compiled
def refine(track: np.ndarray, noise: np.ndarray, rules: Rules, reach: int) -> list[Break]:
    """Move each break in turn to its best place between its neighbours, or drop it if it is weak.

    Only the readings within `reach` of it count.
    """
    kept = [Break(0, 0.0, 0.0, 0.0, 0.0, 0.0)]
    given, count, turns = positions(track), len(track), track[0, SLOPE_SHOCK] > 0
    for index, position in enumerate(given):
        before = kept[-1].position
        after = given[index + 1] if index + 1 < len(given) else count
        start = max(before - _CONTEXT, position - reach, 0)
        end = min(after + _CONTEXT, position + reach, count)
        track[position, LEVEL_SHOCK] = track[position, SLOPE_SHOCK] = 0.0
        low = max(before + 1, start + rules.margin) - start
        high = min(after, end - rules.margin + 1) - start
        found = best_break(scan(track, noise, start, end), noise, rules, low, high, turns)
        if found.gain > rules.penalty:
            kept.append(_place(track, found, start))
    return kept[1:]


@compiled
def extend(track: np.ndarray, noise: np.ndarray, rules: Rules) -> int:
    """Add the best break between each two, where it is strong enough. Return how many."""
    scanned, given, turns = smooth(track, noise), positions(track), track[0, SLOPE_SHOCK] > 0
    added, low = 0, rules.margin
    for index in range(len(given) + 1):
        high = given[index] if index < len(given) else len(track) - rules.margin + 1
        found = best_break(scanned, noise, rules, low, high, turns)
        if found.gain > rules.penalty:
            _place(track, found, 0)
            added += 1
        low = high + 1
    return added


@inlined
def _place(track: np.ndarray, found: Break, start: int) -> Break:
    row, jump, turn, statistic, gain, credit = found
    track[start + row, LEVEL_SHOCK], track[start + row, SLOPE_SHOCK] = jump**2, turn**2
    return Break(start + row, jump, turn, statistic, gain, credit)
