"""What programs wrap around the lines or the cells of delimited text, and how to take it off."""

import re
from collections.abc import Callable
from typing import NamedTuple


class Wrapping(NamedTuple):
    """`sign` is what a line of data shows, and `remove` gives the plain text of any lines."""

    sign: re.Pattern[str]
    remove: Callable[[bytes], bytes]


def _without_line_quotes(data: bytes) -> bytes:
    return re.sub(rb'(?m)^"(.*)"$', lambda line: line[1].replace(b'""', b'"'), data)


_WRAPPINGS = (
    # A spreadsheet that expected another separator saves each line as one cell.
    Wrapping(
        re.compile(r'"(?=.*(?:[;\t]|\.\d.*,|,.*\.\d|:\d\d.*,))(?:[^"]|"")++"$'),
        _without_line_quotes,
    ),
    # ="007" keeps a spreadsheet from converting the cell.
    Wrapping(
        re.compile(r'(?:.*[,;\t])?="'), lambda data: re.sub(rb'(?m)(^|[,;\t])="', rb'\1"', data)
    ),
    Wrapping(
        re.compile(r"\[\d[-\d/.:TZ ]{7,30}\]"),
        lambda data: re.sub(rb"(?m)^\[(\d[-\d/.:TZ ]{7,30})\]", rb"\1", data),
    ),
)
_NUMBER_IN_QUOTES = re.compile(r'"[-+\d,.]+"')


def wrapping_of(lines: list[str]) -> Wrapping | None:
    """The wrapping that most of these lines have."""
    for wrapping in _WRAPPINGS:
        wrapped = [line for line in lines if wrapping.sign.match(line)]
        # "1,234.5" is one cell.
        if len(wrapped) > len(lines) / 2 and not all(map(_NUMBER_IN_QUOTES.fullmatch, wrapped)):
            return wrapping
    return None
