"""The exact recursion behind `Pelt` and `Dynp`, in nearly linear time:

    after[t] = penalty + min over starts s of before[s] + C(s, t)

If splitting never raises a cost, C(s, t) >= C(s, a) + C(a, t) for any anchor a between s and t. One
evaluation of C(a, t) therefore bounds every start before a from below. That is used three times:

- Starts form a tree of blocks. A block's key is its least before[s] + C(s, a), for an anchor just
  after it. A review of the tree opens only the blocks whose key + C(a, t) comes near the best.
- A review leaves a short list of rivals, and one bound for all other starts, anchored at its own
  end. Starts that come later are folded, a few at a time, into a second such bound. Until either
  bound beats the best, an end tries just the rivals and the newest few starts.
- A start that is worse at t than starting at t can never win once t itself may be a start.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cpdflow.core.checks import Floats, Positions
from cpdflow.core.compiled import compiled
from cpdflow.core.costs.base import segment_cost
from cpdflow.core.inlined import inlined
from cpdflow.offline.search import Problem

_RIVALS = 24
_NEWEST = 3
# Ctrl-C is heard between calls, so one call makes about this many evaluations.
_EVALUATIONS_PER_CALL = 2**17


class Recursion(NamedTuple):
    """Starts and ends are indices into `positions`."""

    positions: Positions
    before: Floats
    after: Floats
    best_starts: Any
    keys: Floats  # of each block, at half of its middle index; NaN until needed
    rivals: Positions
    rival_values: Floats
    penalty: float
    margin: float  # a start within this of the best is a rival
    min_size: int
    gap: int  # the fewest readings on either side of an anchor
    prunable: bool


class Bound(NamedTuple):
    """No start that it covers, all before `until`, is better than value + C(anchor, t)."""

    value: float
    anchor: int
    until: int


def sweep(problem: Problem, before: Floats, after: Floats, penalty: float, margin: float) -> Any:
    """Fill `after`, given as NaN, and return each end's best start. `before` may be `after`."""
    count, cost = len(problem.positions), problem.fitted.cost
    recursion = Recursion(
        problem.positions,
        before,
        after,
        np.zeros(count, np.int32),
        np.full(count // 2 + 1, np.nan),
        np.zeros(_RIVALS, np.int64),
        np.zeros(_RIVALS),
        float(penalty),
        float(margin),
        problem.min_size,
        int(max(cost.min_size, cost.anchor_gap)),
        bool(cost.prunable),
    )
    advance = problem.fitted.runnable(_advance)
    end, oldest = 1, 0
    while end < count:
        end, oldest = advance(problem.fitted.tables, recursion, end, oldest)
    return recursion.best_starts


@compiled(_nrt=False)
def _advance(tables: Any, recursion: Recursion, end: int, oldest: int) -> tuple[int, int]:
    """Solve ends from `end` on, for a while. Returns the next end and the oldest live start."""
    positions, gap, evaluations = recursion.positions, recursion.gap, 0
    next_oldest, admitted = oldest, end  # starts before `admitted` are far enough back to be tried
    while positions[admitted - 1] + recursion.min_size > positions[end]:
        admitted -= 1
    rivals = next_oldest_from = 0
    reviewed = recent = next_recent = Bound(math.inf, -gap, oldest)
    while end < len(positions):
        position = positions[np.uintp(end)]
        while positions[np.uintp(admitted)] + recursion.min_size <= position:
            admitted += 1
        if position >= next_oldest_from:
            oldest = next_oldest
            if evaluations > _EVALUATIONS_PER_CALL:
                break
        if position - next_recent.anchor >= gap:
            recent = next_recent
        ripe = recursion.prunable and position - reviewed.anchor >= gap
        if ripe and reviewed.anchor > 0:
            best, winner, least_new = _best_listed(
                tables, recursion, position, rivals, recent.until, admitted
            )
            least_recent = recent.value + segment_cost(tables, recent.anchor, position)
            least_reviewed = reviewed.value + segment_cost(tables, reviewed.anchor, position)
            settled = min(least_recent, least_reviewed) >= best
            evaluations += rivals + admitted - recent.until + 2
            if admitted - next_recent.until >= _NEWEST + gap and next_recent.until == recent.until:
                next_recent = Bound(min(least_recent, least_new), position, admitted)
        else:
            winner, settled = max(oldest, recursion.best_starts[end - 1]), False
            best = recursion.before[winner] + segment_cost(tables, positions[winner], position)
        if not settled:
            best, winner, listed, others, alive, spent = _review(
                tables, recursion, end, oldest, admitted, best, winner, ripe
            )
            evaluations += spent
            if ripe:
                rivals, reviewed = listed, Bound(others, position, admitted)
                recent = next_recent = Bound(math.inf, position, admitted)
            if recursion.prunable and next_oldest == oldest:
                next_oldest, next_oldest_from = (
                    alive,
                    position + recursion.min_size * (alive > oldest),
                )
        recursion.after[np.uintp(end)] = best + recursion.penalty
        recursion.best_starts[np.uintp(end)] = winner
        end += 1
    return end, oldest


@inlined
def _best_listed(
    tables: Any, recursion: Recursion, position: int, rivals: int, first: int, last: int
) -> tuple[float, int, float]:
    """The best value and start of the rivals and the starts [first, last); the latter's least."""
    best, winner, least = math.inf, 0, math.inf
    for entry in range(rivals):
        start = recursion.rivals[entry]
        value = _value(tables, recursion, start, position)
        if value < best:
            best, winner = value, start
    for start in range(first, last):
        value = _value(tables, recursion, start, position)
        least = min(least, value)
        if value < best:
            best, winner = value, start
    return best, winner, least


@inlined
def _value(tables: Any, recursion: Recursion, start: int, position: int) -> float:
    index = np.uintp(start)
    return recursion.before[index] + segment_cost(tables, recursion.positions[index], position)


@inlined
def _review(
    tables: Any,
    recursion: Recursion,
    end: int,
    oldest: int,
    admitted: int,
    best: float,
    winner: int,
    relist: bool,
) -> tuple[float, int, int, float, int, int]:
    """Walk the tree over the starts [oldest, admitted), and list the rivals anew if `relist`.

    Returns the best value and its start, the number of rivals, the bound on the other starts, the
    first start that may still win later, and the evaluations spent.
    """
    positions, position = recursion.positions, recursion.positions[end]
    in_place = math.isnan(recursion.before[end])  # `after` is `before`, and not yet filled here
    rivals, others, alive, spent = 0, math.inf, admitted, 0
    worst = math.inf if relist else -math.inf  # the value to beat for a place among the rivals
    start, size = oldest, _largest_block(recursion, oldest, admitted, position)
    while start < admitted:
        if size == 1:
            key, anchor = recursion.before[start], positions[start]
        else:
            anchor = positions[start + size - 1] + recursion.gap
            key = _key(tables, recursion, start, size, anchor)
        bound = key + segment_cost(tables, anchor, position)
        spent += 1
        near = bound < min(best + recursion.margin, worst) or bound < best
        if near and size > 1:
            size //= 4
            continue
        if bound < best:
            best, winner = bound, start
        if near and relist:
            others = min(others, worst)
            rivals, worst = _enlist(recursion, rivals, start, bound)
        else:
            others = min(others, bound)
        restart = best + recursion.penalty if in_place else recursion.before[end]
        if start < alive and not bound > restart:
            alive = start
        start += size
        size = _largest_block(recursion, start, admitted, position)
    return best, winner, rivals, others, alive, spent


@inlined
def _enlist(recursion: Recursion, count: int, start: int, value: float) -> tuple[int, float]:
    """Add a rival, ousting the worst if need be. Returns their number, and the worst if full."""
    rivals, values, slot = recursion.rivals, recursion.rival_values, min(count, _RIVALS - 1)
    while slot and values[slot - 1] > value:
        rivals[slot], values[slot] = rivals[slot - 1], values[slot - 1]
        slot -= 1
    rivals[slot], values[slot] = start, value
    return (count + 1, math.inf) if count + 1 < _RIVALS else (_RIVALS, values[_RIVALS - 1])


@inlined
def _largest_block(recursion: Recursion, start: int, admitted: int, position: int) -> int:
    """The size of the largest block that begins at `start` and has a bound at `position`."""
    size = 1
    while (
        recursion.prunable
        and start & (4 * size - 1) == 0
        and start + 4 * size <= admitted
        and recursion.positions[start + 4 * size - 1] + 2 * recursion.gap <= position
    ):
        size *= 4
    return size


@inlined
def _key(tables: Any, recursion: Recursion, first: int, size: int, anchor: int) -> float:
    slot = (first + size // 2) // 2
    if math.isnan(recursion.keys[slot]):
        key = math.inf
        for start in range(first, first + size):
            key = min(key, _value(tables, recursion, start, anchor))
        recursion.keys[slot] = key
    return recursion.keys[slot]
