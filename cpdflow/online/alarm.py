"""What a chart reports when its statistic crosses its limit."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Alarm:
    """One alarm. Positions count from the chart's first update ever, skipped readings included."""

    index: int
    """Position of the reading that raised the alarm."""
    change_point: int
    """Estimated position of the first reading after the change."""
    direction: str
    """Which way the readings moved: "up" or "down". From `Monitor` also "wider", for more noise,
    and "new", for an operating state that it has not seen before."""
    statistic: float
    limit: float
    sensors: tuple[str, ...] = ()
    """The sensors responsible, strongest first. Only `Monitor` names any."""
    directions: tuple[str, ...] = ()
    """Which way each of `sensors` moved."""
