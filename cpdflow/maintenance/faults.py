"""Which steps left a machine worse, and have not been undone."""

from collections.abc import Mapping, Sequence

from cpdflow.condition.survey import Survey
from cpdflow.events.event import Event, SensorChange

# In deviations of the noise. A step that may as well be for the better must be larger.
_WORSE, _EITHER_WAY = 3.0, 6.0
_UNDONE = 0.5  # of a fault's size


def open_faults(events: Sequence[Event], survey: Survey, healthy: Mapping[str, str]) -> list[Event]:
    """Of events in time order, the large steps that no service or step back has followed."""
    sides = {name: side for each in survey.components for name, side in each.healthy.items()}
    faults: list[Event] = []
    for event in events:
        if event.kind != "step":
            continue
        standing = [fault for fault in faults if not _repairs(event, fault)]
        is_own = not (event.maintenance or event.shared_with) and len(standing) == len(faults)
        faults = standing
        if is_own and event.sensors and _harms(event.sensors[0], survey, {**sides, **healthy}):
            faults.append(event)
    return faults


def _harms(change: SensorChange, survey: Survey, healthy: Mapping[str, str]) -> bool:
    if survey.roles.get(change.name) == "operating":
        return False
    if change.name not in healthy:
        return abs(change.size) >= _EITHER_WAY
    return change.size * (-1 if healthy[change.name] == "high" else 1) >= _WORSE


def _repairs(event: Event, fault: Event) -> bool:
    harm = fault.sensors[0]
    if event.maintenance and event.component is not None and event.component == fault.component:
        return True
    for change in event.sensors:
        if change.name == harm.name:
            undone = (change.before - change.after) / (harm.after - harm.before or 1.0)
            return event.maintenance or undone >= _UNDONE
    return False
