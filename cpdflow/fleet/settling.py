"""Bring the stored events into line with a search, without telling people one thing after another.

A search of a young event is unsure, and the next may differ. So an event is announced once it has
earned it, is withdrawn only after it has stayed away, and is left alone once it is final.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Row

from cpdflow.fleet.matching import match
from cpdflow.fleet.pacing import Pace
from cpdflow.store import editions, events
from cpdflow.store.block import Block
from cpdflow.store.editions import Edition
from cpdflow.store.machines import MachineRecord

Columns = Mapping[str, Any]

# A step of this many deviations of the noise is large. One of half that size comes and goes as the
# model of a wandering sensor is fitted again, however small its p-value.
_LARGE = 10
# From this probability a service is clear, and up to the second a large step is clearly none.
_CLEAR_SERVICE = 0.8
_CLEAR_OTHER = 0.05
# Readings. Among a machine's first there is little to judge a step by. And where one sensor of many
# makes a large step that is clearly no service, its size is often a misfit that later ones mend.
_UNTRIED = 60
_PROOF = 30
# The rest is in units of `Pace.settle`.
_PATIENCE = 0.25  # how long an announced event may go unfound
_SMALL_MOVE = 1 / 30  # how far its date may move untold
_OLD = 0.25  # how far before `news_from` an event can still be news


@dataclass(frozen=True)
class Findings:
    """What a search found.

    Attributes:
        window: the readings that it saw, the first of which has the position `start`.
        revised_from: its events count from this stamp on.
        found: each event's columns.
        fresh_from: the first position that the search before had not seen as it is now.
        thorough: it saw enough of the history to announce an event, or make it final.
        new_settings: the search before was made with other settings.
        closed: no reading will follow, since the machine's `end` has passed.
    """

    window: Block
    start: int
    revised_from: datetime
    found: Sequence[Columns]
    fresh_from: int
    thorough: bool = True
    new_settings: bool = False
    closed: bool = False

    @property
    def end(self) -> int:
        return self.start + len(self.window)

    def position(self, stamp: datetime) -> int:
        return self.start + self.window.count_before(stamp)


def reconcile(
    connection: Connection, record: MachineRecord, pace: Pace, findings: Findings, at: datetime
) -> list[str]:
    """Refine, add and withdraw events, and return the ids of those added."""
    whole = findings.revised_from == datetime.min
    stored = events.load_rows(
        connection, record.name, datetime.min if whole else findings.window.stamp(0)
    )
    matches = match(stored, findings.found, findings.window, pace.settle)
    found_as = {
        row.id: events.as_taught(row, findings.found[place]) for place, row in matches.items()
    }
    rules = _Rules(record, pace, findings)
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
    pace: Pace
    findings: Findings

    @property
    def settle(self) -> int:
        return self.pace.settle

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
        same = row is not None and self._agrees(row, found)
        place = findings.position(found["end_time"] or found["time"])
        since = max(place, (row.held_since or 0) if row and same else findings.fresh_from)
        held = findings.end - since
        final = (
            (row is not None and row.status == "final")
            or findings.closed
            or (findings.thorough and held >= wait_until_final(found, self.pace))
        )
        columns = {
            **found,
            "status": "final" if final else "provisional",
            "held_since": None if final else since,
            "found_until": None if final else findings.end,
        }
        told = editions.parse(row.editions)[-1] if row is not None and row.announced else None
        # Earlier searches had the readings up to `since` too, and did not say this.
        wait = min(max((since - place) / 2, self.settle / 10), self.settle)
        if told is None:
            probation = self._probation(found, retracted=row is not None and row.edition > 0)
            # However many readings one search has, only a second shows that the answer is steady.
            urgent = found["maintenance"] and not probation
            earned = (same or urgent or not findings.fresh_from) and held >= max(wait, probation)
            if not ((earned and findings.thorough) or final) or self._is_old(found):
                return columns
            edition = Edition(found["time"], found["maintenance"])
        elif final or (findings.thorough and held >= wait):
            edition = self._edition(found, told, final=final, lasting=held >= self.settle)
        else:
            return columns
        return columns | {
            "announced": True,
            **editions.with_next(row.editions if row else (), edition),
        }

    def _agrees(self, row: Row, found: Columns) -> bool:
        """Whether a search says what the last one said. A large step is news, whatever it is."""
        if row.status == "withdrawn" or self._moved(row.detected_time, found, final=False):
            return False
        untold = not row.announced and _is_large(found) and _is_large(row._asdict())
        return untold or row.maintenance == found["maintenance"]

    def _probation(self, found: Columns, *, retracted: bool) -> float:
        """For how many readings an event of this kind must hold before anyone is told of it."""
        if not is_notable(found):
            return math.inf
        if retracted or self.findings.position(found["time"]) < _UNTRIED:
            return self.pace.trial
        probability = found["service_probability"]
        if _is_large(found):
            return 0 if probability > _CLEAR_OTHER else _PROOF
        return 0 if probability >= _CLEAR_SERVICE else self.pace.trial

    def _edition(self, found: Columns, told: Edition, *, final: bool, lasting: bool) -> Edition:
        """What to tell of an event: what was told before, until that is plainly out of date."""
        sure = not 1 - _CLEAR_SERVICE < found["service_probability"] < _CLEAR_SERVICE
        if told.service != found["maintenance"] and (final or lasting or sure):
            return Edition(found["time"], found["maintenance"])
        moved = self._moved(told.time, found, final=final)
        return Edition(found["time"], told.service) if moved else told

    def _moved(self, earlier: datetime, found: Columns, *, final: bool) -> bool:
        """Until an event is final, a date within its interval is as good as any."""
        distance = abs(self.findings.position(earlier) - self.findings.position(found["time"]))
        plausible = found["earliest"] <= earlier <= found["latest"]
        return distance > _SMALL_MOVE * self.settle and (final or not plausible)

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


def is_notable(found: Columns) -> bool:
    """Whether people should hear of the event before it is final."""
    return found["maintenance"] or _is_large(found)


def _is_large(found: Columns) -> bool:
    sizes = (abs(sensor["size"] or 0) for sensor in found["sensors"])
    return found["kind"] in ("step", "excursion") and max(sizes, default=0) >= _LARGE


def wait_until_final(found: Columns, pace: Pace) -> int:
    """For how many readings the searches must agree on an event.

    A first service looks like any large step, until the wear that follows it shows.
    """
    probability = found["service_probability"]
    if probability is None:  # stored by a release that had none
        return pace.doubt
    clear = probability >= _CLEAR_SERVICE or (probability <= _CLEAR_OTHER and _is_large(found))
    return pace.settle if clear else pace.doubt
