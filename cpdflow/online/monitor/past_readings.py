"""What a Monitor keeps of each sensor's past: its latest readings, and a thinned record of all.

The thinned record shows stops and states that come round too slowly for the latest readings to.
"""

from typing import Any

import numpy as np

from cpdflow.core.inlined import inlined, outlined
from cpdflow.online.memory import FLOAT, INTEGER

# A mark is on the first reading after a change. Its sign is the change's direction.
STEEP, GRADUAL, WIDER = 1, 2, 3
ENTRY = np.dtype([("position", INTEGER), ("value", FLOAT), ("mark", "i1")], align=True)
LONGEST_STRIDE = 1024

FIELDS = [
    ("stored", INTEGER),  # readings so far, and the place in the ring for the next
    ("slot", INTEGER),
    ("archived", INTEGER),  # readings in the thinned record, which takes one in `stride`
    ("stride", INTEGER),
]


@inlined
def store(sensor: Any, ring: Any, archive: Any, reading: float, position: int) -> None:
    """Keep a reading."""
    entry = ring[sensor.slot]
    entry.position, entry.value, entry.mark = position, reading, 0
    sensor.slot = sensor.slot + 1 if sensor.slot + 1 < len(ring) else 0
    if sensor.stored & (sensor.stride - 1) == 0:
        _archive(sensor, archive, reading)
    sensor.stored += 1


@outlined
def _archive(sensor: Any, archive: Any, reading: float) -> None:
    if sensor.archived == len(archive):
        half, thins = len(archive) // 2, sensor.stride < LONGEST_STRIDE
        for index in range(half):
            archive[index] = archive[2 * index if thins else len(archive) - half + index]
        sensor.archived, sensor.stride = half, sensor.stride * (1 + thins)
    archive[sensor.archived] = reading
    sensor.archived += 1


@outlined
def mark(sensor: Any, ring: Any, position: int, kind: int) -> None:
    """Mark the first reading that is kept from this position on."""
    slot = sensor.slot - 1
    for _ in range(min(sensor.stored, len(ring)) - 1):
        if ring[slot - 1].position < position:
            break
        slot -= 1
    ring[slot].mark = kind


def slots(sensor: Any, length: int) -> np.ndarray:
    """The places in a ring of this length that hold readings, oldest first."""
    end = int(sensor["slot"])
    return np.arange(end - min(int(sensor["stored"]), length), end)
