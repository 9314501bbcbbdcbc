"""The core that every transport shares: messages in, alarms and rejects out."""

import time
from dataclasses import dataclass
from typing import Any, Protocol

from cpdflow.errors import InputError
from cpdflow.reading.messages import NoNumberError
from cpdflow.reading.payloads import records_in
from cpdflow.reading.sparkplug import Aliases
from cpdflow.stream import times
from cpdflow.stream.faults import MessageError, Reject, StateError
from cpdflow.stream.machine_state import LONGEST_NAME, MachineCharts, Result
from cpdflow.stream.records import Origin, RecordReader
from cpdflow.stream.settings import Settings

MOST_IN_MEMORY = 20_000


class Shelf(Protocol):
    """Where machines are kept between checkpoints and while they are idle."""

    def load(self, name: str) -> bytes | None:
        """The saved machine, or None for a new one."""

    def save(self, name: str, saved: bytes) -> None:
        """Keep the machine. It becomes lasting with the transport's next commit."""

    def enrol(self, limit: int) -> bool:
        """Count one more machine, unless there are `limit` already."""


@dataclass(slots=True)
class Counts:
    """What has happened since the process started."""

    readings: int = 0
    replays: int = 0
    rejects: int = 0
    alarms: int = 0
    machines_in_memory: int = 0
    last_time: int | None = None
    """Of the last reading that was charted, if that is known in UTC."""


class Watcher:
    """One detector for each machine. Only `save` writes to the shelf."""

    def __init__(
        self, settings: Settings, shelf: Shelf, counts: Counts, reader: RecordReader | None = None
    ) -> None:
        self.counts = counts
        self._settings = settings
        self._shelf = shelf
        self._reader = reader or RecordReader(settings)
        self._changed: dict[str, MachineCharts] = {}
        self._resting: dict[str, tuple[float, MachineCharts]] = {}  # the longest at rest first

    def take(self, payload: object, origin: Origin, arrival: int | None = None) -> list[Result]:
        """What one message leads to, which is nearly always nothing."""
        try:
            records = records_in(payload, lambda: self._aliases(origin))
        except StateError:
            raise
        except InputError as error:
            return self.refuse(error, payload)
        return self.take_records(records, origin, arrival, payload)

    def take_records(
        self, records: list[Any], origin: Origin, arrival: int | None = None, payload: object = None
    ) -> list[Result]:
        """The same for flat records. `payload` is the message that they came in, if any."""
        results: list[Result] = []
        wordy: list[Result] = []
        counts, readings = self.counts, []
        for record in records:
            sent = payload if len(records) == 1 and payload is not None else record
            try:
                name, reading = self._reader.read(record, origin, arrival)
            except InputError as error:
                (wordy if isinstance(error, NoNumberError) else results).append(
                    Reject.of(error, sent)
                )
                continue
            if reading.values:
                readings.append((name, reading, sent))
        # Beside readings, a metric that holds text is no fault.
        results += [] if readings else wordy
        if len(readings) > 1:
            readings.sort(key=lambda item: item[1].time)
        for name, reading, sent in readings:
            try:
                if not (self._changed.get(name) or self._fetch(name)).take(reading, results):
                    counts.replays += 1
                    continue
            except MessageError as error:
                results.append(Reject.of(error, sent))
                continue
            counts.readings += 1
            if reading.clock == times.ZONED or reading.clock == times.ARRIVAL:
                counts.last_time = reading.time
        return self._counted(results) if results else results

    def refuse(self, error: InputError, payload: object) -> list[Result]:
        """Count a message that the transport could not make sense of."""
        return self._counted([Reject.of(error, payload)])

    def _aliases(self, origin: Origin) -> Aliases:
        machine = self._changed.get(origin.machine) or self._fetch(origin.machine)
        return machine.aliases.setdefault(origin.publisher, {})

    def finish(self, name: str) -> list[Result]:
        """What is left of a machine when its stream has ended for good."""
        results: list[Result] = []
        (self._changed.get(name) or self._fetch(name)).finish(results)
        return self._counted(results)

    @property
    def is_full(self) -> bool:
        """Whether `save` is needed to make room."""
        return len(self._changed) >= MOST_IN_MEMORY

    def save(self, idle: float) -> None:
        """Shelve what has changed, and let go of machines that have rested for `idle` seconds."""
        now = time.monotonic()
        for name, machine in self._changed.items():
            self._shelf.save(name, machine.to_bytes())
            self._resting[name] = now, machine
        self._changed.clear()
        for name, (since, _) in list(self._resting.items()):
            if now - since < idle and len(self._resting) <= MOST_IN_MEMORY // 2:
                break
            del self._resting[name]
            self.counts.machines_in_memory -= 1

    def discard(self) -> None:
        """Forget all that was not saved, because its messages will come again."""
        self.counts.machines_in_memory -= len(self._changed)
        self._changed.clear()

    def _fetch(self, name: str) -> MachineCharts:
        if name in self._resting:
            _, machine = self._resting.pop(name)
        else:
            machine = self._load(name)
            self.counts.machines_in_memory += 1
        self._changed[name] = machine
        return machine

    def _load(self, name: str) -> MachineCharts:
        if not (0 < len(name) <= LONGEST_NAME and name.isprintable()):
            raise MessageError(
                f"A machine's name needs 1 to {LONGEST_NAME} printable characters: {name[:60]!r}."
            )
        if (saved := self._shelf.load(name)) is not None:
            return MachineCharts.from_bytes(name, self._settings, saved)
        if not self._shelf.enrol(self._settings.max_machines):
            raise MessageError(
                f"Machine {name!r} is beyond the limit of {self._settings.max_machines:,} "
                "machines. Raise --max-machines."
            )
        return MachineCharts(name, self._settings)

    def _counted(self, results: list[Result]) -> list[Result]:
        rejects = sum(isinstance(result, Reject) for result in results)
        self.counts.rejects += rejects
        self.counts.alarms += len(results) - rejects
        return results
