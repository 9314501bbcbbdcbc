"""A sensor's next reading, forecast from its drift and its past by recursive least squares.

The regressors are 1, the position, the last two readings, and the past smoothed once and twice;
the last two let the forecast follow a slow wander or a cycle through the noise.

The fit is kept as Gentleman's square-root-free QR factors: `weights` is the diagonal, and
`triangle` holds the rows one after another, with the reading as a last column. That form survives
large offsets and collinear regressors, and clearing its first rows forgets the level and the drift
but keeps the autocorrelation.
"""

from typing import Any

from cpdflow.core.compiled import compiled
from cpdflow.online.memory import FLOAT

LEVEL, DRIFT, LAST, SECOND_LAST, SMOOTHED, TWICE_SMOOTHED = range(6)
REGRESSORS = 6
CELLS = REGRESSORS * (REGRESSORS + 1) // 2
SCRATCH = REGRESSORS + CELLS
SMOOTHING = 0.1
PRIOR = 20  # readings' worth of belief that the older past does not matter
ROUNDING = 1e-12  # relative differences below this are taken for rounding error
DRIFT_CHANGE = 0.005  # deviations a reading: what 80 readings can tell, and a step may bring

FIELDS = [
    ("weights", FLOAT, (REGRESSORS,)),
    ("triangle", FLOAT, (CELLS,)),
    ("last", FLOAT),
    ("second_last", FLOAT),
    ("smoothed", FLOAT),
    ("twice_smoothed", FLOAT),
    ("staleness", FLOAT),  # what forecasts fed back as readings add to the variance, as a share
    ("doubt", FLOAT),  # the same, for a smoothed past that was guessed at a new level
]


@compiled
def predict(sensor: Any, position: float, scratch: Any) -> tuple[float, float]:
    """The forecast, and its error's variance as a multiple of the noise's.

    Leaves in `scratch` what `learn` needs: each regressor less what the earlier ones explain,
    and then, for each cell of the triangle, what was left of its column after its row.
    """
    scratch[LEVEL], scratch[DRIFT], scratch[LAST] = 1.0, position, sensor.last
    scratch[SECOND_LAST], scratch[SMOOTHED] = sensor.second_last, sensor.smoothed
    scratch[TWICE_SMOOTHED] = sensor.twice_smoothed
    forecast, inflation, cell = 0.0, 1.0 + sensor.staleness + sensor.doubt, 0
    for row in range(REGRESSORS):
        if row > DRIFT and abs(scratch[row]) <= ROUNDING * abs(sensor.last):
            scratch[row] = 0.0
        value = scratch[row]
        for column in range(row + 1, REGRESSORS):
            scratch[column] -= value * sensor.triangle[cell]
            scratch[REGRESSORS + cell] = scratch[column]
            cell += 1
        forecast += value * sensor.triangle[cell]
        scratch[REGRESSORS + cell] = forecast
        cell += 1
        if value != 0:
            inflation += value * value / sensor.weights[row]
    return forecast, inflation


@compiled
def learn(sensor: Any, reading: float, scratch: Any, retention: float, rows: int) -> None:
    """Add the reading that `predict` has just forecast to the first `rows` regressors' fit."""
    weight, cell = 1 / (1 + sensor.staleness + sensor.doubt), 0
    for row in range(rows):
        value, gain = scratch[row], 0.0
        kept = sensor.weights[row] * retention
        sensor.weights[row] = kept + weight * value * value
        if weight * value * value > 0:
            share = weight / sensor.weights[row]
            gain, weight = share * value, share * kept
        for _ in range(row + 1, REGRESSORS):
            sensor.triangle[cell] += gain * scratch[REGRESSORS + cell]
            cell += 1
        sensor.triangle[cell] += gain * (reading - scratch[REGRESSORS + cell])
        cell += 1
    sensor.staleness = 0.0
    _remember(sensor, reading)


