"""The exact recursion for a kernel with no finite features, on running sums for each live start.

Every pair of live readings must be compared once. Most other work is spared by the bound of
`sweep`: a start's value now is at least its value at the last review, plus the cost since then.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cpdflow.core.checks import Floats, Positions
from cpdflow.core.compiled import compiled
from cpdflow.core.costs.base import PythonTables
from cpdflow.core.inlined import inlined
from cpdflow.core.similarity import PairSums, fill_row
from cpdflow.offline.search import Problem

# Ctrl-C is heard between calls, so one call visits about this many pairs of readings.
_PAIRS_PER_CALL = 2**23
_REVIEWED_EVERY = 32


class KernelRecursion(NamedTuple):
    """As in `sweep`, with a row of `before`, `after` and `best_starts` for each layer."""

    columns: Floats
    chi_squared: bool
    floor: float
    positions: Positions
    before: Floats
    after: Floats
    best_starts: Any
    later_sums: Floats  # for each reading, the sum of 1 - k with the later ones so far
    pair_sums: Floats  # the sum of `later_sums` from each reading on; current for the oldest
    least_from: Floats  # at the last review, the least value of each start and the later ones
    row: Floats
    penalty: float
    min_size: int


def pair_sums_of(problem: Problem) -> PairSums | None:
    tables = problem.fitted.tables
    is_kernel = isinstance(tables, PythonTables) and isinstance(tables.function, PairSums)
    return tables.function if is_kernel else None


def kernel_sweep(problem: Problem, before: Floats, after: Floats, penalty: float) -> Any:
    """Fill every layer of `after` in one pass, and return each end's best start in each."""
    kernel, n = problem.fitted.tables.function, len(problem.fitted)
    recursion = KernelRecursion(
        kernel.columns,
        kernel.chi_squared,
        kernel.floor,
        problem.positions,
        before,
        after,
        np.zeros(after.shape, np.int32),
        np.zeros(n),
        np.zeros(n),
        np.empty(len(problem.positions)),
        np.empty(n),
        float(penalty),
        problem.min_size,
    )
    progress = (0, 1, 0, 0, 0)
    while progress[0] < n:
        progress = _advance(recursion, *progress)
    return recursion.best_starts


@compiled(_nrt=False)
def _advance(
    recursion: KernelRecursion, taken: int, end: int, oldest: int, next_oldest: int, next_from: int
) -> tuple[int, int, int, int, int]:
    """Take in readings for a while. From position `next_from` on, `next_oldest` is the oldest."""
    positions, layers, pairs = recursion.positions, len(recursion.after), 0
    anchor = reviewed = 0  # the last review's position, and the first start that it did not cover
    while end < len(positions) and pairs < _PAIRS_PER_CALL:
        _take_reading(recursion, positions[oldest], taken)
        taken, pairs = taken + 1, pairs + (taken - positions[oldest]) * layers
        if taken < positions[end]:
            continue
        if taken >= next_from and oldest < next_oldest:
            oldest, anchor = next_oldest, 0
        admitted = end
        while positions[admitted - 1] + recursion.min_size > taken:
            admitted -= 1
        if anchor and taken - anchor < _REVIEWED_EVERY:
            _solve_by_bound(recursion, anchor, oldest, reviewed, admitted, end)
        else:
            _sum_pairs(recursion, positions[oldest], taken)
            for layer in range(layers):
                _solve_end(recursion, layer, oldest, admitted, end)
            if next_oldest == oldest and layers == 1:
                restart = recursion.before[0, end]
                while next_oldest < admitted and _value(recursion, 0, next_oldest, taken) > restart:
                    next_oldest += 1
                next_from = taken + recursion.min_size
            # With a floor the kernel has no features, and splitting might raise its cost.
            if layers == 1 and recursion.floor == 0:
                _review(recursion, oldest, admitted, taken)
                anchor, reviewed = taken, admitted
        end += 1
    return taken, end, oldest, next_oldest, next_from


@inlined
def _take_reading(recursion: KernelRecursion, first: int, reading: int) -> None:
    row, sums = recursion.row[: reading - first], recursion.later_sums[first:reading]
    total = fill_row(recursion.columns, recursion.chi_squared, recursion.floor, reading, first, row)
    recursion.pair_sums[first] += total
    for offset in range(len(row)):
        sums[offset] += row[offset]


@inlined
def _sum_pairs(recursion: KernelRecursion, first: int, end: int) -> None:
    running = 0.0
    for reading in range(end - 1, first - 1, -1):
        running += recursion.later_sums[np.uintp(reading)]
        recursion.pair_sums[np.uintp(reading)] = running


@inlined
def _review(recursion: KernelRecursion, oldest: int, admitted: int, position: int) -> None:
    least = math.inf
    for start in range(admitted - 1, oldest - 1, -1):
        least = min(least, _value(recursion, 0, start, position))
        recursion.least_from[np.uintp(start)] = least


@inlined
def _solve_by_bound(
    recursion: KernelRecursion, anchor: int, oldest: int, reviewed: int, admitted: int, end: int
) -> None:
    """Try the new starts, and the reviewed ones in turn until their bound rules out the rest."""
    positions, position = recursion.positions, recursion.positions[end]
    _sum_pairs(recursion, min(positions[reviewed], anchor), position)
    since = 2 * recursion.pair_sums[anchor] / (position - anchor)
    best, winner = math.inf, oldest
    pairs = recursion.pair_sums[positions[oldest]]
    for start in range(oldest, reviewed):
        if recursion.least_from[np.uintp(start)] + since >= best:
            break
        first = positions[np.uintp(start)]
        value = recursion.before[0, np.uintp(start)] + 2 * pairs / (position - first)
        if value < best:
            best, winner = value, start
        for reading in range(first, positions[np.uintp(start + 1)]):
            pairs -= recursion.later_sums[np.uintp(reading)]
    _keep_best(recursion, 0, reviewed, admitted, end, best, winner)


@inlined
def _solve_end(
    recursion: KernelRecursion, layer: int, oldest: int, admitted: int, end: int
) -> None:
    position = recursion.positions[end]
    winner = max(oldest, recursion.best_starts[layer, end - 1])
    best = _value(recursion, layer, winner, position) if oldest < admitted else math.inf
    _keep_best(recursion, layer, oldest, admitted, end, best, winner)


@inlined
def _keep_best(
    recursion: KernelRecursion, layer: int, low: int, high: int, end: int, best: float, winner: int
) -> None:
    """Record the best of `winner` and the starts [low, high)."""
    position = recursion.positions[end]
    for start in range(low, high):
        index = np.uintp(start)
        first = recursion.positions[index]
        room = (best - recursion.before[layer, index]) * (position - first)
        if 2 * recursion.pair_sums[np.uintp(first)] < room:  # the test without its division
            best, winner = _value(recursion, layer, start, position), start
    recursion.after[layer, end] = best + recursion.penalty
    recursion.best_starts[layer, end] = winner


@inlined
def _value(recursion: KernelRecursion, layer: int, start: int, position: int) -> float:
    first = recursion.positions[start]
    return recursion.before[layer, start] + 2 * recursion.pair_sums[first] / (position - first)
