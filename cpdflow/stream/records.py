"""From a message to readings: which field is the machine, which the time, and which are sensors."""

import logging
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import from_json

from cpdflow.reading.columns.roles import is_bookkeeping, names_values, surely_names_machines
from cpdflow.reading.names import is_time_name, listing, vocabulary, words
from cpdflow.reading.values import means_no_reading, parse_number
from cpdflow.stream import times
from cpdflow.stream.faults import MESSAGE_BYTES, NOT_AN_OBJECT, MessageError
from cpdflow.stream.settings import Settings

logger = logging.getLogger(__name__)

MAX_SENSORS = 500
_TAGS = vocabulary("sensor sensorid sensorname tag tagname metric signal channel variable name")
_PUMPS_AND_THE_LIKE = vocabulary("pumpid unitid turbineid engineid motorid")
_LAYOUTS_ANNOUNCED = 3


class Origin(NamedTuple):
    """What the transport knows about a message, for whatever the message leaves unsaid."""

    machine: str
    sensor: str = "value"
    binding: bool = False
    """The machine is this one even if the message names another."""
    prefix: str = ""
    """Goes before the names of the message's own sensors."""


@dataclass(slots=True)
class Reading:
    """Some of one machine's sensors at one time. NaN is a sensor that had nothing to report."""

    time: int
    clock: str
    values: dict[str, float]

    def to_state(self) -> list[Any]:
        return [self.time, self.clock, self.values]


@dataclass(frozen=True, slots=True)
class Layout:
    """The roles of a record's fields."""

    machine: str | None
    time: tuple[str, ...]
    sensors: tuple[str, ...]
    value: str | None  # the only sensor, when its name says no more than "value"
    tag: str | None  # names that sensor, in the long form
    quality: str | None


def as_text(payload: bytes) -> str:
    """UTF-8, or else Windows-1252."""
    if len(payload) > MESSAGE_BYTES:
        raise MessageError(f"It is over {MESSAGE_BYTES // 1024} KiB. Send smaller messages.")
    try:
        return payload.decode()
    except UnicodeDecodeError:
        return payload.decode("cp1252", "replace")


def records_in(payload: object) -> list[Any]:
    """The records of a JSON object, a JSON array or a bare number, encoded or already decoded.

    >>> records_in(b'{"flow": 2}'), records_in(b"21.5 C")
    ([{'flow': 2}], [{'value': '21.5 C'}])
    """
    if isinstance(payload, (bytes, str)):
        encoded = payload
        try:
            payload = from_json(encoded) if len(encoded) <= MESSAGE_BYTES else _mended(encoded)
        except (ValueError, TypeError):
            payload = _mended(encoded)
    if isinstance(payload, dict):
        return [payload]
    return payload if isinstance(payload, list) else [{"value": payload}]


def _mended(payload: bytes | str) -> object:
    """JSON in another encoding or after a byte-order mark, or else the payload's plain text."""
    text = as_text(payload if isinstance(payload, bytes) else payload.encode(errors="replace"))
    text = text.lstrip("\ufeff \t\r\n")
    try:
        return from_json(text)
    except ValueError as error:
        if text[:1] in "{[":
            raise MessageError(f"It is not valid JSON ({error}).") from None
        return text


