"""Changes of slope in a line that never jumps."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpdflow.core import wide
from cpdflow.core.checks import Floats, beyond_precision, check_magnitude
from cpdflow.core.costs.base import TOLERANCE, Cost, formula
from cpdflow.core.costs.moments import product_sums, segment_sum
from cpdflow.core.costs.trend import Trend
from cpdflow.core.inlined import outlined
from cpdflow.core.noise import Scale


@dataclass(frozen=True)
class ContinuousLinear(Cost):
    """The sum of squared distances to the line from the reading before a segment to its last one.

    The first segment's line starts at the first reading. The line passes through noisy readings, so
    a split can raise this cost: exact searches cannot prune it, and take quadratic time. `fit(x)`
    returns a `FittedCost`.

    Examples:
        >>> ContinuousLinear().fit([0, 1, 2, 4, 2, 0])(4, 6)
        0.0

    References:
        The user guide of ruptures, *Continuous linear change (CostCLinear)*.
    """

    def tables(self, signal: Floats) -> "ChordTables":
        check_magnitude(signal)
        count, sensors = signal.shape
        columns = np.column_stack([np.ones(count), np.arange(count), signal])
        centres = np.concatenate([[0.0, 0.0], np.median(signal, axis=0)])
        pairs = [(left, 2 + sensor) for sensor in range(sensors) for left in (0, 1, 2 + sensor)]
        sums = product_sums(columns, centres, pairs)
        if wide.WIDE_EPSILON * sums[-1, 2::3, 0].sum() > TOLERANCE * self.scale(signal).unit:
            raise beyond_precision(signal)
        return ChordTables(sums, signal, centres[2:].copy())

    def scale(self, signal: Floats) -> Scale:
        return Trend().scale(signal)


class ChordTables(NamedTuple):
    sums: Floats  # per sensor, wide prefix sums of x, of x times its position, and of x²
    signal: Floats
    centres: Floats


@formula(ChordTables)
def _chord_cost(tables: ChordTables, start: int, end: int) -> float:
    return _distances_to_chord(tables, start, end)


@outlined
def _distances_to_chord(tables: ChordTables, start: int, end: int) -> float:
    """With y and u the reading and the position less the knot's, Σ (y - slope u)²."""
    knot = max(start - 1, 0)
    size, cost = float(end - 1 - knot), 0.0
    if size == 0:
        return 0.0
    steps = wide.multiply((size, 0.0), ((size + 1) / 2, 0.0))
    step_squares = wide.divide(wide.multiply(steps, (2 * size + 1, 0.0)), (3.0, 0.0))
    for sensor in range(len(tables.centres)):
        level = wide.exact_sum(tables.signal[knot, sensor], -tables.centres[sensor])
        rise = wide.exact_sum(tables.signal[end - 1, sensor], -tables.signal[knot, sensor])
        slope = wide.divide(rise, (size, 0.0))
        total = segment_sum(tables.sums, knot + 1, end, 3 * sensor)
        moment = segment_sum(tables.sums, knot + 1, end, 3 * sensor + 1)
        squares = segment_sum(tables.sums, knot + 1, end, 3 * sensor + 2)
        shift = wide.subtract(wide.add(total, total), wide.multiply(level, (size, 0.0)))
        squares = wide.subtract(squares, wide.multiply(level, shift))
        moment = wide.subtract(moment, wide.multiply(total, (float(knot), 0.0)))
        moment = wide.subtract(moment, wide.multiply(level, steps))
        tilt = wide.subtract(wide.add(moment, moment), wide.multiply(slope, step_squares))
        cost += wide.subtract(squares, wide.multiply(slope, tilt))[0]
    return max(cost, 0.0)
