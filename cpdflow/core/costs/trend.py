"""Changes of a straight line: in its level, its slope or both."""

import datetime
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from cpdflow.core import noise, wide
from cpdflow.core.checks import Floats, as_signal, check_magnitude, check_memory
from cpdflow.core.compiled import compiled
from cpdflow.core.costs.base import TOLERANCE, Cost, formula
from cpdflow.core.costs.moments import regression_tables
from cpdflow.core.inlined import inlined, outlined
from cpdflow.core.noise import Scale
from cpdflow.errors import InputError

# The longest segment that may be worked out from its readings instead of from prefix sums.
_SHORT = 32


@dataclass(frozen=True, eq=False)
class Trend(Cost):
    """The sum of squared residuals around each sensor's least-squares line.

    `fit(x)` returns a `FittedCost`.

    Args:
        time: each reading's time, in order, as numbers or datetimes. Without it the readings are
            evenly spaced.

    Examples:
        >>> round(Trend(time=[0, 1, 10]).fit([0, 2, 20])(0, 3), 9)
        0.0

    References:
        Haynes, Fearnhead and Eckley (2017), *A computationally efficient nonparametric approach for
        changepoint detection*, equation 5.1.
    """

    time: Any = field(default=None, kw_only=True, repr=False)
    prunable = True

    def __post_init__(self) -> None:
        if self.time is not None:
            object.__setattr__(self, "time", _elapsed(self.time))

    def tables(self, signal: Floats) -> Any:
        check_magnitude(signal)
        time = self._time_of(signal)
        tables = _line_tables(signal, time, noise.rough_variance(signal))
        if tables is not None:
            return tables
        variance = self.scale(signal).unit
        return _line_tables(signal, time, variance) or regression_tables(
            time[:, None], signal, variance
        )

    def scale(self, signal: Floats) -> Scale:
        contrasts = noise.line_contrasts(signal, self._time_of(signal))
        return noise.squares_scale(signal, contrasts, coefficients=2)

    def default_min_size(self, signal: Floats) -> int:
        return 3

    def for_rows(self, rows: slice) -> "Trend":
        return self if self.time is None else Trend(time=self.time[rows])

    def _time_of(self, signal: Floats) -> Floats:
        if self.time is None:
            return np.arange(len(signal), dtype=np.float64)
        if len(self.time) != len(signal):
            raise InputError(
                f"time has {len(self.time)} values and the signal {len(signal)} readings: "
                "give one time for each reading"
            )
        return self.time


def _elapsed(time: ArrayLike) -> Floats:
    """The time since the first reading, scaled into [0, 1). Whole numbers subtract exactly."""
    has_zone = getattr(getattr(time, "dtype", None), "tz", None) is not None
    given = np.asarray(time, "datetime64[ns]" if has_zone else None)
    if given.ndim != 1 or len(given) == 0:
        raise InputError(f"time must have shape (readings,), not {given.shape}")
    if isinstance(given[0], datetime.date):
        given = given.astype("datetime64[us]")
    if given.dtype.kind in "mM":
        given = given - given[0]
        given = np.where(np.isnat(given), np.nan, given.astype(np.float64))
    elif given.dtype.kind in "iu":
        given = given.astype(np.int64) - given.astype(np.int64)[0]
    values = as_signal(given, "time")[:, 0]
    backwards = values[1:] < values[:-1]
    if backwards.any():
        raise InputError(
            f"time goes back at position {backwards.argmax() + 1}: sort the readings by time"
        )
    elapsed = values - values[0]
    return np.ldexp(elapsed, -np.frexp(elapsed[-1])[1])  # a power of two rounds nothing


class LineTables(NamedTuple):
    sums: Floats  # prefix sums: of all the squares, then of each sensor and of it times the time
    clock: Floats  # wide prefix sums of the time and of its square; empty if evenly spaced
    time: Floats
    signal: Floats
    least_spread: float  # a smaller spread of times would magnify the rounding in `sums` too much


