"""What is due on each machine, and what a planner should look into, as of the last run."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Row, select

from cpdflow.maintenance.outlook import Outlook
from cpdflow.store.clock import Clock
from cpdflow.store.schema import concerns, machines, outlooks

_FIELDS = [each.name for each in fields(Outlook)]
_TIMES = ("as_of", "due", "earliest", "latest", "since")


@dataclass(frozen=True)
class StoredOutlook:
    """One component's outlook, with its `state` at the machine's last reading.

    Attributes:
        machine: its name.
        outlook: how worn the component is, and when it is due.
        cycle: an id that changes with each service of the component.
        services: how many it has had.
        key: a digest of what it was worked out from.
        guides_key: a digest of the sisters' part in that.
        searched_at: when the search was made that it rests on.
    """

    machine: str
    outlook: Outlook
    cycle: str
    services: int
    key: str
    guides_key: str | None
    searched_at: datetime | None

    def to_dict(self) -> dict[str, Any]:
        """The outlook as JSON values, with its machine."""
        return {"machine": self.machine, **self.outlook.to_dict()}


class StoredConcern(NamedTuple):
    """A row of cpdflow_concerns, without its machine."""

    kind: str
    time: datetime
    text: str
    event_id: str | None


def load(connection: Connection, *conditions: ColumnElement[bool]) -> list[StoredOutlook]:
    """The outlooks that meet the conditions, the first due first."""
    query = select(outlooks, machines.c.clock).join(machines).where(*conditions)
    order = (outlooks.c.due.nulls_last(), outlooks.c.machine, outlooks.c.component)
    return [_stored(row) for row in connection.execute(query.order_by(*order))]


def load_many(connection: Connection, names: Collection[str]) -> dict[str, list[StoredOutlook]]:
    found = defaultdict(list)
    for each in load(connection, outlooks.c.machine.in_(names)):
        found[each.machine].append(each)
    return found


def save(connection: Connection, machine: str, clock: Clock, own: Sequence[StoredOutlook]) -> None:
    """Make these the machine's only outlooks. The caller holds its lock."""
    connection.execute(outlooks.delete().where(outlooks.c.machine == machine))
    for each in own:
        row = vars(each) | vars(each.outlook)
        row |= {name: clock.stamp(row[name]) for name in _TIMES if row[name] is not None}
        del row["outlook"]
        connection.execute(outlooks.insert(), row)


def load_concerns(connection: Connection, names: Collection[str]) -> dict[str, set[StoredConcern]]:
    found = defaultdict(set)
    query = select(*concerns.c["machine", *StoredConcern._fields])
    for machine, *row in connection.execute(query.where(concerns.c.machine.in_(names))):
        found[machine].add(StoredConcern(*row))
    return found


def save_concerns(connection: Connection, machine: str, own: Collection[StoredConcern]) -> None:
    connection.execute(concerns.delete().where(concerns.c.machine == machine))
    for each in own:
        connection.execute(concerns.insert(), {"machine": machine, **each._asdict()})


def _stored(row: Row) -> StoredOutlook:
    clock, given = Clock(row.clock), {name: getattr(row, name) for name in _FIELDS}
    given |= {name: clock.time(given[name]) for name in _TIMES if given[name] is not None}
    basis = row.key, row.guides_key, row.searched_at
    return StoredOutlook(row.machine, Outlook(**given), row.cycle, row.services, *basis)
