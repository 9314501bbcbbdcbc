"""The best single split of any segment, for a search that asks for many nested ones.

The positions form blocks, and two things spare most evaluations:

- If splitting never raises a cost, a split s between anchors a and b costs at least
  C(start, a) + [C(a, s) + C(s, b)] + C(b, end). The least of the bracket is found once for each
  block, so two evaluations rule the block out for any segment.
- A split leaves each part one of its parent's ends, so half of what was measured is still true.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from cpdflow.core.checks import Floats, Positions
from cpdflow.core.compiled import compiled
from cpdflow.core.costs.base import PythonTables, segment_cost
from cpdflow.core.inlined import inlined
from cpdflow.offline.search import Problem

_BLOCK = 64
# Ctrl-C is heard between calls, so one call takes at most this many blocks.
_BLOCKS_PER_CALL = 2**10
# A block is searched if its bound misses the best by less than this share, as rounding may.
_ROUNDING = 1e-9


class Blocks(NamedTuple):
    positions: Positions
    inner: Floats  # the least of the bracket; NaN until needed
    bounds: Floats
    sides: Floats  # each position's cost from a start, and to an end
    measured: Positions  # for each block, that start and that end
    gap: int  # the readings between a block and its anchors, or 0 if blocks have no bound


class BestSplits:
    """Splits of the segments of one problem."""

    def __init__(self, problem: Problem) -> None:
        self._problem, fitted = problem, problem.fitted
        count = -(-len(problem.positions) // _BLOCK)
        # A cost in Python may be a kernel, which is slow on any but neighbouring segments.
        has_bound = fitted.cost.prunable and not isinstance(fitted.tables, PythonTables)
        self._blocks = Blocks(
            problem.positions,
            np.full(count, np.nan),
            np.empty(count),
            np.empty((2, len(problem.positions))),
            np.full((2, count), -1, np.int64),
            int(max(fitted.cost.min_size, fitted.cost.anchor_gap)) if has_bound else 0,
        )
        self._search = fitted.runnable(_search)

    def best(self, start: int, end: int) -> tuple[int, float, float]:
        """The first best split, and the costs before and after it; infinite if there is none."""
        size, tables = self._problem.min_size, self._problem.fitted.tables
        first, last = self._blocks.positions.searchsorted((start + size, end - size + 1)).tolist()
        # A kernel's sums would start afresh in each call.
        step = _BLOCK * _BLOCKS_PER_CALL if not isinstance(tables, PythonTables) else last + 1
        best = (start, math.inf, math.inf)
        for edge in range(first - first % step, last if first < last else 0, step):
            low, high = max(edge, first), min(edge + step, last)
            best = self._search(tables, self._blocks, start, end, low, high, *best)
        return int(best[0]), best[1], best[2]


@compiled(_nrt=False)
def _search(
    tables: Any,
    blocks: Blocks,
    start: int,
    end: int,
    low: int,
    high: int,
    split: int,
    left: float,
    right: float,
) -> tuple[int, float, float]:
    """The best of the given split and those at the indices [low, high) of `positions`."""
    first, last = low // _BLOCK, (high - 1) // _BLOCK
    limit = min(left + right, _bound(tables, blocks, start, end, first, last))
    limit += _ROUNDING * abs(limit)
    # Each side is measured outwards from its fixed end, as a kernel's sums prefer.
    for block in range(first, last + 1):
        if not blocks.bounds[block] > limit and blocks.measured[0, block] != start:
            blocks.measured[0, block] = start
            for index in range(max(block * _BLOCK, low), min((block + 1) * _BLOCK, high)):
                position = blocks.positions[np.uintp(index)]
                blocks.sides[0, np.uintp(index)] = segment_cost(tables, start, position)
    for block in range(last, first - 1, -1):
        if not blocks.bounds[block] > limit and blocks.measured[1, block] != end:
            blocks.measured[1, block] = end
            for index in range(min((block + 1) * _BLOCK, high), max(block * _BLOCK, low), -1):
                position = blocks.positions[np.uintp(index - 1)]
                blocks.sides[1, np.uintp(index - 1)] = segment_cost(tables, position, end)
    for block in range(first, last + 1):
        if not blocks.bounds[block] > limit:
            for index in range(max(block * _BLOCK, low), min((block + 1) * _BLOCK, high)):
                before, after = blocks.sides[0, np.uintp(index)], blocks.sides[1, np.uintp(index)]
                if before + after < left + right:
                    split, left, right = blocks.positions[np.uintp(index)], before, after
    return split, left, right


@inlined
def _bound(tables: Any, blocks: Blocks, start: int, end: int, first: int, last: int) -> float:
    """Bound the blocks from `first` to `last`, and return the cost of one promising split."""
    positions, gap = blocks.positions, blocks.gap
    least, promising = math.inf, -1
    for block in range(first, last + 1):
        blocks.bounds[block] = -math.inf
        if gap == 0 or block in (first, last):
            continue
        opening = positions[block * _BLOCK] - gap
        closing = positions[(block + 1) * _BLOCK - 1] + gap
        if opening - start < gap or end - closing < gap:
            continue
        if math.isnan(blocks.inner[block]):
            blocks.inner[block] = _least_in(tables, positions, block, opening, closing)
        outer = segment_cost(tables, start, opening) + segment_cost(tables, closing, end)
        blocks.bounds[block] = outer + blocks.inner[block]
        if blocks.bounds[block] < least:
            least, promising = blocks.bounds[block], block
    if promising < 0:
        return math.inf
    blocks.bounds[promising] = -math.inf  # rounding must not rule it out by its own cost
    return _least_in(tables, positions, promising, start, end)


@inlined
def _least_in(tables: Any, positions: Positions, block: int, start: int, end: int) -> float:
    least = math.inf
    for index in range(block * _BLOCK, (block + 1) * _BLOCK):
        split = positions[np.uintp(index)]
        least = min(least, segment_cost(tables, start, split) + segment_cost(tables, split, end))
    return least
