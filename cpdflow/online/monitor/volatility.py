"""Noise that swells and fades: how far a sensor's recent roughness foretells its next error.

Roughness is measured between neighbouring scores, so that a step does not pass for it. It counts
only as far as it has proved itself, so a steady sensor that turns noisy still raises an alarm.
"""

import math
from typing import Any

from cpdflow.core.inlined import inlined
from cpdflow.online.memory import FLOAT

RATE = 0.125  # smooths over about as many scores as carry a CUSUM to an alarm
LARGEST = 16.0  # a squared score counts for no more
CHANCE = 2.5  # in steady noise, the evidence stays below this times the root of its count

FIELDS = [
    ("last_score", FLOAT),
    ("roughness", FLOAT),  # recent half squared differences of scores, less 1
    ("foretold", FLOAT),  # how much oftener it was right than wrong, fading with age
    ("rough_count", FLOAT),
]


@inlined
def swell(sensor: Any) -> float:
    """The noise's variance now, as a multiple of its usual one; at least 1."""
    if sensor.roughness <= 0 or sensor.foretold <= 0:
        return 1.0
    proved = sensor.foretold - CHANCE * math.sqrt(sensor.rough_count)
    return 1.0 + sensor.roughness * min(max(proved, 0.0) * 6 / sensor.rough_count, 1.5)


@inlined
def note(sensor: Any, score: float, retention: float) -> None:
    """Count a score on the scale of the usual noise."""
    is_rough, is_large = sensor.roughness > -0.2, abs(score) > 0.6745
    sensor.foretold = sensor.foretold * retention + (1.0 if is_rough == is_large else -1.0)
    sensor.rough_count = sensor.rough_count * retention + 1
    square = min((score - sensor.last_score) ** 2 / 2, LARGEST)
    sensor.roughness += RATE * (square - 1 - sensor.roughness)
    sensor.last_score = score
