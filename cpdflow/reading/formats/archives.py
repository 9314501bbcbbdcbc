"""A file's bytes, taken out of gzip, bzip2, xz or zip, and never more of them than the limits."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from typing import IO, Any

from cpdflow.errors import InputError
from cpdflow.reading import size_limits
from cpdflow.reading.formats.line_ends import count_line_ends
from cpdflow.reading.names import listing

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh9": bz2.open, b"\xfd7zXZ": lzma.open}
_OPENERS |= {b"BZh%d" % level: bz2.open for level in range(1, 9)}
# These have no lines to measure. A JSON document may well be one long line.
_UNLINED = (b"PK", b"PAR1", b"\xd0\xcf", b"[", b"{", b"\xef\xbb\xbf[", b"\xef\xbb\xbf{", *_OPENERS)
_BLOCK = 4_000_000


def unpack(file: IO[bytes], name: str) -> bytes:
    """The content of a file, decompressed if it is compressed."""
    data = _read_within_limits(file, name)
    try:
        for mark, opener in _OPENERS.items():
            if data.startswith(mark):
                return _read_within_limits(opener(io.BytesIO(data)), name)
        return _unzip(data, name) if data.startswith(b"PK\x03\x04") else data
    except (
        OSError,
        EOFError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        raise InputError(
            f"{name}: the file is damaged or incomplete ({error}). Copy or export it again."
        ) from None


def _unzip(data: bytes, name: str) -> bytes:
    """The one file of an archive. A workbook is a zip file too, and stays as it is."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    size_limits.check(
        name, sum(item.file_size for item in archive.infolist()), size_limits.BYTES, "bytes"
    )
    members = [item for item in archive.namelist() if not item.startswith("__MACOSX")]
    members = [item for item in members if not item.endswith("/")]
    if "[Content_Types].xml" in members or "mimetype" in members:
        return data
    if len(members) != 1:
        raise InputError(
            f"{name}: the archive holds {len(members)} files ({listing(members)}). "
            "Unpack it, and give one file or a glob."
        )
    return _read_within_limits(archive.open(members[0]), name)


def _read_within_limits(file: IO[bytes], name: str) -> bytes:
    content = io.BytesIO()
    block = file.read(_BLOCK)
    lined, lines = not block.startswith(_UNLINED), 0
    while block:
        content.write(block)
        size_limits.check(name, content.tell(), size_limits.BYTES, "bytes")
        if lined and len(block) == _BLOCK:
            lines += count_line_ends(block)
            size_limits.check(name, lines, size_limits.ROWS, "rows")
            if b"\n" not in block and b"\r" not in block:
                size_limits.check_lines(name, content.getvalue())
        block = file.read(_BLOCK)
    return content.getvalue()
