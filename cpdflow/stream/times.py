"""A reading's time as whole microseconds, with the clock that says how to show it again."""

import math
import time
from datetime import UTC, datetime, timedelta

from cpdflow.errors import InputError
from cpdflow.reading.values import parse_time
from cpdflow.stream.faults import MessageError

# The message gave its time: with a zone, without one, or as a count such as elapsed seconds.
ZONED, NAIVE, COUNT = "zoned", "naive", "count"
# It gave none. Then the time is that of its arrival, or else its position in the stream.
ARRIVAL, POSITION = "arrival", "position"
UNTIMED = (ARRIVAL, POSITION)

SECOND = 1_000_000
YEAR = 365 * 86_400 * SECOND
_LARGEST_COUNT = 1e8  # as epoch seconds, a day in 1973
_EPOCH = datetime(1970, 1, 1)
_ZONED_EPOCH = _EPOCH.replace(tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


def now() -> int:
    """The present, on the ZONED clock."""
    return time.time_ns() // 1000


def read_time(value: object, time_format: str | None, timezone: str | None) -> tuple[int, str]:
    """The time and its clock. A time without a zone is counted as if it were UTC.

    >>> read_time("1970-01-01T01:00:01+01:00", None, None), read_time(2.5, None, None)
    ((1000000, 'zoned'), (2500000, 'count'))
    """
    moment = None
    if time_format is None:
        if type(value) is str and value[4:5] == "-":
            try:  # noqa: SIM105 - suppress() would cost more than the parsing
                moment = datetime.fromisoformat(value)
            except ValueError:
                pass
        elif abs(count := _as_count(value)) < _LARGEST_COUNT:
            return round(count * SECOND), COUNT
    if moment is None or timezone is not None:
        try:
            moment = parse_time(moment or value, time_format, timezone)
        except InputError as error:
            raise MessageError(str(error)) from None
        except OverflowError:
            moment = datetime.max
    if not 1900 <= moment.year < 9000:
        raise MessageError(f"{str(value)[:70]!r} is a placeholder, not a time. Check the clock.")
    if moment.tzinfo is None:
        return (moment - _EPOCH) // _MICROSECOND, NAIVE
    return (moment - _ZONED_EPOCH) // _MICROSECOND, ZONED


def shown(microseconds: int, clock: str) -> datetime | int | float:
    """The time as an alarm gives it."""
    if clock in (COUNT, POSITION):
        return microseconds / SECOND if microseconds % SECOND else microseconds // SECOND
    return (_EPOCH if clock == NAIVE else _ZONED_EPOCH) + microseconds * _MICROSECOND


def to_json(moment: datetime | int | float) -> str | int | float:
    """ISO 8601 for a date; a count stays a number."""
    return moment.isoformat() if isinstance(moment, datetime) else moment


def _as_count(value: object) -> float:
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        try:
            return float(value)
        except (ValueError, OverflowError):
            pass
    return math.inf
