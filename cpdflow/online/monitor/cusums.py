"""A CUSUM on each sensor's scores, under one limit for the whole machine."""

import math
from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.core.inlined import inlined, outlined
from cpdflow.online.memory import ALARM, FLOAT, INTEGER, is_usable, judge, layout
from cpdflow.online.monitor import model, past_readings, sums
from cpdflow.online.monitor import scoring as sensors

SUSPECT = 3.0  # a review waits while a sum is above this, or it would learn the change
WARNING_SHARE = 0.6
LOOKBACK = 256
FEWEST_READINGS = 20  # before a sensor is charted, however many positions they span
ECHO, STEEP_ECHO = 10, 3  # positions within which two sensors date the same change
SOON = 60  # readings after an alarm, within which another suggests that the drift has changed
PATIENCE = 30  # readings at an unfamiliar load, or of putting off a review for a rising sum
NOISIER = 4  # surprises while a level settles, which show that the noise has changed too
REVIEW = 4  # added to the verdict when a review is due
# A sensor is WAITING until it has been fitted. The last two are not charted either: RESTLESS for as
# long as it keeps moving, and OPERATING for good.
WAITING, CHARTED, RESTLESS, OPERATING = range(4)

SCHEDULE = [
    ("next_search", INTEGER),  # the position at which every model is chosen anew
    ("earlier_change_point", INTEGER),  # that of the alarm before the latest
]
LAYOUT = layout(
    ("warm_up", INTEGER),
    ("retention", FLOAT),  # of the old readings' weight, at each new one
    ("single_limit", FLOAT),  # the limit for one sensor, and its growth with their log number
    ("limit_slope", FLOAT),
    ("charted", FLOAT),  # mean number of sensors charted at an update
    ("charted_updates", INTEGER),
    *SCHEDULE,
)
SENSOR = np.dtype(
    [
        *sensors.FIELDS,
        *sums.FIELDS,
        *past_readings.FIELDS,
        ("role", INTEGER),
        ("has_model", INTEGER),
        ("first_position", INTEGER),
        ("countdown", INTEGER),  # readings until its next fit
        ("fitted", INTEGER),  # readings in its last fit
        ("unfamiliar", INTEGER),  # readings since then that the model could not judge
        ("spacing", FLOAT),  # usual positions from one reading to the next
        ("reading", FLOAT),  # the latest that was kept, and its position
        ("read_at", INTEGER),
        ("is_fine", INTEGER),  # whether it is resolved so finely that a repeat is no chance
        ("repeats", INTEGER),
        ("has_jumped", INTEGER),  # to the reading that it repeats
        ("stop", FLOAT),  # smaller readings are routine stops
        ("stops_with", INTEGER, (2,)),  # if one of these sensors has stopped too; -1 for none
        ("blame", FLOAT),  # at the latest alarm: its sum, or 0 if it was not responsible
        ("side", INTEGER),  # and which sum that was
    ]
)


@compiled(_nrt=False)
def watch(memory: Any, states: Any, rings: Any, archives: Any, models: Any, rows: Any) -> int:
    """Chart rows up to and including the first alarm or due review, and return the last verdict."""
    chart = memory[0]
    for row in range(len(rows)):
        here = chart.position
        chart.position += 1
        for column in range(len(states)):
            sensor, reading = states[column], rows[row, column]
            if not is_usable(reading):
                chart.skipped += 1
            elif _take(sensor, reading, here):
                past_readings.store(sensor, rings[column], archives[column], reading, here)
        charted, largest, overdue = 0, 0.0, -1
        for column in range(len(states)):
            sensor = states[column]
            if sensor.read_at != here:
                continue
            if sensor.role == CHARTED and _chart(chart, states, models, sensor, column):
                charted += 1
                largest = max(largest, sums.largest(sensor))
            if sensor.role != WAITING or chart.position - sensor.first_position >= chart.warm_up:
                overdue = max(overdue, -sensor.countdown)
        if charted > 0 or chart.verdict == ALARM:
            _set_limit(chart, charted)
            if largest > chart.limit:
                largest = _absorb_echoes(chart, states, rings)
            if judge(chart, largest, WARNING_SHARE):
                _explain(chart, states, rings)
                break
        if overdue >= 0 or chart.position >= chart.next_search:
            wait = _patience(chart, states)
            if wait == 0 or overdue >= PATIENCE or chart.position - chart.next_search >= wait:
                return chart.verdict + REVIEW
    return chart.verdict


