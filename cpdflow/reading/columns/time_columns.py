"""A column of text or numbers as times."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cpdflow.errors import InputError
from cpdflow.reading import dates
from cpdflow.reading.columns.order import Calendar
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import Cells, Table, as_text, encode, sample

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?(Z|[+-]\d\d:\d\d)?)?")
_DATE_THEN_CLOCK = re.compile(r"[^ :]+ \d?\d:\d\d[^ /–—~]*(?: [AP]M)?")
# A clock has an offset for summer and one for winter, and a file may join a few clocks.
_MOST_OFFSETS = 4
_END_OF_INTERVAL = re.compile(r"-\d\d?:\d\d")


class AmbiguousDatesError(InputError):
    """The dates can be read in more than one order. Other files of a set may settle it."""


def written_times(
    table: Table, cells: Cells, options: ReadOptions, *, regular: bool = True
) -> pd.DatetimeIndex:
    """The times in a column of text, with NaT for a cell that holds none.

    They are aware if the text gives offsets. `regular` says that even spacing is to be expected.
    """
    if pa.types.is_timestamp(cells.type):
        return pd.DatetimeIndex(cells.to_pandas()).as_unit("us")
    cells = as_text(cells)
    if options.time_format is not None and "%" in options.time_format:
        return _by_pattern(cells, options.time_format)
    times = _iso_times(cells)
    if times is not None:
        return times
    parts = _Parts.of(cells)
    order = options.time_format or _settle_order(table, cells, parts, regular)
    wall = parts.calendar.days[order][parts.date_codes]
    unread = np.isnan(wall) | (parts.microseconds < 0)
    counts = np.where(unread, 0, wall).astype("int64") * dates.DAY + parts.microseconds
    naive = pd.DatetimeIndex(counts.view("datetime64[us]")).where(~unread)
    return _with_offsets(table, cells, naive, parts, options)


def shared_order(columns: list[Cells], *, regular: bool) -> str | None:
    """The order of day and month that several columns show together, if they settle it."""
    chunks = [chunk for cells in columns for chunk in as_text(cells).chunks]
    orders = _Parts.of(pa.chunked_array(chunks, pa.string())).plausible_orders(regular)
    return orders[0] if len(orders) == 1 else None


def counted_times(counts: np.ndarray, counting: str) -> pd.DatetimeIndex:
    """Times from Excel's serial days, which are naive, or from a Unix epoch, which is in UTC."""
    if counting == "excel":
        seconds = (counts - dates.EXCEL_DAYS_TO_1970) * 86_400
        # A day's fraction is rarely written to better than a second.
        steps = np.diff(np.unique(seconds[np.isfinite(seconds)]))
        microseconds = seconds.round(3 if len(steps) and np.median(steps) < 0.9 else 0) * 1e6
    else:
        microseconds = counts * dates.MICROSECONDS[counting]
    readable = np.abs(microseconds) < 9e15
    whole = np.where(readable, microseconds, 0).round().astype("int64")
    times = pd.DatetimeIndex(whole.view("datetime64[us]")).where(readable)
    return times if counting == "excel" else times.tz_localize("UTC")


