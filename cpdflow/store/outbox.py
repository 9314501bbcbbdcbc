"""What each channel has yet to be told.

The outbox is the difference between the events and alarms and a record of what was delivered. An
event is therefore in it from the commit that stores it, and no second write can be lost.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, cast

from sqlalchemy import (
    ColumnElement,
    Connection,
    Row,
    Select,
    Table,
    and_,
    false,
    func,
    or_,
    select,
    true,
)

from cpdflow.errors import InputError
from cpdflow.store import editions
from cpdflow.store.clock import POSITION, now
from cpdflow.store.database import insert
from cpdflow.store.editions import Edition
from cpdflow.store.events import STANDS
from cpdflow.store.plant_wide import precedence
from cpdflow.store.schema import alarms, deliveries, events, machines, outlooks, sisters

MessageType = Literal["event", "withdrawn", "updated", "alarm", "due", "overdue"]

# A channel hears of a cycle at most twice, and in this order.
DUE_NUMBERS: dict[MessageType, int] = {"due": 1, "overdue": 2}

_EVENT_MESSAGE = re.compile(r"(event|withdrawn|updated)-([^-.]+)(?:-(\d{1,9}))?(?:\.(\d{1,9}))?")
_HELD = deliveries.c.type.in_(["event", "updated"])


@dataclass(frozen=True)
class Pending:
    """A message to send.

    Attributes:
        number: counts the channel's messages on this event or alarm.
        edition: the event's edition that it tells of.
        previous: for an update, what the channel was last told.
    """

    type: MessageType
    subject_id: str
    number: int
    edition: int = 1
    previous: Edition | None = field(default=None, repr=False)

    @classmethod
    def of_id(cls, message_id: str) -> "Pending":
        """The message that has this id.

        >>> Pending.of_id("withdrawn-4461ffe6e647")
        Pending(type='withdrawn', subject_id='4461ffe6e647', number=2, edition=1)
        """
        if message_id.startswith("alarm-"):
            return cls("alarm", message_id.removeprefix("alarm-"), 1)
        for state in DUE_NUMBERS:
            if message_id.startswith(f"{state}-"):
                return cls(state, message_id.removeprefix(f"{state}-"), DUE_NUMBERS[state])
        if not (match := _EVENT_MESSAGE.fullmatch(message_id)):
            raise InputError(f"{message_id!r} is not a message's id. Pass each message's \"id\".")
        kind, subject_id, number, edition = match.groups()
        usual = 1 if kind == "event" else 2
        return cls(cast(MessageType, kind), subject_id, int(number or usual), int(edition or 1))

    @property
    def subject(self) -> str:
        return (
            "outlook" if self.type in DUE_NUMBERS else "alarm" if self.type == "alarm" else "event"
        )

    @property
    def id(self) -> str:
        """The same on every attempt to tell the same thing. It holds all that `of_id` needs."""
        number = f"-{self.number}" if self.number > 2 else ""
        edition = f".{self.edition}" if self.edition > 1 else ""
        return f"{self.type}-{self.subject_id}{number}{edition}"


def pending(
    connection: Connection,
    channel: str,
    types: Collection[MessageType],
    *,
    maintenance_only: bool,
    since: datetime | None,
    backlog: bool = True,
) -> list[Pending]:
    """The channel's undelivered messages: alarms, events, then what is due, each in time order.

    Without `backlog`, what was withdrawn before the store had editions is not retracted now.
    """
    found = []
    if "alarm" in types:
        untold = [deliveries.c.type.is_(None), _dated_from(since, alarms)]
        query = select(alarms.c.id).outerjoin(deliveries, _told(channel, "alarm", alarms))
        ids = connection.scalars(query.where(*untold).order_by(alarms.c.time, alarms.c.id))
        found += [Pending("alarm", alarm_id, 1) for alarm_id in ids]
    if "event" not in types:
        return found + _due(connection, channel, types, since)

    dated = [
        (row, _message("event", row)) for row in _news(connection, channel, since, maintenance_only)
    ]
    if "withdrawn" in types:
        rows = _withdrawals(connection, channel, backlog)
        dated += [(row, Pending("withdrawn", row.id, row.messages + 1)) for row in rows]
    if "updated" in types:
        query = _events_for(channel).where(STANDS, _HELD, events.c.edition > deliveries.c.edition)
        for row in connection.execute(query):
            told, *_, latest = editions.parse(row.editions[row.told_edition - 1 :])
            if told != latest:
                dated.append((row, _message("updated", row, told)))
    dated.sort(key=lambda pair: (pair[0].time, pair[0].id))
    return found + [message for _, message in dated] + _due(connection, channel, types, since)


def _due(
    connection: Connection, channel: str, types: Collection[MessageType], since: datetime | None
) -> list[Pending]:
    """A machine that is overdue counts as due, for a channel that takes only that."""
    if not DUE_NUMBERS.keys() & set(types):
        return []
    told = (deliveries.c.channel == channel) & (deliveries.c.subject == "outlook")
    query = (
        select(outlooks.c.cycle, outlooks.c.state, deliveries.c.messages)
        .select_from(outlooks.join(machines))
        .outerjoin(deliveries, told & (deliveries.c.subject_id == outlooks.c.cycle))
        .where(machines.c.active, outlooks.c.state.in_(DUE_NUMBERS))
        .order_by(outlooks.c.due, outlooks.c.cycle)
    )
    if since is not None:
        query = query.where(
            (machines.c.last_reading >= since) | (machines.c.clock == POSITION.name)
        )
    found = []
    for cycle, state, sent in connection.execute(query):
        kind: MessageType = state if state in types else "due"
        if kind in types and DUE_NUMBERS[kind] > (sent or 0):
            found.append(Pending(kind, cycle, DUE_NUMBERS[kind]))
    return found


def _news(
    connection: Connection, channel: str, since: datetime | None, maintenance_only: bool
) -> list[Row]:
    """The announced events that the channel has not had, and one for each plant-wide change."""
    query = _events_for(channel).where(
        STANDS,
        events.c.announced,
        func.coalesce(deliveries.c.type, "withdrawn") == "withdrawn",
        _dated_from(since, events),
        events.c.maintenance if maintenance_only else true(),
        _alone_or_without(channel, _HELD | (events.c.verdict == "dismissed")),
    )
    first: dict[str, Row] = {}
    for row in sorted(connection.execute(query), key=precedence):
        if not maintenance_only or editions.parse(row.editions)[-1].service:
            first.setdefault(row.plant_wide or row.id, row)
    return list(first.values())


def _withdrawals(connection: Connection, channel: str, backlog: bool) -> Sequence[Row]:
    """A plant-wide change stands for as long as any machine shows it."""
    query = _events_for(channel).where(
        ~STANDS,
        _HELD,
        deliveries.c.edition.is_not(None)
        | (events.c.status == "withdrawn" if backlog else false()),
        _alone_or_without(channel, STANDS),
    )
    return connection.execute(query).all()


def _events_for(channel: str) -> Select:
    own = ("id", "machine", "time", "maintenance", "announced", "edition", "editions")
    told = [deliveries.c.messages, deliveries.c.edition.label("told_edition")]
    return select(*events.c[own], *told, sisters.c.plant_wide).select_from(
        events.outerjoin(sisters).outerjoin(deliveries, _told(channel, "event", events))
    )


def _alone_or_without(channel: str, condition: ColumnElement[bool]) -> ColumnElement[bool]:
    """The event is not plant-wide, or none of its copies meets the condition."""
    change = sisters.c.plant_wide
    meeting = _events_for(channel).with_only_columns(change).where(change.is_not(None), condition)
    return change.is_(None) | change.not_in(meeting.correlate(None))


def _message(kind: MessageType, row: Row, previous: Edition | None = None) -> Pending:
    return Pending(kind, row.id, (row.messages or 0) + 1, row.edition, previous)


def mark_delivered(connection: Connection, channel: str, messages: Sequence[Pending]) -> None:
    statement = insert(connection, deliveries)
    latest = {
        name: statement.excluded[name] for name in ("type", "messages", "edition", "delivered_at")
    }
    rows = [
        {
            "channel": channel,
            "subject": message.subject,
            "subject_id": message.subject_id,
            "type": message.type,
            "messages": message.number,
            "edition": message.edition,
            "delivered_at": now(),
        }
        for message in messages
    ]
    key = list(deliveries.primary_key)
    later = deliveries.c.messages < statement.excluded.messages
    if rows:
        upsert = statement.on_conflict_do_update(index_elements=key, set_=latest, where=later)
        connection.execute(upsert, rows)


def _dated_from(since: datetime | None, table: Table) -> ColumnElement[bool]:
    """What has a position in place of a time cannot be said to be too old."""
    if since is None:
        return true()
    untimed = select(machines.c.name).where(machines.c.clock == POSITION.name)
    return or_(table.c.time >= since, table.c.machine.in_(untimed))


def _told(channel: str, subject: str, table: Table) -> ColumnElement[bool]:
    return and_(
        deliveries.c.channel == channel,
        deliveries.c.subject == subject,
        deliveries.c.subject_id == table.c.id,
    )
