"""What happened to a machine, in plain words."""

import statistics
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from cpdflow.events.event import Event, SensorChange, Time
from cpdflow.grammar import counted
from cpdflow.report import words
from cpdflow.report.history import History
from cpdflow.report.time_labels import DAY, TimeLabels, moment
from cpdflow.report.views import EventView, VerdictView

_SENSORS_TOLD = 3
_FEW_READINGS = 30
_TITLES = {
    "step": "Sudden change",
    "slope": "Change of drift",
    "spread": "Change of scatter",
    "excursion": "Temporary change",
}
_EVIDENCE = ((95, "very clear"), (80, "clear"), (50, "likely"), (20, "possible"))  # in per cent
_COMPONENTS_TOLD = 3
_DECISIONS = {"confirmed": "Confirmed", "dismissed": "Dismissed", "redated": "Re-dated"}


@dataclass(frozen=True)
class Tag:
    """A short label. Its tone is "good", "warn", "bad" or "plain"."""

    text: str
    tone: str = "plain"


@dataclass(frozen=True)
class Account:
    """One event, told. Each of `changes` is a sensor's name and what it did."""

    number: int | None
    view: EventView
    title: str
    changes: list[tuple[str, str]]
    other_sensors: int
    dating: str
    tags: list[Tag]
    verdict: str


def headline(history: History) -> str:
    """The one sentence to read first."""
    services = len(history.services)
    others = len(history.events) - services
    if history.span is None and not history.events:
        return "There are no readings to show."
    if services:
        rest = f" and {counted(others, 'other change')}" if others else ""
        return f"The sensors show {counted(services, 'likely service')}{rest}."
    if others:
        return f"The sensors show {counted(others, 'change')}, but no sign of a service."
    return "The sensors show no service and no other change."


def summary(history: History) -> list[str]:
    """The sentences under the headline."""
    sentences = _of_services(history)
    if history.span and history.reading_count < _FEW_READINGS:
        sentences.append("With so few readings, a change can easily go unseen.")
    elif history.span and not history.events:
        sentences.append("Steady drift and ordinary ups and downs do not count as a change.")
    if history.machine.log is not None:
        sentences += log_summary(history)
    return sentences


def _of_services(history: History) -> list[str]:
    """Parts that wear separately have their own latest service and their own interval."""
    parts = {
        component.name: times
        for component in history.machine.survey.components
        if (times := [view.time for view in history.services_of(component).values()])
    }
    if len(parts) > 1:
        return [
            f"{counted(len(times), 'service')} restored {name}, "
            f"{'the latest ' if len(times) > 1 else ''}{_latest(history, times)}."
            for name, times in list(parts.items())[:_COMPONENTS_TOLD]
        ]
    times = [view.time for view in history.services.values()]
    if not times:
        return []
    sentences = [f"The {'latest ' if len(times) > 1 else ''}service was {_latest(history, times)}."]
    times = next(iter(parts.values()), times)
    if len(times) > 2:
        usual = statistics.median(moment(last) - moment(first) for first, last in pairwise(times))
        sentences.append(f"The usual time between services was {history.clock.duration(usual)}.")
    return sentences


def _latest(history: History, times: list[Time]) -> str:
    clock, span = history.clock, history.span
    if span and moment(times[-1]) < moment(span[1]):
        return f"{clock.on(times[-1])}, {clock.between(times[-1], span[1])} before the last reading"
    return clock.on(times[-1])


def account(history: History, view: EventView, number: int | None = None) -> Account:
    """Everything that the list of events says of one."""
    event = view.event
    told = history.telling(event)[:_SENSORS_TOLD]
    return Account(
        number=number,
        view=view,
        title="Service" if view.verdict and view.verdict.service else title(event),
        changes=[
            (
                change.name,
                f"{history.condition(change.name)} {_movement(history, event, change)}".lstrip(),
            )
            for change in told
        ],
        other_sensors=len(event.sensors) - len(told),
        dating=_dating(history, view),
        tags=tags(history, view, number),
        verdict=_verdict(history.clock, view.verdict) if view.verdict else "",
    )


def title(event: Event) -> str:
    """What kind of event it is."""
    return "Likely service" if event.maintenance else _TITLES[event.kind]


def evidence(event: Event) -> str:
    """How sure it is that the event was a service, in a word."""
    return next((word for least, word in _EVIDENCE if _percent(event) >= least), "weak")


def chance(event: Event) -> str:
    """The probability of a service, or "" where none was weighed: only a step can be one."""
    if event.service_probability in (0, 1):
        return ""
    return {0: "<1%", 100: ">99%"}.get(_percent(event), f"{_percent(event)}%")


def _percent(event: Event) -> int:
    """Rounding must not contradict the title."""
    return min(round(100 * event.service_probability), 100 if event.maintenance else 49)


