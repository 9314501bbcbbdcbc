"""A CUSUM on each sensor's scores, under one limit for the whole machine."""

import math
from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.online.memory import ALARM, FLOAT, INTEGER, is_usable, judge, layout
from cpdflow.online.monitor import forecast, sums, tails
from cpdflow.online.monitor import sensor as sensors

# While a sum is above this, the forecast learns no autocorrelation: it would take the change for a
# habit, and follow it. Lower, the run length on simulated noise falls short of arl0.
SUSPECT = 3.0
WARNING_SHARE = 0.6
LOOKBACK = 256
FEWEST_READINGS = 20  # before a sensor is charted, however many positions they span
WARM_UP_STEP = 5  # outliers in a row that make a step during the warm-up
ECHO, STEEP_ECHO = 10, 3  # positions within which two sensors date the same change
SOON = 60  # readings after an alarm, within which another suggests that the drift has changed

LAYOUT = layout(
    ("warm_up", INTEGER),
    ("retention", FLOAT),  # of the old readings' weight, at each new one
    ("single_limit", FLOAT),  # the limit for one sensor, and its growth with their log number
    ("limit_slope", FLOAT),
    ("charted", FLOAT),  # mean number of sensors charted at an update
    ("charted_updates", INTEGER),
)
SENSOR = np.dtype(
    [
        *sensors.FIELDS,
        *sums.FIELDS,
        ("blame", FLOAT),  # at the latest alarm: its sum, or 0 if it was not responsible
        ("side", INTEGER),  # and which sum that was
        *tails.FIELDS,
    ]
)
SENSOR_OF_VERSION_1 = np.dtype(SENSOR.descr[: -len(tails.FIELDS)])


@compiled
def watch(memory: np.ndarray, states: np.ndarray, rows: np.ndarray) -> int:
    """Chart rows up to and including the first alarm, and return the last verdict."""
    chart, scratch = memory[0], np.empty(forecast.SCRATCH)
    for row in range(len(rows)):
        chart.position += 1
        charted, largest = 0, 0.0
        for column in range(len(states)):
            sensor, reading = states[column], rows[row, column]
            if not is_usable(reading):
                chart.skipped += 1
            elif _chart_reading(chart, sensor, reading, scratch):
                charted += 1
                largest = max(largest, sums.largest(sensor))
        if charted == 0 and chart.verdict != ALARM:
            continue
        _set_limit(chart, charted)
        if largest > chart.limit:
            largest = _absorb_echoes(chart, states)
        if judge(chart, largest, WARNING_SHARE):
            _explain(chart, states)
            break
    return chart.verdict


@compiled
def _chart_reading(chart: Any, sensor: Any, reading: float, scratch: np.ndarray) -> bool:
    """Add a reading's score to the sensor's sums, and say whether it had one to add."""
    here = chart.position - 1
    is_suspect = max(sensor.sums[sums.UP], sensor.sums[sums.DOWN]) > SUSPECT
    score = sensors.score(sensor, reading, here, scratch, chart.retention, is_suspect)
    if math.isnan(score):
        return False
    if here - sensor.first_position < chart.warm_up or sensor.readings <= FEWEST_READINGS:
        if sensor.outliers >= WARM_UP_STEP:
            sensors.unsettle(sensor, True)
        return False
    sums.add(sensor, score, here)
    return True


@compiled
def _set_limit(chart: Any, charted: int) -> None:
    """Share the false alarms among the sensors that are being charted."""
    if charted > 0 and charted != chart.charted:
        chart.charted += (charted - chart.charted) / min(chart.charted_updates + 1, 50)
        chart.limit = chart.single_limit + chart.limit_slope * math.log(chart.charted)
    chart.charted_updates += charted > 0


@compiled
def _absorb_echoes(chart: Any, states: np.ndarray) -> float:
    """Restart the sensors that only now show the last alarm's change; return the largest sum left.

    A sensor that moved less than the others would otherwise raise a second alarm for one change.
    """
    largest = 0.0
    for sensor in states:
        _, start = sums.change(sensor)
        reach = (STEEP_ECHO if sums.is_steep(sensor) else ECHO) * sensor.spacing
        is_echo = chart.change_point >= 0 and abs(start - chart.change_point) <= reach
        if is_echo and sums.largest(sensor) > chart.limit:
            _restart(sensor)
        elif _is_recent(chart, sensor):
            largest = max(largest, sums.largest(sensor))
    return largest


@compiled
def _explain(chart: Any, states: np.ndarray) -> None:
    """Blame and restart the sensors that moved, and date the change by the strongest."""
    # An untouched sum passes s with a chance of about exp(-s): 2% for all the sensors together.
    unlikely = min(math.log(50 * chart.charted), chart.limit)
    strongest = 0.0
    for sensor in states:
        sensor.side, start = sums.change(sensor)
        size = sums.largest(sensor)
        has_moved = size > unlikely or (sums.is_steep(sensor) and sensor.outliers > 1)
        sensor.blame = size if has_moved and _is_recent(chart, sensor) else 0.0
        if sensor.blame > strongest:
            strongest = sensor.blame
            chart.change_point = max(start, chart.position - LOOKBACK)
        if has_moved:
            _restart(sensor)


@compiled
def _is_recent(chart: Any, sensor: Any) -> bool:
    return chart.position - sensor.last_position <= 1 + 3 * sensor.spacing


@compiled
def _restart(sensor: Any) -> None:
    """Relearn the level, and the drift too unless the change was a lone, clear step."""
    sensors.unsettle(sensor, not sums.is_steep(sensor) or sensor.settled < SOON)
    sums.clear(sensor)
