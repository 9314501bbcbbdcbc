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
