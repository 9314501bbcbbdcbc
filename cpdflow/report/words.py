"""Numbers and lists as a person would write them."""

import math
from collections.abc import Sequence

_PLAIN_RANGE = (1e-5, 1e13)
_MOST_DIGITS = 13


def listing(items: Sequence[str], most: int = 6) -> str:
    """A list inside a sentence.

    >>> listing(["a", "b", "c"]), listing(["a", "b", "c", "d"], most=2)
    ('a, b and c', 'a, b and 2 more')
    """
    if len(items) > most:
        items = [*items[:most], f"{len(items) - most:,} more"]
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def number(value: float, digits: int = 3, *, signed: bool = False) -> str:
    """A value to so many significant digits, or to all the digits of its whole part.

    >>> number(0.091234), number(12345.6), number(-2.5), number(3e-9, signed=True)
    ('0.0912', '12,346', '−2.50', '+3.00e−09')
    """
    return _written(value, _place(value, digits), signed)


def before_and_after(before: float, after: float) -> tuple[str, str]:
    """Two values to the same decimal place, fine enough to show how they differ.

    >>> before_and_after(0.99271, 0.99342), before_and_after(9.52, 31.94)
    (('0.99271', '0.99342'), ('9.5', '31.9'))
    """
    place = _shared_place(before, after)
    return _written(before, place), _written(after, place)


def difference(before: float, after: float) -> str:
    """The change between the values that `before_and_after` writes, so that a row adds up.

    >>> before_and_after(193.4, 177.6), difference(193.4, 177.6)
    (('193', '178'), '−15')
    """
    place = _shared_place(before, after)
    decimals = max(-place, 0)
    return _written(round(after, decimals) - round(before, decimals), place, signed=True)


def percent(before: float, after: float) -> str:
    """The change as a share of where it began; empty where a share would mean nothing.

    >>> percent(30, 35), percent(200, 199), percent(-1, 4)
    ('+17%', '−0.5%', '')
    """
    if not (before > 0 and after >= 0):
        return ""
    change = 100 * (after - before) / before
    if not 0.005 <= abs(change) <= 500:
        return ""
    decimals = 0 if abs(change) >= 9.95 else 1 if abs(change) >= 0.095 else 2
    return _written(change, -decimals, signed=True) + "%"


def _place(value: float, digits: int) -> int:
    """The power of ten of the last significant digit."""
    if value == 0 or not math.isfinite(value):
        return 0
    return math.floor(math.log10(abs(value))) - digits + 1


def _shared_place(before: float, after: float) -> int:
    larger = max(abs(before), abs(after))
    place = _place(larger, 3)
    if before != after:
        place = min(place, _place(after - before, 2))
    return max(place, _place(larger, _MOST_DIGITS))


def _written(value: float, place: int, signed: bool = False) -> str:
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    sign = "+" if signed else ""
    tiny = abs(value) < _PLAIN_RANGE[0] and 10.0**place < _PLAIN_RANGE[0] / 100
    if tiny or abs(value) >= _PLAIN_RANGE[1]:
        text = f"{value:{sign}.{max(_place(value, 1) - place, 0)}e}"
    else:
        text = f"{value:{sign}z,.{max(-place, 0)}f}"
    return text.replace("-", "−")
