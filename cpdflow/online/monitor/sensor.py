"""One sensor's readings turned into scores: independent and standard normal while all is well."""

import math
from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.online.memory import FLOAT, INTEGER
from cpdflow.online.monitor import forecast, repeats, tails
from cpdflow.online.scores import normal_score

SETTLING = 10  # readings that fix a new level: enough for a median that ignores a few spikes
OUTLIER = 4.0  # a normal score passes this once in 16,000 readings
LONGEST_COAST = 50  # readings; by then an autocorrelation of 0.95 has died away
# Least squares underrates autocorrelation in a short series, which brings early false alarms. The
# variance is raised by CAUTION / readings; simulated AR(1) noise set the size.
CAUTION = 15
RECENT = 0.07  # smooths over about as many scores as carry a CUSUM to a false alarm
SURE = 0.1  # with more doubt than this in a forecast, its error says little about the noise

FIELDS = [
    *forecast.FIELDS,
    *repeats.FIELDS,
    ("squares", FLOAT),  # of the forecast errors, fading with age
    ("degrees", FLOAT),
    ("recent_score", FLOAT),  # the scores, smoothed
    ("recent_squares", FLOAT),  # its squares as multiples of their due, fading with age
    ("recent_count", FLOAT),
    ("shrinkage", FLOAT),
    ("readings", INTEGER),
    ("first_position", INTEGER),
    ("last_position", INTEGER),
    ("spacing", FLOAT),  # mean positions from one reading to the next
    ("outliers", INTEGER),  # in a row, up to now
    ("settled", INTEGER),  # readings since the level was forgotten
    ("waiting", FLOAT, (SETTLING,)),  # the first of those; once settled, the latest large moves
    ("waiting_positions", INTEGER, (SETTLING,)),
]


@compiled
def score(
    sensor: Any, reading: float, position: int, scratch: Any, retention: float, is_suspect: bool
) -> float:
    """Learn from a reading and return its score, or NaN if it cannot be judged.

    A reading `is_suspect` if a change may be under way. It then teaches only the level and drift.
    """
    move, charted = abs(reading - sensor.raw), sensor.settled - SETTLING
    if charted >= 0 and repeats.finds_coarser_step(sensor, move, sensor.waiting, charted):
        _start_over(sensor)
    repeats.note(sensor, reading, math.sqrt(sensor.squares / max(sensor.degrees, 1.0)))
    if _is_held(sensor):
        return math.nan
    gap = _count(sensor, position)
    if sensor.settled <= SETTLING:
        sensor.waiting[sensor.settled - 1] = reading
        sensor.waiting_positions[sensor.settled - 1] = position
        if sensor.settled == SETTLING:
            _settle(sensor, scratch, retention)
            sensor.waiting[:] = 0.0
        return math.nan
    if gap > 1:
        _cross_gap(sensor, position, gap, scratch)
    expected, inflation = forecast.predict(sensor, position, scratch)
    error, variance = (reading - expected) / math.sqrt(inflation), _variance(sensor)
    degrees = max(sensor.degrees, 1.0)
    result = normal_score(error, variance * (degrees + CAUTION), degrees)
    if abs(result) <= OUTLIER:
        sensor.outliers = 0
        rows = forecast.DRIFT + 1 if is_suspect else forecast.REGRESSORS
        forecast.learn(sensor, reading, scratch, retention, rows)
        if sensor.doubt < SURE:
            _add_error(sensor, error * error, retention)
            _temper(sensor, result, retention)
        if inflation < 1 + 2 * SURE and sensor.repeats == 0:  # or scores near 0 would abound
            tails.note(sensor, result, retention)
        result *= 1 - sensor.shrinkage
    else:
        sensor.outliers += 1
        if _is_usual_jolt(sensor, result, variance):
            forecast.learn(sensor, reading, scratch, retention, 0)
        else:
            # It is not believed. A spike then scores once, and a step at every reading.
            forecast.coast(sensor, expected, scratch)
        if sensor.outliers == 1:
            _add_error(sensor, OUTLIER**2 * variance, retention)
    return result


@compiled
def _is_usual_jolt(sensor: Any, score: float, variance: float) -> bool:
    """Whether the forecast should follow an outlier, which would else look like a step for long."""
    stretch = tails.stretch(sensor)
    # Coarse rounding makes the scores look heavy-tailed, though it brings no jolts.
    if stretch == 1 or sensor.staleness > 0 or repeats.rounding_step(sensor) ** 2 > variance:
        return False
    # The way back from a spike that was followed may be somewhat longer than the way out.
    return abs(score) < OUTLIER * stretch * min(sensor.outliers, 2)


@compiled
def unsettle(sensor: Any, drift_too: bool) -> None:
    """Relearn the level from the next readings, and perhaps the drift."""
    sensor.settled = sensor.outliers = 0
    sensor.recent_score = 0.0
    if drift_too:
        sensor.weights[forecast.DRIFT] = 0.0


@compiled
def _start_over(sensor: Any) -> None:
    """Drop a fit and a variance that describe a coarse sensor's jitter, and not its noise."""
    variance = (sensor.resolution / 3) ** 2
    forecast.forget_fit(sensor, variance)
    sensor.squares, sensor.degrees = SETTLING * variance, SETTLING
    sensor.recent_squares = sensor.recent_count = sensor.shrinkage = 0.0
    unsettle(sensor, True)


@compiled
def _variance(sensor: Any) -> float:
    """The noise's variance, but never so small that rounding looks like a change."""
    floor = max(10 * forecast.ROUNDING * abs(sensor.last), repeats.rounding_step(sensor) / 3)
    return max(sensor.squares / max(sensor.degrees, 1.0), floor * floor)


