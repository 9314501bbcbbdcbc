"""What a chart reports when its statistic crosses its limit."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Alarm:
    """One alarm. Positions count from the chart's first update ever, skipped readings included.

    Attributes:
        index: the position of the reading that raised the alarm.
        change_point: the estimated position of the first reading after the change.
        direction: "up" or "down". From `Monitor` also "wider", for more noise, and "new", for an
            operating state that it has not seen before.
        statistic: the chart's evidence.
        limit: the value that the evidence passed.
        sensors: those responsible, strongest first. Only `Monitor` names any.
        directions: which way each of `sensors` moved.

    Examples:
        >>> from cpdflow.online import Shewhart
        >>> [alarm] = Shewhart(mean=0, std=1).update_many([0, 1, 9])
        >>> alarm.index, alarm.direction
        (2, 'up')
    """

    index: int
    change_point: int
    direction: str
    statistic: float
    limit: float
    sensors: tuple[str, ...] = ()
    directions: tuple[str, ...] = ()
