"""When a machine is searched again, and how far back.

A search costs far more than the rest of a run, and most days bring nothing that it could find.
"""

import zlib
from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from cpdflow.core.checks import NO_READING
from cpdflow.core.model.robust import MAD_TO_DEVIATION
from cpdflow.fleet.config import Machine
from cpdflow.store.block import Block
from cpdflow.store.clock import POSITION
from cpdflow.store.machines import MachineRecord

_SHORT_HISTORY = 1000
_DEPARTURE = 4.5


@dataclass(frozen=True)
class Pace:
    """A machine's spans, in readings.

    Attributes:
        settle: an event is final, and an alarm unexplained, once this many follow it.
        lookback: a search revises the events among this many before the first new reading.
        refresh: this many new ones bring a search even when they look like the old ones.
    """

    settle: int
    lookback: int
    refresh: int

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
        refresh = min(min(lookback, record.readings) // 4, count(timedelta(days=21), lookback))
        # Machines that joined on one day would otherwise all fall due on one day.
        refresh = int(refresh * (0.5 + zlib.crc32(machine.name.encode()) / 2**33))
        if settings.search_every is not None:
            refresh = count(settings.search_every, 0)
        return cls(settle, lookback, 0 if record.readings <= _SHORT_HISTORY else refresh)

    def window(self, changed_from: int) -> tuple[int, int]:
        """The position where a search starts, and the one from which its events count.

        The readings between the two only teach it the noise and the drift. A search that reaches
        the first reading has seen what a search of the whole history sees, so all of it counts.
        """
        start = changed_from - 3 * self.lookback
        return (start, changed_from - self.lookback) if start > 0 else (0, 0)


def departs(recent: Block, fresh: int, steady: int) -> bool:
    """Whether the last `fresh` readings differ from those before more than such stretches do.

    The yardstick is the same comparison made all along `recent`, so it allows for the drift, the
    cycles and the autocorrelation with no model of them. No known event lies among the last
    `steady` readings, and the new stretches keep to those, or a dated step would count again.
    """
    longest = max(min(len(recent) // 10, (steady - fresh) // 2), 1)
    widths = {min(width, longest) for width in (fresh, 3 * fresh)}
    for column in recent.values.T:
        present = np.abs(column) < NO_READING
        values, new = column[present], int(present[-fresh:].sum())
        if new and any(_jumps(values, width, new) for width in widths if len(values) > 4 * width):
            return True
    return False


def _jumps(values: np.ndarray, width: int, new: int) -> bool:
    sums = np.concatenate([[0.0], np.cumsum(values - values[-1])])
    jumps = sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]
    # Neighbouring stretches overlap, so a few per width say as much as all of them.
    usual = jumps[: -min(new, len(jumps) // 2) : max(width // 4, 1)]
    centre = np.median(usual)
    spread = MAD_TO_DEVIATION * np.median(np.abs(usual - centre)) or usual.std()
    rounding = 1e-9 * np.abs(sums).max()
    return bool(np.abs(jumps[-new:] - centre).max() > _DEPARTURE * spread + rounding)
