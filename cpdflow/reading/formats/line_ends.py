"""Counting the lines of a large file."""

import numpy as np

_CACHED_BYTES = 2**17


def count_line_ends(data: bytes, start: int = 0, stop: int | None = None) -> int:
    """What `data.count` gives for a line feed, several times as fast.

    >>> count_line_ends(b"a\\nb\\n\\n", 2), count_line_ends(b"")
    (2, 0)
    """
    codes = np.frombuffer(data, np.uint8)[start:stop]
    blocks = (codes[at : at + _CACHED_BYTES] for at in range(0, len(codes), _CACHED_BYTES))
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks)