class RecordReader:
    """Reads records. The roles are worked out once for each set of field names."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._layout = lru_cache(maxsize=1024)(self._find_layout)
        self._announced = 0

    def read(self, record: Any, origin: Origin, arrival: int | None) -> tuple[str, Reading]:
        """The machine's name and its reading."""
        if not isinstance(record, dict):
            raise MessageError(NOT_AN_OBJECT)
        if dict in map(type, record.values()):
            record = dict(_flattened(record))
        layout = self._layout(tuple(record))
        values = {}
        for name in layout.sensors:
            value = record[name]
            if type(value) is float or (value := self._number(value)) is not None:
                values[name] = value if value - value == 0 else math.nan
        if not values:
            raise MessageError("It holds no number to chart.")
        if layout.value is not None or origin.prefix:
            values = self._renamed(values, record, layout, origin)
        if layout.quality is not None and str(record[layout.quality]).lower().startswith("bad"):
            values = dict.fromkeys(values, math.nan)
        machine = origin.machine
        if layout.machine is not None and not origin.binding:
            machine = _name(record[layout.machine], layout.machine)
        if layout.time:
            time, clock = self._time(record, layout.time)
        else:
            time, clock = (0, times.POSITION) if arrival is None else (arrival, times.ARRIVAL)
        return machine, Reading(time, clock, values)

    def _time(self, record: dict[str, Any], fields: tuple[str, ...]) -> tuple[int, str]:
        time_format, timezone = self._settings.time_format, self._settings.timezone
        if len(fields) == 1:
            return times.read_time(record[fields[0]], time_format, timezone)
        first, second = (str(record[field]).strip() for field in fields[:2])
        day, hour = (second, first) if ":" in first[:3] else (first, second)
        if ":" in hour[:3] and ":" not in day:
            return times.read_time(f"{day} {hour}", time_format, timezone)
        finer = second if ":" in second and ":" not in first else record[fields[0]]
        return times.read_time(finer, time_format, timezone)

    def _number(self, value: object) -> float | None:
        """None for a text or a list, which is no sensor's reading."""
        if not isinstance(value, str):
            return None if isinstance(value, list) else parse_number(value)
        number = parse_number(value, self._settings.decimal or ".")
        text = value.strip()
        return None if math.isnan(number) and text and not means_no_reading(text) else number

    def _renamed(
        self, values: dict[str, float], record: dict[str, Any], layout: Layout, origin: Origin
    ) -> dict[str, float]:
        if layout.value is None:
            return {origin.prefix + name: value for name, value in values.items()}
        sensor = origin.sensor if layout.tag is None else _name(record[layout.tag], layout.tag)
        wanted = self._settings.sensors
        return {sensor: values[layout.value]} if wanted is None or sensor in wanted else {}

    def _find_layout(self, fields: tuple[str, ...]) -> Layout:
        if len(fields) > MAX_SENSORS + 10 or not all(isinstance(name, str) for name in fields):
            raise MessageError(f"It needs text for field names, and {MAX_SENSORS} sensors at most.")
        layout = _layout(fields, self._settings)
        if self._announced < _LAYOUTS_ANNOUNCED and layout.sensors and len(fields) > 1:
            self._announced += 1
            logger.info(
                "Fields: machine %s; time %s; readings %s.",
                "not given" if layout.machine is None else repr(layout.machine),
                listing(layout.time) or "not given",
                listing(layout.sensors),
            )
            absent = [name for name in self._settings.sensors or () if name not in fields]
            if absent and layout.value is None:
                logger.warning("--sensors names %s, which this message lacks.", listing(absent))
        return layout


def _layout(fields: tuple[str, ...], settings: Settings) -> Layout:
    plain = {name: "".join(words(name)) for name in fields}
    machines = _chosen(fields, settings.machine_column, "--machine-column") or sorted(
        (n for n in fields if surely_names_machines(n) or plain[n] in _PUMPS_AND_THE_LIKE),
        key=lambda name: plain[name] != "machine",
    )
    time = _chosen(fields, settings.time_column, "--time-column") or [
        name for name in fields if is_time_name(name)
    ]
    quality = next((name for name in fields if plain[name] == "quality"), None)
    rest = [name for name in fields if name.strip() and name not in (*machines, *time)]
    tag = next((name for name in rest if plain[name] in _TAGS), None)
    sensors = [name for name in rest if not is_bookkeeping(name, np.ones(1), leading=False)]
    value = _only_value([name for name in sensors if name not in (tag, quality)])
    if value is not None:
        sensors = [value]
    elif settings.sensors is not None:
        sensors = [name for name in rest if name in settings.sensors]
        if not sensors:
            raise MessageError(f"It has none of --sensors. Its fields are {listing(fields)}.")
    return Layout(next(iter(machines), None), tuple(time), tuple(sensors), value, tag, quality)


def _only_value(fields: list[str]) -> str | None:
    """The field of a record like {"value": 3.1, "unit": "bar"}."""
    others = [name for name in fields if words(name) not in (("unit",), ("units",), ("status",))]
    return others[0] if len(others) == 1 and names_values(others[0]) else None


def _chosen(fields: tuple[str, ...], wanted: str | None, option: str) -> list[str]:
    if wanted is not None and wanted not in fields:
        raise MessageError(f"It has no {wanted!r} ({option}). Its fields are {listing(fields)}.")
    return [] if wanted is None else [wanted]


def _name(value: object, field: str) -> str:
    name = str(value).strip() if type(value) in (str, int) else ""
    if not name:
        raise MessageError(f"Its {field!r} must be a name, not {value!r:.60}.")
    return name


def _flattened(record: Mapping[str, Any], path: str = "", depth: int = 0) -> Iterator[Any]:
    for name, value in record.items():
        if not isinstance(value, dict):
            yield f"{path}{name}", value
        elif depth < 4:
            yield from _flattened(value, f"{path}{name}.", depth + 1)
        else:
            raise MessageError("Its objects are nested more than 5 deep. Send a flatter record.")
