"""The interface between costs and searches.

A cost turns a signal into tables, and `segment_cost(tables, start, end)` reads one segment's cost
from them. It dispatches on the tables' type, in Python and in compiled code alike, so each search
is written once and compiled once per type.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from cpdflow.core.checks import Floats, Positions, as_signal
from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import INLINE_OPTIONS, Function, inlined
from cpdflow.core.noise import Scale
from cpdflow.errors import InputError

# The rounding error allowed in a cost, as a share of what noise adds to the whole signal's cost.
TOLERANCE = 1e-10
# The same, for a cost that has no wider sums to fall back on and refuses the signal instead.
LOOSE_TOLERANCE = 1e-8

_BATCH = 2**14
_FORMULAS: dict[type, Callable[..., float]] = {}


class Cost:
    """How badly one model fits a segment. For your own cost, define `evaluate`.

    Attributes:
        min_size: the fewest readings whose cost is defined. No search asks for a shorter segment.
        prunable: True promises that splitting a segment never raises the total cost. Exact searches
            then skip most candidates; without the promise they try every one.
        anchor_gap: for speed only: exact searches build their bounds from pieces of at least this
            many readings.

    Examples:
        >>> class Range(Cost):
        ...     def evaluate(self, segment):
        ...         return len(segment) * (segment.max() - segment.min())
        >>> Range().fit([1, 2, 4, 9])(0, 3)
        9.0

    References:
        Truong, Oudre and Vayatis (2020), *Selective review of offline change point detection
        methods*, section 4.
    """

    min_size: int = 1
    prunable: bool = False
    anchor_gap: int = 1

    def evaluate(self, segment: Floats) -> float:
        """The cost of `segment`, an array of shape (readings, sensors)."""
        if type(self).tables is Cost.tables:
            raise InputError(f"{type(self).__name__} must define evaluate(self, segment)")
        return self.fit(segment).total([])

    def tables(self, signal: Floats) -> Any:
        """What `segment_cost` needs for this signal."""
        frozen = signal.view()
        frozen.flags.writeable = False
        return PythonTables(lambda start, end: self.evaluate(frozen[start:end]))

    def scale(self, signal: Floats) -> Scale:
        """What sizes the default penalty. Unless overridden, it is measured on short windows."""
        fitted = self.fit(signal)
        half = max(self.default_min_size(signal), min(10, len(signal) // 8))
        if len(signal) < 2 * half:
            return Scale()
        middles = np.unique(np.linspace(half, len(signal) - half, 200).astype(np.int64))
        gains = np.abs(fitted.gains(middles - half, middles, middles + half))
        gains = gains[np.isfinite(gains) & (gains > 0)]
        median_of_chi_squared = 0.455
        return Scale(float(np.median(gains)) / median_of_chi_squared) if len(gains) else Scale()

    def default_min_size(self, signal: Floats) -> int:
        """The shortest segment of a search that is given no `min_size`."""
        return max(2, self.min_size)

    def for_rows(self, rows: slice) -> "Cost":
        """This cost for `signal[rows]`. It differs only if it holds a value for each reading."""
        return self

    def fit(self, x: ArrayLike) -> "FittedCost":
        """Check a signal and prepare its tables. The cost itself keeps nothing.

        Args:
            x: the signal, of shape (readings,) or (readings, sensors).

        Returns:
            The cost on that signal: call it with a segment's start and end.

        Raises:
            InputError: the signal is empty or not finite, or does not suit this cost.
        """
        signal = as_signal(x)
        return FittedCost(self, signal, self.tables(signal))


class PythonTables(NamedTuple):
    """The tables of a cost written in Python: a function of (start, end)."""

    function: Callable[[int, int], float]


@dataclass(frozen=True, eq=False)
class FittedCost:
    """A cost on one signal. It may hold scratch space, so use it from one thread at a time.

    Attributes:
        cost: the cost whose `fit` made it.
        signal: the readings, of shape (readings, sensors).
        tables: what the cost worked out ahead, such as prefix sums.

    Examples:
        >>> from cpdflow.core.costs import L2
        >>> fitted = L2().fit([0, 0, 4, 4])
        >>> fitted(0, 4), fitted.total([2]), fitted.many([0, 1], 3).round(1).tolist()
        (16.0, 0.0, [10.7, 8.0])
    """

    cost: Cost
    signal: Floats
    tables: Any

    def __len__(self) -> int:
        return len(self.signal)

    def __call__(self, start: int, end: int) -> float:
        """The cost of the readings [start, end)."""
        return float(self.many([start], [end])[0])

    @cached_property
    def scale(self) -> Scale:
        return self.cost.scale(self.signal)

    def many(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """The cost of each segment [starts[i], ends[i]). Either may be a single position."""
        first, last = np.asarray(starts), np.asarray(ends)
        bounds = np.empty((2, np.broadcast(first, last).size), np.int64)
        if bounds.size and not {first.dtype.kind, last.dtype.kind} <= set("iu"):
            raise InputError("a segment's start and end must be whole numbers")
        bounds[0], bounds[1] = first, last
        if ((bounds[0] < 0) | (bounds[0] >= bounds[1]) | (bounds[1] > len(self))).any():
            raise self._out_of_range()
        return self._costs(bounds[0], bounds[1])

    def _costs(self, starts: Positions, ends: Positions) -> Floats:
        values, fill = np.empty(len(starts)), self.runnable(_fill_costs)
        if len(values) <= _BATCH:
            fill(self.tables, starts, ends, values)
            return values
        for offset in range(0, len(values), _BATCH):  # Ctrl-C is heard between batches
            batch = slice(offset, offset + _BATCH)
            fill(self.tables, starts[batch], ends[batch], values[batch])
        return values

    def gains(self, starts: ArrayLike, splits: ArrayLike, ends: ArrayLike) -> Floats:
        """How much the cost of each segment [start, end) falls when it is split."""
        return self.many(starts, ends) - self.many(starts, splits) - self.many(splits, ends)

    def total(self, change_points: Sequence[int]) -> float:
        """The sum of the costs of the segments between `change_points`."""
        edges = [0, *map(int, change_points), len(self.signal)]
        if not all(map(operator.lt, edges, edges[1:])):
            raise self._out_of_range()
        bounds = np.array(edges, np.int64)
        return sum(self._costs(bounds[:-1], bounds[1:]).tolist())

    def _out_of_range(self) -> InputError:
        return InputError(f"a segment [start, end) needs 0 <= start < end <= {len(self)}")

    def runnable(self, loop: Any) -> Any:
        """A compiled loop over these tables, or its Python source if the cost is in Python."""
        return loop.py_func if isinstance(self.tables, PythonTables) else loop


def formula(tables_type: type) -> Callable[[Function], Function]:
    """Register a function of (tables, start, end) as `segment_cost` for a type of tables."""

    def register(function: Function) -> Function:
        _FORMULAS[tables_type] = function
        return inlined(function)

    return register


def segment_cost(tables: Any, start: int, end: int) -> float:
    """The cost of the readings [start, end). It needs 0 <= start < end <= n, and does not check."""
    if not isinstance(tables, PythonTables):
        value = np.empty(1)
        _fill_costs(tables, np.array([start], np.int64), np.array([end], np.int64), value)
        return float(value[0])
    cost = float(tables.function(int(start), int(end)))
    if not cost > -math.inf:
        raise InputError(
            f"the cost of the readings [{start}, {end}) is {cost}: return a number, "
            "or raise the cost's min_size if the segment is too short"
        )
    return cost


@overload(segment_cost, jit_options=INLINE_OPTIONS, strict=False)
def _compiled_segment_cost(tables: Any, start: Any, end: Any) -> Any:
    # numba compiles an overload anew for each kind of caller. This way the formula has just one.
    cost = _FORMULAS[tables.instance_class]
    return lambda tables, start, end: cost(tables, start, end)


@compiled(_nrt=False)
def _fill_costs(tables: Any, starts: Positions, ends: Positions, values: Floats) -> None:
    for index in range(len(values)):
        values[index] = segment_cost(tables, starts[index], ends[index])
