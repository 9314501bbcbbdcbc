"""Sparkplug B: its Protocol Buffers payload, and the aliases that a birth message declares."""

from functools import cache
from typing import Any

from cpdflow.errors import InputError
from cpdflow.reading import size_limits
from cpdflow.reading.columns.descriptors import is_envelope
from cpdflow.reading.values import read_number

# For each alias, the metric's name and data type.
Aliases = dict[str, list[Any]]

# The fields that carry readings, by their numbers in the Eclipse Sparkplug specification.
_SCHEMA = {
    "Payload": {"timestamp": (1, "uint64"), "metrics": (2, "[Metric]"), "seq": (3, "uint64")},
    "Metric": {
        "name": (1, "string"),
        "alias": (2, "uint64"),
        "timestamp": (3, "uint64"),
        "datatype": (4, "uint32"),
        "is_null": (7, "bool"),
        "properties": (9, "Properties"),
        "int_value": (10, "uint32"),
        "long_value": (11, "uint64"),
        "float_value": (12, "float"),
        "double_value": (13, "double"),
        "boolean_value": (14, "bool"),
    },
    "Properties": {"keys": (1, "[string]"), "values": (2, "[Property]")},
    "Property": {"int_value": (3, "uint32")},
}
_VALUES = ("int_value", "long_value", "float_value", "double_value", "boolean_value")
_VALUE_KEYS = ("value", *_VALUES, *(name.replace("_v", "V") for name in _VALUES))
_OWN = {"alias", "datatype", "dataType"}
# Signed integers travel as unsigned ones of so many bits.
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}
_DATE_TIME, _GOOD = 13, 192
_MOST_ALIASES = 20 * size_limits.MESSAGE_SENSORS


def decoded(payload: bytes) -> dict[str, Any] | None:
    """The payload as its JSON form would have it, or None if it is not Sparkplug B."""
    # It opens with its time stamp or with a metric.
    if payload[:1] not in (b"\x08", b"\x12"):
        return None
    from google.protobuf.message import DecodeError

    try:
        message = _payload_class().FromString(payload)
    except (DecodeError, UnicodeError):
        return None
    if not message.metrics and not message.HasField("seq"):
        return None
    metrics = []
    for metric in message.metrics:
        fields = {field.name: value for field, value in metric.ListFields()}
        properties = dict(zip(metric.properties.keys, metric.properties.values, strict=False))
        fields.pop("properties", None)
        if "Quality" in properties and properties["Quality"].int_value != _GOOD:
            fields["is_null"] = True
        metrics.append(fields)
    time = {"timestamp": message.timestamp} if message.timestamp else {}
    return time | {"seq": message.seq, "metrics": metrics}


def is_sparkplug(document: Any) -> bool:
    """Whether a decoded message is a list of metrics that each have an alias or a named value."""
    metrics = document.get("metrics") if type(document) is dict else None
    if not isinstance(metrics, list) or not all(isinstance(metric, dict) for metric in metrics):
        return False
    named = all("alias" in metric or "name" in metric for metric in metrics)
    return named and ("seq" in document or any(not _OWN.isdisjoint(each) for each in metrics))


def with_names(document: dict[str, Any], aliases: Aliases) -> Any:
    """The message with a plain name and value for each reading. A birth adds to `aliases`."""
    records = []
    for metric in document["metrics"]:
        name, kind, alias = metric.get("name"), metric.get("datatype"), str(metric.get("alias"))
        if name and "alias" in metric and (alias in aliases or len(aliases) < _MOST_ALIASES):
            aliases[alias] = [str(name), kind or aliases.get(alias, [None, None])[1]]
        elif not name and alias not in aliases:
            raise InputError(
                f"Sparkplug alias {alias:.30} has had no birth message to name it. "
                "Ask the edge node for a rebirth."
            )
        if "alias" in metric and alias in aliases:
            name, kind = aliases[alias]
        value = next((metric[key] for key in _VALUE_KEYS if key in metric), None)
        is_null = metric.get("is_null") or metric.get("isNull") or metric.get("value", 0) is None
        if (value is None and not is_null) or kind == _DATE_TIME:
            continue
        if type(value) is int and type(kind) is int and (bits := _SIGNED_BITS.get(kind)):
            value = (value + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1)
        record = {
            key: metric[key] for key in ("timestamp", "properties", "quality") if key in metric
        }
        if not is_envelope(str(name)) and (not isinstance(value, str) or read_number(value)):
            records.append(record | {"name": str(name), "value": None if is_null else value})
    return document | {"metrics": records} if records else []


@cache
def _payload_class() -> Any:
    from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message, fields in _SCHEMA.items():
        described = file.message_type.add(name=message)
        for name, (number, kind) in fields.items():
            field = described.field.add(name=name, number=number)
            field.label = field.LABEL_REPEATED if kind[0] == "[" else field.LABEL_OPTIONAL
            if (kind := kind.strip("[]")) in _SCHEMA:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))