def tags(history: History, view: EventView, number: int | None) -> list[Tag]:
    """What the store, a person and the log say of an event."""
    found = []
    if view.new and view.verdict is None:
        found.append(Tag("new", "warn"))
    if view.event.shared_with:
        found.append(Tag("plant-wide"))
    if view.status:
        found.append(Tag(view.status))
    if view.verdict:
        tone = "plain" if view.verdict.decision == "dismissed" else "good"
        found.append(Tag(_DECISIONS[view.verdict.decision].lower(), tone))
    if number and (entry := history.log_entries.get(number)):
        if entry.status == "confirmed":
            found.append(Tag("in the log", "good"))
        elif entry.status == "change nearby":
            found.append(Tag("near a work order"))
        else:
            found.append(Tag("logged on another date" if entry.order else "not in the log", "warn"))
    return found


def _movement(history: History, event: Event, change: SensorChange) -> str:
    unit = f" {history.unit(change.name)}".rstrip()
    if event.kind == "slope":
        per, factor = history.clock.rate_unit(history.length)
        before = words.number(change.slope_before * factor, 2, signed=True)
        after = words.number(change.slope_after * factor, 2, signed=True)
        return f"drifted by {before}{unit} per {per} before, and by {after} after"
    before, after = words.before_and_after(change.before, change.after)
    if before == after:
        return f"moved around {before}{unit}"
    rose = change.after > change.before
    if event.kind == "spread":
        steadiness = "less steady" if rose else "steadier"
        return f"became {steadiness}: its scatter went from ±{before} to ±{after}{unit}"
    remarks = [words.percent(change.before, change.after), _judgement(history, change)]
    remark = f" ({', '.join(filter(None, remarks))})" if any(remarks) else ""
    return f"{'rose' if rose else 'fell'} from {before} to {after}{unit}{remark}"


def _judgement(history: History, change: SensorChange) -> str:
    healthy = (history.machine.settings.get("healthy") or {}).get(change.name)
    if healthy is None:
        return ""
    return "better" if (change.after > change.before) == (healthy == "high") else "worse"


def _dating(history: History, view: EventView) -> str:
    clock, event = history.clock, view.event
    sentences = []
    if event.end is not None:
        lasted = clock.between(event.time, event.end)
        sentences.append(f"Back to normal {clock.on(event.end)}, after {lasted}.")
    if view.added:
        sentences.append("Added by a person.")
    elif moment(view.time) != moment(event.time):
        sentences.append(f"The sensors put it {clock.on(event.time)}.")
    elif clock.text(event.earliest) != clock.text(event.latest):
        sentences.append(f"Likely range: {clock.period(event.earliest, event.latest)}.")
    else:
        daily = clock.grain == "day" and history.spacing < 2 * DAY
        sentences.append(f"Dated to the {'day' if daily else 'reading'}.")
    if event.shared_with:
        sentences.append(f"The same change shows on {words.listing(event.shared_with, 3)}.")
    if view.sensed_probability is not None and view.verdict is None:
        sentences.append(
            "Judged by the verdicts and work orders on events like it. The sensors alone gave "
            f"{view.sensed_probability:.0%} for a service."
        )
    elif chance(event):
        sentences.append(f"Evidence of a service: {evidence(event)} ({chance(event)}).")
    return " ".join(sentences)


def _verdict(clock: TimeLabels, verdict: VerdictView) -> str:
    by = f" by {verdict.by}" if verdict.by else ""
    at = "" if verdict.at is None else f" on {clock.date(verdict.at)}"
    kind = {True: " as a service", False: " as real, but no service,", None: ""}[verdict.service]
    kind = kind if verdict.decision == "confirmed" else ""
    said = ". ".join(filter(None, [verdict.work, verdict.note]))
    return f"{_DECISIONS[verdict.decision]}{kind}{by}{at}{f': {said}' if said else '.'}"


def log_summary(history: History) -> list[str]:
    counts = Counter[str](entry.status for entry in history.log)
    outcomes = {
        "confirmed": "{is} matched by the sensors",
        "dated differently": "{is} dated differently",
        "change nearby": "had only a lesser change nearby",
        "no visible effect": "had no visible effect",
        "outside the data": "{is} outside the period of the readings",
    }
    unrecorded = counts["unrecorded"]
    orders = len(history.log) - unrecorded
    subjects = {orders: "it" if orders == 1 else "all"}
    parts = [
        f"{subjects.get(number, number)} {outcome.replace('{is}', 'is' if number == 1 else 'are')}"
        for status, outcome in outcomes.items()
        if (number := counts[status])
    ]
    sentences = [f"The log has {counted(orders, 'work order')}: {words.listing(parts)}."]
    if not orders:
        sentences = ["The log has no work order for this machine."]
    if unrecorded:
        verb = "is" if unrecorded == 1 else "are"
        sentences.append(f"{counted(unrecorded, 'likely service')} {verb} not in the log.")
    return sentences