@outlined
def _patience(chart: Any, states: Any) -> float:
    """For how many positions to put off a review, which would learn a change that is under way."""
    wait = 0.0
    for column in range(len(states)):
        sensor = states[column]
        is_suspect = sums.largest(sensor) > SUSPECT or sensor.outliers > 0
        if is_suspect and _is_recent(chart, sensor):
            wait = max(wait, PATIENCE * sensor.spacing)
    return wait


@inlined
def _take(sensor: Any, reading: float, here: int) -> bool:
    """Whether the reading counts, and is no old one again: from a stuck sensor, or filled forward.

    As in `validity.find_stuck`, a jump to a value that then stays is a change, and counts.
    """
    sensor.repeats = sensor.repeats + 1 if reading == sensor.reading else 0
    is_old = sensor.repeats > 0 and sensor.is_fine > 0 and abs(reading) >= sensor.stop
    if is_old and (not sensor.has_jumped or sensor.repeats <= 3 * (sensor.spacing - 1)):
        return False
    sensor.first_position = min(sensor.first_position, here)
    sensor.reading, sensor.read_at = reading, here
    sensor.countdown = max(sensor.countdown - 1, -PATIENCE)
    return True


@inlined
def _chart(chart: Any, states: Any, models: Any, sensor: Any, column: int) -> bool:
    """Add the latest reading's score to the sensor's sums, and say whether it had one to add."""
    here, fit, spread, doubt = sensor.read_at, 0.0, 1.0, 0.0
    if sensor.has_model:
        fit, spread, doubt = _explain_reading(chart, states, models[column], sensor.reading, here)
    if abs(sensor.reading) < sensor.stop and _has_company(states, sensor):
        return False
    if doubt > 0:
        sensor.unfamiliar += doubt > spread * models[column].noise ** 2
        if sensor.unfamiliar >= PATIENCE:
            sensor.countdown = min(sensor.countdown, 0)
    if not doubt < math.inf:
        return False
    is_new = sensor.repeats == 0 or not sensor.is_fine
    score = _add(chart, sensor, sensor.reading - fit, here, spread, doubt, is_new)
    is_added = not math.isnan(score)
    if is_new:
        sensor.has_jumped = sensor.outliers > 0 or not is_added
    if sensor.settled == sensors.SETTLING and sensor.surprises >= NOISIER:
        sensor.role, sensor.countdown = WAITING, FEWEST_READINGS - sensors.SETTLING
    return is_added


@outlined
def _explain_reading(
    chart: Any, states: Any, fitted: Any, reading: float, here: int
) -> tuple[float, float, float]:
    """`model.explain`, with a doubt of NaN if a parent has no reading."""
    is_known = True
    for index in range(fitted.inputs):
        parent = states[fitted.parents[index]]
        is_fresh = here - parent.read_at < 2 * parent.spacing - 1
        fitted.readings[index] = parent.reading if is_fresh else math.nan
        is_known &= is_fresh
        if here - parent.read_at > PATIENCE * parent.spacing:  # it is lost: do without it
            chart.next_search = min(chart.next_search, here)
    fit, spread, doubt = model.explain(fitted, reading, here)
    return fit, spread, doubt if is_known else math.nan


@outlined
def _has_company(states: Any, sensor: Any) -> bool:
    """Whether the machine has stopped, and not only this sensor."""
    one, other = states[sensor.stops_with[0]], states[sensor.stops_with[1]]
    is_alone = abs(one.reading) >= one.stop and abs(other.reading) >= other.stop
    return sensor.stops_with[0] < 0 or not is_alone


@inlined
def _add(
    chart: Any, sensor: Any, value: float, here: int, spread: float, doubt: float, is_new: bool
) -> float:
    """The reading's score, once it is in the sums; NaN while a new level settles."""
    score = sensors.score(sensor, chart, value, here, spread, doubt, is_new)
    if sensor.settled > sensors.SETTLING:
        sums.add(sensor, score, here)
        return score
    if sensor.outliers >= 3:  # the change is still going on
        sensors.unsettle(sensor, sensor.settled > 0)
    return math.nan


