"""The recursion of `sweep` for one sensor's level, on the convex hulls of its prefix sums.

Between the change before it and the end, an optimal change s is the best single split. A split's
gain is convex in the point (s, the sum of the readings before s). So a rise lies on the lower
convex hull of those points, and a fall on the upper one. The hulls of noise have about ln n
corners, even where faint changes leave hundreds of starts nearly tied, which blocks cannot part.

- Each hull is a stack, as in FOCuS (Romano et al., 2023), but a start answers only to the points
  that it could be moved to: those at least `min_size` after its own previous change.
- A start's total only grows with the end. So a review lists the corners near the best as rivals,
  and the other corners and all newer starts wait until the best has grown past the least of them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cpdflow.core.checks import Floats, Positions
from cpdflow.core.compiled import compiled
from cpdflow.core.costs.l2 import LevelTables
from cpdflow.core.inlined import inlined
from cpdflow.offline.search import Problem

# Ctrl-C is heard between calls, so one call evaluates about this many starts.
_EVALUATIONS_PER_CALL = 2**24
# At most this many new starts are stacked together.
_BATCH = 64
_FIRST_CAPACITY = 256
# The lists of starts in the workspace, and the fields of an entry. SLOPE is what a later point
# must exceed to leave the entry on its hull.
_RISES, _FALLS, _RIVALS = range(3)
_PLACE, _POSITION, _TOTAL, _HEIGHT, _SLOPE = range(5)


class Starts(NamedTuple):
    """What is known of each place in `positions`."""

    sums: Floats
    positions: Positions
    before: Floats
    earlier: Any  # the start of the best segment that ends there
    min_size: int


class Start(NamedTuple):
    place: float
    position: float
    total: float  # the prefix sum of the readings
    height: float  # the objective so far, less the prefix sum of squares


def is_one_level(problem: Problem) -> bool:
    tables = problem.fitted.tables
    return isinstance(tables, LevelTables) and tables.sums.shape[1] == 2


def hull_sweep(
    problem: Problem, before: Floats, after: Floats, penalty: float, margin: float, earlier: Any
) -> Any:
    """As `sweep`. `earlier` holds the best starts behind `before`, or is None in place."""
    sums, added = problem.fitted.tables.sums, None
    if not sums.item(-1, 0):  # `Rank` leaves the squares out, and without them a total may fall
        squares = np.cumsum(np.diff(sums[:, 1], prepend=0.0) ** 2)
        sums, added = np.column_stack([squares, sums[:, 1]]), squares[problem.positions]
        before = before if earlier is None else before + added
    best_starts, first = np.zeros(len(after), np.int32), 0
    if earlier is None:
        earlier = best_starts
    else:
        first = int(np.isfinite(before).argmax())
    starts = (sums, problem.positions, before, earlier, problem.min_size)
    lists, progress = np.empty((3, _FIRST_CAPACITY, 5)), (1, first, 0, 0)
    while progress[0] < len(after):
        if sum(progress[2:]) + 2 * _BATCH > lists.shape[1]:
            lists = np.concatenate([lists, lists], axis=1)
        progress = _advance(
            *starts, after, best_starts, lists, float(penalty), float(margin), *progress
        )
    if added is not None:
        after -= added
    return best_starts


@compiled(_nrt=False)
def _advance(
    sums: Floats,
    positions: Positions,
    before: Floats,
    earlier: Any,
    min_size: int,
    after: Floats,
    best_starts: Any,
    lists: Floats,
    penalty: float,
    margin: float,
    end: int,
    stacked: int,
    rises: int,
    falls: int,
) -> tuple[int, int, int, int]:
    """Solve ends for a while, or until `lists` might overflow.

    Returns the next end, the next start to stack, and the size of each stack.
    """
    starts = Starts(sums, positions, before, earlier, min_size)
    admitted, rivals, least_waiting, evaluations = stacked, 0, -math.inf, 0
    while end < len(positions):
        position = positions[np.uintp(end)]
        squares, total = sums[np.uintp(position), 0], sums[np.uintp(position), 1]
        while positions[np.uintp(admitted)] + min_size <= position:
            newest = _value(_start(starts, admitted), position, total) + squares
            admitted, least_waiting = admitted + 1, min(least_waiting, newest)
        best, winner = _best_rival(lists, rivals, position, total)
        if least_waiting < best + squares or admitted - stacked >= _BATCH:
            while stacked < admitted:
                last = min(admitted, stacked + _BATCH) - 1
                room = lists.shape[1] - rises - falls - 2 * (last + 1 - stacked)
                if room < 0 or evaluations > _EVALUATIONS_PER_CALL:
                    return end, stacked, rises, falls
                rises, falls = _stack(starts, lists, rises, falls, stacked, last)
                stacked = last + 1
            restart = _start(starts, stacked - 1)
            rises, best_rise = _thin(lists, _RISES, rises, restart, position, total)
            falls, best_fall = _thin(lists, _FALLS, falls, restart, position, total)
            limit = min(best_rise, best_fall) + margin
            rivals, others = _enlist(lists, rises, falls, limit, position, total)
            best, winner = _best_rival(lists, rivals, position, total)
            least_waiting, evaluations = others + squares, evaluations + rises + falls
        after[np.uintp(end)], best_starts[np.uintp(end)] = best + squares + penalty, winner
        end, evaluations = end + 1, evaluations + rivals
    return end, stacked, rises, falls


@inlined
def _thin(
    lists: Floats, side: int, count: int, restart: Start, position: int, total: float
) -> tuple[int, float]:
    """As PELT does, drop the corners that are worse at `restart` than starting there.

    Returns how many are left, and their least value at `position`.
    """
    kept, least = 0, math.inf
    for entry in range(count):
        start = _read(lists, side, entry)
        climb, run = restart.total - start.total, restart.position - start.position
        if (start.height - restart.height) * run <= climb * climb:
            _write(lists, side, kept, start, lists[side, np.uintp(entry), _SLOPE])
            kept, least = kept + 1, min(least, _value(start, position, total))
    return kept, least


@inlined
def _enlist(
    lists: Floats, rises: int, falls: int, limit: float, position: int, total: float
) -> tuple[int, float]:
    """List the corners up to `limit` as rivals. Returns their number, and the others' least."""
    rivals, others = 0, math.inf
    for side in range(2):
        for entry in range(rises if side == _RISES else falls):
            start = _read(lists, side, entry)
            value = _value(start, position, total)
            _write(lists, _RIVALS, rivals, start, 0.0)
            rivals += value <= limit
            others = min(others, math.inf if value <= limit else value)
    return rivals, others


