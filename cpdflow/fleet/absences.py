"""What has stopped arriving: a machine's readings, a named sensor, or the machine itself."""

import shlex
from datetime import timedelta

import numpy as np
from sqlalchemy import Connection

from cpdflow.fleet.config import Machine
from cpdflow.fleet.span import Span
from cpdflow.store import readings
from cpdflow.store.block import Block
from cpdflow.store.clock import POSITION
from cpdflow.store.machines import MachineRecord

_SILENCE = timedelta(days=2)
_SILENT_PERIODS = 5
_MOST_READ = 200_000


def is_silent(machine: Machine, record: MachineRecord) -> bool:
    if machine.settings.silent_after is False or record.timekeeper == POSITION:
        return False
    if record.last_reading is None or record.pulled_until is None:
        return True
    reached = min(record.pulled_until, Span.of(machine, record).end)
    return reached - record.last_reading > _limit(machine, record.period)


def stopped_sensors(connection: Connection, machine: Machine, record: MachineRecord) -> list[str]:
    """The named sensors that have been silent while the machine's other readings went on."""
    if not machine.named or not record.period or record.timekeeper == POSITION:
        return []
    count = min(
        max(4 * (_limit(machine, record.period) // record.period), readings.CHUNK), _MOST_READ
    )
    block = readings.load(connection, record.name, record.readings - count, record.readings)
    return [name for name in machine.named if _has_stopped(machine, block.with_sensors([name]))]


def warnings(record: MachineRecord) -> list[str]:
    """What a person must see to, each as a few sentences."""
    found = []
    if record.missing:
        found.append(
            f"Its source no longer has it. If it has a new name, run `cpdflow rename "
            f"{shlex.quote(record.name)} NEW`. If it is gone for good, set retired = true for it "
            "in fleet.toml."
        )
    elif record.missing_sensors:
        names = ", ".join(map(repr, record.missing_sensors))
        found.append(
            f"The latest readings have no {names}. Check the sensor, or its name in fleet.toml."
        )
    if record.predecessor:
        command = shlex.join(["cpdflow", "rename", record.predecessor, record.name])
        found.append(
            f"It has the readings of {record.predecessor}, which has gone. To keep its "
            f"events and verdicts, run `{command}`."
        )
    return found


def _has_stopped(machine: Machine, column: Block) -> bool:
    """A sensor that is read seldom, as in a laboratory, is held to its own period."""
    stamps = column.stamps[np.isfinite(column.values[:, 0])]
    if len(stamps) < 2:
        return not len(stamps)
    period = np.sort(np.diff(stamps))[(len(stamps) - 1) // 2].item()
    limit = max(_limit(machine, period), _SILENT_PERIODS * period)
    return column.stamp(-1) - stamps[-1].item() > limit


def _limit(machine: Machine, period: timedelta) -> timedelta:
    given = machine.settings.silent_after
    return given if isinstance(given, timedelta) else max(_SILENCE, _SILENT_PERIODS * period)
