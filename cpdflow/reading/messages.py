"""What the fields of one flat record are, going by their names, since no other row is at hand."""

import logging
import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

from cpdflow.errors import InputError
from cpdflow.reading import quality, size_limits
from cpdflow.reading.columns import descriptors
from cpdflow.reading.names import is_time_name, listing, vocabulary, words
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.values import is_time, means_no_reading, parse_number

logger = logging.getLogger(__name__)

NOT_AN_OBJECT = 'It is not a JSON object like {"machine": "P1", "flow": 31.9}.'
_PUMPS_AND_THE_LIKE = vocabulary("pumpid unitid turbineid engineid motorid")
# OPC DA's reasons for a bad reading, which no other scale of quality has.
_OPC_FAULTS = frozenset(str(code) for code in range(4, 33, 4))
_LAYOUTS_ANNOUNCED = 3
# Any other date, such as "boot_time", may stand still, and would make a replay of every reading.
_MAYBE_TIME = re.compile(
    r"(?:.*\.)?(?:at|t|dt|when|time\w+|(?:last_?)?"
    r"(?:created|received|observed|measured|recorded|sampled|updated|changed)(?:_?(?:at|on|time))?)",
    re.IGNORECASE,
)


class NoNumberError(InputError):
    """The record holds only text."""


class Message(NamedTuple):
    """What a record says. NaN is a sensor that had nothing to report."""

    machine: str | None
    time: tuple[Any, ...]
    """The time as it was given, in a tuple that is empty if there is none."""
    values: dict[str, float]
    is_long: bool
    """Whether it is one value, whose sensor is named by a field, or else is "" for the topic's."""


@dataclass(frozen=True, slots=True)
class _Layout:
    machine: str | None
    time: tuple[str, ...]
    sensors: tuple[str, ...]
    value: str | None  # the only sensor, when its name says no more than "value"
    tag: str | None  # names that sensor, in the long form
    marks: dict[str, list[str]]
    maybe_time: str | None  # the time, if its value is one


class MessageReader:
    """Reads records. The roles are worked out once for each set of field names.

    `options.keep`, unless it is empty, has the only sensors that are wanted.
    """

    def __init__(
        self, options: ReadOptions, most_sensors: int = size_limits.MESSAGE_SENSORS
    ) -> None:
        self._options, self._most_sensors = options, most_sensors
        self._layout = lru_cache(maxsize=1024)(self._find_layout)
        self._announced = 0
        self._codes = quality.codes()
        self._opc_fields: set[str] = set()

    def read(self, record: Any) -> Message:
        """The machine, the time and the readings of a flat record."""
        if not isinstance(record, dict):
            raise InputError(NOT_AN_OBJECT)
        layout = self._layout(tuple(record))
        if not layout.time and layout.maybe_time and is_time(record[layout.maybe_time]):
            layout = self._layout(tuple(record), layout.maybe_time)
        values = {}
        for name in layout.sensors:
            value = record[name]
            if type(value) is float or (value := self._number(value)) is not None:
                values[name] = (
                    value if value - value == 0 and value not in self._codes else math.nan
                )
        if layout.marks:
            self._apply_marks(record, layout, values)
        if not values:
            raise NoNumberError("It holds no number to chart.")
        if layout.value is not None:
            sensor = "" if layout.tag is None else _name(record[layout.tag], layout.tag)
            values = {sensor: values[layout.value]}
        machine = None if layout.machine is None else _name(record[layout.machine], layout.machine)
        time = (_time(record, layout.time),) if layout.time else ()
        return Message(machine, time, values, layout.value is not None)

    def _number(self, value: object) -> float | None:
        """None for a text or a list, which is no sensor's reading."""
        if not isinstance(value, str):
            return None if isinstance(value, list | dict) else parse_number(value)
        number = parse_number(value, self._options.decimal or ".")
        text = value.strip()
        return None if math.isnan(number) and text and not means_no_reading(text) else number

    def _apply_marks(
        self, record: dict[str, Any], layout: _Layout, values: dict[str, float]
    ) -> None:
        """Blank what is marked bad. Among several sensors, a plain number may be one itself."""
        for name, sensors in layout.marks.items():
            mark, text = quality.mark_named(name) or "status", str(record[name]).removesuffix(".0")
            if text == quality.OPC_GOOD and len(self._opc_fields) < size_limits.COLUMNS:
                self._opc_fields.add(name)
            frozen = values.get(sensors[0], 0) == 0
            # Until 192 has come, a quality of 0 may be another scale's "no fault".
            opc = name in self._opc_fields or (
                layout.value is not None
                and name.lower().endswith("quality")
                and (text in _OPC_FAULTS or (text == "0" and frozen))
            )
            if name in values:
                is_plain = mark == "code" and (text in ("True", "False") or "code" in name.lower())
                if not (opc or is_plain or quality.says_bad("code", text, opc=False, frozen=False)):
                    continue
                del values[name]
            if quality.says_bad(mark, text, opc=opc, frozen=frozen):
                values |= {s: math.nan for s in sensors if s in values or s == layout.value}

    def _find_layout(self, fields: tuple[str, ...], time: str | None = None) -> _Layout:
        most = self._most_sensors
        if len(fields) > most + 10 or not all(isinstance(name, str) for name in fields):
            raise InputError(
                f"It needs text for field names, and {most:,} sensors at most. "
                "Choose some with --sensors or --exclude."
            )
        options = self._options if time is None else replace(self._options, time_column=time)
        layout = _layout(fields, options)
        is_final = layout.time or not layout.maybe_time
        if self._announced < _LAYOUTS_ANNOUNCED and layout.sensors and len(fields) > 1 and is_final:
            self._announced += 1
            logger.info(
                "Fields: machine %s; time %s; readings %s.",
                "not given" if layout.machine is None else repr(layout.machine),
                listing(layout.time) or "not given",
                listing(layout.sensors),
            )
            absent = [name for name in self._options.keep if name not in fields]
            if absent and layout.value is None:
                logger.warning("--sensors names %s, which this message lacks.", listing(absent))
        return layout


