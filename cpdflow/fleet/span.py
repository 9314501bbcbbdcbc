"""The part of a machine's history that its `start` and `end` leave to be analysed."""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection

from cpdflow.errors import InputError
from cpdflow.fleet.config import Machine
from cpdflow.store import readings
from cpdflow.store.block import Block
from cpdflow.store.clock import POSITION, Clock
from cpdflow.store.machines import MachineRecord


@dataclass(frozen=True)
class Span:
    """The stamps [start, end)."""

    start: datetime
    end: datetime

    @classmethod
    def of(cls, machine: Machine, record: MachineRecord) -> "Span":
        clock, settings = record.timekeeper, machine.settings
        start = datetime.min if settings.start is None else _stamp(settings.start, "start", clock)
        end = datetime.max if settings.end is None else _stamp(settings.end, "end", clock)
        if start >= end:
            raise InputError(
                f"start ({settings.start}) is not before end ({settings.end}). "
                "Correct them in fleet.toml."
            )
        return cls(start, end)

    def rows(self, block: Block) -> tuple[int, int]:
        """The block's first row within the span, and its first row after it."""
        return block.count_before(self.start), block.count_before(self.end)

    def positions(self, connection: Connection, record: MachineRecord) -> tuple[int, int]:
        """The same among all the machine's readings."""

        def position(stamp: datetime) -> int:
            if stamp in (datetime.min, datetime.max):
                return 0 if stamp == datetime.min else record.readings
            found = readings.count_before(connection, record.name, stamp)
            return record.readings if found is None else found

        return position(self.start), position(self.end)


def _stamp(bound: datetime | int, key: str, clock: Clock) -> datetime:
    if isinstance(bound, datetime) == (clock == POSITION):
        wanted = "a position, such as 500" if clock == POSITION else "a time, such as 2025-03-31"
        raise InputError(
            f"The readings have {clock.description}, so {key} must be {wanted}. "
            "Correct it in fleet.toml."
        )
    return clock.stamp(bound)
