"""One number or one time, as a record or a cell gives it. Needs neither pandas nor NumPy."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import Literal, NamedTuple

from cpdflow.errors import InputError
from cpdflow.reading import dates
from cpdflow.reading.names import is_unit, vocabulary

Kind = Literal["blank", "number", "time", "text"]

BOOLEANS = {"true": 1.0, "false": 0.0}
_NO_READING = vocabulary(
    "na n/a n.a. nan -nan null none nil inf -inf +inf infinity -infinity bad error err timeout "
    "missing invalid undefined - -- --- ---- ? . \\n"
) | {"i/o timeout", "no data", "bad input", "comm fail", "not connect", "shutdown", "scan off"}
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?[$€£]? ?(?P<digits>[.,]?\d(?:[\d.,]|[ '’]\d{3}(?!\d))*)"
    r"(?P<exponent>[eE][-+]?\d+)?(?P<minus>-?) ?"
    r"(?P<unit>(?:[^\W\d_]|[%‰°$€£])[^\s,;|]{0,14}(?: [CF])?)?",
)
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]{1,20})?")
_GROUPED = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:,\d\d)*(?:[, '’]\d{3})+)(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[. '’]\d{3})+)(?:,\d*)?"),
}
_LOOKALIKES = {ord(dash): "-" for dash in "−–‒"} | {ord(space): " " for space in "\xa0\u202f\u2009"}
_LOOKALIKES |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}


class Number(NamedTuple):
    """What a text means with a decimal point and with a decimal comma; None if it means nothing."""

    with_point: float | None
    with_comma: float | None
    unit: str

    @property
    def ambiguous(self) -> bool:
        """True for "1,234" and "1.234", whose mark may also separate thousands."""
        return None not in self[:2] and self.with_point != self.with_comma

    def value(self, decimal: str) -> float:
        """The number, read with this decimal mark wherever the text leaves a choice."""
        first, second = self[:2] if decimal == "." else self[1::-1]
        return first if first is not None else second if second is not None else math.nan


def read_number(text: str) -> Number | None:
    """The number in a cell, with its unit, or None.

    >>> read_number("1.234,5 m³/h")
    Number(with_point=None, with_comma=1234.5, unit='m³/h')
    """
    if len(text) > 400:
        return None
    if not text.isascii():
        text = text.translate(_LOOKALIKES)
    text = text.strip().removeprefix("'")
    if text[:1] == "(" and text[-1:] == ")":
        text = "-" + text[1:-1]
    match = _NUMBER.fullmatch(text)
    if match is None:
        return None
    sign, exponent = match["minus"] or match["sign"], match["exponent"] or ""
    point, comma = (_read_digits(sign, match["digits"], exponent, mark) for mark in ".,")
    if point is None and comma is None:
        return None
    return Number(point, comma, unicodedata.normalize("NFC", match["unit"] or ""))


def _read_digits(sign: str, digits: str, exponent: str, decimal: str) -> float | None:
    if not _GROUPED[decimal].fullmatch(digits):
        return None
    whole, _, fraction = digits.partition(decimal)
    if not whole.isdecimal() and whole:
        if exponent:
            return None
        whole = re.sub(r"\D", "", whole)
    return float(f"{sign}{whole}.{fraction}0{exponent}")


def means_no_reading(text: str) -> bool:
    """Whether the text is a usual way to say that there is no reading."""
    return text.lower() in _NO_READING or (text[:1] == "#" and text[1:2].isupper())


@lru_cache(maxsize=2048)
def kind_of(cell: str) -> Kind:
    """What a cell holds. A marker such as "#N/A" counts as blank."""
    if not cell or means_no_reading(cell):
        return "blank"
    if _PLAIN.fullmatch(cell):  # most cells are, and need not be read for that
        return "number"
    number = read_number(cell)
    if number and not number.unit:
        return "number"
    if dates.looks_like_date(cell) or dates.looks_like_clock(cell):
        return "time"
    return "number" if number and (is_unit(number.unit) or " " in cell) else "text"


def is_time(value: object) -> bool:
    """Whether a field's value is a date, or a number of the size of a Unix time."""
    if isinstance(value, str) and not value.replace(".", "", 1).isdecimal():
        return dates.looks_like_date(value)
    if isinstance(value, str | int | float):
        with suppress(ValueError, OverflowError):
            counting = dates.number_format(float(value), float(value))
            return counting in dates.MICROSECONDS or dates.looks_like_date(str(value))
    return False


