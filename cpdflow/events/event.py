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

    Attributes:
        name: the sensor's.
        before: the fitted level, in the sensor's own unit. For a change of spread, the standard
            deviation.
        after: the same afterwards. For an excursion, the level while it was away.
        size: the change in units of the sensor's noise, with its sign. For a change of slope, how
            far the sensor ends up from where the old drift led.
        slope_before: the drift per day, or per reading when there are no times.
        slope_after: the same afterwards.

    Examples:
        >>> import cpdflow
        >>> change = cpdflow.detect("pump.csv").events[0].sensors[0]
        >>> change.name, round(change.before), round(change.after)
        ('flow', 29, 32)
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
        earliest: the start of the 90% range of `time`.
        latest: its end.
        kind: "step", "slope" or "spread", which last; or "excursion", which comes back.
        maintenance: whether it is taken for a service.
        p_value: how often noise like this signal's gives a change this strong, anywhere.
        sensors: the sensors that moved, largest first.
        end: for an excursion, the time of the first reading after it.
        component: the name of the component whose sensors moved most, if it is in one.
        service_probability: from 0 to 1; `maintenance` is true from 0.5.
        shared_with: in a fleet, the machines that changed with it.

    Examples:
        >>> import cpdflow
        >>> event = cpdflow.detect("pump.csv").events[0]
        >>> str(event.time.date()), event.kind, event.maintenance
        ('2024-06-15', 'step', True)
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
