"""Recognise the stored events among those that a new search found."""

from collections.abc import Mapping, Sequence
from typing import Any

from sqlalchemy import Row

from cpdflow.store.block import Block

# In readings: how far a date may move and the event still be the same one.
_NEAR = 5
_DRIFT = 15


def match(
    stored: Sequence[Row], found: Sequence[Mapping[str, Any]], window: Block, settle: int
) -> dict[int, Row]:
    """The stored row of each found event that has one, by the event's place in `found`.

    Pairs are one to one, the nearest first. A standing event goes before a withdrawn one, and
    one of the same component before another's.
    """
    positions = [window.count_before(event["time"]) for event in found]
    pairs = []
    for row in stored:
        dates = {window.count_before(row.detected_time), window.count_before(row.time)}
        for place, event in enumerate(found):
            distance = min(abs(positions[place] - date) for date in dates)
            if distance <= _reach(row, event, settle) or _overlaps(row, event):
                handicap = _DRIFT if row.status == "withdrawn" else 0
                other_part = row.component != event["component"]
                pairs.append((distance + handicap + _NEAR * other_part, place, row))
    matches: dict[int, Row] = {}
    taken = set()
    for _, place, row in sorted(pairs, key=lambda pair: pair[:2]):
        if place not in matches and row.id not in taken:
            matches[place] = row
            taken.add(row.id)
    return matches


def _reach(row: Row, event: Mapping[str, Any], settle: int) -> int:
    # A wide reach would let a dismissed event swallow a real one that follows it.
    if row.verdict == "dismissed" or row.status == "withdrawn":
        return _NEAR
    if row.status == "provisional":
        return max(_DRIFT, settle // 4)
    return _DRIFT if row.kind == event["kind"] else _NEAR


def _overlaps(row: Row, event: Mapping[str, Any]) -> bool:
    """A change of slope can have an interval so wide that it covers an unrelated step."""
    overlap = row.earliest <= event["latest"] and event["earliest"] <= row.latest
    return overlap and row.kind == event["kind"]
