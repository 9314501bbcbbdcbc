"""The numbers of readings that set the pace of a machine's runs."""

import zlib
from dataclasses import dataclass
from datetime import timedelta

from cpdflow.fleet.config import Machine
from cpdflow.store.clock import POSITION
from cpdflow.store.machines import MachineRecord

_SHORT_HISTORY = 1000


@dataclass(frozen=True)
class Pace:
    """A machine's spans, in readings.

    Attributes:
        settle: a clear event is final, and an alarm unexplained, once this many follow it.
        doubt: the same for any other event. Wear takes weeks to show, at any rate of readings.
        lookback: a search revises the events among this many before the first new reading.
        refresh: this many new ones bring a search even when they look like the old ones.
    """

    settle: int
    doubt: int
    lookback: int
    refresh: int

    @property
    def trial(self) -> int:
        """After this many a doubtful service is announced."""
        return self.doubt // 3

    @classmethod
    def of(cls, machine: Machine, record: MachineRecord) -> "Pace":
        def count(span: timedelta, otherwise: int) -> int:
            timed = record.period and record.timekeeper != POSITION
            return int(span / record.period) if timed else otherwise

        settings = machine.settings
        lookback = min(max(count(timedelta(days=14), 0), 2000), 50_000)
        if settings.lookback is not None:
            lookback = max(count(settings.lookback, lookback), 240)
        settle = min(max(count(timedelta(days=1), 0), 60), lookback // 4)
        doubt = min(max(count(timedelta(days=14), 0), 3 * settle), lookback)
        refresh = min(min(lookback, record.readings) // 4, count(timedelta(days=21), lookback))
        # Machines that joined on one day would otherwise all fall due on one day.
        refresh = int(refresh * (0.5 + zlib.crc32(machine.name.encode()) / 2**33))
        if settings.search_every is not None:
            refresh = count(settings.search_every, 0)
        return cls(settle, doubt, lookback, 0 if record.readings <= _SHORT_HISTORY else refresh)
