"""Bytes that come in pieces, as whole lines, in bounded memory."""

import codecs

from cpdflow.reading.text import encoding_by_mark
from cpdflow.stream.faults import MESSAGE_BYTES


class LineSplitter:
    r"""Splits at LF, CRLF or CR. A line over the size limit is cut just beyond it.

    >>> splitter = LineSplitter()
    >>> splitter.feed(b"1\r\n2\r"), splitter.feed(b"\n3"), splitter.rest()
    ([b'1', b'2'], [], [b'3'])
    """

    def __init__(self) -> None:
        self._partial = b""
        self._after_return = False
        self._is_first = True
        self._decoder: codecs.IncrementalDecoder | None = None

    def feed(self, piece: bytes) -> list[bytes]:
        """The lines that this piece completes."""
        if self._is_first:
            self._is_first, self._decoder = False, _wide_decoder(piece)
        if self._decoder is not None:
            piece = self._decoder.decode(piece).encode()
        if self._after_return:
            piece = piece.removeprefix(b"\n")
        self._after_return = piece.endswith(b"\r")
        lines = (self._partial + piece).splitlines()
        is_whole = not lines or piece.endswith((b"\n", b"\r"))
        self._partial = b"" if is_whole else lines.pop()[: MESSAGE_BYTES + 1]
        return [line[: MESSAGE_BYTES + 1] for line in lines]

    def rest(self) -> list[bytes]:
        """The last line, if the input ended without a line break."""
        partial, self._partial = self._partial, b""
        return [partial] if partial else []


def _wide_decoder(start: bytes) -> codecs.IncrementalDecoder | None:
    """For UTF-16 and UTF-32, which Windows programs write into files and pipes."""
    encoding = encoding_by_mark(start)
    if encoding is None and len(start) >= 8:
        zeros = "".join("x" if byte else "0" for byte in start[:8])
        encoding = {"x0x0x0x0": "utf-16-le", "0x0x0x0x": "utf-16-be"}.get(zeros)
    return None if encoding is None else codecs.getincrementaldecoder(encoding)("replace")
