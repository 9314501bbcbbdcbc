"""Times that are written as plain numbers, known by their content whatever their columns' names.

Numbers are taken for a time when the reading explains them: every date exists, the rows come in
order, and they are evenly spaced. A name lowers that bar, but none is needed.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cpdflow.reading import dates
from cpdflow.reading.columns.descriptors import could_name_machines
from cpdflow.reading.names import is_time_name, words
from cpdflow.reading.table import Cells, Table, as_text, is_numeric, is_text, sample

_NAMES = {
    "year": "year|yr|yy|yyyy|jahr|annee|ano|anno|jaar|год|年|년",
    "month": "month|mon|mo|mm|monat|mois|mes|mese|maand|месяц|月|월",
    "day": "day|dy|dd|da|dom|dayofmonth|tag|jour|dia|giorno|dag|день|日|일",
    "day of year": "doy|dayofyear|yday|jday|julianday|julian|day",
    "hour": "hour|hr|hh|hourofday|hourending|he|stunde|heure|hora|ora|uur|час|時|时|시",
    "minute": "minute|min|mn|mi|mm|minuto|minuut|分|분",
    "second": "second|sec|ss|sekunde|seconde|segundo|秒|초",
    "clock": "hhmm|hhmmss|hrmn|hrmin|hourminute|hm",
    "week": "week|weekofyear|weeknumber|weekday|dayofweek|dow|wday|kw|quarter|woche|wochentag",
}
# Digits in another order than 20240131, and the spelling under which their order is settled.
_STAMPS = (
    (6, r"^(19\d\d|20\d\d)(\d\d)$", r"\1-\2"),
    (6, r"^(..)(..)(..)$", r"\1/\2/\3"),
    (7, r"^(....)(...)$", r"\1-\2"),
    (8, r"^(..)(..)(19..|20..)$", r"\1/\2/\3"),
    (10, r"^(..)(..)(..)(..)(..)$", r"\1/\2/\3 \4:\5"),
    (12, r"^(..)(..)(19..|20..)(..)(..)$", r"\1/\2/\3 \4:\5"),
    (12, r"^(..)(..)(..)(..)(..)(..)$", r"\1/\2/\3 \4:\5:\6"),
    (14, r"^(..)(..)(19..|20..)(..)(..)(..)$", r"\1/\2/\3 \4:\5:\6"),
)
_JUDGED_ROWS = 400
_DAY = 86_400
_SLOTS_OF_A_DAY = (48, 96, 144, 288)


class Spelling(NamedTuple):
    """Columns, and how to write what they say as one text for each row of a table."""

    columns: tuple[str, ...]
    write: Callable[[Table], Cells]


def names_part(name: str, *parts: str) -> bool:
    """Whether the name is that of one of these parts of a time, or by default of any."""
    squashed = "".join(words(name))
    return any(re.fullmatch(_NAMES[part], squashed) for part in parts or _NAMES)


def evenness(moments: np.ndarray) -> float:
    """The share of steps between distinct moments that are the usual one, as months nearly are."""
    steps = np.diff(np.unique(moments[~np.isnan(moments)]))
    return float(np.mean(np.abs(steps / np.median(steps) - 1) < 0.12)) if len(steps) else 0.0


def _in_order(moments: np.ndarray) -> bool:
    """Nearly sorted: a file may hold one machine after another."""
    steps = np.diff(moments[~np.isnan(moments)])
    return min((steps < 0).sum(), (steps > 0).sum()) <= np.count_nonzero(steps) / 10


def _whole_numbers(cells: Cells) -> np.ndarray | None:
    """A column of whole numbers as floats, with NaN for any odd cell."""
    if not (is_text(cells) or is_numeric(cells)):
        return None
    texts = [str(cell).removesuffix(".0") for cell in sample(cells)]
    if sum(map(str.isdecimal, texts)) <= 0.8 * len(texts):
        return None
    return _numbers(cells)


def _numbers(cells: Cells) -> np.ndarray:
    if is_text(cells):
        cells = pc.if_else(pc.match_substring_regex(cells, r"^[0-9]{1,15}(\.0*)?$"), cells, None)
    values = cells.cast(pa.float64(), safe=False).to_numpy()
    return np.where((values >= 0) & (values < 1e15) & (values == np.floor(values)), values, np.nan)


def _within(values: np.ndarray | None, low: float, high: float) -> bool:
    if values is None or np.isnan(values).all():
        return False
    return bool(np.mean((values < low) | (values > high)) <= 0.01)


def stamp_in(table: Table, name: str) -> Spelling | None:
    """Digits such as 2403140610, if they make more sense as a date than as a count."""
    counts = _whole_numbers(table.columns[name][:_JUDGED_ROWS])
    if counts is None or np.isnan(counts).all():
        return None
    longest = len(str(int(np.nanmax(counts))))
    # No Unix time of a reading lies after 2036, and a column called "date" counts nothing.
    plain = longest == 10 and np.nanmin(counts) > 2.1e9
    plain |= longest in (6, 7, 8) and is_time_name(name) and "dat" in name.lower()
    for width, pattern, spelling in _STAMPS:
        if longest in (width, width - 1):
            write = partial(_respelt, name, width, pattern, spelling)
            texts = write(Table("", {name: table.columns[name][:_JUDGED_ROWS]})).drop_null()
            for moments in _moments(texts.to_pylist()):
                even = evenness(moments)
                if _in_order(moments) and (plain or even > max(evenness(counts), 0.5)):
                    return Spelling((name,), write)
    return None


def _respelt(name: str, width: int, pattern: str, spelling: str, table: Table) -> Cells:
    digits = pc.utf8_lpad(as_text(table.columns[name]), width, "0")
    return pc.replace_substring_regex(digits, pattern, spelling)


def _moments(texts: list[str]) -> Iterator[np.ndarray]:
    """The texts as seconds, in each order of day, month and year that reads them all."""
    by_order, clocks = [], []
    for text in texts:
        day, clock = dates.split_time(text)
        by_order.append(dates.read_date(day))
        if not any(by_order[-1]) or (time := dates.read_time_of_day(clock)) is None:
            return
        clocks.append(time.microseconds / 1e6)
    for days in zip(*by_order, strict=True):
        if all(days):
            yield np.array([day.toordinal() * _DAY for day in days]) + np.array(clocks)


def date_in_parts(table: Table) -> tuple[Spelling, Spelling | None] | None:
    """A date from columns for the year, month and day or day of the year, and its time of day."""
    for names, named in _date_candidates(table):
        days = days_in(table, names)
        if np.mean(np.isnan(days)) > (0.5 if named else 0.01):
            continue
        clock = time_of_day(table, days, names, sure=named)
        moments = days * _DAY + (0 if clock is None else clock[1])
        enough = len(np.unique(moments)) >= max(12, len(moments) / 100)
        # A set point of 2000 beside any counter would pass for a year and its days.
        new_year = len(np.unique(_numbers_in(table, names[0]))) > 1
        shown = len(names) == 3 or clock is not None or new_year or names_part(names[0], "year")
        if named or (enough and shown and _in_order(moments) and evenness(moments) > 0.8):
            return Spelling(
                tuple(filter(None, names)), partial(_written_days, names)
            ), clock and clock[0]
    return None


def _date_candidates(table: Table) -> Iterator[tuple[tuple[str, ...], bool]]:
    """Columns for the year, the month and the day, and whether their names say so."""
    names = list(table.columns)
    year, month, day, ordinal = (
        next((name for name in names if names_part(name, part)), None)
        for part in ("year", "month", "day", "day of year")
    )
    if year and month and day:
        yield (year, month, day), True
    if year and ordinal and not month:
        yield (year, ordinal), True
    for at, name in enumerate(names[:12]):
        if _within(_whole_numbers(table.columns[name][:_JUDGED_ROWS]), 1900, 2100):
            after, before = names[at + 1 : at + 3], names[max(at - 2, 0) : at]
            for rest in (after, before[::-1], before):
                if len(rest) == 2:
                    yield (name, *rest), False
            if after and (name == year or at < 3):
                are_months = _within(_whole_numbers(table.columns[after[0]][:_JUDGED_ROWS]), 1, 12)
                if are_months and len(np.unique(_numbers_in(table, name))) > 1:
                    yield (name, after[0], ""), False
                elif after[0] != month:
                    yield (name, after[0]), False
    if year and month and not day:
        yield (year, month, ""), True


def days_in(table: Table, names: Sequence[str]) -> np.ndarray:
    """Days since 1970, or NaN where there is no such date. A day with no column is the first."""
    parts = [_numbers_in(table, name) for name in names]
    year, month, day = parts if len(parts) == 3 else (parts[0], np.ones(len(table)), parts[1])
    year = year + np.where(year < 69, 2000, np.where(year < 100, 1900, 0))
    known = (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(known, (year - 1970) * 12 + month - 1, 0).astype("int64")
    first, beyond = (
        (months + later).astype("datetime64[M]").astype("datetime64[D]").astype("int64")
        for later in (0, 1 if len(parts) == 3 else 12)
    )
    return np.where(known & (first + day <= beyond), first + day - 1, np.nan)


def _numbers_in(table: Table, name: str) -> np.ndarray:
    if not name:
        return np.ones(len(table))
    cells = table.columns[name]
    if is_text(cells) and names_part(name, "month") and _whole_numbers(cells) is None:
        coded = pc.dictionary_encode(cells.fill_null("").combine_chunks())
        days = [dates.read_date(f"1 {text} 2000")[0] for text in coded.dictionary.to_pylist()]
        return np.array([day.month if day else np.nan for day in days])[coded.indices.to_numpy()]
    return _numbers(cells) if is_text(cells) or is_numeric(cells) else np.full(len(table), np.nan)


def _written_days(names: Sequence[str], table: Table) -> Cells:
    days = days_in(table, names)
    stamps = pa.array(np.nan_to_num(days).astype("int32"), pa.date32(), mask=np.isnan(days))
    # What is no date stays as it was written, to be shown in a message.
    parts = [as_text(table.columns[name]) for name in names if name]
    return pc.coalesce(stamps.cast(pa.string()), pc.binary_join_element_wise(*parts, " | "))


def time_of_day(
    table: Table, days: np.ndarray, beside: Sequence[str], *, sure: bool
) -> tuple[Spelling, np.ndarray] | None:
    """The columns of numbers that give the time of day, and each row's seconds since midnight.

    `days` numbers the dates in the columns `beside`. Unless `sure`, a column that is merely called
    "time" may be a duration, so the dates must repeat.
    """
    names = [name for name in table.columns if name not in beside]
    start = max(map(list(table.columns).index, filter(None, beside)))
    following = list(table.columns)[start + 1 : start + 3] + (names[:12] if len(names) > 1 else [])
    named = [name for name in names if is_time_name(name) or names_part(name, "hour", "clock")]
    repeats = len(np.unique(days)) <= 0.75 * len(days)
    for name in dict.fromkeys(named + following) if sure or repeats else ():
        values = _whole_numbers(table.columns[name])
        if values is None or could_name_machines(name):
            continue
        readings = [
            _with_minutes(table, days, {name: unit})
            for unit in _units(values)
            if _fits(values, unit)
        ]
        if not readings:
            continue
        units, seconds = max(readings, key=lambda each: round(evenness(days * _DAY + each[1]), 2))
        if name in named or _is_clock(table.columns[name], values, days, seconds):
            return Spelling(tuple(units), partial(_written_clock, units)), seconds
    return None


class _Unit(NamedTuple):
    """`seconds` for each count from `first` on, or else this many digits like 1430."""

    seconds: int
    first: int = 0
    digits: int = 0


def _units(values: np.ndarray) -> list[_Unit]:
    if _within(values, 0, 24):
        return [_Unit(3600)]
    first, count = int(np.nanmin(values)), len(np.unique(values[~np.isnan(values)]))
    slots = [_Unit(_DAY // count, first)] if count in _SLOTS_OF_A_DAY and first <= 1 else []
    return [_Unit(0, digits=4), _Unit(0, digits=6), *slots, _Unit(60), _Unit(1)]


def _fits(values: np.ndarray, unit: _Unit) -> bool:
    return np.mean(np.isnan(_seconds(values, unit)) & ~np.isnan(values)) <= 0.01


def _seconds(values: np.ndarray, unit: _Unit) -> np.ndarray:
    if unit.digits:
        values = values * 10 ** (6 - unit.digits)
        minute, second = values // 100 % 100, values % 100
        seconds = np.where(
            (minute < 60) & (second < 60), values // 10_000 * 3600 + minute * 60 + second, np.nan
        )
    else:
        seconds = (values - unit.first) * unit.seconds
    return np.where((seconds >= 0) & (seconds <= _DAY), seconds, np.nan)


def _with_minutes(
    table: Table, days: np.ndarray, units: dict[str, _Unit]
) -> tuple[dict[str, _Unit], np.ndarray]:
    """Hours go on in a column of minutes, and those in one of seconds."""
    names = list(table.columns)
    seconds = _seconds_in(units, table)
    for part, size in (("minute", 60), ("second", 1)):
        last = list(units)[-1]
        if units[last].seconds != size * 60:
            break
        later = names[names.index(last) + 1 :]
        name = next((name for name in later if names_part(name, part)), later[0] if later else "")
        values = _whole_numbers(table.columns[name]) if name else None
        if values is None or not _within(values, 0, 59):
            break
        moments, finer = days * _DAY + seconds, days * _DAY + seconds + values * size
        tells_apart = len(np.unique(finer)) > 1.5 * len(np.unique(moments))
        # "min" and "mm" are also a minimum and rain, unless they follow the hour.
        if not (names_part(name, part) and name == later[0]) and not (
            tells_apart and _in_order(finer) and evenness(finer) > 0.98
        ):
            break
        units, seconds = units | {name: _Unit(size)}, seconds + values * size
    return units, seconds


def _is_clock(cells: Cells, values: np.ndarray, days: np.ndarray, seconds: np.ndarray) -> bool:
    """A clock runs on through midnight and the full hour, unlike the numbers of a few machines."""
    moments = days * _DAY + seconds
    distinct = np.unique(moments[~np.isnan(moments)])
    if len(distinct) < 2 * len(np.unique(days)) or not _in_order(moments):
        return False
    texts = sample(as_text(cells))
    if {len(text) for text in texts} in ({4}, {6}) and np.nanmax(values) > 100 > np.nanmin(values):
        return True
    steps = np.diff(distinct)
    overnight = steps[np.diff(distinct // _DAY) > 0]
    if len(overnight):
        return evenness(moments) > 0.8 and bool(np.median(overnight) == np.median(steps))
    return evenness(moments) > max(evenness(values), 0.8)


def _seconds_in(units: dict[str, _Unit], table: Table) -> np.ndarray:
    return np.sum([_seconds(_numbers_in(table, name), units[name]) for name in units], axis=0)


def _written_clock(units: dict[str, _Unit], table: Table) -> Cells:
    seconds, codes = np.unique(
        np.nan_to_num(_seconds_in(units, table), nan=-1), return_inverse=True
    )
    texts = [
        f"{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}" if s >= 0 else "??:??"
        for s in seconds.astype(int).tolist()
    ]
    return pa.chunked_array([pa.array(texts, pa.string()).take(codes)])
