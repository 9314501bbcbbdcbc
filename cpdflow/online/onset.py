"""Dates a change by the best split of the latest scores under the core's L2 cost.

A cumulative sum may leave 0 well before a step, so its own start is only the earliest date.
"""

from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.core.costs.base import segment_cost
from cpdflow.core.costs.l2 import LevelTables
from cpdflow.online.memory import INTEGER

KEPT = 64
_LEAD_IN, _SHORTEST = 5, 3  # readings before the earliest date, and after the latest

FIELDS = [
    ("noted", INTEGER),  # scores so far; the next goes to this place in two rings
    ("scores", "<f4", (KEPT,)),
    ("score_positions", INTEGER, (KEPT,)),
]


@compiled(inline="always")
def note(record: Any, score: float, position: int) -> None:
    """Keep a score, which has a mean of 0 until the change."""
    slot = record.noted & (KEPT - 1)
    record.scores[slot], record.score_positions[slot] = min(max(score, -1e6), 1e6), position
    record.noted += 1


@compiled
def refine(record: Any, earliest: int, rising: bool) -> int:
    """The likeliest position of the first changed reading, from `earliest` on."""
    count = min(record.noted, KEPT)
    sums = np.zeros((count + 1, 2))  # of the squares and the scores, newest first
    best, best_length, best_gain = earliest, 0, 0.0
    for length in range(1, count + 1):
        slot = (record.noted - length) & (KEPT - 1)
        position, score = record.score_positions[slot], float(record.scores[slot])
        if position < earliest:
            return best
        sums[length, 0], sums[length, 1] = (
            sums[length - 1, 0] + score**2,
            sums[length - 1, 1] + score,
        )
        gain = sums[length, 0] - segment_cost(LevelTables(sums), 0, length)
        if gain > best_gain and (sums[length, 1] > 0) == rising:
            best, best_length, best_gain = position, length, gain
    # A change that fills much of the ring may well be older than the ring.
    return earliest if 2 * best_length > KEPT else best


@compiled
def sharpen(ring: np.ndarray, count: int, after: int) -> int:
    """How many of the latest readings follow the change, given that ranks say `after`.

    Ranks cannot tell a high reading before a large step from those after it. The readings' own
    best split is taken if it halves the cost, which noise or a lone outlier does not do.
    """
    length = min(after + _LEAD_IN, count, len(ring))
    if not _SHORTEST < after < min(length, KEPT):
        return after
    sums, newest = np.zeros((length + 1, 2)), ring[(count - 1) % len(ring)]
    for back in range(1, length + 1):
        value = ring[(count - back) % len(ring)] - newest
        sums[back, 0], sums[back, 1] = sums[back - 1, 0] + value**2, sums[back - 1, 1] + value
    tables, best, least = LevelTables(sums), after, np.inf
    for split in range(after, _SHORTEST - 1, -1):
        cost = segment_cost(tables, 0, split) + segment_cost(tables, split, length)
        if cost < least:
            best, least = split, cost / 2 if split == after else cost
    return best