def _line_tables(signal: Floats, time: Floats, variance: float) -> LineTables | None:
    """The tables, or None if they would round too much for noise of this variance."""
    count, steps = len(signal), time[1:] - time[:-1]
    even = count == 1 or (steps[0] > 0 and bool((steps == steps[0]).all()))
    check_memory(16.0 * signal.size + 48.0 * count, "the Trend cost", "use fewer sensors")
    time = np.arange(count, dtype=np.float64) if even else time
    time = time - ((count - 1) / 2 if even else time[count // 2])
    sums, clock = np.zeros((count + 1, 1 + 2 * signal.shape[1])), np.zeros((0, 4))
    if not even:
        clock = np.zeros((count + 1, 4))
    centres, lost = noise.rough_centre(signal), np.zeros(sums.shape[1])
    largest_moment = _accumulate(signal, centres, time, sums, lost, clock)
    allowed, squares = TOLERANCE * count * variance, sums[-1, 0]
    if wide.EPSILON * squares > allowed:
        return None
    rounding = wide.EPSILON * largest_moment / allowed if squares else 0.0
    least_spread = rounding**2 * squares / count
    if not even:
        least_spread = max(least_spread, wide.WIDE_EPSILON * clock[-1, 2] / TOLERANCE)
    spans = time[_SHORT:] - time[:-_SHORT]
    if len(spans) and spans.min() ** 2 / 2 <= least_spread:
        return None
    return LineTables(sums, clock, time, signal, float(least_spread))


@compiled(_nrt=False)
def _accumulate(
    signal: Floats, centres: Floats, time: Floats, sums: Floats, lost: Floats, clock: Floats
) -> float:
    """Fill `sums` and `clock`. Returns the largest number that a slope is a difference of."""
    largest, longest = 0.0, max(-time[0], time[-1])
    for reading in range(len(signal)):
        squares, now = 0.0, time[reading]
        for sensor in range(signal.shape[1]):
            value, column = signal[reading, sensor] - centres[sensor], 1 + 2 * sensor
            squares += value * value
            wide.extend_sum(sums, lost, reading, column, value)
            wide.extend_sum(sums, lost, reading, column + 1, value * now)
            moment = longest * abs(sums[reading + 1, column]) + abs(sums[reading + 1, column + 1])
            largest = max(largest, moment)
        wide.extend_sum(sums, lost, reading, 0, squares)
        if len(clock):
            row, square = reading + 1, wide.multiply((now, 0.0), (now, 0.0))
            times = wide.add((clock[reading, 0], clock[reading, 1]), (now, 0.0))
            clock[row, 0], clock[row, 1] = times
            clock[row, 2], clock[row, 3] = wide.add((clock[reading, 2], clock[reading, 3]), square)
    return largest


@formula(LineTables)
def _line_cost(tables: LineTables, start: int, end: int) -> float:
    sums, first, last, size = tables.sums, np.uintp(start), np.uintp(end), float(end - start)
    if end - start == 1:
        return 0.0
    if len(tables.clock):
        middle, spread = _time_moments(tables.clock, first, last, size)
    else:
        middle, spread = (start + end - len(tables.time)) / 2, size * (size * size - 1) * (1 / 12)
    if spread <= tables.least_spread:
        return _cost_from_readings(tables.signal, tables.time, start, end)
    by_level, by_slope = 0.0, 0.0
    for sensor in range(tables.signal.shape[1]):
        column, next_column = np.uintp(1 + 2 * sensor), np.uintp(2 + 2 * sensor)
        total = sums[last, column] - sums[first, column]
        moment = sums[last, next_column] - sums[first, next_column] - middle * total
        by_level += total * total
        by_slope += moment * moment
    return sums[last, 0] - sums[first, 0] - (by_level * spread + by_slope * size) / (size * spread)


@inlined
def _time_moments(clock: Floats, first: Any, last: Any, size: float) -> tuple[float, float]:
    """The mean of a segment's times, and the sum of their squared distances to it."""
    total, total_low = wide.exact_sum(clock[last, 0], -clock[first, 0])
    squares, squares_low = wide.exact_sum(clock[last, 2], -clock[first, 2])
    total_low += clock[last, 1] - clock[first, 1]
    squares_low += clock[last, 3] - clock[first, 3]
    scaled = wide.multiply((squares, squares_low), (size, 0.0))
    squared = wide.multiply((total, total_low), (total, total_low))
    spread = (scaled[0] - squared[0]) + (scaled[1] - squared[1] - total_low * total_low)
    share = 1 / size
    return (total + total_low) * share, spread * share


@outlined
def _cost_from_readings(signal: Floats, time: Floats, start: int, end: int) -> float:
    cost, size = 0.0, end - start
    for sensor in range(signal.shape[1]):
        times = values = time_squares = products = squares = 0.0
        for reading in range(start, end):
            elapsed = time[reading] - time[start]
            value = signal[reading, sensor] - signal[start, sensor]
            times, time_squares = times + elapsed, time_squares + elapsed * elapsed
            values, squares = values + value, squares + value * value
            products += elapsed * value
        cost += squares - values * values / size
        spread, moment = time_squares - times * times / size, products - times * values / size
        if spread > 0:
            cost -= moment * moment / spread
    return cost
