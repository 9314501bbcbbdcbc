"""The regressors that explain a sensor: curves, products and lags of other sensors.

A table has a row for each term. Its inputs are the explaining sensors, standardised. Unlike the
core's terms, which are arrays, these can be carried on one reading at a time.
"""

import itertools
import math
from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import outlined

PRODUCT, HINGE, LAG = range(3)
# A table's columns. A product multiplies up to three inputs, with NONE for those that it lacks.
# PARAMETER is a hinge's knot or a lag's rate.
KIND, FIRST, SECOND, THIRD, PARAMETER = range(5)
NONE = -1
_TIME_CONSTANTS = (1, 2, 3, 4.5, 7, 12, 24)  # in readings
_KNOTS = (0.1, 0.3, 0.5, 0.7, 0.85, 0.95)  # as quantiles


def simple(count: int) -> np.ndarray:
    """The terms by which each of `count` inputs is first tried: its powers and its lags."""
    powers = [
        (PRODUCT, i, *rest, 0) for i in range(count) for rest in ((NONE, NONE), (i, NONE), (i, i))
    ]
    return np.array([*powers, *_lags(count)], dtype=np.float64)


def full(inputs: np.ndarray) -> np.ndarray:
    """Every term of these inputs, starting with the inputs themselves."""
    products = [
        (PRODUCT, *(*factors, NONE, NONE)[:3], 0)
        for degree in (1, 2, 3)
        for factors in itertools.combinations_with_replacement(range(inputs.shape[1]), degree)
    ]
    knots = np.quantile(inputs, _KNOTS, axis=0).T
    hinges = [(HINGE, i, NONE, NONE, knot) for i, each in enumerate(knots) for knot in each]
    return np.array([*products, *hinges, *_lags(inputs.shape[1])], dtype=np.float64)


def _lags(count: int) -> list[tuple[float, ...]]:
    rates = [-math.expm1(-1 / time) for time in _TIME_CONSTANTS]
    return [(LAG, index, NONE, NONE, rate) for index in range(count) for rate in rates]


@outlined
def evaluate(table: Any, count: int, inputs: Any, values: Any) -> None:
    """Set the first `count` of `values`, which must still hold the last reading's, for the lags."""
    for term in range(count):
        kind, first = table[term, KIND], inputs[int(table[term, FIRST])]
        if kind == PRODUCT:
            values[term] = first
            for factor in range(SECOND, THIRD + 1):
                if table[term, factor] != NONE:
                    values[term] *= inputs[int(table[term, factor])]
        elif kind == HINGE:
            values[term] = max(first - table[term, PARAMETER], 0.0)
        elif math.isnan(values[term]):
            values[term] = first
        elif not math.isnan(first):
            values[term] += table[term, PARAMETER] * (first - values[term])


def design(table: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """Each term's value at each row of `inputs`."""
    rows = np.full((len(inputs), len(table)), np.nan)
    _fill(np.ascontiguousarray(table), np.ascontiguousarray(inputs), rows)
    return rows


@compiled(_nrt=False)
def _fill(table: np.ndarray, inputs: np.ndarray, rows: np.ndarray) -> None:
    for row in range(len(inputs)):
        for term in range(len(table) if row else 0):
            rows[row, term] = rows[row - 1, term]
        evaluate(table, len(table), inputs[row], rows[row])
