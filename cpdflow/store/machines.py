"""How far the runs have come with each machine."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Connection, Row, bindparam, select

from cpdflow.store.clock import NAIVE, Clock
from cpdflow.store.database import insert
from cpdflow.store.schema import machines, monitors

_BATCH = 1000
_NAMED = machines.c.name == bindparam("machine")
_LOAD = select(machines).where(_NAMED)
_LOCK = _LOAD.with_for_update(key_share=True)
_UPDATE = machines.update().where(_NAMED)
_MONITORED = monitors.c.machine == bindparam("name")
_LOAD_MONITOR = select(monitors).where(_MONITORED)
_UPDATE_MONITOR = monitors.update().where(_MONITORED)


@dataclass(frozen=True)
class MachineRecord:
    """One row of cpdflow_machines.

    Attributes:
        revision: rises whenever the readings change or are searched, so that a search can tell
            whether it has been overtaken.
        source_key: a digest of the settings under which the readings were pulled.
        options_key: a digest of the settings under which they were searched.
        searched_readings: how many readings there were at the last search.
        changed_from: the first position that has changed since then.
        corrected_from: with `corrected_until`, the first and the last stamp at which stored
            readings have been changed, deleted or filled in since then.
        missing: its source no longer lists it, and nobody has said that it should not.
        missing_sensors: those named in fleet.toml whose readings have stopped.
        last_rows_key: a digest of its last readings, taken when its source ceased to have it.
        predecessor: such a machine, whose readings this one has.
        news_from: people were told of what came before this stamp by an earlier release, or
            under the predecessor's name.
        recheck_from: the next pull reaches back to this stamp, for rows that may have come late.
        survey: what the last search from scratch learned of the columns, as JSON.
        surveyed_readings: how many readings there were then.
        surveyed_key: a digest of the columns that had values then.
        logged: the stamps, in ISO 8601, that the column named by `log` records, if it is a record.
        pull_warnings: those of `pull_notes` that tell of lost or doubtful data.
    """

    name: str
    source: str | None = None
    active: bool = True
    revision: int = 0
    clock: str | None = None
    readings: int = 0
    first_reading: datetime | None = None
    last_reading: datetime | None = None
    period_seconds: float | None = None
    silent: bool = False
    units: Mapping[str, str] = field(default_factory=dict)
    source_key: str | None = None
    source_version: str | None = None
    pulled_at: datetime | None = None
    pulled_until: datetime | None = None
    pull_notes: Sequence[str] = ()
    pull_error: str | None = None
    monitor_error: str | None = None
    options_key: str | None = None
    searched_readings: int = 0
    changed_from: int | None = None
    first_searched_at: datetime | None = None
    searched_at: datetime | None = None
    search_settings: Mapping[str, Any] = field(default_factory=dict)
    search_notes: Sequence[str] = ()
    search_error: str | None = None
    missing: bool = False
    missing_sensors: Sequence[str] = ()
    last_rows_key: str | None = None
    predecessor: str | None = None
    news_from: datetime | None = None
    recheck_from: datetime | None = None
    corrected_from: datetime | None = None
    corrected_until: datetime | None = None
    survey: Mapping[str, Any] | None = None
    surveyed_readings: int = 0
    surveyed_key: str | None = None
    logged: Sequence[str] | None = None
    pull_warnings: Sequence[str] = ()

    @property
    def timekeeper(self) -> Clock:
        return NAIVE if self.clock is None else Clock(self.clock)

    @property
    def period(self) -> timedelta:
        """The usual time between readings, or none before there are two."""
        return timedelta(seconds=self.period_seconds or 0)


def load(connection: Connection, name: str) -> MachineRecord:
    """The machine's record, which is blank if no run has seen it."""
    row = connection.execute(_LOAD, {"machine": name}).first()
    return MachineRecord(name) if row is None else MachineRecord(*row)


def load_many(connection: Connection, wanted: Sequence[str]) -> dict[str, MachineRecord]:
    rows = connection.execute(select(machines).where(machines.c.name.in_(wanted)))
    return {row.name: MachineRecord(*row) for row in rows}


def lock(connection: Connection, name: str) -> MachineRecord:
    """Keep other writers off the machine until the transaction ends, and return its record."""
    row = connection.execute(_LOCK, {"machine": name}).first()
    if row is None:
        blank = vars(MachineRecord(name))
        connection.execute(insert(connection, machines).on_conflict_do_nothing(), blank)
        row = connection.execute(_LOCK, {"machine": name}).one()
    return MachineRecord(*row)


def update(connection: Connection, name: str, **columns: Any) -> None:
    connection.execute(_UPDATE, {"machine": name, **columns})


def active_sources(connection: Connection) -> dict[str, str]:
    """The machines that were in the fleet at the last run, each with its source's name."""
    query = select(machines.c.name, machines.c.source).where(machines.c.active)
    return {row.name: row.source for row in connection.execute(query)}


def names(connection: Connection) -> list[str]:
    """Every machine in the store, also those that have left the fleet."""
    return sorted(connection.scalars(select(machines.c.name)))


def predecessors(connection: Connection) -> dict[str, str]:
    """The predecessor of each machine that has one."""
    query = select(machines.c.name, machines.c.predecessor).where(
        machines.c.predecessor.is_not(None)
    )
    return {row.name: row.predecessor for row in connection.execute(query)}


def missing_sources(connection: Connection) -> dict[str, str]:
    """The machines that their sources have stopped listing, each with its source's name."""
    query = select(machines.c.name, machines.c.source).where(machines.c.missing)
    return {row.name: row.source for row in connection.execute(query)}


def set_fleet(connection: Connection, sources: Mapping[str, str]) -> list[MachineRecord]:
    """Make these the active machines, and return those that have left. They keep their history."""
    active = active_sources(connection)
    # Two runs take their row locks in the same order, so neither waits for the other in a ring.
    joined = sorted(name for name, source in sources.items() if active.get(name) != source)
    left = sorted(active.keys() - sources.keys())
    records = {name: lock(connection, name) for name in sorted([*joined, *left] if left else [])}
    for start in range(0, len(joined), _BATCH):
        batch = joined[start : start + _BATCH]
        rows = [vars(MachineRecord(name, sources[name])) for name in batch]
        statement = insert(connection, machines)
        changes = {"active": True, "missing": False, "source": statement.excluded.source}
        connection.execute(
            statement.on_conflict_do_update(index_elements=["name"], set_=changes), rows
        )
    for name in left:
        update(connection, name, active=False)
    return [records[name] for name in left]


def departed(connection: Connection, first: datetime, last: datetime) -> Sequence[Row]:
    """The machines that their sources lack, and whose readings end from `first` to `last`."""
    query = select(machines.c.name, machines.c.last_reading, machines.c.last_rows_key).where(
        machines.c.last_rows_key.is_not(None), machines.c.last_reading.between(first, last)
    )
    return connection.execute(query.order_by(machines.c.name)).all()


def load_monitor(connection: Connection, name: str) -> Row | None:
    return connection.execute(_LOAD_MONITOR, {"name": name}).first()


def save_monitor(connection: Connection, name: str, **columns: Any) -> None:
    if not connection.execute(_UPDATE_MONITOR, {"name": name, **columns}).rowcount:
        connection.execute(monitors.insert(), {"machine": name, **columns})
