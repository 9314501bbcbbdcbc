"""A message's bytes as flat records, whatever their format."""

from collections.abc import Callable
from typing import Any

from pydantic_core import from_json

from cpdflow.errors import InputError
from cpdflow.reading import nested, size_limits, sparkplug
from cpdflow.reading.formats.binary import binary_record
from cpdflow.reading.formats.line_protocol import is_line_protocol, records_in_line
from cpdflow.reading.formats.named_values import record_in_line
from cpdflow.reading.text import marked_encoding

_FRAMING = 5  # a schema registry's zero byte and schema number


def records_in(payload: object, aliases: Callable[[], sparkplug.Aliases] = dict) -> list[Any]:
    """The records of JSON, Sparkplug B, line protocol or a bare number, encoded or decoded.

    `aliases` gives those that the publisher has declared, and is called only for Sparkplug B.

    >>> records_in(b'{"payload": {"flow": 2}}'), records_in(b"21.5 C")
    ([{'flow': 2}], [{'value': '21.5 C'}])
    """
    if isinstance(payload, bytes | str):
        encoded = payload
        if len(encoded) > size_limits.MESSAGE_BYTES:
            raise too_large()
        try:
            payload = from_json(encoded)
        except (ValueError, TypeError):
            payload = _decoded(encoded)
    return nested.records_in_message(payload, aliases)


def too_large() -> InputError:
    """The error for a message or a line that is over the limit."""
    return InputError(f"It is over {size_limits.MESSAGE_BYTES // 1024} KiB. Send smaller messages.")


def _decoded(payload: bytes | str) -> object:
    """What is not plain UTF-8 JSON."""
    if isinstance(payload, bytes):
        if (metrics := sparkplug.decoded(payload)) is not None:
            return metrics
        payload = _text(payload)
    text = payload.encode(errors="replace").decode().strip("\ufeff\x00 \t\r\n")
    lines = [line for line in text.splitlines() if line and line[0] != "#"]
    if lines and is_line_protocol(lines[0]):
        return [record for line in lines for record in records_in_line(line)]
    if len(lines) == 1 and (record := record_in_line(text)):
        return record
    try:
        return from_json(text)
    except ValueError as error:
        if text[:1] in "{[":
            raise InputError(f"It is not valid JSON ({error}).") from None
        return text


def _text(payload: bytes) -> str:
    if payload[:1] == b"\x00" and payload[_FRAMING : _FRAMING + 2] == b'{"':
        payload = payload[_FRAMING:]
    encoding = marked_encoding(payload)
    # A device written in C may send the zero that ends its string.
    if encoding is None and binary_record(payload.rstrip(b"\x00")):
        raise InputError(
            f"It is {binary_record(payload)}, which is not read. "
            "Send JSON, Sparkplug B or line protocol."
        )
    try:
        return payload.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        return payload.decode("cp1252", "replace")
