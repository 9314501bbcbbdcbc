"""Bytes that come in pieces, as whole lines, in bounded memory."""

import codecs

from cpdflow.reading.size_limits import MESSAGE_BYTES
from cpdflow.reading.text import encoding_by_mark, marked_encoding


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
    encoding = marked_encoding(start) if len(start) >= 8 else encoding_by_mark(start)
    return None if encoding is None else codecs.getincrementaldecoder(encoding)("replace")
