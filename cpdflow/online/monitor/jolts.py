"""How heavy the tails of a sensor's scores are, and so how large a jolt is normal for it.

The measure is Geary's ratio of the mean size of the scores to their root mean square. Outliers are
left out of it, so that spikes and real steps never teach a sensor to overlook the next one.
"""

import math
from typing import Any

from cpdflow.core.inlined import inlined
from cpdflow.online.memory import FLOAT

NORMAL_RATIO = math.sqrt(2 / math.pi)
NORMAL_SPREAD = 0.21  # the ratio's standard error, times the root of the number of scores
GROWTH = 40  # set on simulated Student's t with 3 and 5 degrees, to bring the run length to arl0
MOST = 5.0

FIELDS = [("moments", FLOAT, (3,))]  # the scores' number, sizes and squares, fading with age


@inlined
def note(sensor: Any, score: float, retention: float) -> None:
    """Count a score that was no outlier."""
    sensor.moments[0] = sensor.moments[0] * retention + 1
    sensor.moments[1] = sensor.moments[1] * retention + abs(score)
    sensor.moments[2] = sensor.moments[2] * retention + score * score


@inlined
def stretch(sensor: Any) -> float:
    """How many times as far as normal ones its tails reach: 1 unless they are clearly heavier."""
    count, sizes, squares = sensor.moments[0], sensor.moments[1], sensor.moments[2]
    if count * squares == 0:
        return 1.0
    shortfall = NORMAL_RATIO - (sizes / math.sqrt(squares) + 2 * NORMAL_SPREAD) / math.sqrt(count)
    return min(math.exp(GROWTH * max(shortfall, 0.0)), MOST)
