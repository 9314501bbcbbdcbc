"""Bring the stored events into line with a search, without telling people one thing after another.

A search of a young event is unsure, and the next may differ. So an event is announced once it has
earned it, is withdrawn only after it has stayed away, and is left alone once it is final.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row

from cpdflow.fleet.matching import match
from cpdflow.store import editions, events
from cpdflow.store.block import Block
from cpdflow.store.editions import Edition
from cpdflow.store.machines import MachineRecord

Columns = Mapping[str, Any]

# An event beyond this p-value, or a service from this probability on, is clear.
_CLEAR_P_VALUE = 1e-6
_CLEAR_SERVICE = 0.8
# For how long every search must have found an event, in units of `Pace.settle`.
_ANNOUNCE_CLEAR = 0.1
_ANNOUNCE_DOUBTFUL = 1.0
_FINAL_CLEAR = 1.0
_FINAL_DOUBTFUL = 2.0
# In the same unit: how long an announced event may go unfound, and how far its date may move
# untold. The last is also how far before `news_from` an event can still be news.
_PATIENCE = 0.25
_SMALL_MOVE = 1 / 30
_OLD = 0.25


@dataclass(frozen=True)
class Findings:
    """What a search found.

    Attributes:
        window: the readings that it saw, the first of which has the position `start`.
        revised_from: its events count from this stamp on.
        found: each event's columns.
        fresh_from: the first position that the search before had not seen as it is now.
        new_settings: the search before was made with other settings.
        closed: no reading will follow, since the machine's `end` has passed.
    """

    window: Block
    start: int
    revised_from: datetime
    found: Sequence[Columns]
    fresh_from: int
    new_settings: bool = False
    closed: bool = False

    @property
    def end(self) -> int:
        return self.start + len(self.window)

    def position(self, stamp: datetime) -> int:
        return self.start + self.window.count_before(stamp)


def reconcile(
    connection: Connection, record: MachineRecord, settle: int, findings: Findings, at: datetime
) -> list[str]:
    """Refine, add and withdraw events, and return the ids of those added."""
    whole = findings.revised_from == datetime.min
    stored = events.load_rows(
        connection, record.name, datetime.min if whole else findings.window.stamp(0)
    )
    matches = match(stored, findings.found, findings.window, settle)
    found_as = {
        row.id: events.as_taught(row, findings.found[place]) for place, row in matches.items()
    }
    rules = _Rules(record, settle, findings)
    for row in stored:
        changes = rules.revise(row, found_as.get(row.id))
        if any(getattr(row, name) != value for name, value in changes.items()):
            events.update(connection, row.id, **changes)
    return [
        events.add(connection, record.name, rules.advance(None, columns), at)
        for place, columns in enumerate(findings.found)
        if place not in matches and rules.counts(columns)
    ]


@dataclass(frozen=True)
class _Rules:
    record: MachineRecord
    settle: int
    findings: Findings

    def counts(self, found: Columns) -> bool:
        """The end of a long excursion is news even when its start lies behind the revised part."""
        return (found["end_time"] or found["time"]) >= self.findings.revised_from

    def revise(self, row: Row, found: Columns | None) -> Columns:
        """The changes to a stored event, which the search has found again or has not."""
        if row.verdict is not None or (row.status == "final" and not self._reopened(row)):
            return self._completed(row, found)
        if found is not None and (row.status != "withdrawn" or self.counts(found)):
            return self.advance(row, found)
        if row.status == "withdrawn":
            return {}
        if row.status == "final" and row.detected_time < self.findings.revised_from:
            return {}
        unfound = self.findings.end - (row.found_until or self.findings.fresh_from)
        waiting = row.announced and not self.findings.closed and unfound < _PATIENCE * self.settle
        if waiting and row.status == "provisional" and not self._reopened(row, reach=0):
            since = row.found_until or self.findings.fresh_from
            return {"held_since": self.findings.end, "found_until": since}
        return {"status": "withdrawn", "announced": False, "held_since": None, "found_until": None}

    def advance(self, row: Row | None, found: Columns) -> Columns:
        """The columns of an event that the search has found, and that is open to change."""
        findings = self.findings
        since = findings.fresh_from if row is None or row.status == "withdrawn" else row.held_since
        since = max(findings.position(found["end_time"] or found["time"]), since or 0)
        told = editions.parse(row.editions)[-1] if row is not None and row.announced else None
        if told is not None and self._edition(found, told, final=False) != told:
            since = max(since, findings.fresh_from)
        held, clear = (findings.end - since) / self.settle, _is_clear(found)
        was_final = row is not None and row.status == "final"
        final = was_final or findings.closed or held >= (_FINAL_CLEAR if clear else _FINAL_DOUBTFUL)
        columns = {
            **found,
            "status": "final" if final else "provisional",
            "held_since": None if final else since,
            "found_until": None if final else findings.end,
        }
        earned = final or held >= (_ANNOUNCE_CLEAR if clear else _ANNOUNCE_DOUBTFUL)
        if told is not None or (earned and not self._is_old(found)):
            edition = self._edition(found, told, final=final)
            columns |= {
                "announced": True,
                **editions.with_next(row.editions if row else (), edition),
            }
        return columns

    def _edition(self, found: Columns, told: Edition | None, *, final: bool) -> Edition:
        """What to tell of an event: what was told before, until that is plainly out of date."""
        latest = Edition(found["time"], found["maintenance"])
        if told is None:
            return latest
        distance = abs(self.findings.position(told.time) - self.findings.position(latest.time))
        plausible = found["earliest"] <= told.time <= found["latest"]
        moved = distance > _SMALL_MOVE * self.settle and (final or not plausible)
        sure = not 1 - _CLEAR_SERVICE < found["service_probability"] < _CLEAR_SERVICE
        recast = told.service != latest.service and (final or sure)
        return (
            Edition(latest.time, latest.service if recast else told.service)
            if moved or recast
            else told
        )

    def _reopened(self, row: Row, reach: int = 1) -> bool:
        """Whether the settings have changed, or readings within `reach` settles of the event."""
        record, position = self.record, self.findings.position
        if self.findings.new_settings:
            return True
        if record.corrected_from is None or record.corrected_until is None:
            return False
        first, last = position(row.detected_time), position(row.end_time or row.detected_time)
        return position(
            record.corrected_from
        ) <= last + reach * self.settle and first - self.settle <= position(record.corrected_until)

    def _completed(self, row: Row, found: Columns | None) -> Columns:
        """What later readings can add to a settled event, without taking anything back."""
        columns: dict[str, Any] = {}
        if len(self.findings.window) and row.detected_time >= self.findings.window.stamp(0):
            columns["position"] = self.findings.position(row.detected_time)
        if found is None or row.verdict is not None or found["maintenance"] != row.maintenance:
            return columns
        if row.kind == "step" and found["kind"] == "excursion" and self.counts(found):
            columns |= {"kind": "excursion", "end_time": found["end_time"]}
        return columns | {"component": found["component"] or row.component}

    def _is_old(self, found: Columns) -> bool:
        if self.record.news_from is None:
            return False
        position = self.findings.position
        age = position(self.record.news_from) - position(found["end_time"] or found["time"])
        return age > _OLD * self.settle


def _is_clear(found: Columns) -> bool:
    if found["maintenance"]:
        return found["service_probability"] >= _CLEAR_SERVICE
    return found["p_value"] <= _CLEAR_P_VALUE and found["service_probability"] <= 1 - _CLEAR_SERVICE
