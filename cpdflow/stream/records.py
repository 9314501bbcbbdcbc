"""From a record to a machine's reading, with what its transport knows for whatever it omits."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from cpdflow.reading import size_limits
from cpdflow.reading.messages import MessageReader
from cpdflow.reading.read_options import ReadOptions
from cpdflow.stream import times
from cpdflow.stream.settings import Settings

_SPARKPLUG_READINGS = ("NBIRTH", "DBIRTH", "NDATA", "DDATA")


class Origin(NamedTuple):
    """What the transport knows about a message, for whatever the message leaves unsaid."""

    machine: str
    sensor: str = "value"
    binding: bool = False
    """The machine is this one even if the message names another."""
    prefix: str = ""
    """Goes before the names of the message's own sensors."""
    publisher: str = ""
    """The Sparkplug node or device, whose aliases are its own."""


@dataclass(slots=True)
class Reading:
    """Some of one machine's sensors at one time. NaN is a sensor that had nothing to report."""

    time: int
    clock: str
    values: dict[str, float]

    def to_state(self) -> list[Any]:
        return [self.time, self.clock, self.values]


def sparkplug_publisher(topic: str) -> str:
    """The group, node and device of a Sparkplug B topic that brings readings, or else "".

    >>> sparkplug_publisher("spBv1.0/north/DDATA/gateway/P1")
    'north/gateway/P1'
    """
    levels = topic.split("/")
    if len(levels) < 4 or levels[0] != "spBv1.0" or levels[2] not in _SPARKPLUG_READINGS:
        return ""
    return "/".join([levels[1], *levels[3:]])


def read_options(settings: Settings) -> ReadOptions:
    """The settings that concern reading."""
    return ReadOptions(
        machine_column=settings.machine_column,
        time_column=settings.time_column,
        time_format=settings.time_format,
        timezone=settings.timezone,
        decimal=settings.decimal,
        encoding=settings.encoding,
        keep=settings.sensors or (),
    )


class RecordReader:
    """Reads the records of one stream."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        chooses = settings.sensors is not None or bool(settings.exclude)
        most = size_limits.COLUMNS if chooses else size_limits.MESSAGE_SENSORS
        self._reader = MessageReader(read_options(settings), most)
        self._excludes = lru_cache(maxsize=size_limits.COLUMNS)(settings.excludes)

    def read(self, record: Any, origin: Origin, arrival: int | None) -> tuple[str, Reading]:
        """The machine's name and its reading."""
        settings = self._settings
        machine, given, values, is_long = self._reader.read(record)
        if is_long:
            [(sensor, value)] = values.items()
            sensor = sensor or origin.sensor
            is_wanted = settings.sensors is None or sensor in settings.sensors
            values = {sensor: value} if is_wanted else {}
        elif origin.prefix:
            values = {origin.prefix + name: value for name, value in values.items()}
        if settings.exclude:
            values = {name: value for name, value in values.items() if not self._excludes(name)}
        if given:
            time, clock = times.read_time(given[0], settings.time_format, settings.timezone)
        else:
            time, clock = (0, times.POSITION) if arrival is None else (arrival, times.ARRIVAL)
        name = origin.machine if machine is None or origin.binding else machine
        return name, Reading(time, clock, values)