@compiled
def _temper(sensor: Any, score: float, retention: float) -> None:
    """Set the shrinkage by how much more the scores run together than independent ones would.

    They do when the forecast cannot follow all of the sensor's habits, such as a short cycle.
    """
    sensor.recent_score += RECENT * (score - sensor.recent_score)
    square = min(sensor.recent_score**2 * (2 - RECENT) / RECENT, 9.0)
    sensor.recent_squares = sensor.recent_squares * retention + square
    sensor.recent_count = sensor.recent_count * retention + 1
    if square < 0.1:  # only at calm moments, so that a change in progress does not hide itself
        chance = 1 / math.sqrt(RECENT * sensor.recent_count)  # a standard error
        excess = max(sensor.recent_squares / sensor.recent_count - chance, 1.0)
        sensor.shrinkage = 1 - 1 / math.sqrt(excess)


@compiled
def _add_error(sensor: Any, square: float, retention: float) -> None:
    sensor.squares = sensor.squares * retention + square
    sensor.degrees = sensor.degrees * retention + 1


@compiled
def _is_held(sensor: Any) -> bool:
    """Whether the reading is an old one again: from a stuck sensor, or filled forward."""
    if sensor.repeats == 0 or not repeats.is_fine_grained(sensor):
        return False
    # A jump to a value that then stays, as when a pump stops, is a change and must be charted.
    has_jumped = sensor.outliers > 0 or sensor.settled < SETTLING
    is_flat = has_jumped or sensor.last == sensor.second_last
    return not is_flat or sensor.repeats <= 3 * sensor.usual_repeats


@compiled
def _count(sensor: Any, position: int) -> int:
    """Count a reading, and return the positions since the one before."""
    gap = position - sensor.last_position
    if sensor.readings == 0:
        sensor.first_position = position
    else:
        sensor.spacing += (gap - sensor.spacing) / min(sensor.readings, 50)
    sensor.readings += 1
    sensor.settled += 1
    sensor.last_position = position
    return gap


@compiled
def _cross_gap(sensor: Any, position: int, gap: int, scratch: Any) -> None:
    """Carry the forecast over the readings that a gap lacks, at the sensor's usual spacing."""
    usual = max(sensor.spacing - (gap - sensor.spacing) / 49, 1.0)  # as it was before this gap
    steps = min(int(gap / usual + 0.5), LONGEST_COAST)
    for step in range(1, steps):
        expected, _ = forecast.predict(sensor, position - gap + gap * step / steps, scratch)
        forecast.coast(sensor, expected, scratch)


@compiled
def _settle(sensor: Any, scratch: Any, retention: float) -> None:
    """Learn the new level from the waiting readings, with their spikes taken out.

    The change may still be going on, so they teach nothing about the autocorrelation.
    """
    ordered = sensor.waiting.copy()
    middle = _median(ordered)
    spread, deviation = _spread(sensor.waiting), math.sqrt(_variance(sensor))
    reach = 2 * OUTLIER * max(spread, deviation)
    forecast.doubt_the_past(sensor, spread / deviation if deviation > 0 else 0.0, scratch)
    if sensor.readings == SETTLING:
        forecast.set_prior(sensor, _spread(sensor.waiting[1:] - sensor.waiting[:-1]) ** 2 / 2)
    for index in range(SETTLING):
        if abs(sensor.waiting[index] - middle) > reach:
            sensor.waiting[index] = middle
    if deviation > 0:
        slope, weight = _slope(sensor.waiting_positions, sensor.waiting)
        forecast.loosen_drift(sensor, slope, weight, deviation, sensor.spacing)
    squares, degrees, previous = 0.0, 0, math.nan
    for index in range(SETTLING):
        reading = sensor.waiting[index]
        if index == 0:
            forecast.forget_level(sensor, reading, middle, SETTLING)
            continue
        expected, inflation = forecast.predict(sensor, sensor.waiting_positions[index], scratch)
        if index == 1:  # its forecast rests on a guessed reading
            forecast.learn(sensor, reading, scratch, retention, 0)
            continue
        forecast.learn(sensor, reading, scratch, retention, forecast.DRIFT + 1)
        error = (reading - expected) / math.sqrt(inflation) if inflation < math.inf else math.nan
        # Differences of errors measure the noise even while the level is still moving.
        if not math.isnan(error - previous):
            squares, degrees = squares + (error - previous) ** 2 / 2, degrees + 1
        previous = error
    squares = min(squares, degrees * (ordered[-1] - ordered[0]) ** 2)  # more is a bad forecast
    # Twice the deviation, over this many readings, is no chance: the noise itself has changed.
    if squares > 4 * degrees * sensor.squares / max(sensor.degrees, 1.0):
        sensor.squares, sensor.degrees = squares, degrees


@compiled
def _slope(positions: Any, values: Any) -> tuple[float, float]:
    """The least-squares slope, and its weight: the positions' sum of squared deviations."""
    centre, products, weight = positions.sum() / len(positions), 0.0, 0.0
    for index in range(len(positions)):
        products += (positions[index] - centre) * (values[index] - values[0])
        weight += (positions[index] - centre) ** 2
    return products / weight, weight


@compiled
def _spread(values: Any) -> float:
    """The deviation of normal values, from their median absolute deviation."""
    return 1.4826 * _median(np.abs(values - _median(values.copy())))


@compiled
def _median(values: Any) -> float:
    """Sorts in place. numba takes seconds to compile np.median, and this sees ten values."""
    for end in range(1, len(values)):
        for index in range(end, 0, -1):
            if values[index] < values[index - 1]:
                values[index], values[index - 1] = values[index - 1], values[index]
    return (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2
