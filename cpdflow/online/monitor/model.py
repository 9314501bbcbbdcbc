"""What a sensor should read, given how the machine is run: its state, load and cycles.

A review fits a model to the history, and this applies it to one reading.
"""

import math
from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import inlined, outlined
from cpdflow.core.model.states import MOST_STATES
from cpdflow.online.memory import FLOAT, INTEGER
from cpdflow.online.monitor import terms

PARENTS, TERMS, WAVES, KNOTS, SPANS = 6, 24, 32, MOST_STATES, 6
# An error in the fit repeats at every reading, so to a CUSUM it is worth this many times its
# variance. Up to USUAL_DOUBT of the noise's, it is part of what the filter has learned.
PERSISTENCE, USUAL_DOUBT = 16.0, 0.5
UNFAMILIAR = 9.0  # with more doubt, a reading is not charted until the fit has seen its load

# What a fit sets.
FITTED = [
    ("is_switch", INTEGER),  # whether the sensor is explained by its own state
    ("offsets", FLOAT, (MOST_STATES,)),  # of each state; NaN if the history lacks it
    ("inputs", INTEGER),
    ("parents", INTEGER, (PARENTS,)),
    ("readings", FLOAT, (PARENTS,)),  # theirs, which `explain` standardises in place
    ("centres", FLOAT, (PARENTS,)),
    ("scales", FLOAT, (PARENTS,)),
    ("spans", FLOAT, (PARENTS, SPANS, 2)),  # the ranges that the history covers, in rising order
    ("effects", FLOAT, (PARENTS,)),  # the size of each input's effect
    ("terms", INTEGER),
    ("table", FLOAT, (TERMS, 5)),
    ("values", FLOAT, (TERMS,)),  # of the terms, at the latest reading
    ("means", FLOAT, (TERMS,)),
    ("coefficients", FLOAT, (TERMS,)),
    ("root", FLOAT, (TERMS * (TERMS + 1) // 2,)),  # of their covariance, a triangle
    ("harmonics", INTEGER),
    ("waves", FLOAT, (WAVES, 3)),  # frequency, phase at position 0, and amplitude
    ("noise", FLOAT),  # the usual deviation around the fit
    ("knots", INTEGER),
    ("knot_fits", FLOAT, (KNOTS,)),  # the deviation, over the usual, is a broken line in the fit
    ("knot_noises", FLOAT, (KNOTS,)),
]
MODEL = np.dtype([("states", INTEGER), ("levels", FLOAT, (MOST_STATES,)), *FITTED])


@outlined
def explain(model: Any, reading: float, position: int) -> tuple[float, float, float]:
    """The fit, the noise's variance over its usual one, and the variance of the fit's error.

    The last is infinite where the fit cannot be used. `model.readings` must hold the parents'.
    """
    beyond = _standardise(model)
    terms.evaluate(model.table, model.terms, model.readings, model.values)
    fit, variance, cell = _own_state(model, reading) if model.is_switch else 0.0, 0.0, 0
    for term in range(model.terms):
        fit += model.coefficients[term] * (model.values[term] - model.means[term])
        projection = 0.0
        for earlier in range(term + 1):
            projection += model.root[cell] * (model.values[earlier] - model.means[earlier])
            cell += 1
        variance += projection * projection
    waves, cycle = model.waves, 0.0
    for wave in range(model.harmonics):
        cycle += waves[wave, 2] * math.cos(waves[wave, 0] * position + waves[wave, 1])
    spread = _noise(model, fit if model.terms or model.is_switch else cycle) ** 2
    due = spread * model.noise**2
    doubt = max(PERSISTENCE * (variance + beyond) - USUAL_DOUBT * due, 0.0)
    return fit + cycle, spread, doubt if doubt <= UNFAMILIAR * due and fit == fit else math.inf


@inlined
def _own_state(model: Any, reading: float) -> float:
    nearest = 0
    for state in range(1, model.states):
        if abs(reading - model.levels[state]) < abs(reading - model.levels[nearest]):
            nearest = state
    return model.offsets[nearest]


@inlined
def _standardise(model: Any) -> float:
    """Return the squared error to expect from inputs at which the fit has seen no readings."""
    beyond, spans = 0.0, model.spans
    for index in range(model.inputs):
        value = (model.readings[index] - model.centres[index]) / model.scales[index]
        if math.isnan(value):
            continue
        distance = math.inf
        for span in range(SPANS):
            distance = min(
                distance, max(spans[index, span, 0] - value, value - spans[index, span, 1])
            )
        # A smooth relation leaves its fit with the square of the distance.
        beyond += (model.effects[index] * max(distance, 0.0) ** 2 / 3) ** 2
        low, high = spans[index, 0, 0], spans[index, SPANS - 1, 1]
        # Drawn in, or a spike would linger in the lags.
        model.readings[index] = min(max(value, 2 * low - high), 2 * high - low)
    return beyond


@inlined
def _noise(model: Any, fit: float) -> float:
    fits, noises = model.knot_fits, model.knot_noises
    if model.knots < 2:
        return 1.0
    for knot in range(1, model.knots):
        if fit < fits[knot]:
            share = max(fit - fits[knot - 1], 0.0) / (fits[knot] - fits[knot - 1])
            return noises[knot - 1] + share * (noises[knot] - noises[knot - 1])
    return noises[model.knots - 1]


def explain_all(
    models: np.ndarray, values: np.ndarray, positions: np.ndarray, parents: np.ndarray
) -> np.ndarray:
    """`explain` by `models[0]` from a fresh start: a row each for the fits, spreads and doubts."""
    found = np.empty((3, len(values)))
    models["values"] = np.nan
    arrays = (np.ascontiguousarray(each) for each in (values, positions, parents))
    _fill(models, *arrays, found)
    return found


@compiled(_nrt=False)
def _fill(models: Any, values: Any, positions: Any, parents: Any, found: Any) -> None:
    model = models[0]
    for row in range(len(values)):
        for index in range(model.inputs):
            model.readings[index] = parents[row, index]
        found[0, row], found[1, row], found[2, row] = explain(model, values[row], positions[row])
