"""How the work orders and the alarms compare with the events."""

import statistics
from dataclasses import dataclass

import pandas as pd

from cpdflow.grammar import counted
from cpdflow.maintenance.log import LogEntry, WorkOrder
from cpdflow.report import words
from cpdflow.report.history import History
from cpdflow.report.story import Tag
from cpdflow.report.time_labels import TimeLabels, moment
from cpdflow.report.views import AlarmView

_TONES = {"confirmed": "good", "outside the data": "plain"}
_MEANINGS = {
    "change nearby": "The readings changed here, but not in a step as after a service.",
    "no visible effect": "No change was found near this date.",
    "outside the data": "There are no readings on both sides of this date.",
    "unrecorded": "No work order matches this service.",
}


@dataclass(frozen=True)
class LogRow:
    """A work order or an unrecorded service, and the number of its event."""

    outcome: Tag
    logged: str
    work: str
    number: int | None
    remark: str


@dataclass(frozen=True)
class AlarmRow:
    """An alarm and what came of it. An event's first alarm has the `delay` since it, in seconds."""

    alarm: AlarmView
    outcome: Tag
    number: int | None = None
    delay: float | None = None


def log_row(history: History, entry: LogEntry) -> LogRow:
    order = entry.order
    remark = _MEANINGS.get(entry.status, "")
    if entry.status == "dated differently" and entry.offset is not None:
        offset = entry.offset.total_seconds()
        side = "later" if offset > 0 else "earlier"
        remark = f"{history.clock.duration(offset)} {side} than the log says."
    return LogRow(
        outcome=Tag(entry.outcome, _TONES.get(entry.status, "warn")),
        logged=_logged(history.clock, order) if order else "",
        work=" · ".join(filter(None, [order.reference, order.description])) if order else "",
        number=history.number_of(entry),
        remark=remark,
    )


def alarm_rows(history: History) -> list[AlarmRow]:
    """Every alarm, in time order. One whose event no longer stands led to nothing."""
    numbers = {view.id: number for number, view in history.events.items() if view.id}
    rows, detected = [], set()
    for alarm in sorted(history.machine.alarms, key=lambda alarm: moment(alarm.time)):
        if number := numbers.get(alarm.event_id or ""):
            delay = moment(alarm.time) - moment(history.events[number].time)
            first = number not in detected
            detected.add(number)
            rows.append(AlarmRow(alarm, Tag("dated", "good"), number, delay if first else None))
        else:
            outcome = Tag("open", "warn") if alarm.open else Tag("led to nothing")
            rows.append(AlarmRow(alarm, outcome))
    return rows


def alarm_summary(rows: list[AlarmRow], clock: TimeLabels) -> str:
    """How many alarms were borne out, and how soon after the change they came."""
    delays = [max(row.delay, 0) for row in rows if row.delay is not None]
    dated = sum(row.number is not None for row in rows)
    still_open = sum(row.outcome.text == "open" for row in rows)
    outcomes = {
        "led to a dated event": dated,
        "led to nothing": len(rows) - dated - still_open,
        f"{'is' if still_open == 1 else 'are'} still open": still_open,
    }
    parts = [f"{number:,} {outcome}" for outcome, number in outcomes.items() if number]
    if len(parts) == 1 and len(rows) > 1:
        parts = [f"all {outcome}" for outcome, number in outcomes.items() if number]
    sentence = f"Of {counted(len(rows), 'alarm')}, {words.listing(parts)}."
    if not delays:
        return sentence
    usual = statistics.median(delays)
    took = f"took {clock.duration(usual)}" if usual else "came with the first changed reading"
    return f"{sentence} Detection {'usually ' if len(delays) > 1 else ''}{took}."


def _logged(clock: TimeLabels, order: WorkOrder) -> str:
    times: list[pd.Timestamp] = [order.start, order.end or order.start]
    own_clock = TimeLabels.for_times([clock.wall(time) for time in times])
    return TimeLabels(own_clock.grain, clock.zone).period(*times)