def parse_number(value: object, decimal: str = ".") -> float:
    """A reading as a float. Anything that is not a finite number gives NaN.

    >>> parse_number("21.5 °C"), parse_number("21,5"), parse_number("I/O Timeout")
    (21.5, 21.5, nan)
    """
    if isinstance(value, str):
        number = read_number(value)
        value = number.value(decimal) if number else BOOLEANS.get(value.strip().lower())
    if isinstance(value, float | Real | Decimal):
        with suppress(OverflowError, ValueError):
            if math.isfinite(value):
                return float(value)
    return math.nan


def parse_time(
    value: object, time_format: str | None = None, timezone: str | None = None
) -> datetime:
    """One time. With no other values to compare, 05/01/2024 needs a `time_format`.

    >>> parse_time("31.01.2024 14:30").isoformat(), parse_time(1706711400).isoformat()
    ('2024-01-31T14:30:00', '2024-01-31T14:30:00+00:00')
    """
    zone = None if timezone is None else dates.find_zone(timezone)
    try:
        time = value if isinstance(value, datetime) else _time(str(value).strip(), time_format)
    except InputError:
        raise
    except (ValueError, OverflowError, re.error):
        raise InputError(
            f"{str(value)[:70]!r} is not a time. Write it like 2024-01-31T14:30:00Z, "
            "or set time_format (--time-format)."
        ) from None
    if zone is None:
        return time
    return time.replace(tzinfo=zone) if time.tzinfo is None else time.astimezone(zone)


def _time(text: str, time_format: str | None) -> datetime:
    if time_format is not None and "%" in time_format:
        return datetime.strptime(text, time_format)
    if time_format == "excel" or time_format in dates.MICROSECONDS:
        return _counted_time(float(text), time_format)
    if text.replace(".", "", 1).isdecimal():
        counting = dates.number_format(float(text), float(text))
        if counting is not None:
            time = _counted_time(float(text), counting)
            # As Unix time, 2024031406 lies in 2034.
            if time.year <= datetime.now(UTC).year + 1 or not dates.looks_like_date(text):
                return time
    elif text[4:5] == "-":
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    return _written_time(text, time_format)


def _counted_time(count: float, counting: str) -> datetime:
    if counting == "excel":
        return datetime(1899, 12, 30) + timedelta(milliseconds=round(count * 86_400_000))
    microseconds = round(count * dates.MICROSECONDS[counting])
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=microseconds)


def _written_time(text: str, order: str | None) -> datetime:
    day_text, clock_text = dates.split_time(text)
    by_order, clock = dates.read_date(day_text), dates.read_time_of_day(clock_text)
    if order is None and "." in day_text and by_order[0] and not by_order[2]:
        order = "day-first"
    days = {day for day in by_order if day}
    if order is not None:
        days &= {by_order[dates.ORDERS.index(order)]}
    if len(days) > 1:
        raise InputError(
            f"{text!r} could be {' or '.join(f'{day:%d %B %Y}' for day in sorted(days))}. "
            'Set time_format (--time-format) to "day-first", "month-first" or "year-first".'
        )
    offset = dates.zone_offset(clock.zone) if clock else None
    if not days or clock is None or (clock.zone and offset is None):
        raise ValueError(text)
    zone = None if offset is None else dates.fixed_zone(offset)
    midnight = datetime.combine(days.pop(), datetime.min.time(), zone)
    return midnight + timedelta(microseconds=clock.microseconds)
