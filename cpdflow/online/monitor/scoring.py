"""One sensor's readings turned into scores: independent and standard normal while all is well.

The forecast is the core's Kalman filter, with the noise that the last review fitted. Between
reviews only the noise's size is learned.
"""

import math
from typing import Any

from cpdflow.core.inlined import inlined, outlined
from cpdflow.core.model import kalman
from cpdflow.online.memory import FLOAT, INTEGER
from cpdflow.online.monitor import jolts, volatility
from cpdflow.online.scores import normal_score

SETTLING = 10  # readings that fix a new level, and are not charted
OUTLIER = 4.0  # a normal score passes this once in 16,000 readings
HELD = 1.0  # after a leap, readings this far out on the same side are still not believed
# A short history underrates autocorrelation, which brings early false alarms. The variance is
# raised by CAUTION / readings; simulated AR(1) noise set the size.
CAUTION = 15
RECENT = 0.07  # smooths over about as many scores as carry a CUSUM to a false alarm
DRIFT_CHANGE = 0.005  # deviations a reading: what 80 readings can tell, and a step may bring
WILDEST = 1e6  # units; the filter's covariances would lose all their digits to a larger error

FIELDS = [
    ("origin", FLOAT),  # the filter counts from this reading,
    ("unit", FLOAT),  # in units of about the noise
    ("noise", FLOAT, (5,)),
    ("least", FLOAT),  # variance of a forecast's error, so that rounding is no change
    ("state", FLOAT, (9,)),
    ("last_position", INTEGER),
    ("gap", INTEGER),  # positions between the last two readings, and what the memory keeps over it
    ("decay", FLOAT),
    ("error", FLOAT),  # of the last forecast, and its variance
    ("variance", FLOAT),
    ("squares", FLOAT),  # of the standardised errors, fading with age
    ("degrees", FLOAT),
    ("recent_score", FLOAT),  # the scores, smoothed
    ("recent_squares", FLOAT),  # its squares as multiples of their due, fading with age
    ("recent_count", FLOAT),
    ("shrinkage", FLOAT),
    ("gains", FLOAT, (2,)),  # below 1 where the scores are not to be trusted, upward and downward
    ("outliers", INTEGER),  # in a row, up to now
    ("leap", FLOAT),  # the score of the first of them, if it was rarer than a false alarm
    ("settled", INTEGER),  # readings since the level was forgotten
    ("surprises", INTEGER),  # large scores among the first of those
    *jolts.FIELDS,
    *volatility.FIELDS,
]


