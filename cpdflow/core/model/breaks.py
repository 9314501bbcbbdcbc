"""Where a track breaks, given its noise. A break is kept in the track, as a shock's variance.

Only the loops over readings are compiled. Those over breaks would take longer to compile than run.
"""

import math
from itertools import pairwise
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
_DISTINCT = 1e-9  # the least share of a turn's information that a jump does not have too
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
    left = max(slope_info - share * scanned[row, CROSS_INFO], _DISTINCT * slope_info)
    jump = level * level / level_info
    return jump, slope * slope / slope_info, jump + (slope - share * level) ** 2 / left


def profile(scanned: np.ndarray, shape: int) -> np.ndarray:
    """The χ² of one shape of break at each row of a scan."""
    found = np.empty((len(scanned), 3))
    _find_peaks(scanned, 0, len(scanned), 0, found)
    return found[:, shape]


@compiled(_nrt=False)
def _find_peaks(
    scanned: np.ndarray, low: int, high: int, edge: int, found: np.ndarray
) -> tuple[float, float, float, int, int, int, int]:
    """Fill `found` with the χ² at the rows `[low, high)`. A turn keeps `edge` rows from both ends.

    Returns each shape's greatest, then their rows, and how many rows fit a turn about as well.
    """
    most_jump = most_turn = most_both = 0.0
    jump_at = turn_at = both_at = low
    for row in range(low, high):
        jump, turn, both = statistics(scanned, row)
        found[row - low, 0], found[row - low, 1], found[row - low, 2] = jump, turn, both
        roomy = low + edge <= row < high - edge
        if jump > most_jump:
            most_jump, jump_at = jump, row
        if roomy and turn > most_turn:
            most_turn, turn_at = turn, row
        if roomy and both > most_both:
            most_both, both_at = both, row
    alike = 0
    for row in range(high - low):
        alike += found[row, 1] > most_turn - 2
    return most_jump, most_turn, most_both, jump_at, turn_at, both_at, alike


def occam(statistic: float) -> float:
    """The price of a size whose prior variance is fitted (Tipping and Faul, 2003)."""
    return 1 + math.log(statistic) if statistic > 1 else 1.0


def sizes(scanned: np.ndarray, row: int, shape: int) -> tuple[float, float]:
    """The jump in level and the turn in slope of a break at one row of a scan."""
    level, slope, level_info, cross, slope_info = scanned[row, LEVEL_SCORE:FADING].tolist()
    if shape == JUMP:
        return level / level_info, 0.0
    if shape == TURN:
        return 0.0, slope / slope_info
    determinant = max(level_info * slope_info - cross * cross, _DISTINCT * level_info * slope_info)
    jump = (slope_info * level - cross * slope) / determinant
    return jump, (level_info * slope - cross * level) / determinant


def best_break(
    scanned: np.ndarray, noise: np.ndarray, rules: Rules, low: int, high: int, turns: bool
) -> Break:
    """The likeliest break among the rows `[low, high)` of a scan."""
    found = np.empty((max(high - low, 0), 3))
    summary = _find_peaks(scanned, low, high, rules.margin - 1 if turns else high, found)
    peaks, rows, alike = summary[:3], summary[3:6], summary[6]
    if peaks[JUMP] == 0:
        return Break(low, 0.0, 0.0, 0.0, 0.0, 0.0)
    # A turn fits about as well at many readings, and each of them adds to its evidence.
    credit = 2 * math.log(alike / 3) if alike > 3 and peaks[TURN] > rules.penalty / 2 else 0.0
    jump, turn, both = found[rows[JUMP_AND_TURN] - low].tolist()
    gains = (
        peaks[JUMP] - occam(peaks[JUMP]),
        peaks[TURN] - occam(peaks[TURN]) + credit,
        peaks[JUMP_AND_TURN] - occam(both - jump) - occam(both - turn) - 2,
    )
    shape = gains.index(max(gains))
    row = rows[shape]
    jump, turn = sizes(scanned, row, shape)
    if shape == TURN:
        return Break(row, jump, turn, peaks[shape] + credit, gains[shape], credit)
    # What one shock of the noise's own could explain is only as rare as its tails make it.
    lasting, walks = found.item(row - low, JUMP), noise[WALK] * scanned[row, LEVEL_INFO] > 0.5
    shared = lasting if walks else min(scanned.item(row, FADING), lasting)
    statistic = peaks[shape] - shared + tail_deviance(shared, rules.freedom)
    price = peaks[shape] - gains[shape] - occam(peaks[shape]) + occam(statistic)
    return Break(row, jump, turn, statistic, statistic - price, 0.0)


def positions(track: np.ndarray) -> list[int]:
    """The rows at which a track breaks."""
    return (np.flatnonzero(track[1:, LEVEL_SHOCK] + track[1:, SLOPE_SHOCK] != 0) + 1).tolist()


def refine(track: np.ndarray, noise: np.ndarray, rules: Rules, reach: int) -> list[Break]:
    """Move each break in turn to its best place between its neighbours, or drop it if it is weak.

    Only the readings within `reach` of it count.
    """
    kept = [Break(0, 0.0, 0.0, 0.0, 0.0, 0.0)]
    given, count, turns = positions(track), len(track), track[0, SLOPE_SHOCK] > 0
    for position, after in pairwise([*given, count]):
        before = kept[-1].position
        start = max(before - _CONTEXT, position - reach, 0)
        end = min(after + _CONTEXT, position + reach, count)
        track[position, LEVEL_SHOCK] = track[position, SLOPE_SHOCK] = 0.0
        low = max(before + 1, start + rules.margin) - start
        high = min(after, end - rules.margin + 1) - start
        found = best_break(scan(track, noise, start, end), noise, rules, low, high, turns)
        if found.gain > rules.penalty:
            kept.append(_place(track, found, start))
    return kept[1:]


def extend(track: np.ndarray, noise: np.ndarray, rules: Rules) -> int:
    """Add the best break between each two, where it is strong enough. Return how many."""
    scanned, given, turns = smooth(track, noise), positions(track), track[0, SLOPE_SHOCK] > 0
    added, low = 0, rules.margin
    for high in [*given, len(track) - rules.margin + 1]:
        found = best_break(scanned, noise, rules, low, high, turns)
        if found.gain > rules.penalty:
            _place(track, found, 0)
            added += 1
        low = high + 1
    return added


def _place(track: np.ndarray, found: Break, start: int) -> Break:
    row, jump, turn, statistic, gain, credit = found
    track[start + row, LEVEL_SHOCK], track[start + row, SLOPE_SHOCK] = jump**2, turn**2
    return Break(start + row, jump, turn, statistic, gain, credit)
