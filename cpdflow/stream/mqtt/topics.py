"""A subscription, and the machine and sensor that a topic under it names."""

from cpdflow.errors import InputError
from cpdflow.stream.records import Origin, sparkplug_publisher

_MACHINE, _SENSOR = "{machine}", "{sensor}"


class TopicPattern:
    """A topic filter in which `{machine}` and `{sensor}` may stand for `+`.

    Unless they say otherwise, the first wildcard is the machine and what follows is the sensor.

    >>> TopicPattern("plant/#").origin("plant/P1/flow")[:2]
    ('P1', 'flow')
    >>> TopicPattern("+/{sensor}/{machine}").origin("north/flow/P1")[:2]
    ('P1', 'flow')
    """

    def __init__(self, pattern: str, machine: str | None = None) -> None:
        levels = pattern.split("/")
        self.filter = "/".join("+" if level in (_MACHINE, _SENSOR) else level for level in levels)
        for at, level in enumerate(levels):
            is_wildcard = level in ("+", _MACHINE, _SENSOR) or (level, at + 1) == ("#", len(levels))
            if not is_wildcard and set(level) & set("+#{}\0"):
                raise InputError(
                    f"{level!r} cannot be a level of a topic. Each of +, {_MACHINE} and {_SENSOR} "
                    "stands for a whole level, and # for all the last ones."
                )
        # A shared subscription's first two levels are not part of the topics that it brings.
        levels = levels[2:] if levels[0] == "$share" else levels
        self._fixed_machine = machine
        self._machine = [at for at, level in enumerate(levels) if level == _MACHINE]
        self._sensor = [at for at, level in enumerate(levels) if level == _SENSOR]
        self._wildcard = next((at for at, level in enumerate(levels) if level in ("+", "#")), None)

    def origin(self, topic: str) -> Origin:
        """What the topic says about its messages."""
        levels = topic.split("/")
        if publisher := sparkplug_publisher(topic):
            machine = _pick(levels, self._machine) or self._fixed_machine or publisher
            return Origin(machine, binding=True, publisher=publisher)
        if self._machine:
            machine, rest = _pick(levels, self._machine), levels[self._machine[-1] + 1 :]
        elif self._fixed_machine is not None:
            machine = self._fixed_machine
            rest = levels[-1 if self._wildcard is None else self._wildcard :]
        elif self._wildcard is not None and self._wildcard < len(levels):
            machine, rest = levels[self._wildcard], levels[self._wildcard + 1 :]
        else:
            fixed = [at for at in range(len(levels)) if at not in self._sensor]
            machine, rest = _pick(levels, fixed), []
        sensor = _pick(levels, self._sensor)
        return Origin(
            machine,
            sensor or "/".join(rest) or "value",
            binding=bool(self._machine),
            prefix=sensor and f"{sensor}/",
        )


def carries_readings(topic: str) -> bool:
    """False for Sparkplug's commands, deaths and host states."""
    return not topic.startswith("spBv1.0/") or bool(sparkplug_publisher(topic))


def _pick(levels: list[str], places: list[int]) -> str:
    return "/".join(levels[at] for at in places if at < len(levels))
