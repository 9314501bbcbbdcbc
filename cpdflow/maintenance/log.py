"""The maintenance log, and what the sensors say about each of its work orders."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta, tzinfo
from functools import lru_cache
from numbers import Real
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from cpdflow.errors import InputError
from cpdflow.events.event import Event
from cpdflow.reading.names import machine_key

Status = Literal[
    "confirmed",
    "dated differently",
    "change nearby",
    "no visible effect",
    "outside the data",
    "unrecorded",
]

_DAY = pd.Timedelta(days=1)
_NO_TIME = pd.Timedelta(0)
# People log times to about the hour, however fast the sensors are read.
_LEAST_TOLERANCE = pd.Timedelta(hours=1)
# Paperwork is rarely more than a fortnight early or late.
_SEARCH = pd.Timedelta(days=14)
_COLUMNS = ["status", "logged", "logged_end", "detected", "offset_days"]
_COLUMNS += ["machine", "reference", "description"]


@dataclass(frozen=True)
class WorkOrder:
    """One entry of a maintenance log. A time at midnight stands for that whole day."""

    start: pd.Timestamp
    end: pd.Timestamp | None = None
    machine: str = ""
    description: str = ""
    reference: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "start", _order_time(self.start))
        object.__setattr__(self, "end", None if pd.isna(self.end) else _order_time(self.end))
        if self.end is not None and self.end.date() < self.start.date():
            raise InputError(
                f"A work order ends on {self.end:%Y-%m-%d}, before it starts on "
                f"{self.start:%Y-%m-%d}. Correct its dates."
            )

    @property
    def machine_keys(self) -> frozenset[str]:
        """The `machine_key` of each name in `machine`, for an index of a fleet's orders."""
        return _listed_keys(self.machine)

    def concerns(self, machine: str) -> bool:
        """Whether the order names this machine or none. Case, spaces and hyphens do not count.

        An order may list several names, separated by commas or semicolons.
        """
        return not self.machine or machine_key(machine) in self.machine_keys

    def to_dict(self) -> dict[str, Any]:
        """The order as JSON values, with ISO 8601 times."""
        end = None if self.end is None else self.end.isoformat()
        return vars(self) | {"start": self.start.isoformat(), "end": end}


def _order_time(given: Any) -> pd.Timestamp:
    # pandas would take a number for nanoseconds since 1970.
    with suppress(TypeError, ValueError):
        if not isinstance(given, Real) and not pd.isna(time := pd.Timestamp(given)):
            return time
    raise InputError(f"A work order needs a date such as 2024-01-31, not {given!r}.")


@dataclass(frozen=True)
class LogEntry:
    """A work order, an event, or the two matched.

    `offset` is how much later the sensors date the work than the log does.
    """

    status: Status
    order: WorkOrder | None = None
    event: Event | None = None
    offset: pd.Timedelta | None = None

    @property
    def outcome(self) -> str:
        """The status as people are shown it. To them, "confirmed" is a person's verdict."""
        return "matched" if self.status == "confirmed" else self.status

    @property
    def time(self) -> pd.Timestamp:
        """The sensors' date where there is one, otherwise the log's."""
        if self.event is not None:
            return self.event.time
        assert self.order is not None
        return self.order.start

    def _row(self) -> dict[str, Any]:
        order = self.order
        return {
            "status": self.status,
            "logged": order and order.start,
            "logged_end": order and order.end,
            "detected": self.event and self.event.time,
            "offset_days": None if self.offset is None else self.offset / _DAY,
            "machine": order.machine if order else "",
            "reference": order.reference if order else "",
            "description": order.description if order else "",
        }


@dataclass(frozen=True)
class LogComparison:
    """Every work order and every unrecorded service, in time order."""

    entries: tuple[LogEntry, ...]

    def having(self, status: Status) -> list[LogEntry]:
        """The entries with this status."""
        if status not in get_args(Status):
            raise InputError(f"{status!r} is not a status. Use one of {get_args(Status)}.")
        return [entry for entry in self.entries if entry.status == status]

    def counts(self) -> dict[str, int]:
        """How many entries have each status."""
        return {status: len(self.having(status)) for status in get_args(Status)}

    def to_frame(self) -> pd.DataFrame:
        """One row per entry."""
        frame = pd.DataFrame([entry._row() for entry in self.entries], columns=_COLUMNS)
        times = {name: pd.to_datetime(frame[name]) for name in _COLUMNS[1:4]}
        return frame.assign(**times).astype({"offset_days": "float64"})

    def to_dict(self) -> dict[str, Any]:
        """The counts and the entries as JSON values, with ISO 8601 times."""
        entries = [
            {
                name: value.isoformat() if isinstance(value, pd.Timestamp) else value
                for name, value in entry._row().items()
            }
            for entry in self.entries
        ]
        return {"counts": self.counts(), "entries": entries}


@lru_cache(maxsize=100_000)
def _listed_keys(names: str) -> frozenset[str]:
    listed = [name for part in names.split(";") for name in (part, *re.split(r"[,&]", part))]
    return frozenset(machine_key(name) for name in (names, *listed) if name.strip() or not names)


def default_tolerance(period: timedelta) -> pd.Timedelta:
    """How far an event may lie from an order and match it, for readings `period` apart."""
    return max(pd.Timedelta(period), _LEAST_TOLERANCE)


