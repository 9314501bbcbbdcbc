"""The ways in which people and instruments write a date, a time of day and a zone."""

import re
from datetime import date, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from cpdflow.errors import InputError
from cpdflow.reading.months import month_in

ORDERS = ("day-first", "month-first", "year-first")
MICROSECONDS = {"epoch-s": 1e6, "epoch-ms": 1e3, "epoch-us": 1.0, "epoch-ns": 1e-3}
EXCEL_DAYS_TO_1970 = 25569
DAY = 86_400_000_000

# Written in the syntax that Python and Arrow share, so that one value and a column split alike.
# A time of day borders on no digit, or it could be cut out of the middle of a compact stamp.
TIME_PARTS = (
    r"^(?P<before>(?:[^:]*?[^:\d])??)"
    r"(?P<clock>\d?\d:\d\d?(?::\d\d?(?:[.,:;]\d+)?)?(?: ?[AaPp]\.? ?[Mm]\.?)?"
    r"(?: ?(?:[A-Z]{3,4})?[+-]\d\d?(?::?\d\d)?)?(?: ?[A-Z]{3,4}\b| ?[Zz]\b)?)"
    r"(?P<after>(?:[^:\d][^:]*)?)$"
)
_TIME_PARTS = re.compile(TIME_PARTS)
_CLOCK = re.compile(
    r"(\d+):(\d+)(?::(\d+)(?:[.,:;](\d+))?)?(?: ?([AP])\.? ?M\.?)? ?(.*)", re.IGNORECASE
)
_COMPACT = re.compile(
    r"(\d{8}|\d{1,4}[-/.]\d\d?[-/.]\d{2,4}(?=[T_ :-]))[T_ :-]?(\d\d)(\d\d)?(\d\d)?"
    r"(?:\.(?=\d)|(?=\d{3}$))?((?<=\.)\d+|\d{3})?(Z|[+-]\d{4})?"
)
_DOTTED_CLOCK = re.compile(
    r"(\S{6,12}) ?[T_ -](\d?\d)[.h時时_-](\d\d)(?:[.m分_-](\d\d)?[s秒]?)?(?:[.,](\d+))?( ?[AP]M|Z)?"
)
# Rarer spellings, each with the usual one that it stands for.
RESPELLINGS = (
    (r"^(?:L?DT|DTL|DATE_AND_TIME)#", ""),  # IEC 61131-3
    (r"^(\d{4})[:_](\d\d)[:_](\d\d)", r"\1-\2-\3"),
    (r"(?:오전|上午|午前) ?(\d?\d:[\d:.]+)", r" \1 AM"),
    (r"(?:오후|下午|午後) ?(\d?\d:[\d:.]+)", r" \1 PM"),
    (r"([日일]) ?(\d?\d)[時时시]$", r"\1 \2:00"),
    (r"(\d{4},? \d?\d) ?([AP]M)$", r"\1:00 \2"),
    (r"(\d:\d\d) ?([ap])$", r"\1 \2m"),
    # Access and Excel give a time of day the date from which they count.
    (r"(^| )(?:1899-12-3[01]|3[01][./]12[./]1899|12/3[01]/1899)[ T]", r"\1"),
    (r"(:\d\d) ?(?:Uhr|uur|hrs?|h)$", r"\1"),
)
_RESPELLINGS = [(re.compile(pattern), spelling) for pattern, spelling in RESPELLINGS]
_ANY_RESPELLING = re.compile("|".join(pattern for pattern, _ in RESPELLINGS))
_WRAPPED_EPOCH = re.compile(r"/Date\((\d{1,13})(?:[+-]\d{4})?\)/")  # .NET and OData
_COLON_BEFORE_CLOCK = re.compile(r"([^:]*\d{4}):(\d\d:\d\d.*)")
_INTERVAL = re.compile(
    r"(.*?\d:\d\d[^/]*?|\d{1,4}[-/.]\d\d[-/.]\d{2,4})"
    r"(?:/| - | ?[–—~] ?| to | bis )(?:\d\d?[\d:./-]{3}|P).*"
)
_YEAR_AND_DAY = re.compile(r"((?:19|20)\d\d)-(?:(\d{3})|W(\d\d)(?:-(\d))?)")
_LONGEST = 90
_OFFSET = re.compile(r"(?:[A-Z]{3,4})? ?([+-])(\d\d?)(?::?(\d\d))?(?: ?[A-Z]{3,4})?")
_NUMERIC_DATE = re.compile(r"(\d{1,4}) ?[-/.年년] ?(\d\d?) ?[-/.月월] ?(\d{1,4})[.日일]?")
_MONTH_OF_YEAR = re.compile(r"((?:19|20)\d\d)[-/](\d\d)")
# Abbreviations with more than one meaning (CST, IST, BST) are left out on purpose.
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1}
_ZONE_HOURS |= {"MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6}
_ZONE_HOURS |= {"PST": -8, "PDT": -7, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+", re.IGNORECASE)
# A zone's long name, a weekday in brackets, or the length of an ISO 8601 interval.
_REMARK = re.compile(r"(?:[\[(]|/P[T\d]).*")


class TimeOfDay(NamedTuple):
    """A time of day, and the zone written after it, if any."""

    microseconds: int
    zone: str


def split_time(text: str) -> tuple[str, str]:
    """The date and the time of day in a text, or of an interval's start. Either may be empty.

    >>> split_time("Fri Jan 5 10:15:00 2024"), split_time("20240105T1015Z")
    (('Fri Jan 5  2024', '10:15:00'), ('20240105', '10:15:00Z'))
    """
    if len(text) > _LONGEST:
        return text, ""
    if needs_respelling(text):
        for pattern, spelling in _RESPELLINGS:
            text = pattern.sub(spelling, text)
    if match := _TIME_PARTS.match(text):
        return match["before"] + match["after"], match["clock"]
    if match := _COMPACT.fullmatch(text) or _DOTTED_CLOCK.fullmatch(text):
        day, hour, minute, second, fraction, zone = match.groups("")
        return day, f"{hour}:{minute or '00'}:{second or '00'}{fraction and '.'}{fraction}{zone}"
    if match := _INTERVAL.fullmatch(text):
        return split_time(match[1])
    if match := _COLON_BEFORE_CLOCK.fullmatch(text):
        return match[1], match[2]
    if match := _WRAPPED_EPOCH.fullmatch(text):
        moment = datetime(1970, 1, 1) + timedelta(milliseconds=int(match[1]))
        return moment.date().isoformat(), f"{moment.time().isoformat()}Z"
    return text, ""


def needs_respelling(text: str) -> bool:
    """Whether `TIME_PARTS` alone would not split the text."""
    return _ANY_RESPELLING.search(text) is not None


def read_time_of_day(text: str) -> TimeOfDay | None:
    """A time of day such as "2:30 PM" or "14:30:00.5+01:00". No text means midnight."""
    if not text:
        return TimeOfDay(0, "")
    match = _CLOCK.fullmatch(text)
    if match is None:
        return None
    hour, minute, second = int(match[1]), int(match[2]), int(match[3] or 0)
    if match[5] and hour <= 12:
        hour = hour % 12 + (12 if match[5] in "Pp" else 0)
    seconds = (hour * 60 + minute) * 60 + second
    if minute > 59 or second > 60 or seconds > 86_400:
        return None
    return TimeOfDay(seconds * 1_000_000 + int((match[4] or "")[:6].ljust(6, "0")), match[6])


def read_date(text: str) -> tuple[date | None, date | None, date | None]:
    """The date that a text means under each of `ORDERS`, or None where it means none.

    >>> [day and day.isoformat() for day in read_date("05/01/2024")]
    ['2024-01-05', '2024-05-01', None]
    """
    text = _REMARK.sub("", _WEEKDAY.sub("", text[:_LONGEST])).strip(" T_,-:@'")
    if match := _NUMERIC_DATE.fullmatch(text):
        first, middle, last = match.groups()
        if len(first) > 2:
            return (_date(first, middle, last),) * 3
        return _date(last, middle, first), _date(last, first, middle), _date(first, middle, last)
    if len(text) == 8 and text.isdecimal():
        return (_date(text[:4], text[4:6], text[6:]),) * 3
    if match := _MONTH_OF_YEAR.fullmatch(text):
        return (_date(match[1], match[2], "1"),) * 3
    if match := _YEAR_AND_DAY.fullmatch(text):
        return (_day_of_year(*(int(part) for part in match.groups("0"))),) * 3
    return (_named_date(text) if len(text) < 50 else None,) * 3


def _day_of_year(year: int, day: int, week: int, weekday: int) -> date | None:
    try:
        if week:
            return date.fromisocalendar(year, week, weekday or 1)
        found = date(year, 1, 1) + timedelta(day - 1)
    except ValueError:
        return None
    return found if found.year == year else None


def _named_date(text: str) -> date | None:
    numbers = re.findall(r"\d+", text)
    if len(numbers) == 1 and len(numbers[0]) == 4:
        numbers.append("1")
    if len(numbers) != 2 or ";" in text or "\t" in text:
        return None
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    if _date(year, "1", day) is None:
        return None
    # Other languages' short names, such as "led" and "pro", are also parts of sensors' names.
    plain = text[0].isdigit() if len(year) == 2 else year[:2] in ("19", "20")
    month = month_in(text, any_language=plain)
    return None if month is None else _date(year, str(month), day)


def _date(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def looks_like_date(text: str) -> bool:
    """Whether the text has the form of a date, with or without a time of day."""
    if len(text) > _LONGEST:
        return False
    day = split_time(text)[0].strip().rstrip(" T")
    match = _NUMERIC_DATE.fullmatch(day)
    return max(len(match[1]), len(match[3])) in (2, 4) if match else any(read_date(day))


def looks_like_clock(text: str) -> bool:
    """Whether the text is a time of day alone."""
    day, clock = split_time(text)
    return bool(clock) and not day.strip()


def zone_offset(text: str) -> int | None:
    """Seconds east of UTC for "+01:00", "GMT-4" or "CET"; None if the text does not settle it."""
    if match := _OFFSET.fullmatch(text):
        seconds = int(match[2]) * 3600 + int(match[3] or 0) * 60
        return None if seconds > 18 * 3600 else seconds * (-1 if match[1] == "-" else 1)
    hours = _ZONE_HOURS.get(text.upper())
    return None if hours is None else hours * 3600


def fixed_zone(seconds: float) -> tzinfo:
    """The zone that is always this far east of UTC."""
    return timezone(timedelta(seconds=seconds))


def find_zone(name: str) -> tzinfo:
    """The zone for a name such as "Europe/Berlin", "UTC" or "+01:00"."""
    if name.upper() in ("UTC", "Z") or _OFFSET.fullmatch(name):
        offset = zone_offset(name)
        if offset is not None:
            return fixed_zone(offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{name!r} is not a time zone. Set timezone (--timezone) to a name such as "
            '"Europe/Berlin", or to an offset such as "+01:00".'
        ) from None


def number_format(smallest: float, largest: float) -> str | None:
    """How numbers of this size count time, if they fall between about 1980 and 2060.

    The ranges do not overlap, so the size settles the unit.

    >>> number_format(1.7e12, 1.8e12), number_format(45000, 45400), number_format(0, 3600)
    ('epoch-ms', 'excel', None)
    """
    if smallest >= 29_000 and largest < 58_500:
        return "excel"
    for name, scale in MICROSECONDS.items():
        if smallest * scale >= 3e14 and largest * scale < 2.85e15:
            return name
    return None
