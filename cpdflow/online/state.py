"""The saved form of a chart: plain JSON values, with a version and a checksum."""

import base64
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from cpdflow.errors import InputError

VERSION = 3  # each has added fields at the end of some records, which older states start at 0


def seal(content: dict[str, Any]) -> dict[str, Any]:
    """`content` with its version and checksum."""
    state = {"version": VERSION, **content}
    return {**state, "checksum": _checksum(state)}


def unseal(state: Any) -> dict[str, Any]:
    """The content of a state, once its version and checksum are found to be right."""
    if not isinstance(state, Mapping):
        raise InputError(
            f"A chart's state is the dict that to_state() returns, not {type(state).__name__}. "
            "If it was saved as JSON text, pass it through json.loads first."
        )
    version = state.get("version")
    if not isinstance(version, int | float) or not version >= 1:
        raise damaged("it has no version")
    if version > VERSION:
        raise InputError(
            f"The chart's state has version {version}, from a newer cpdflow; this one reads up to "
            f"version {VERSION}. Upgrade cpdflow, or start a new chart."
        )
    content = {key: value for key, value in state.items() if key != "checksum"}
    try:
        checksum = _checksum(content)
    except (TypeError, ValueError):
        raise damaged("it holds values that are not JSON") from None
    if state.get("checksum") != checksum:
        raise damaged("its checksum does not match its content")
    return content


def encode(array: np.ndarray) -> str:
    """An array's bytes as text."""
    return base64.b64encode(array.tobytes()).decode("ascii")


def encode_sparse(array: np.ndarray) -> str:
    """The same for an array that is mostly zeros, compressed."""
    return base64.b64encode(zlib.compress(array.tobytes(), 1)).decode("ascii")


def decode_sparse(text: str, dtype: np.dtype, length: int) -> np.ndarray:
    """The array that `encode_sparse` was given."""
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(text), length * dtype.itemsize + 1)
    except zlib.error:
        data = b""
    if len(data) != length * dtype.itemsize:
        raise damaged("its memory has the wrong size")
    return np.frombuffer(data, dtype).copy()


def decode(text: str, dtype: np.dtype, length: int, lacking: int = 0) -> np.ndarray:
    """The array that `encode` was given, when its records were `lacking` their last fields."""
    data = base64.b64decode(text)
    size = np.dtype(dtype.descr[:-lacking]).itemsize if lacking else dtype.itemsize
    if len(data) != length * size:
        raise damaged("its memory has the wrong size")
    padded = np.zeros((length, dtype.itemsize), np.uint8)
    padded[:, :size] = np.frombuffer(data, np.uint8).reshape(length, size)
    return np.frombuffer(padded.tobytes(), dtype).copy()


def damaged(reason: str) -> InputError:
    """The error for a state that cannot be trusted."""
    return InputError(
        f"The chart's state is damaged: {reason}. Restore an earlier copy, or start a new chart."
    )


def _checksum(content: dict[str, Any]) -> str:
    # A JSON store may reorder keys, and write 1.0 as 1 or -0.0 as 0. None of that is damage.
    plain = json.loads(json.dumps(content), parse_int=_plain_number, parse_float=_plain_number)
    return f"{zlib.crc32(json.dumps(plain, sort_keys=True).encode()):08x}"


def _plain_number(text: str) -> float:
    return float(text) + 0.0
