"""Sensors that report apart, gathered by their times into the rows that a chart expects.

No timer closes a row, because a replay runs at another speed and must give the same rows.
"""

from bisect import bisect_right
from dataclasses import dataclass, field
from typing import Any, Self

from cpdflow.stream.records import Reading
from cpdflow.stream.times import UNTIMED

PATIENCE = 10  # rows that wait for a sensor which has not lagged before
LONGEST_LAG = 1000  # rows


@dataclass(slots=True)
class Rows:
    """A row closes once each expected sensor is in it, is past it, is not due, or is given up.

    Attributes:
        reached: each sensor's last three times.
        closed: the time of the last row that closed.
        lag: how many rows late a reading has come of late. Twice as many may wait.
    """

    expected: set[str] = field(default_factory=set)
    waiting: list[Reading] = field(default_factory=list)
    reached: dict[str, list[int]] = field(default_factory=dict)
    closed: int | None = None
    lag: float = 0.0

    def add(self, reading: Reading, spacing: int) -> list[Reading]:
        """The rows that this reading closes. `spacing` is a sensor's usual time between two."""
        waiting = self.waiting
        if not waiting and reading.values.keys() == self.expected:
            self.closed = reading.time
            return [reading]
        if reading.clock in UNTIMED or (waiting and waiting[-1].clock in UNTIMED):
            return self._add_in_turn(reading)
        overdue = 0 if self.closed is None else (self.closed - reading.time) // max(spacing, 1)
        if overdue > LONGEST_LAG:
            self.expected -= reading.values.keys()
            return [reading]
        place = self._place(reading, spacing)
        self.lag = min(max(self.lag, len(waiting) - 1 - place + max(overdue, 0)), LONGEST_LAG)
        for sensor in reading.values:
            self.reached[sensor] = [*self.reached.get(sensor, ())[-2:], reading.time]
        # Which sensors there are is known only once the second round begins.
        if self.expected or len(waiting) > 1:
            self.expected.update(reading.values if self.expected else self.reached)
        return self._due_rows(spacing) if self.expected else []

    def _place(self, reading: Reading, spacing: int) -> int:
        """Join the nearest row within half a spacing that lacks these sensors, or begin one."""
        waiting = self.waiting
        after = bisect_right(waiting, reading.time, key=lambda row: row.time)
        near = [
            (abs(waiting[at].time - reading.time), at)
            for at in range(max(after - 1, 0), min(after + 1, len(waiting)))
            if reading.values.keys().isdisjoint(waiting[at].values.keys())
        ]
        if near and min(near)[0] <= spacing // 2:
            at = min(near)[1]
            waiting[at] = _joined(waiting[at], reading)
            return at
        waiting.insert(after, reading)
        return after

    def _due_rows(self, spacing: int) -> list[Reading]:
        rows = []
        while self.waiting:
            row = self.waiting[0]
            awaited = (
                s for s in self.expected - row.values.keys() if self._may_come(s, row, spacing)
            )
            if len(self.waiting) > max(PATIENCE, 2 * self.lag) + 1:
                self.expected -= set(awaited)
            elif next(awaited, None) is not None:
                break
            rows.append(self.waiting.pop(0))
            self.closed = row.time if self.closed is None else max(self.closed, row.time)
        self.lag = max(self.lag - len(rows) / 4, 0)
        return rows

    def _may_come(self, sensor: str, row: Reading, spacing: int) -> bool:
        if sensor not in self.reached:
            return True
        times = self.reached[sensor]
        # One long gap is an outage, and not a slow pace.
        pace = min(times[2] - times[1], times[1] - times[0]) if len(times) == 3 else 0
        return times[-1] < row.time and times[-1] + pace <= row.time + spacing // 2

    def _add_in_turn(self, reading: Reading) -> list[Reading]:
        """Times of arrival differ from pass to pass, so a round ends when a sensor comes again."""
        rows = []
        if self.waiting and not reading.values.keys().isdisjoint(self.waiting[-1].values):
            rows = self._end_round()
        row = _joined(self.waiting.pop(), reading) if self.waiting else reading
        self.waiting.append(row)
        if self.expected and self.expected <= row.values.keys():
            rows += self._end_round()
        return rows

    def _end_round(self) -> list[Reading]:
        self.expected = set(self.waiting[-1].values)
        return self.close()

    def close(self) -> list[Reading]:
        """The unfinished rows as they stand. What comes next is not compared with their times."""
        rows, self.waiting, self.reached, self.closed = self.waiting, [], {}, None
        return rows

    def to_state(self) -> dict[str, Any]:
        return {
            "expected": sorted(self.expected),
            "waiting": [row.to_state() for row in self.waiting],
            "reached": self.reached,
            "closed": self.closed,
            "lag": self.lag,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        if "unfinished" in state:  # version 1 kept one row
            rows = [Reading(*state["unfinished"])] if state["unfinished"] else []
            reached = {sensor: [row.time] for row in rows for sensor in row.values}
            return cls(set(state["expected"]), rows, reached)
        rows = [Reading(*row) for row in state["waiting"]]
        return cls(set(state["expected"]), rows, state["reached"], state["closed"], state["lag"])


def _joined(row: Reading, reading: Reading) -> Reading:
    """The row takes the later time, and any time from the data before one of arrival."""
    is_later = (reading.clock not in UNTIMED, reading.time) > (row.clock not in UNTIMED, row.time)
    dating = reading if is_later else row
    return Reading(dating.time, dating.clock, row.values | reading.values)
