"""One sensor's cumulative sums of scores, and the change that they point to."""

from typing import Any

from cpdflow.core.inlined import inlined, outlined
from cpdflow.online.memory import FLOAT, INTEGER
from cpdflow.online.monitor.scoring import OUTLIER

K = 0.5  # the usual allowance: best for a shift of one deviation
CLIP = 2.5  # scores are cut off here, so that no single reading raises an alarm
STEEP_K = 1.5  # a second sum dates large steps, which the first would date too early
# A third counts the scores beyond this, for a rise in noise. So far out it adds almost no false
# alarms, and a flicker of one rounding step, which scores 3, does not count.
WIDE = 3.5
UP, DOWN, WIDER, NEW = range(4)  # NEW has no sum: it is a verdict on an operating state
DIRECTIONS = ("up", "down", "wider", "new")

FIELDS = [
    ("sums", FLOAT, (3,)),  # UP, DOWN and WIDER
    ("starts", INTEGER, (3,)),  # where each sum last left 0
    ("steep_sums", FLOAT, (2,)),
    ("steep_starts", INTEGER, (2,)),
]


@outlined
def add(sensor: Any, score: float, position: int) -> None:
    """Add a score to each of the sums."""
    for side in range(2):
        signed = score if side == UP else -score
        signed *= sensor.gains[side] if sensor.outliers == 0 else 1.0
        _add(sensor.sums, sensor.starts, side, min(max(signed, -CLIP), CLIP) - K, position)
        _add(sensor.steep_sums, sensor.steep_starts, side, min(signed, OUTLIER) - STEEP_K, position)
    _add(sensor.sums, sensor.starts, WIDER, CLIP * (abs(score) > WIDE) - K, position)


@inlined
def clear(sensor: Any) -> None:
    """Set every sum to 0."""
    sensor.sums[UP] = sensor.sums[DOWN] = sensor.sums[WIDER] = 0.0
    sensor.steep_sums[UP] = sensor.steep_sums[DOWN] = 0.0


@inlined
def largest(sensor: Any) -> float:
    """The evidence of a change in this sensor."""
    return max(sensor.sums[UP], sensor.sums[DOWN], sensor.sums[WIDER])


@outlined
def change(sensor: Any) -> tuple[int, int]:
    """The likeliest change's side, and the position of its first reading."""
    side = _leaning(sensor)
    if sensor.sums[WIDER] > sensor.sums[side] + CLIP:  # more than one stray score explains
        return WIDER, sensor.starts[WIDER]
    return side, sensor.steep_starts[side] if is_steep(sensor) else sensor.starts[side]


@inlined
def is_steep(sensor: Any) -> bool:
    """Whether the latest scores are those of a large step."""
    return sensor.steep_sums[_leaning(sensor)] > 2 * STEEP_K


@inlined
def _leaning(sensor: Any) -> int:
    return UP if sensor.sums[UP] > sensor.sums[DOWN] else DOWN


@inlined
def _add(sums: Any, starts: Any, side: int, amount: float, position: int) -> None:
    starts[side] = max(starts[side], position * (sums[side] == 0))
    sums[side] = max(0.0, sums[side] + amount)
