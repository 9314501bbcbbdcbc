"""What `detect` finds: an event, and what it did to each sensor."""

import math
from dataclasses import asdict, dataclass
from typing import Any, Literal, TypeAlias

import pandas as pd

Kind = Literal["step", "slope", "spread", "excursion"]
Time: TypeAlias = pd.Timestamp | int


@dataclass(frozen=True)
class SensorChange:
    """What an event did to one sensor.

    `before` and `after` are the fitted level on each side, in the sensor's own unit. For a change
    of spread they are the standard deviations, and for an excursion `after` is the level while it
    was away. `size` is the change in units of the sensor's noise, with its sign; for a change of
    slope, it is how far the sensor ends up from where the old drift led. The slopes are the drift
    per day, or per reading when there is no time axis.
    """

    name: str
    before: float
    after: float
    size: float
    slope_before: float = 0.0
    slope_after: float = 0.0


@dataclass(frozen=True)
class Event:
    """One change in a machine's behaviour.

    Attributes:
        index: position, in the data as given, of the first reading after the change.
        time: that reading's timestamp, or its position when there is no time axis.
        earliest: with `latest`, a 90% interval for `time`.
        kind: an excursion leaves and comes back; the other kinds last.
        maintenance: true for what a service looks like: an abrupt, lasting step.
        p_value: how often noise like this signal's gives a change this strong, anywhere.
        sensors: the sensors that moved, largest first.
        end: for an excursion, the time of the first reading after it.
        component: the name of the component whose sensors moved most, if it is in one.
        service_probability: from 0 to 1; `maintenance` is true from 0.5.
        shared_with: in a fleet, the machines that changed with it.
    """

    index: int
    time: Time
    earliest: Time
    latest: Time
    kind: Kind
    maintenance: bool
    p_value: float
    sensors: tuple[SensorChange, ...]
    end: Time | None = None
    component: str | None = None
    service_probability: float = math.nan
    shared_with: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if math.isnan(self.service_probability):
            object.__setattr__(self, "service_probability", float(self.maintenance))

    def to_dict(self) -> dict[str, Any]:
        """The event as JSON values, with ISO 8601 times."""
        fields = asdict(self) | {
            "sensors": [asdict(sensor) for sensor in self.sensors],
            "shared_with": list(self.shared_with),
        }
        return {
            name: value.isoformat() if isinstance(value, pd.Timestamp) else value
            for name, value in fields.items()
        }
