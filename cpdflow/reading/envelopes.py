"""The wrappings that gateways put around a record, taken off one record at a time."""

from collections.abc import Iterator, Mapping
from typing import Any

from cpdflow.errors import InputError
from cpdflow.reading import size_limits
from cpdflow.reading.columns.descriptors import names_values
from cpdflow.reading.names import is_time_name

Record = dict[str, Any]

_SHORT_KEYS = {"v": "value", "t": "time", "q": "quality", "u": "unit", "n": "name", "id": "name"}
_BESIDE_SHORT_KEYS = {*_SHORT_KEYS, "ts", "time", "timestamp", "name", "tag", "machine"}
# SenML counts smaller times from the present, which the time of arrival stands for.
_SENML_ABSOLUTE = 2**28


def unwrapped(record: Record) -> Record | None:
    """What Kafka Connect and Debezium carry, under full names. None for a deleted row."""
    if "payload" in record and record.keys() <= {"schema", "payload"}:
        if not isinstance(record["payload"], dict):
            return None if record["payload"] is None else {"value": record["payload"]}
        record = record["payload"]
    if "after" in record and isinstance(row := record["after"], dict | None):
        if row is None:
            return None if "before" in record or "op" in record else record
        if "ts_ms" in record and time_field(row) is None:
            return row | {"time": record["ts_ms"]}
        return row
    if "v" in record and len(record) > 1 and record.keys() <= _BESIDE_SHORT_KEYS:
        return {_SHORT_KEYS.get(key, key): value for key, value in record.items()}
    return record


def is_senml(items: list[Any]) -> bool:
    """Whether a list is a pack of RFC 8428, which opens with a base name or a base time."""
    return (
        bool(items) and isinstance(items[0], dict) and not items[0].keys().isdisjoint(("bn", "bt"))
    )


def senml_records(pack: list[Any]) -> Iterator[Record]:
    """A base field holds until the next one. Before a name, the base name is the machine's."""
    base: Record = {"bn": "", "bt": 0, "bv": 0, "bu": None}
    for item in pack:
        if not isinstance(item, dict):
            continue
        base |= {key: item[key] for key in base if key in item}
        value, time = item.get("v", item.get("vb", item.get("s"))), item.get("t", 0)
        if value is None:
            continue
        if not all(
            isinstance(n, int | float) and abs(n) < 1e300
            for n in (value, time, base["bt"], base["bv"])
        ):
            raise InputError(f"the SenML record {item!r:.70} needs numbers for its value and time.")
        stem, name = str(base["bn"]).rstrip("/:.-_"), item.get("n")
        record = {"machine": stem} if stem and name else {}
        record |= {"time": base["bt"] + time} if base["bt"] + time >= _SENML_ABSOLUTE else {}
        unit = item.get("u", base["bu"])
        yield record | {"name": name or stem or "value", "value": base["bv"] + value, "unit": unit}


def flattened(record: Mapping[str, Any], prefix: str = "", depth: int = 0) -> Record:
    """The fields, with a nested one named like "motor.current".

    >>> flattened({"motor": {"current": 3}, "Value": {"Name": "Comm Fail", "Value": 313}})
    {'motor.current': 3, 'Value': 'Comm Fail'}
    """
    check_depth(depth)
    fields: Record = {}
    for key, value in record.items():
        if isinstance(value, dict) and names_values(str(key)):
            # In place of a reading, a historian gives a named state, and OPC UA a typed body.
            inner = {str(name).lower(): item for name, item in value.items()}
            is_state = "value" in inner and isinstance(inner.get("name"), str)
            value = inner["name"] if is_state else inner.get("body", value)
        if isinstance(value, dict):
            fields |= flattened(value, f"{prefix}{key}.", depth + 1)
        else:
            fields[f"{prefix}{key}"] = value
    return fields


def check_depth(depth: int) -> None:
    """Refuse JSON that is nested beyond the limit."""
    if depth > size_limits.DEPTH:
        raise InputError(
            f"the JSON is nested beyond the limit of {size_limits.DEPTH} levels. "
            "Give flatter records."
        )


def time_field(record: Mapping[str, Any]) -> str | None:
    """The field that is named like the time, at any depth."""
    return next((name for name in record if is_time_name(str(name).rpartition(".")[2])), None)
