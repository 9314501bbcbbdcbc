"""Which steps left a machine worse, and have not been undone."""

from collections.abc import Mapping, Sequence

import pandas as pd

from cpdflow.condition.survey import Survey
from cpdflow.events.event import Event, SensorChange, Time

# In deviations of the noise. A step that may as well be for the better must be larger.
_WORSE, _EITHER_WAY = 5.0, 8.0
_YEAR = pd.Timedelta(days=365)
_UNDONE = 0.5  # of a fault's size


def open_faults(
    events: Sequence[Event], survey: Survey, healthy: Mapping[str, str], now: Time
) -> list[Event]:
    """Of events in time order, the large steps that no service or step back has followed.

    A step that is not known to be for the worse ends with any service, or after a year.
    """
    sides = {name: side for each in survey.components for name, side in each.healthy.items()}
    known = {**sides, **healthy}
    faults: list[Event] = []
    for event in events:
        if event.kind != "step":
            continue
        standing = [fault for fault in faults if not _repairs(event, fault)]
        is_own = not (event.maintenance or event.shared_with) and len(standing) == len(faults)
        faults = [
            each for each in standing if each.sensors[0].name in known or not event.maintenance
        ]
        if is_own and event.sensors and _harms(event.sensors[0], survey, known):
            faults.append(event)
    oldest = now - _YEAR if isinstance(now, pd.Timestamp) else 0
    return [each for each in faults if each.sensors[0].name in known or each.time >= oldest]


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