@inlined
def _stack(
    starts: Starts, lists: Floats, rises: int, falls: int, first: int, last: int
) -> tuple[int, int]:
    """Put the starts from `first` to `last` on the stacks, and return their sizes.

    A rise is hopeless once a later sum lies below the line at which its previous segment climbed,
    and a fall once one lies above. Finding those first, without a branch, spares most pushes.
    """
    lowest, highest, latest = math.inf, -math.inf, 0.0
    for place in range(first, last):
        previous, level = _segment_before(starts, place)
        lowest, highest, latest = min(lowest, level), max(highest, level), max(latest, previous)
    # The rivals are about to be listed anew, so their room holds a shortlist for each side.
    shortlist, newest = lists[_RIVALS], _start(starts, last)
    shortlist[0, _RISES] = shortlist[0, _FALLS] = last
    new_rises, new_falls, least, most = 1, 1, 0.0, 0.0
    for place in range(last - 1, first - 1, -1):
        start = _start(starts, place)
        climb, run = newest.total - start.total, newest.position - start.position
        below, above = lowest * run - climb, highest * run - climb
        shortlist[np.uintp(new_rises), _RISES] = shortlist[np.uintp(new_falls), _FALLS] = place
        new_rises, least = new_rises + (below < least), min(least, below)
        new_falls, most = new_falls + (above > most), max(most, above)
    new_rises = _sift(starts, shortlist, _RISES, new_rises, latest + starts.min_size)
    new_falls = _sift(starts, shortlist, _FALLS, new_falls, latest + starts.min_size)
    for entry in range(new_rises - 1, -1, -1):
        rises = _push(starts, lists, _RISES, rises, int(shortlist[np.uintp(entry), _RISES]))
    for entry in range(new_falls - 1, -1, -1):
        falls = _push(starts, lists, _FALLS, falls, int(shortlist[np.uintp(entry), _FALLS]))
    return rises, falls


