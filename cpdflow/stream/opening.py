"""A machine's first readings, kept in case another sensor turns up with the same times.

When a gateway sends a batch for one sensor after another, nothing says that more sensors will
follow. So the first batch is charted, and charted again in whole rows if they do.
"""

from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

from cpdflow.stream.records import Reading
from cpdflow.stream.rows import PATIENCE

LARGEST_BATCH = 500
_MOST_READINGS = 10_000


@dataclass(slots=True)
class Opening:
    """Each sensor's times and values, in the order in which the sensors first came."""

    clock: str
    series: dict[str, tuple[array, array]] = field(default_factory=dict)
    in_batches: bool = True
    count: int = 0

    def add(self, reading: Reading) -> bool:
        """Keep the reading. False once every sensor should have shown itself."""
        sensors = reading.values.keys()
        goes_on = sensors.isdisjoint(self.series.keys()) or next(reversed(self.series)) in sensors
        self.in_batches &= len(sensors) == 1 and goes_on
        longest = 0
        for sensor, value in reading.values.items():
            if sensor not in self.series:
                self.series[sensor] = array("q"), array("d")
            times, values = self.series[sensor]
            times.append(reading.time)
            values.append(value)
            longest = max(longest, len(times))
        self.count += len(sensors)
        most = LARGEST_BATCH if self.in_batches else 2 * PATIENCE
        return longest <= most and self.count <= _MOST_READINGS

    def readings(self) -> Iterator[Reading]:
        """All that was kept, sensor by sensor."""
        for sensor, (times, values) in self.series.items():
            for time, value in zip(times, values, strict=True):
                yield Reading(time, self.clock, {sensor: value})

    def to_state(self) -> list[Any]:
        series = {name: list(map(list, pair)) for name, pair in self.series.items()}
        return [self.clock, series, self.in_batches, self.count]

    @classmethod
    def from_state(cls, state: list[Any]) -> Self:
        clock, saved, in_batches, count = state
        series = {name: (array("q", t), array("d", v)) for name, (t, v) in saved.items()}
        return cls(clock, series, in_batches, count)
