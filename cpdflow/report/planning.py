"""What is due, what the services were worth and what is still open, in plain words."""

from dataclasses import dataclass
from statistics import median
from typing import Literal

from cpdflow.errors import InputError
from cpdflow.events.event import Time
from cpdflow.maintenance import cycles
from cpdflow.maintenance.outlook import Outlook, first_due
from cpdflow.maintenance.unrepaired import open_faults
from cpdflow.maintenance.wear import WearHistory
from cpdflow.report import story, words
from cpdflow.report.history import History
from cpdflow.report.story import Tag
from cpdflow.report.time_labels import DAY, TimeLabels, moment

ConcernKind = Literal["not repaired", "did not work", "not in the log"]

STATES = {"overdue": Tag("overdue", "bad"), "due": Tag("due soon", "warn")}
_WEEKS = 14 * DAY
_WORKED = 0.5  # the share of the wear that a service must undo
_BASES = {
    "wear": "by its pace of wear",
    "interval": "by the usual interval",
    "limit": "by the given limit",
}
_RECOVERY = {
    "falling": "Each service brings back less than the one before.",
    "rising": "Services leave it in better condition than they used to.",
    "steady": "Services bring it back to about the same condition.",
}
_PACE = {
    "rising": "It wears faster from cycle to cycle.",
    "falling": "It wears more slowly from cycle to cycle.",
    "steady": "Its pace of wear shows no trend.",
}


@dataclass(frozen=True)
class Concern:
    """Something that a planner should look into, at its latest occurrence."""

    kind: ConcernKind
    time: Time
    text: str
    number: int | None = None


def due_clock(clock: TimeLabels, outlook: Outlook) -> TimeLabels:
    """The end of a cycle that lasts weeks is not known to the hour."""
    if clock.grain == "position" or outlook.due is None or outlook.since is None:
        return clock
    is_long = moment(outlook.due) - moment(outlook.since) > _WEEKS
    return TimeLabels("day", clock.zone) if is_long else clock


def sentence(clock: TimeLabels, outlook: Outlook) -> str:
    """One component's outlook."""
    name, clock = outlook.component, due_clock(clock, outlook)
    worn = f"{name} is {outlook.wear:.0%} worn" if outlook.wear is not None else ""
    if outlook.due is None or outlook.earliest is None or outlook.latest is None:
        return f"{f'{worn}, with' if worn else f'{name} has'} no due date. {outlook.reason}"
    basis = _BASES[outlook.basis or "wear"]
    if outlook.state == "overdue":
        return f"{worn} and overdue: {basis}, it was due {clock.on(outlook.due)}."
    likely = clock.period(outlook.earliest, outlook.latest)
    return f"{worn} and, {basis}, due {clock.on(outlook.due)} (likely range: {likely})."


def next_service(history: History) -> list[str]:
    """The sentence on the component that is due first, if any has a date."""
    first = first_due(history.outlooks)
    return [sentence(history.clock, first)] if first else []


def worth(history: History, wear: WearHistory) -> list[str]:
    """What one component's services restored, the trends, and with costs the best interval."""
    shares = [wear.restored(number) for number in range(len(wear.runs) - 1)]
    known = [share for share in shares if share is not None]
    sentences = [f"A service usually undid {median(known):.0%} of the wear."] if known else []
    trends = cycles.trends(wear)
    sentences += filter(None, [_RECOVERY.get(trends.recovery), _PACE.get(trends.pace)])
    priced = "service_cost" in history.machine.settings
    if priced and wear is cycles.history_of(history.wear, None):
        sentences.append(cheapest(history))
    return sentences


def cheapest(history: History) -> str:
    """The best interval of the clearest component, at the machine's costs, or why there is none."""
    costs = (history.machine.settings[name] for name in ("service_cost", "running_cost"))
    try:
        wear = cycles.history_of(history.wear, None)
        best = cycles.best_interval(wear, *costs)
    except InputError as error:
        return str(error)
    unit, per = (DAY, "day") if wear.is_timed else (1, "reading")
    length, usual = (history.clock.duration(n * unit) for n in (best.length, best.usual_length))
    doubt = " No cycle has run that long, so approach it in steps." if best.extrapolated else ""
    return (
        f"Servicing {best.component} every {length} costs least: {words.number(best.cost)} a "
        f"{per}, against {words.number(best.usual_cost)} at the usual {usual}.{doubt}"
    )


def concerns(history: History) -> list[Concern]:
    """At most one of each kind, the most urgent first."""
    found = (_fault(history), _failed_service(history), _gap_in_the_log(history))
    return [each for each in found if each]


def _fault(history: History) -> Concern | None:
    numbers = {id(view.event): number for number, view in history.events.items()}
    healthy = history.machine.settings.get("healthy") or {}
    events = [view.event for view in history.events.values()]
    span, survey = history.span, history.machine.survey
    if not (span and (faults := open_faults(events, survey, healthy, span[1]))):
        return None
    number = numbers[id(faults[-1])]
    view = history.events[number]
    sensor, movement = story.account(history, view, number).changes[0]
    text = f"{sensor} {movement} {history.clock.on(view.time)}, and has not come back."
    return Concern("not repaired", view.time, text, number)


def _failed_service(history: History) -> Concern | None:
    """Only what no later service has made good."""
    clock, services = history.clock, list(history.services.values())
    orders = cycles.idle_orders(history.machine.log)
    if orders and (not services or moment(orders[-1].start) > moment(services[-1].time)):
        text = f"The work order of {clock.date(orders[-1].start)} had no visible effect."
        return Concern("did not work", orders[-1].start, text)
    for each in history.outlooks:
        if each.since is not None and each.restored is not None and each.restored < _WORKED:
            share = f"only {each.restored:.0%}" if each.restored >= 0.005 else "none"
            text = f"The service {clock.on(each.since)} undid {share} of the wear in {each.sensor}."
            return Concern("did not work", each.since, text)
    return None


def _gap_in_the_log(history: History) -> Concern | None:
    unrecorded = {history.number_of(entry) for entry in history.log if entry.order is None}
    found = [
        (number, view)
        for number, view in history.events.items()
        if number in unrecorded and view.verdict is None and not view.event.shared_with
    ]
    if not found:
        return None
    number, view = found[-1]
    earlier = f", and {len(found) - 1:,} earlier" if len(found) > 1 else ""
    text = f"{story.title(view.event)} {history.clock.on(view.time)}{earlier}."
    return Concern("not in the log", view.time, text, number)