def names_the_machine(field: str) -> bool:
    """Whether a field is the machine's on its name alone."""
    return descriptors.surely_names_machines(field) or "".join(words(field)) in _PUMPS_AND_THE_LIKE


def _layout(fields: tuple[str, ...], options: ReadOptions) -> _Layout:
    machines = _chosen(fields, options.machine_column, "--machine-column") or sorted(
        filter(names_the_machine, fields), key=lambda name: words(name) != ("machine",)
    )
    times = [name for name in fields if is_time_name(name)] or [
        name for name in fields if is_time_name(name.rpartition(".")[2])
    ][:1]
    time = _chosen(fields, options.time_column, "--time-column") or sorted(
        times, key=lambda name: "server" in words(name)
    )
    rest = [name for name in fields if name.strip() and name not in (*machines, *time)]
    tag = next(filter(descriptors.names_tags, rest), None)
    sensors = [name for name in rest if name not in times and not descriptors.is_envelope(name)]
    marks = [name for name in sensors if quality.mark_named(name)]
    measured = [name for name in sensors if name not in marks]
    value = _only_value(measured, tag)
    if value is not None:
        sensors = measured = [value]
    elif options.keep:
        sensors = [name for name in rest if name in options.keep]
        if not sensors:
            raise InputError(f"It has none of --sensors. Its fields are {listing(fields)}.")
    speaking = quality.marks_of(measured, set(marks) - set(options.keep)) if measured else {}
    maybe_time = next((name for name in fields if _MAYBE_TIME.fullmatch(name)), None)
    machine = next(iter(machines), None)
    return _Layout(machine, tuple(time), tuple(sensors), value, tag, speaking, maybe_time)


def _only_value(fields: list[str], tag: str | None) -> str | None:
    """The field of a record like {"value": 3.1, "unit": "bar"}, or of one that names its sensor."""
    values = list(filter(descriptors.names_values, fields))
    if not values and tag is not None and "state" in fields:
        return "state"
    others = [name for name in fields if name not in values and not descriptors.names_units(name)]
    return values[0] if len(values) == 1 and (tag is not None or not others) else None


def _chosen(fields: tuple[str, ...], wanted: str | None, option: str) -> list[str]:
    if wanted is not None and wanted not in fields:
        raise InputError(f"It has no {wanted!r} ({option}). Its fields are {listing(fields)}.")
    return [] if wanted is None else [wanted]


def _time(record: dict[str, Any], fields: tuple[str, ...]) -> Any:
    if len(fields) == 1:
        return record[fields[0]]
    first, second = (str(record[field]).strip() for field in fields[:2])
    day, hour = (second, first) if ":" in first[:3] else (first, second)
    if ":" in hour[:3] and ":" not in day:
        return f"{day} {hour}"
    return second if ":" in second and ":" not in first else record[fields[0]]


def _name(value: object, field: str) -> str:
    name = str(value).strip() if type(value) in (str, int) else ""
    if not name:
        raise InputError(f"Its {field!r} must be a name, not {value!r:.60}.")
    return name
