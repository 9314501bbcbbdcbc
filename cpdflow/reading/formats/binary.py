"""Binary formats that are not read, known by their first bytes so that a refusal can name them."""

_SIGNATURES = {
    b"Obj\x01": "Avro",
    b"\xc3\x01": "Avro",
    b"\x89HDF": "HDF5",
    b"CDF\x01": "NetCDF",
    b"CDF\x02": "NetCDF",
    b"MATLAB 5": "a MATLAB file",
    b"SQLite format": "a SQLite database",
    b"ARROW1": "an Arrow (Feather) file",
    b"ORC\x00": "ORC",
    b"ORC\n": "ORC",
    b"\x93NUMPY": "a NumPy array",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"MDF     ": "an ASAM MDF file",
    b"TDSh": "the index of a TDMS file",
    b'"TOB1"': "Campbell Scientific's TOB1",
    b'"TOB3"': "Campbell Scientific's TOB3",
    b"\x00\x01\x00\x00Standard ": "an Access database",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
}
_CONTROL_BYTES = bytes(set(range(1, 32)) - set(b"\t\n\r\f\x1a\x1b"))


def binary_file(data: bytes) -> str | None:
    """What a file is, if it is one of the known binary formats."""
    return next((name for start, name in _SIGNATURES.items() if data.startswith(start)), None)


def control_bytes(data: bytes) -> int:
    """How many of the bytes have no place in text."""
    return len(data) - len(data.translate(None, _CONTROL_BYTES))


def binary_record(data: bytes) -> str | None:
    """What a message is, if it is not text.

    >>> binary_record(b"\\x81\\xa4flow\\x1f"), binary_record(b"31.9")
    ('MessagePack', None)
    """
    if known := binary_file(data):
        return known
    if len(data) > 5 and data[:2] == b"\x00\x00":
        return "Avro or Protobuf from a schema registry"
    if len(data) > 5 and int.from_bytes(data[:4], "little") == len(data) and data[-1] == 0:
        return "BSON"
    # Each opens with the size of a map, and then that of its first key.
    if len(data) > 2 and 0x81 <= data[0] <= 0x8F and 0xA1 <= data[1] <= 0xBF:
        return "MessagePack"
    if (
        len(data) > 2
        and 0xA1 <= data[0] <= 0xBF
        and 0x61 <= data[1] <= 0x77
        and not data[2:].isascii()
    ):
        return "CBOR"
    return "a binary record, such as Avro or Protobuf" if control_bytes(data) or 0 in data else None