@inlined
def _sift(starts: Starts, shortlist: Floats, side: int, count: int, movable: float) -> int:
    """Drop the starts that their neighbours on a shortlist hide, and return how many are left.

    The list runs from the newest back. Each start on it could be moved to any from `movable` on.
    """
    if count < 3:
        return count
    sign, kept = 1.0 if side == _RISES else -1.0, 1
    later, own = _start(starts, shortlist[0, side]), _start(starts, shortlist[1, side])
    for entry in range(2, count):
        sooner = _start(starts, shortlist[np.uintp(entry), side])
        onward = (later.total - own.total) * (own.position - sooner.position)
        bend = onward - (own.total - sooner.total) * (later.position - own.position)
        shortlist[np.uintp(kept), side] = own.place
        kept += (sign * bend > 0) | (sooner.position < movable)
        later, own = own, sooner
    shortlist[np.uintp(kept), side] = own.place
    return kept + 1


@inlined
def _push(starts: Starts, lists: Floats, side: int, count: int, place: int) -> int:
    """Pop the corners that a start hides, push it, and return the stack's size."""
    new, (previous, level) = _start(starts, place), _segment_before(starts, place)
    sign = 1.0 if side == _RISES else -1.0
    slope = sign * level if place else -math.inf
    while count:
        top = _read(lists, side, count - 1)
        climb, run = sign * (new.total - top.total), new.position - top.position
        if climb > lists[side, np.uintp(count - 1), _SLOPE] * run:
            if top.position >= previous + starts.min_size:
                slope = max(slope, climb / run)
            break
        count -= 1
    _write(lists, side, count, new, slope)
    return count + 1


@inlined
def _best_rival(lists: Floats, count: int, position: int, total: float) -> tuple[float, float]:
    best, winner = math.inf, 0.0
    for entry in range(count):
        start = _read(lists, _RIVALS, entry)
        value = _value(start, position, total)
        best, winner = min(best, value), start.place if value < best else winner
    return best, winner


@inlined
def _value(start: Start, position: int, total: float) -> float:
    """The objective with a last segment up to `position`, less the prefix sum of squares there."""
    climb = total - start.total
    return start.height - climb * climb / (position - start.position)


@inlined
def _segment_before(starts: Starts, place: int) -> tuple[float, float]:
    """The position and the mean of the best segment that ends at a start."""
    own, previous = _start(starts, place), _start(starts, np.int64(starts.earlier[np.uintp(place)]))
    size = max(own.position - previous.position, 1.0)  # none ends at 0
    return previous.position, (own.total - previous.total) / size


@inlined
def _start(starts: Starts, place: Any) -> Start:
    position = starts.positions[np.uintp(place)]
    squares, total = starts.sums[np.uintp(position), 0], starts.sums[np.uintp(position), 1]
    return Start(float(place), float(position), total, starts.before[np.uintp(place)] - squares)


@inlined
def _read(lists: Floats, which: int, entry: int) -> Start:
    fields = lists[np.uintp(which), np.uintp(entry)]
    return Start(fields[_PLACE], fields[_POSITION], fields[_TOTAL], fields[_HEIGHT])


@inlined
def _write(lists: Floats, which: int, entry: int, start: Start, slope: float) -> None:
    fields = lists[np.uintp(which), np.uintp(entry)]
    fields[_PLACE], fields[_POSITION] = start.place, start.position
    fields[_TOTAL], fields[_HEIGHT], fields[_SLOPE] = start.total, start.height, slope