def without_placeholders(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A clock that was never set writes 1970, 1900 or the year 1, and "never" is the year 9999."""
    counts, year = times.as_unit("us").asi8, 365.25 * dates.DAY
    if not len(counts) or year <= counts.min() <= counts.max() <= 280 * year:
        return times
    years = counts / year + 1970
    odd = (years < 1500) | (years > 2250)
    early = (years < 1971) & ~odd
    if early.any() and (years > 1990).any() and not ((years >= 1971) & (years <= 1990)).any():
        odd |= early
    return times.where(~odd) if odd.any() else times


def _by_pattern(cells: Cells, pattern: str) -> pd.DatetimeIndex:
    aware = "%z" in pattern.lower()
    if "%z" in pattern and "%Z" in pattern:
        # pandas takes only one of the two, and the offset says more than the name.
        cells = pc.replace_substring_regex(cells, r" ?[A-Z]{3,5}( ?[+-]\d|$)", r"\1")
        pattern = re.sub(" ?%Z", "", pattern)
    try:
        times = pd.to_datetime(cells.to_pandas(), format=pattern, errors="coerce", utc=aware)
    except (ValueError, re.error) as error:
        raise InputError(
            f"time_format (--time-format) is {pattern!r}, which is no pattern ({error}). "
            'Write it like "%d/%m/%Y %H:%M".'
        ) from None
    return pd.DatetimeIndex(times).as_unit("us")


def _iso_times(cells: Cells) -> pd.DatetimeIndex | None:
    """The quick way, for a column that is ISO 8601 throughout."""
    matches = [_ISO.fullmatch(text) for text in sample(cells)]
    zones = {match[1] for match in matches if match}
    if (
        not all(matches)
        or not 0 < len(zones) <= _MOST_OFFSETS
        or (None in zones and len(zones) > 1)
    ):
        return None
    try:
        stamps = cells.cast(pa.timestamp("us", None if None in zones else "UTC"))
    except pa.ArrowInvalid:
        return None
    times = pd.DatetimeIndex(stamps.to_numpy())
    zone = zones.pop()
    if zone is None:
        return times
    offset = dates.zone_offset(zone) if pc.all(pc.ends_with(cells, zone)).as_py() else 0
    return times.tz_localize("UTC").tz_convert(dates.fixed_zone(offset or 0))


@dataclass(frozen=True)
class _Parts:
    """A column split into dates and times of day. Each distinct one is read only once.

    `microseconds` is each row's time of day, and negative where that cannot be read.
    """

    calendar: Calendar
    date_codes: np.ndarray
    microseconds: np.ndarray
    zones: list[str]
    clock_codes: np.ndarray

    @classmethod
    def of(cls, cells: Cells) -> "_Parts":
        day_cells, clock_cells = _split(cells)
        date_codes, day_texts = encode(day_cells)
        clock_codes, clock_texts = encode(clock_cells)
        clocks = [dates.read_time_of_day(text) or dates.TimeOfDay(-1, "") for text in clock_texts]
        microseconds = np.array([clock.microseconds for clock in clocks], dtype="int64")
        zones = [clock.zone for clock in clocks]
        written = set(filter(None, zones))
        if len(written) > _MOST_OFFSETS and all(map(_END_OF_INTERVAL.fullmatch, written)):
            zones = [""] * len(zones)
        return cls(
            Calendar.of(day_texts), date_codes, microseconds[clock_codes], zones, clock_codes
        )

    def plausible_orders(self, regular: bool) -> list[str]:
        clock = self.microseconds / dates.DAY if regular else None
        return self.calendar.plausible_orders(self.date_codes, clock)


def _split(cells: Cells) -> tuple[Cells, Cells]:
    """`dates.split_time` for a whole column."""
    for space in ("\u202f", "\xa0", "  "):
        if any(space in text for text in sample(cells)):
            cells = pc.replace_substring(cells, space, " ")
    if any(map(dates.needs_respelling, sample(cells))):
        for pattern, spelling in dates.RESPELLINGS:
            cells = pc.replace_substring_regex(cells, pattern, spelling)
    if all(map(_DATE_THEN_CLOCK.fullmatch, sample(cells))):
        halves = pc.split_pattern(cells, " ", max_splits=1)
        if pc.min(pc.list_value_length(halves)).as_py() == 2:
            return pc.list_element(halves, 0), pc.list_element(halves, 1)
    parts = pc.extract_regex(cells, dates.TIME_PARTS)
    before, clock, after = (pc.struct_field(parts, name) for name in ("before", "clock", "after"))
    day = pc.binary_join_element_wise(before, after, "")
    if parts.null_count == cells.null_count:
        return day, clock
    codes, texts = encode(pc.if_else(parts.is_null(), cells, None))
    days, clocks = zip(*map(dates.split_time, texts), strict=True)
    return (
        pc.coalesce(day, pa.array(days).take(codes)),
        pc.coalesce(clock, pa.array(clocks).take(codes)),
    )


def _settle_order(table: Table, cells: Cells, parts: _Parts, regular: bool) -> str:
    calendar = parts.calendar
    orders = parts.plausible_orders(regular)
    first, second = (calendar.days[order] for order in (orders * 2)[:2])
    # Orders that read different dates leave none open: those dates contradict each other.
    if (is_open := np.abs(first - second) > 0).any():
        code = int(np.argmax(is_open))
        row = int(np.argmax(parts.date_codes == code))
        one, other = (date(1970, 1, 1) + timedelta(int(days[code])) for days in (first, second))
        option = f'"{orders[0]}" or "{orders[1]}"'
        advice = (
            f"Set time_format (--time-format) to {option}."
            if regular
            else "Write the dates like 2024-01-31, or set read_log's time_format "
            f"(log_time_format in fleet.toml) to {option}."
        )
        raise AmbiguousDatesError(
            f"{table.name}, {table.place(row)}: {cells[row].as_py()!r} could be "
            f"{one.day} {one:%B %Y} or {other.day} {other:%B %Y}, and the other dates do not "
            f"settle it. {advice}"
        )
    contradiction = calendar.first_contradiction(orders[0])
    if contradiction is not None:
        row = int(np.argmax(parts.date_codes == contradiction))
        raise table.error(
            row,
            f"{cells[row].as_py()!r} has day and month in another order than other dates of its "
            "column; a spreadsheet may have converted some. Export the dates again like "
            "2024-01-31, or set time_format (--time-format).",
        )
    if len({days.tobytes() for days in calendar.days.values()}) > 1:
        table.notes.append(f"Read the dates as {orders[0]}.")
    return orders[0]


def _with_offsets(
    table: Table, cells: Cells, wall: pd.DatetimeIndex, parts: _Parts, options: ReadOptions
) -> pd.DatetimeIndex:
    """Apply the offsets that the cells give. One offset is kept as the zone; several give UTC."""
    seconds = {zone: dates.zone_offset(zone) for zone in set(parts.zones)}
    offsets = np.array([seconds[zone] for zone in parts.zones], dtype=float)[parts.clock_codes]
    named = np.array([bool(zone) for zone in parts.zones], dtype=bool)[parts.clock_codes]
    readable = np.asarray(wall.notna())
    if not (named & readable).any():
        return wall
    unknown = np.isnan(offsets) & readable
    if unknown.any() and options.timezone is None:
        row = int(np.argmax(unknown))
        fault = "a zone with no single meaning" if named[row] else "no offset, unlike other rows"
        raise table.error(
            row,
            f"{cells[row].as_py()!r} has {fault}. "
            'Set timezone (--timezone) to the zone of the clock, such as "America/Chicago".',
        )
    if (unknown == readable).all():
        return wall
    shift = (np.nan_to_num(offsets) * 1e6).astype("int64").view("timedelta64[us]")
    times = (wall - shift).tz_localize("UTC")
    if unknown.any():
        summer = np.array([zone.endswith(("DT", "BST")) for zone in parts.zones])[parts.clock_codes]
        zone = dates.find_zone(str(options.timezone))
        local = wall.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")
        return times.where(~unknown, local.tz_convert("UTC"))
    distinct = np.unique(offsets[readable])
    return times.tz_convert(dates.fixed_zone(distinct[0] if len(distinct) == 1 else 0))
