"""Circular binary segmentation (Olshen, Venkatraman, Lucito and Wigler, 2004)."""

from dataclasses import dataclass

import numpy as np

from cpdflow.core.checks import Floats, Positions, check_flag
from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import inlined
from cpdflow.offline.noise_units import prefix_sums, whitened, without_spikes
from cpdflow.offline.permutation import PermutationSearch

_SPIKE = 4.0  # noise deviations
_LEAF = 4  # positions in the smallest block
_STACK = 256  # pairs of blocks: three for each level of the tree, and to spare


@dataclass(frozen=True, kw_only=True)
class CircularBinSeg(PermutationSearch):
    """Join each segment's ends, and cut out the arc whose mean differs most from the rest.

    An arc is cut out if a permutation test finds it significant. `segment(x)` returns a
    `Segmentation`.

    Args:
        alpha: the chance that a test cuts a segment of pure noise.
        permutations: how many shuffles each test makes at most.
        seed: of the shuffles.
        min_size: the fewest readings in a segment.
        smooth: whether to shrink lone spikes first. One would dominate every shuffle.

    Examples:
        >>> CircularBinSeg().segment([0, 1] * 40 + [6, 7] * 4 + [0, 1] * 40).change_points
        [80, 88]

    References:
        The method of Olshen and others, as described by Niu, Hao and Zhang, *Multiple Change-Point
        Detection: A Selective Overview*, section 3.2.1.
    """

    smooth: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flag("smooth", self.smooth)

    def _prepared(self, signal: Floats) -> Floats:
        return whitened(without_spikes(signal, _SPIKE) if self.smooth else signal)

    def _cuts(self, part: Floats, random: np.random.Generator) -> list[int]:
        arcs = Arcs(part, self.min_size)
        observed, start, end = arcs.best(np.arange(len(part)), 0.0)
        if not self._is_significant(observed, arcs.gain, len(part), random):
            return []
        if start == 0 or end == len(part):
            return [start or end]
        # An arc that stops just short of an end would otherwise bring a change that is not there.
        edges = ((start, part[:end], start), (end, part[start:], end - start))
        return [cut for cut, sides, split in edges if self._differ(sides, split, random)]

    def _differ(self, sides: Floats, split: int, random: np.random.Generator) -> bool:
        centred = sides - sides.mean(axis=0)

        def statistic(order: Positions, _floor: float) -> float:
            return float(np.square(centred.take(order[:split], axis=0).sum(axis=0)).sum())

        observed = statistic(np.arange(len(sides)), 0.0)
        return self._is_significant(observed, statistic, len(sides), random)


class Arcs:
    """The best arc of one segment, in any order of its readings.

    An arc of m of the n readings gains n |S|² / (m (n - m)), for the sum S of its centred
    readings. A tree holds the range of the prefix sums in each block of positions, which bounds
    every arc from one block to another, so that nearly all the n² arcs go unseen.
    """

    def __init__(self, part: Floats, min_size: int) -> None:
        self._centred, self._min_size = part - part.mean(axis=0), int(min_size)
        leaves = 1 << (len(part) // _LEAF).bit_length()
        self._lows, self._highs = np.empty((2, 2 * leaves, part.shape[1]))
        self._stack = np.empty((_STACK, 3), np.int64)

    def best(self, order: Positions, floor: float) -> tuple[float, int, int]:
        """The largest gain above `floor`, with its arc's start and end; otherwise (floor, 0, 0)."""
        sums = prefix_sums(self._centred.take(order, axis=0))
        _fill_tree(sums, self._lows, self._highs)
        return _best_arc(sums, self._lows, self._highs, self._stack, self._min_size, floor)

    def gain(self, order: Positions, floor: float) -> float:
        return self.best(order, floor)[0]


@compiled(_nrt=False)
def _fill_tree(sums: Floats, lows: Floats, highs: Floats) -> None:
    leaves = len(lows) // 2
    for sensor in range(sums.shape[1]):
        for leaf in range(leaves):
            low, high = np.inf, -np.inf
            for position in range(leaf * _LEAF, min((leaf + 1) * _LEAF, len(sums))):
                low, high = min(low, sums[position, sensor]), max(high, sums[position, sensor])
            lows[leaves + leaf, sensor], highs[leaves + leaf, sensor] = low, high
        for node in range(leaves - 1, 0, -1):
            lows[node, sensor] = min(lows[2 * node, sensor], lows[2 * node + 1, sensor])
            highs[node, sensor] = max(highs[2 * node, sensor], highs[2 * node + 1, sensor])


@compiled(_nrt=False)
def _best_arc(
    sums: Floats, lows: Floats, highs: Floats, stack: Positions, min_size: int, floor: float
) -> tuple[float, int, int]:
    n, span = len(sums) - 1, len(lows) // 2 * _LEAF
    best, waiting = (floor, 0, 0), 1
    stack[0, 0], stack[0, 1], stack[0, 2] = 1, 1, span
    while waiting:
        waiting -= 1
        left, right, width = stack[waiting, 0], stack[waiting, 1], stack[waiting, 2]
        first_start, first_end = left * width - span, right * width - span
        shortest = max(first_end - first_start - width + 1, min_size)
        longest = min(first_end - first_start + width - 1, n - min_size)
        if first_end > n or shortest > longest:
            continue
        balance = min(shortest * (n - shortest), longest * (n - longest))
        if n * _farthest(lows, highs, left, right) <= best[0] * balance:
            continue
        if width == _LEAF:
            best = _best_between(sums, first_start, first_end, min_size, best)
            continue
        for left_half in range(2 * left, 2 * left + 2):
            for right_half in range(max(2 * right, left_half), 2 * right + 2):
                stack[waiting, 0], stack[waiting, 1] = left_half, right_half
                stack[waiting, 2] = width // 2
                waiting += 1
    return best


@inlined
def _farthest(lows: Floats, highs: Floats, left: int, right: int) -> float:
    """A bound on the squared distance between a prefix sum in one block and one in the other."""
    squares = 0.0
    for sensor in range(lows.shape[1]):
        rise = highs[right, sensor] - lows[left, sensor]
        fall = highs[left, sensor] - lows[right, sensor]
        squares += max(rise, fall) ** 2
    return squares


@inlined
def _best_between(
    sums: Floats, first_start: int, first_end: int, min_size: int, best: tuple[float, int, int]
) -> tuple[float, int, int]:
    n = len(sums) - 1
    for start in range(first_start, first_start + _LEAF):
        for end in range(max(first_end, start + min_size), min(first_end + _LEAF, n + 1)):
            if 0 < start < min_size or 0 < n - end < min_size or end - start == n:
                continue
            squares = 0.0
            for sensor in range(sums.shape[1]):
                squares += (sums[end, sensor] - sums[start, sensor]) ** 2
            gain = n * squares / ((end - start) * (n - end + start))
            if gain > best[0]:
                best = (gain, start, end)
    return best