@outlined
def score(
    sensor: Any, chart: Any, value: float, position: int, spread: float, doubt: float, is_new: bool
) -> float:
    """Learn from a reading net of its model, and return its score.

    `spread` multiplies the noise's variance, and `doubt` is the variance of the model's error. A
    reading that is not `is_new`, but repeats the last, says nothing of the noise.
    """
    if position - sensor.last_position != sensor.gap:
        sensor.gap = position - sensor.last_position
        sensor.decay = math.exp(-sensor.gap / sensor.spacing / sensor.noise[kalman.PERSISTENCE])
    sensor.last_position = position
    sensor.settled += 1
    elapsed = sensor.gap / sensor.spacing
    state = kalman.predict(_load(sensor), sensor.noise, elapsed, sensor.decay, spread)
    white = sensor.noise[kalman.WHITE] * spread + doubt / sensor.unit**2
    expected, variance = kalman.forecast(state, white)
    error = min(max((value - sensor.origin) / sensor.unit - expected, -WILDEST), WILDEST)
    usual, swell = sensor.squares / sensor.degrees, volatility.swell(sensor)
    due = max(variance * usual, sensor.least) * swell
    result = normal_score(error, due * (sensor.degrees + CAUTION), sensor.degrees)
    is_usual = is_new and sensor.settled > 2 and variance * usual >= sensor.least
    if is_usual:
        volatility.note(sensor, result * math.sqrt(swell) if swell > 1 else result, chart.retention)
    if sensor.settled <= SETTLING:
        sensor.surprises += abs(result) > 2

    # In a sensor that wanders, a step's scores fade, since the forecast's variance grows.
    holds = (
        sensor.outliers > 0 and sensor.leap != 0 and result * math.copysign(1, sensor.leap) > HELD
    )
    if abs(result) * sensor.gains[int(result < 0)] <= OUTLIER and not holds:
        sensor.outliers, is_believed = 0, True
        if is_new and sensor.settled > 2:
            _add_error(sensor, error * error / variance, chart.retention)
            _temper(sensor, result, chart.retention)
        if is_usual and sensor.is_fine:  # rounding would pass for heavy tails
            jolts.note(sensor, result, chart.retention)
        result *= 1 - sensor.shrinkage
    else:
        # Unless such jolts are usual, it is not believed: a spike then scores once, and a step at
        # every reading. The way back from a jolt may be somewhat longer than the way out.
        sensor.outliers += 1
        stretch = jolts.stretch(sensor)
        is_believed = sensor.leap == 0 and abs(result) < OUTLIER * stretch * min(sensor.outliers, 2)
        is_believed &= stretch > 1
        if sensor.outliers == 1:
            is_believed = abs(result) < OUTLIER * stretch
            is_leap = not is_believed and result * result > 2 * chart.limit + 3
            sensor.leap = result if is_leap else 0.0
            _add_error(sensor, OUTLIER**2 * due / swell / variance, chart.retention)
    sensor.error, sensor.variance = error, variance
    _store(sensor, kalman.observe(state, error, variance) if is_believed else state)
    return result


@outlined
def unsettle(sensor: Any, drift_too: bool) -> None:
    """Relearn the level from the next readings, and perhaps the drift.

    A drift learned afresh from a few readings would take the next step for more of the same, so
    after a clear step it is only loosened. It may well stop or double, as when a part wears in.
    """
    state = _load(sensor)
    usual = sensor.noise[kalman.WHITE] + sensor.noise[kalman.MEMORY] + sensor.noise[kalman.WALK]
    to_slope = usual * DRIFT_CHANGE**2 + state.slope**2
    if drift_too:
        to_slope += (usual + sensor.error**2) / 25
    _store(sensor, kalman.shock(state, 25 * usual + 4 * sensor.error**2, to_slope))
    sensor.settled = sensor.outliers = 0
    sensor.recent_score = 0.0


@inlined
def _load(sensor: Any) -> kalman.State:
    at = sensor.state
    return kalman.State(at[0], at[1], at[2], at[3], at[4], at[5], at[6], at[7], at[8])


@inlined
def _store(sensor: Any, state: kalman.State) -> None:
    at = sensor.state
    at[0], at[1], at[2], at[3], at[4], at[5], at[6], at[7], at[8] = state


@inlined
def _temper(sensor: Any, score: float, retention: float) -> None:
    """Set the shrinkage by how much more the scores run together than independent ones would.

    They do when the model cannot follow all of the sensor's habits.
    """
    sensor.recent_score += RECENT * (score - sensor.recent_score)
    square = min(sensor.recent_score**2 * (2 - RECENT) / RECENT, 9.0)
    sensor.recent_squares = sensor.recent_squares * retention + square
    sensor.recent_count = sensor.recent_count * retention + 1
    if square < 0.1:  # only at calm moments, so that a change in progress does not hide itself
        chance = 1 / math.sqrt(RECENT * sensor.recent_count)  # a standard error
        excess = max(sensor.recent_squares / sensor.recent_count - chance, 1.0)
        sensor.shrinkage = 1 - 1 / math.sqrt(excess)


@inlined
def _add_error(sensor: Any, square: float, retention: float) -> None:
    sensor.squares = sensor.squares * retention + square
    sensor.degrees = sensor.degrees * retention + 1
