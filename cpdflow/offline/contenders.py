"""One step of `Otawa`'s recursion for a linear model: the best start before a split.

A start is judged for every penalty and every end of the segment after the split, yet few ever win.
Its cost is minus a mean of squared residuals. Their sum only grows with the end, so its value at
one end bounds the cost at all earlier ones. Every start is measured at the last end of a dozen
blocks, and within a block only where that bound, or one from a nearer end, still lets it win.
"""

import math
from typing import NamedTuple

import numpy as np

from cpdflow.core.checks import Floats, Positions
from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import inlined

# Only speed depends on this: the longest segment of a block, over the shortest.
_GROWTH = 1.5


class Step(NamedTuple):
    """A start's squares up to an end are forms[start] · sums[end] - before[start]."""

    totals: Floats  # by start and penalty
    forms: Floats
    before: Floats
    sums: Floats
    shares: Floats  # 1 / each end's distance from the split
    least: Floats  # by end and penalty
    winners: Positions


def best_starts(
    totals: Floats, forms: Floats, at_split: Floats, sums: Floats, lengths: Positions
) -> tuple[Floats, Positions]:
    """The least totals[start, penalty] - forms[start] · (sums[end] - at_split) / lengths[end].

    Returns that and its first start, each by end and penalty.
    """
    blocks = np.floor(np.log(lengths) / math.log(_GROWTH))
    lasts = np.append(np.flatnonzero(blocks[1:] != blocks[:-1]), len(blocks) - 1)
    measured = np.vstack([at_split, sums[lasts] - at_split]) @ forms.T
    shape = (len(sums), totals.shape[1])
    least, winners = np.full(shape, np.inf), np.zeros(shape, np.int64)
    step = Step(totals, forms, measured[0], sums, 1 / lengths, least, winners)
    _search(step, lasts, measured[1:], np.empty(shape[1]), np.empty(len(totals), bool))
    return least, winners


@compiled(_nrt=False)
def _search(
    step: Step, lasts: Positions, measured: Floats, highest: Floats, is_done: np.ndarray
) -> None:
    first = 0
    for block in range(len(lasts)):
        last, squares = lasts[block], measured[block]
        for start in range(len(squares)):
            is_done[start] = False
            _offer(step, start, last, squares[start])
        # The winners at the last end go first, and set a mark that few others can reach.
        for start in step.winners[last]:
            if not is_done[start]:
                is_done[start] = True
                _walk_back(step, start, first, last, squares[start])
        for penalty in range(len(highest)):
            highest[penalty] = -math.inf
            for end in range(first, last):
                highest[penalty] = max(highest[penalty], step.least[np.uintp(end), penalty])
        for start in range(len(squares)):
            gain = max(squares[start], 0.0) * step.shares[first]
            if _reaches(step.totals[start], gain, highest) and not is_done[start]:
                _walk_back(step, start, first, last, squares[start])
        first = last + 1


@inlined
def _walk_back(step: Step, start: int, first: int, last: int, squares: float) -> None:
    """Offer a start to those of the ends [first, last) where it may win."""
    for back in range(last - first):
        row, end = np.uintp(start), np.uintp(last - 1 - back)
        if _reaches(step.totals[row], squares * step.shares[end], step.least[end]):
            squares = _dot(step.forms[row], step.sums[end]) - step.before[row]
            _offer(step, start, last - 1 - back, squares)


@inlined
def _reaches(totals: Floats, gain: float, least: Floats) -> bool:
    count = 0
    for penalty in range(len(totals)):
        count += totals[penalty] - gain <= least[penalty]
    return count > 0


@inlined
def _offer(step: Step, start: int, end: int, squares: float) -> None:
    totals, least = step.totals[np.uintp(start)], step.least[np.uintp(end)]
    gain, winners = squares * step.shares[np.uintp(end)], step.winners[np.uintp(end)]
    if _reaches(totals, gain, least):
        for penalty in range(len(totals)):
            value, best, winner = totals[penalty] - gain, least[penalty], winners[penalty]
            wins = (value < best) | ((value == best) & (start < winner))
            least[penalty], winners[penalty] = min(value, best), start if wins else winner


@compiled(_nrt=False, no_cpython_wrapper=True, fastmath={"reassoc", "contract"})
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total
