"""Which of a machine's readings are new, which are replays, and which have a wild time.

Believing one time from the far future would make a replay of every reading after it. So a reading
that leaps ahead is held until the next ones show whether the clock really moved. The verdict rests
on the data, not on when it arrives, so a second pass over the stream reaches the same one.

A clock may also stay wrong for long enough to be believed, and then be put right. Its times then
fall in the gap that it leapt over, where no replay can lie, because no reading was there.
"""

from dataclasses import dataclass, field
from typing import Any, Self

from cpdflow.stream import times
from cpdflow.stream.records import Reading

LEAP = 10  # a gap of more than this many usual spacings
WITNESSES = 3  # readings in a row that make a leap believable
_GAPS_KEPT = 3
_MOST_HELD = 2000


@dataclass(slots=True)
class Timeline:
    """One machine's times. Each sensor has its own last time, since they may report apart.

    Attributes:
        gaps: for each sensor, the start and the end of its last leap and of its longest ones.
        returned: the readings in a row that have fallen in such a gap.
        wrong: for each sensor, the first and the last time that its clock gave while it was ahead.
        was_set_back: whether the clock has just been put right. The caller resets it.
    """

    last: dict[str, int] = field(default_factory=dict)
    latest: int | None = None
    spacing: int = 0
    held: list[Reading] = field(default_factory=list)
    witnesses: dict[str, int] = field(default_factory=dict)
    gaps: dict[str, list[list[int]]] = field(default_factory=dict)
    returned: list[Reading] = field(default_factory=list)
    wrong: dict[str, list[int]] = field(default_factory=dict)
    was_set_back: bool = False

    def admit(self, reading: Reading, wild: list[Reading]) -> list[Reading] | None:
        """The readings that can now be charted, or None for a replay. Wild ones go to `wild`."""
        time, latest = reading.time, self.latest
        if latest is not None and time <= latest:
            if not (values := self._unseen(reading)):
                # Wild times that lay far apart in the stream must not vouch for each other.
                self.witnesses.clear()
                return self._return(reading, wild) if self.gaps else None
            reading = Reading(time, reading.clock, values)
        if self.wrong and self._was_wrong(reading):
            return None
        if self.returned:
            self.returned = [other for other in self.returned if not _overlap(reading, other)]
        if self.held:
            if any(time == other.time and _overlap(reading, other) for other in self.held):
                return None
            self._refute(reading, wild)
        if latest is not None and time - latest <= LEAP * self.spacing:
            self._advance(reading)
            return [reading]
        return self._hold(reading, wild)

    def _unseen(self, reading: Reading) -> dict[str, float]:
        """The values of the sensors that have not reached this time, unless another is past it."""
        time, last = reading.time, self.last
        if any(last.get(sensor, time) > time for sensor in reading.values):
            return {}
        return {name: value for name, value in reading.values.items() if last.get(name) != time}

    def _gap_around(self, sensor: str, time: int) -> list[int] | None:
        return next((gap for gap in self.gaps.get(sensor, ()) if gap[0] < time < gap[1]), None)

    def _return(self, reading: Reading, wild: list[Reading]) -> list[Reading] | None:
        """Go back to before a leap once enough readings in a row have come from within its gap."""
        own = [other for other in self.returned if _overlap(reading, other)]
        if not any(self._gap_around(sensor, reading.time) for sensor in reading.values):
            self.returned = [other for other in self.returned if not _overlap(reading, other)]
            return None
        if own and reading.time <= own[-1].time:
            return None
        self.returned.append(reading)
        if len(own) + 1 < WITNESSES:
            return []
        for sensor, gaps in self.gaps.items():
            if gap := self._gap_around(sensor, reading.time):
                self.wrong[sensor], self.last[sensor] = [gap[1], self.last[sensor]], gap[0]
                gaps[:] = [other for other in gaps if other[1] <= gap[0]]
        self.latest, self.was_set_back = max(self.last.values()), True
        returned, self.returned = self.returned, []
        return [new for other in returned for new in self.admit(other, wild) or ()]

    def _was_wrong(self, reading: Reading) -> bool:
        """Whether this is a replay of what the clock gave while it was ahead."""
        sensor, time = next(iter(reading.values)), reading.time
        first, last = self.wrong.get(sensor, (1, 0))
        return first <= time <= last and time - self.last[sensor] > LEAP * self.spacing

    def has_timed(self, reading: Reading) -> bool:
        """Whether any of these sensors has come with a time before."""
        return not self.last.keys().isdisjoint(reading.values) or any(
            _overlap(reading, other) for other in self.held
        )

    def _refute(self, reading: Reading, wild: list[Reading]) -> None:
        """A sensor that goes on from an earlier time shows that its held readings were wild."""
        kept = []
        for other in self.held:
            if other.time > reading.time and _overlap(reading, other):
                wild.append(other)
                for sensor in other.values:
                    self.witnesses.pop(sensor, None)
            else:
                kept.append(other)
        self.held = kept

    def _hold(self, reading: Reading, wild: list[Reading]) -> list[Reading]:
        # No number of witnesses makes next year believable to a machine that lives in this one.
        if self.latest is not None and reading.time - max(self.latest, times.now()) > times.YEAR:
            wild.append(reading)
            return []
        self.held.append(reading)
        if len(self.held) > _MOST_HELD:
            wild.append(self.held.pop(0))
        for sensor in reading.values:
            self.witnesses[sensor] = self.witnesses.get(sensor, 0) + 1
        if all(self.witnesses[sensor] < WITNESSES for sensor in reading.values):
            return []
        return self._release(reading, wild)

    def _release(self, witness: Reading, wild: list[Reading]) -> list[Reading]:
        """Believe the first reading that `witness` vouches for, and judge the rest afresh."""
        first = next(other for other in self.held if _overlap(witness, other))
        waiting, self.held, self.witnesses = self.held, [], {}
        self._advance(first)
        released = [first]
        for other in waiting:
            if other is not first:
                released += self.admit(other, wild) or []
        return released

    def _advance(self, reading: Reading) -> None:
        time, last = reading.time, self.last
        gap = time - last.get(next(iter(reading.values)), time)
        if gap > LEAP * self.spacing > 0:
            for sensor in reading.values.keys() & last.keys():
                longest = sorted(self.gaps.get(sensor, ()), key=lambda gap: gap[0] - gap[1])
                self.gaps[sensor] = [*longest[:_GAPS_KEPT], [last[sensor], time]]
        for sensor in reading.values:
            last[sensor] = time
        if gap and self.spacing:
            self.spacing += (min(gap, LEAP * self.spacing) - self.spacing) // 4
        elif gap:
            self.spacing = gap
        if self.latest is None or time > self.latest:
            self.latest = time

    def to_state(self) -> dict[str, Any]:
        return {
            "last": self.last,
            "latest": self.latest,
            "spacing": self.spacing,
            "held": [reading.to_state() for reading in self.held],
            "witnesses": self.witnesses,
            "gaps": self.gaps,
            "returned": [reading.to_state() for reading in self.returned],
            "wrong": self.wrong,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        held = [Reading(*reading) for reading in state["held"]]
        returned = [Reading(*reading) for reading in state.get("returned", ())]
        clock = state["last"], state["latest"], state["spacing"], held, state["witnesses"]
        return cls(*clock, state.get("gaps", {}), returned, state.get("wrong", {}))


def _overlap(one: Reading, other: Reading) -> bool:
    return not one.values.keys().isdisjoint(other.values)