def compare(
    events: Sequence[Event],
    orders: Iterable[WorkOrder],
    times: pd.Index,
    *,
    tolerance: pd.Timedelta | None = None,
    search: pd.Timedelta | None = None,
) -> LogComparison:
    """Match work orders to events, one to one.

    Args:
        events: what `detect` found.
        orders: the machine's work orders.
        times: the times of the readings, which give the span and the sampling.
        tolerance: how far an order may lie from an event's 90% range and still match.
            By default one sampling period, and at least an hour.
        search: how far it may lie from a service and be the same work, dated differently.
            By default 14 days, or three times the tolerance if that is more.
    """
    if not isinstance(times, pd.DatetimeIndex) or times.empty:
        raise InputError(
            "The log cannot be compared with readings that have no times. "
            "Set time_column (--time-column), or leave the log out."
        )
    for name, reach in (("tolerance", tolerance), ("search", search)):
        if reach is not None and not (isinstance(reach, timedelta) and reach >= _NO_TIME):
            raise InputError(f"{name} must be a time such as pd.Timedelta(days=3), not {reach!r}.")
    times = times.unique().sort_values()
    if tolerance is None:
        tolerance = default_tolerance(times.diff().median() if len(times) > 1 else _NO_TIME)
    search = max(_SEARCH, 3 * tolerance) if search is None else max(search, tolerance)

    spans = [_span(order, times.tz) for order in orders]
    matches = _match(spans, events, _distances(spans, events, times), tolerance, search)
    entries = [matches.get(row) or _unmatched(span, times) for row, span in enumerate(spans)]
    matched = {id(entry.event) for entry in matches.values()}
    entries += [
        LogEntry("unrecorded", event=event)
        for event in events
        if event.maintenance and id(event) not in matched
    ]
    return LogComparison(tuple(sorted(entries, key=lambda entry: entry.time)))


@dataclass(frozen=True)
class _Span:
    """An order on the data's clock, and the last moment that its dates cover."""

    order: WorkOrder
    last: pd.Timestamp


def _span(order: WorkOrder, zone: tzinfo | None) -> _Span:
    if not isinstance(order, WorkOrder):
        raise InputError(f"{order!r} is not a WorkOrder. Give the log to read_log first.")
    last = order.start if order.end is None else order.end
    if last == last.normalize():
        last += _DAY - pd.Timedelta(microseconds=1)
    end = None if order.end is None else _on_clock(order.end, zone)
    return _Span(replace(order, start=_on_clock(order.start, zone), end=end), _on_clock(last, zone))


def _on_clock(time: pd.Timestamp, zone: tzinfo | None) -> pd.Timestamp:
    """Where only one side names its zone, both are taken to read the same wall clock."""
    if time.tz is not None and zone is not None:
        return time.tz_convert(zone)
    return time.tz_localize(zone, ambiguous=True, nonexistent="shift_forward")


def _distances(spans: list[_Span], events: Sequence[Event], times: pd.DatetimeIndex) -> np.ndarray:
    """Seconds from each order to each event's interval; 0 where they overlap."""
    starts = np.array([span.order.start.timestamp() for span in spans])[:, None]
    lasts = np.array([span.last.timestamp() for span in spans])[:, None]
    earliest = np.array([_opening(event, times).timestamp() for event in events])
    latest = np.array([_closing(event).timestamp() for event in events])
    return np.maximum(0, np.maximum(earliest - lasts, starts - latest))


def _opening(event: Event, times: pd.DatetimeIndex) -> pd.Timestamp:
    """The work may have been done at any time since the reading before, as in a shutdown."""
    return min(event.earliest, times[max(times.searchsorted(event.time) - 1, 0)])


def _closing(event: Event) -> pd.Timestamp:
    return event.latest if event.end is None else max(event.latest, event.end)


def _match(
    spans: list[_Span],
    events: Sequence[Event],
    distances: np.ndarray,
    tolerance: pd.Timedelta,
    search: pd.Timedelta,
) -> dict[int, LogEntry]:
    """The entry of each matched order, by its position.

    Services are paired first: those whose dates agree, then those further away. A step can
    match an order that is left, but not move it. Any other event at its date is only a hint.
    """
    service = np.array([event.maintenance for event in events], dtype=bool)
    step = np.array([event.kind == "step" for event in events], dtype=bool)
    offsets = np.array([[_offset(span, event) / _DAY for event in events] for span in spans])
    rounds: list[tuple[Status, pd.Timedelta, np.ndarray]] = [
        ("confirmed", tolerance, service),
        ("dated differently", search, service),
        ("confirmed", tolerance, step),
        ("change nearby", tolerance, ~service),
    ]
    matches: dict[int, LogEntry] = {}
    free = np.ones(distances.shape, dtype=bool)
    for status, reach, eligible in rounds:
        allowed = free & eligible & (distances <= reach.total_seconds())
        for row, column in _closest_pairs(np.abs(offsets), allowed):
            span, event = spans[row], events[column]
            matches[row] = LogEntry(status, span.order, event, _offset(span, event))
            free[row, :] = free[:, column] = False
    return matches


def _closest_pairs(costs: np.ndarray, allowed: np.ndarray) -> list[tuple[int, int]]:
    """As many allowed pairs as possible, and among those the ones of least total cost."""
    if not allowed.any():
        return []
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(np.where(allowed, costs, costs[allowed].sum() + 1))
    return [
        (row, column) for row, column in zip(rows, columns, strict=True) if allowed[row, column]
    ]


def _offset(span: _Span, event: Event) -> pd.Timedelta:
    order = span.order
    if event.time < order.start:
        return event.time - order.start
    if event.time <= span.last:
        return _NO_TIME
    return event.time - (order.start if order.end is None else order.end)


def _unmatched(span: _Span, times: pd.DatetimeIndex) -> LogEntry:
    """An effect can be seen only with readings on both sides of the work."""
    inside = times[0] < span.order.start and span.last < times[-1]
    return LogEntry("no visible effect" if inside else "outside the data", span.order)
