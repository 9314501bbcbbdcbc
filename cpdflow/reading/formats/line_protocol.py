"""InfluxDB's line protocol: `pump,machine=P1 flow=31.9 1735689600000000000`."""

import re
from typing import Any

from cpdflow.errors import InputError
from cpdflow.reading import size_limits
from cpdflow.reading.columns import descriptors
from cpdflow.reading.formats.json_records import from_lines
from cpdflow.reading.table import Table

_NAME = r"(?:[^\\,= ]|\\.)++"
_VALUE = r'"(?:[^"\\]|\\.)*+"|[-+.0-9eE]++[iu]?|(?i:t(?:rue)?|f(?:alse)?)'
_PAIR = re.compile(rf'({_NAME})=("(?:[^"\\]|\\.)*+"|{_NAME})')
_LINE = re.compile(
    rf"({_NAME})((?:,{_NAME}={_NAME})*+) ({_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)"
    r"(?: (-?[0-9]{1,19}))? *"
)
_ESCAPE = re.compile(r"\\([, =\"\\])")


def is_line_protocol(line: str) -> bool:
    """Whether a line is one point. A title such as "Logger id=7" has no tags and no time."""
    match = _LINE.fullmatch(line) if "=" in line else None
    return match is not None and bool(match[2] or match[4])


def records_in_line(line: str) -> list[dict[str, Any]]:
    """One record for each field. Tags name the machine; any others are added to the sensor.

    >>> records_in_line("pump,machine=P1,phase=A amps=3i 1735689600")
    [{'machine': 'P1', 'time': 1735689600, 'sensor': 'amps A', 'value': 3.0}]
    """
    match = _LINE.fullmatch(line)
    if match is None:
        raise InputError(f"{line[:70]!r} is not line protocol, like pump,machine=P1 flow=31.9.")
    tags = {_plain(key): _plain(value) for key, value in _PAIR.findall(match[2])}
    fields = {_plain(key): _value(value) for key, value in _PAIR.findall(match[3])}
    marks = {key: pairs.pop(key) for pairs in (tags, fields) for key in ["quality"] if key in pairs}
    places = [key for key in tags if descriptors.may_name_machines(key)]
    machine = "/".join(
        map(tags.__getitem__, [*filter(descriptors.surely_names_machines, places)] or places)
    )
    others = [value for key, value in tags.items() if key not in places]
    record: dict[str, Any] = {"machine": machine} if machine else {}
    record |= {"time": int(match[4])} if match[4] else {}
    return [
        record | marks | {"sensor": _sensor(_plain(match[1]), field, others), "value": value}
        for field, value in fields.items()
        if value is not None and not descriptors.is_envelope(field)
    ]


def read_line_protocol(data: bytes, name: str) -> Table:
    """The table in a file of points."""
    size_limits.check_lines(name, data)
    lines = []
    for number, line in enumerate(data.decode().split("\n"), 1):
        if line.strip() and not line.startswith("#"):
            try:
                lines.append((number, records_in_line(line)))
            except InputError as error:
                raise InputError(f"{name}, line {number}: {error}") from None
    return from_lines(lines, name)


def _sensor(measurement: str, field: str, tags: list[str]) -> str:
    return " ".join(tags or [measurement] if descriptors.names_values(field) else [field, *tags])


def _plain(text: str) -> str:
    return _ESCAPE.sub(r"\1", text)


def _value(text: str) -> float | None:
    """None for a string, which is no reading."""
    if text[0] in "tTfF":
        return float(text[0] in "tT")
    try:
        return float(text.rstrip("iu"))
    except ValueError:
        return None
