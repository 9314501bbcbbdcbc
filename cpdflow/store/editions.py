"""What people are told of an event. It gets a new edition only when that is worth a message."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

Stored = Sequence[Sequence[Any]]


class Edition(NamedTuple):
    """An event's stamp, and whether it is a service."""

    time: datetime
    service: bool


def parse(stored: Stored) -> list[Edition]:
    return [Edition(datetime.fromisoformat(time), service) for time, service in stored]


def columns(editions: Sequence[Edition]) -> dict[str, Any]:
    """The event's columns that hold these editions."""
    stored = [[edition.time.isoformat(), edition.service] for edition in editions]
    return {"edition": len(stored), "editions": stored}


def with_next(stored: Stored, edition: Edition) -> dict[str, Any]:
    """The event's columns with this as its latest edition."""
    earlier = parse(stored)
    return columns(earlier if earlier[-1:] == [edition] else [*earlier, edition])