@compiled
def coast(sensor: Any, forecast: float, scratch: Any) -> None:
    """Take the forecast in place of a reading, and trust the next forecast that much less."""
    _solve(sensor, scratch)
    smoothed = SMOOTHING * (scratch[SMOOTHED] + SMOOTHING * scratch[TWICE_SMOOTHED])
    carried = min(abs(scratch[LAST] + scratch[SECOND_LAST] + smoothed), 1.0)
    sensor.staleness = carried * carried * (1 + sensor.staleness)
    _remember(sensor, forecast)


@compiled
def set_prior(sensor: Any, variance: float) -> None:
    """Start the coefficients of the older past at 0, so that only evidence moves them."""
    for row in range(SECOND_LAST, REGRESSORS):
        sensor.weights[row] = PRIOR * variance


@compiled
def forget_fit(sensor: Any, variance: float) -> None:
    """Drop all that was learned, for noise of this variance."""
    for cell in range(CELLS):
        sensor.triangle[cell] = 0.0
    sensor.weights[LEVEL] = sensor.weights[DRIFT] = 0.0
    sensor.weights[LAST] = variance
    set_prior(sensor, variance)


@compiled
def forget_level(sensor: Any, first: float, middle: float, readings: int) -> None:
    """Start again at a new level, from the `first` and the median of the next `readings`."""
    # The triangle's first row holds each column's mean, so this is the drift per reading.
    drift = sensor.triangle[LAST - 1] - sensor.triangle[SECOND_LAST - 1]
    sensor.last, sensor.second_last = first, first - drift
    sensor.smoothed = middle - drift * ((readings - 1) / 2 + 1 / SMOOTHING - 1)
    sensor.twice_smoothed = sensor.smoothed - drift * (1 / SMOOTHING - 1)
    sensor.weights[LEVEL] = sensor.staleness = 0.0
    for cell in range(REGRESSORS):
        sensor.triangle[cell] = 0.0


@compiled
def loosen_drift(
    sensor: Any, slope: float, weight: float, deviation: float, spacing: float
) -> None:
    """Keep the drift from before a step as a guess, unless a `slope` since then belies it.

    A drift learned afresh from a few readings would take the next step for more of the same.
    """
    drift = sensor.triangle[2 * REGRESSORS - 2]  # the reading's cell in the second row
    # The drift may well stop or double, as when a service leaves a part to wear in.
    trust = 1 / ((DRIFT_CHANGE / spacing) ** 2 + (drift / deviation) ** 2)
    is_belied = ((slope - drift) / deviation) ** 2 * weight > 3**2
    sensor.weights[DRIFT] = 0.0 if is_belied else min(sensor.weights[DRIFT], trust)


@compiled
def doubt_the_past(sensor: Any, error: float, scratch: Any) -> None:
    """Allow for a smoothed past that may be off by `error` deviations of the noise."""
    _solve(sensor, scratch)
    sensor.doubt = (error * (abs(scratch[SMOOTHED]) + abs(scratch[TWICE_SMOOTHED]))) ** 2


@compiled
def _solve(sensor: Any, coefficients: Any) -> None:
    """The coefficients of the regressors made of past readings, by back-substitution."""
    end = CELLS
    for row in range(REGRESSORS - 1, DRIFT, -1):
        coefficients[row] = sensor.triangle[end - 1]
        end -= REGRESSORS - row
        for column in range(row + 1, REGRESSORS):
            coefficients[row] -= sensor.triangle[end + column - row - 1] * coefficients[column]


@compiled
def _remember(sensor: Any, reading: float) -> None:
    sensor.second_last, sensor.last = sensor.last, reading
    sensor.smoothed += SMOOTHING * (reading - sensor.smoothed)
    sensor.twice_smoothed += SMOOTHING * (sensor.smoothed - sensor.twice_smoothed)
    sensor.doubt = sensor.doubt * (1 - SMOOTHING) ** 2 if sensor.doubt > 1e-3 else 0.0
