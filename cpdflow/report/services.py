"""What each service restored, and how fast the machine wore on either side of it."""

from dataclasses import dataclass

from cpdflow.events.event import SensorChange, Time
from cpdflow.report import words
from cpdflow.report.history import History
from cpdflow.report.thinning import axis_of
from cpdflow.report.time_labels import moment
from cpdflow.report.views import EventView

_SENSORS_SHOWN = 3
# A jump of more than three times the wear is not explained by that wear.
_MOST_UNDONE = 3.0


@dataclass(frozen=True)
class Restoration:
    """One sensor's row in a service's table, ready to print."""

    sensor: str
    unit: str
    before: str
    after: str
    change: str
    percent: str
    undone: float | None
    rate_before: str
    rate_after: str


@dataclass(frozen=True)
class Service:
    """One service: when, how long after the one before, and what it did."""

    number: int
    time: Time
    since: str
    rows: list[Restoration]
    other_sensors: int


def describe_services(history: History, most: int) -> list[Service]:
    """The latest services, in time order. Each is compared with its own component's last one."""
    previous: dict[int, EventView | None] = {}
    for component in (*history.machine.survey.components, None):
        own = history.services_of(component) if component else history.services
        for (number, view), before in zip(own.items(), [None, *own.values()], strict=False):
            if history.component_of(view.event) == component:
                previous[number] = before
    return [
        _service(history, number, view, previous[number])
        for number, view in list(history.services.items())[-most:]
    ]


def _service(history: History, number: int, view: EventView, previous: EventView | None) -> Service:
    survey, event = history.machine.survey, view.event
    kind = " of its kind" if len(survey.components) > 1 and event.component else ""
    since = f"the first{kind} in these readings"
    if previous is not None:
        since = (
            f"{history.clock.between(previous.time, view.time)} after the previous service{kind}"
        )
    rows = [
        _restoration(history, change, previous)
        for change in history.telling(event)[:_SENSORS_SHOWN]
    ]
    return Service(number, view.time, since, rows, len(event.sensors) - len(rows))


def _restoration(history: History, change: SensorChange, previous: EventView | None) -> Restoration:
    _, factor = history.clock.rate_unit(history.length)
    before, after = words.before_and_after(change.before, change.after)
    fresh = _fresh_level(history, change.name, previous)
    return Restoration(
        sensor=change.name,
        unit=history.unit_beside(change.name),
        before=before,
        after=after,
        change=words.difference(change.before, change.after),
        percent=words.percent(change.before, change.after),
        undone=_wear_undone(change, fresh) if _is_towards_health(history, change) else None,
        rate_before=words.number(change.slope_before * factor, 2, signed=True),
        rate_after=words.number(change.slope_after * factor, 2, signed=True),
    )


def _is_towards_health(history: History, change: SensorChange) -> bool:
    """Only an indicator has wear to undo. A view without a survey is judged by its drift alone."""
    survey, moved = history.machine.survey, "high" if change.after > change.before else "low"
    directions = {name: side for each in survey.components for name, side in each.healthy.items()}
    if survey.roles and change.name not in directions:
        return False
    directions |= history.machine.settings.get("healthy") or {}
    return directions.get(change.name, moved) == moved


def _fresh_level(history: History, sensor: str, previous: EventView | None) -> float | None:
    """A sensor's level just after the previous service, or else where the readings begin."""
    for change in previous.event.sensors if previous else ():
        if change.name == sensor:
            return change.after
    if sensor not in history.machine.fitted:
        return None
    fitted = history.machine.fitted[sensor].dropna()
    start = axis_of(fitted.index).searchsorted(moment(previous.event.time)) if previous else 0
    return float(fitted.iloc[start]) if start < len(fitted) else None


def _wear_undone(change: SensorChange, fresh: float | None) -> float | None:
    """The share of the way back to the fresh level; None if the jump did not undo a drift."""
    if fresh is None or fresh == change.before:
        return None
    share = (change.after - change.before) / (fresh - change.before)
    return share if 0 < share <= _MOST_UNDONE else None