@compiled(_nrt=False)
def rehearse(memory: Any, own: Any, entries: Any, noise: Any, scores: Any, limit: float) -> None:
    """Teach the sensor `own[0]` its history, net of its model, as if that were charted.

    `noise` has a row of spreads and one of doubts. The level is learned again at each mark, and
    whenever a sum passes `limit`, which leaves a mark.
    """
    chart, sensor = memory[0], own[0]
    for row in range(len(entries)):
        entry = entries[row]
        if entry.mark and row:
            later = entries[min(row + 2, len(entries) - 1)].value - entries[row - 1].value
            jump = max(abs(later), abs(entry.value - entries[row - 1].value))
            sensor.error = min(jump / sensor.unit, sensors.WILDEST)
            sensors.unsettle(sensor, abs(entry.mark) != past_readings.STEEP)
            sums.clear(sensor)
        sensor.slot = sensor.stored = row + 1
        is_new = row >= 0  # not a literal, for which numba would compile the filter again
        spread, doubt = noise[0, row], noise[1, row]
        scores[row] = _add(chart, sensor, entry.value, entry.position, spread, doubt, is_new)
        if sums.largest(sensor) > limit:
            _restart(sensor, entries)


@inlined
def _set_limit(chart: Any, charted: int) -> None:
    """Share the false alarms among the sensors that are being charted."""
    if charted > 0 and charted != chart.charted:
        chart.charted += (charted - chart.charted) / min(chart.charted_updates + 1, 50)
        chart.limit = chart.single_limit + chart.limit_slope * math.log(chart.charted)
    chart.charted_updates += charted > 0


@outlined
def _absorb_echoes(chart: Any, states: Any, rings: Any) -> float:
    """Restart the sensors that only now show the last alarm's change; return the largest sum left.

    A sensor that moved less than the others would otherwise raise a second alarm for one change.
    """
    largest = 0.0
    for column in range(len(states)):
        sensor = states[column]
        _, start = sums.change(sensor)
        reach = (STEEP_ECHO if sums.is_steep(sensor) else ECHO) * sensor.spacing
        is_echo = chart.change_point >= 0 and abs(start - chart.change_point) <= reach
        if is_echo and sums.largest(sensor) > chart.limit:
            _restart(sensor, rings[column])
        elif _is_recent(chart, sensor):
            largest = max(largest, sums.largest(sensor))
    return largest


@outlined
def _explain(chart: Any, states: Any, rings: Any) -> None:
    """Blame and restart the sensors that moved, and date the change by the strongest."""
    # An untouched sum passes s with a chance of about exp(-s): 2% for all the sensors together.
    unlikely = min(math.log(50 * chart.charted), chart.limit)
    strongest, chart.earlier_change_point = 0.0, chart.change_point
    for column in range(len(states)):
        sensor = states[column]
        sensor.side, start = sums.change(sensor)
        size = sums.largest(sensor)
        has_moved = size > unlikely or (sums.is_steep(sensor) and sensor.outliers > 1)
        sensor.blame = size if has_moved and _is_recent(chart, sensor) else 0.0
        if sensor.blame > strongest:
            strongest = sensor.blame
            chart.change_point = max(start, chart.position - LOOKBACK)
        if has_moved:
            _restart(sensor, rings[column])


@inlined
def _is_recent(chart: Any, sensor: Any) -> bool:
    return chart.position - sensor.last_position <= 1 + 3 * sensor.spacing


@outlined
def _restart(sensor: Any, ring: Any) -> None:
    """Mark the change, and relearn the level; the drift too unless it was a lone, clear step."""
    side, start = sums.change(sensor)
    is_clear = sums.is_steep(sensor) and sensor.settled >= SOON
    kind = (past_readings.STEEP if is_clear else past_readings.GRADUAL) * (
        1 if side == sums.UP else -1
    )
    past_readings.mark(sensor, ring, start, past_readings.WIDER if side == sums.WIDER else kind)
    sensor.surprises = 0
    sensors.unsettle(sensor, not is_clear)
    sums.clear(sensor)
