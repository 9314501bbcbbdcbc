"""What was learned about a machine's columns, in a form that a fleet can store and use again."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal, Self

Role = Literal[
    "wear",
    "sensor",
    "operating",
    "set point",
    "counter",
    "record",
    "flag",
    "calendar",
    "copy",
    "constant",
    "excluded",
]


@dataclass(frozen=True)
class Component:
    """A part of a machine whose sensors wear and are restored together.

    Attributes:
        name: its clearest sensor, which no other component has.
        sensors: those that show its wear, clearest first. Each has a column in `indicators`.
        healthy: for each of them, whether "high" or "low" readings are the healthy ones.
        creeps: whether it wears steadily, and does not only fail and get repaired.
        outlook: in a result, how worn it is and when it is due.

    Examples:
        >>> import cpdflow
        >>> cpdflow.detect("pump.csv").components[0].healthy["flow"]
        'high'
    """

    name: str
    sensors: tuple[str, ...]
    healthy: Mapping[str, Literal["high", "low"]] = field(default_factory=dict)
    creeps: bool = True
    outlook: Any = field(default=None, kw_only=True, compare=False, repr=False)

    def sign(self, sensor: str) -> int:
        """1 if a service raises this sensor, and −1 if it lowers it."""
        return 1 if self.healthy[sensor] == "high" else -1


@dataclass(frozen=True)
class Survey:
    """The choices that `assess` made for a machine. Given back to it, they are not made again.

    Attributes:
        roles: for every column.
        explained_by: for a sensor, the columns whose effect is removed from it.
        components: clearest first.
        by_state: for a sensor, those of its columns of which only the operating state counts.
        copies: for a copy, the sensor that it repeats.
    """

    roles: Mapping[str, Role] = field(default_factory=dict)
    explained_by: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    components: tuple[Component, ...] = ()
    by_state: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    copies: Mapping[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The survey as JSON values."""
        return asdict(self)

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> Self:
        """The survey that `to_dict` gave."""
        return cls(
            dict(saved["roles"]),
            {name: tuple(columns) for name, columns in saved["explained_by"].items()},
            tuple(
                Component(
                    each["name"], tuple(each["sensors"]), dict(each["healthy"]), each["creeps"]
                )
                for each in saved["components"]
            ),
            {name: tuple(columns) for name, columns in saved.get("by_state", {}).items()},
            dict(saved.get("copies", {})),
        )
