"""What a column's name says about it: whether it is the time, and in which unit it measures."""

import difflib
import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

from cpdflow.errors import InputError


def vocabulary(text: str) -> frozenset[str]:
    """The words of a text, as a set."""
    return frozenset(text.split())


_TIME_WORDS = vocabulary(
    "time timestamp datetime date ts epoch unixtime tstamp datum zeit uhrzeit zeitstempel "
    "zeitpunkt fecha hora heure horodatage tijd tid czas дата время 时间 日期 日時 時刻 "
    "stamp tiempo datahora tarih saat aika zaman 時間 时刻 时间戳 年月日 日付 일시 시간 날짜"
)
_TIME_QUALIFIERS = vocabulary(
    "utc gmt local unix posix iso excel serial sample event record reading measurement log "
    "source server t elapsed s sec secs seconds ms millis milliseconds us ns of and et y und"
)
_BASE_UNIT = (
    r"(?:[numµμcdhkKMG]?(?:m|g|s|l|L|A|V|W|Wh|VA|[vV][aA][rR]|Pa|bar|Hz|N|Nm|J|S|Ω|mol|B)"
    r"|[°º] ?[CFK]?|[%‰℃℉CFKth]|pH|(?i:deg(?:rees?)? ?[cf]?|cel[sc]ius|fahrenheit|kelvin|percent"
    r"|psi[agd]?|bar[ag]|millibars?|atm|mmhg|inhg|rpm|pp[mbt]|ntu|dba?|[gl]p[mhs]|s?cfm|mgd|gal"
    r"|ft|feet|in|lbs?|mph|hp|min|hrs?|sec|d|day|volts?|amps?|watts?|ohms?|lux|met(?:re|er)s?"
    r"|seconds?|hours?|lit(?:re|er)s?|kwh?|%rh))\^?[23²³]?"
)
_UNIT = re.compile(rf"(?:1/)?{_BASE_UNIT}(?:[/·*]{_BASE_UNIT})*")
_BRACKETS = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a name, in lower case, without accents, digits or anything in brackets.

    >>> words("LoggerID"), words("Température_2 (°C)")
    (('logger', 'id'), ('temperature',))
    """
    name = unicodedata.normalize("NFKD", _BRACKETS.sub(" ", name[:200]))
    name = unicodedata.normalize("NFC", "".join(c for c in name if not unicodedata.combining(c)))
    return tuple(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def is_time_name(name: str) -> bool:
    """Whether a column of this name is the time of the reading.

    >>> is_time_name("Date Time, GMT-04:00"), is_time_name("cycle time")
    (True, False)
    """
    found = set(words(name))
    return bool(found & _TIME_WORDS) and found <= _TIME_WORDS | _TIME_QUALIFIERS


def mentions_time(name: str) -> bool:
    """Whether the name could be a time's, like "created_at", "t" or "cycle time"."""
    found = words(name)
    return not _TIME_WORDS.isdisjoint(found) or found[-1:] == ("at",) or found == ("t",)


def is_unit(text: str) -> bool:
    """Whether the text is a well-known unit, perhaps in brackets."""
    return len(text) < 30 and _UNIT.fullmatch(text.strip("()[] ")) is not None


def unit_in(name: str) -> str:
    """The unit that a column's name gives, or "".

    >>> unit_in("DO (mg/l)"), unit_in("Abs Pres, psi (S/N: 102)"), unit_in("flow (inlet)")
    ('mg/l', 'psi', '')
    """
    for rounded, square in _BRACKETS.findall(name):
        # In "energy Wh (A)" the letter is a phase.
        word = "".join(name.partition("(")[0].split()[1:][-1:])
        if len(rounded) == 1 and rounded.isalpha() and _is_plainly_unit(word):
            return word
        if is_unit(rounded) or (square and not square.isdigit()):
            return (rounded or square).strip()
    _, comma, last = _BRACKETS.sub("", name).rpartition(",")
    return last.strip() if comma and is_unit(last) else ""


def _is_plainly_unit(word: str) -> bool:
    return is_unit(word) and len(word) > 1 and not word.islower()


def machine_key(name: str) -> str:
    """What two spellings of a machine's name share.

    >>> machine_key("P-101") == machine_key("p 101"), machine_key("1-11") == machine_key("11-1")
    (True, False)
    """
    return " ".join(re.findall(r"\d+|[^\W\d_]+", name.casefold())) or name


def find_column(wanted: str, columns: Collection[str], source: str, option: str) -> str:
    """The column that an option names, whatever its letter case."""
    if wanted in columns:
        return wanted
    for column in columns:
        if column.casefold() == unicodedata.normalize("NFC", wanted).strip().casefold():
            return column
    close = difflib.get_close_matches(wanted, columns, n=1)
    hint = f"Did you mean {close[0]!r}?" if close else f"The columns are {listing(columns)}."
    raise InputError(f"{source}: {option} is {wanted!r}, but no column has that name. {hint}")


def listing(names: Collection[str], most: int = 8) -> str:
    """The first few names, quoted, for a message."""
    shown = ", ".join(repr(name[:60]) for name in list(names)[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
