"""Plain aligned tables. In a pipe each row is one line; on a terminal it is made to fit."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from rich.cells import cell_len, set_cell_size

from cpdflow.cli.printing import printable
from cpdflow.events.event import Event
from cpdflow.maintenance.outlook import Outlook
from cpdflow.report import log_comparison, planning, role_summary, story, words
from cpdflow.report.history import History
from cpdflow.report.time_labels import DAY, HOUR, MINUTE, TimeLabels, moment

_GUTTER = "  "
_NARROWEST_LAST_COLUMN = 24
_RANGE, _COMPONENT, _CHANCE, _CHANGE = "90% range", "component", "p(service)", "change"
_UNITS = (("d", DAY), ("h", HOUR), ("m", MINUTE))


def detection_lines(history: History, width: int | None) -> list[str]:
    """The services, the other changes, what the columns were taken for, the log, what is due."""
    events = [history.events[number].event for number in sorted(history.events)]
    lines = event_lines(events, {}, width) if events else ["No events."]
    taken = " ".join(
        f"Taken as {role}: {names}."
        for role, names in role_summary.taken_as(history.machine.survey)
    )
    lines += ["", *_wrapped(taken, width)]
    lines += ["", *log_lines(history, width)] if history.log else []
    told = [planning.sentence(history.clock, each) for each in history.outlooks]
    if "service_cost" in history.machine.settings:
        told += [planning.cheapest(history)]
    return lines + [""] * bool(told) + [line for each in told for line in _wrapped(each, width)]


def event_lines(
    events: Sequence[Event], columns: Mapping[str, list[Any]], width: int | None
) -> list[str]:
    """One row for each event, after the given columns."""
    clocks = _clocks(events)
    table = {
        name: ["" if cell is None else str(cell) for cell in cells]
        for name, cells in columns.items()
    }
    table |= {
        "time": [clocks[getattr(each.time, "tz", None)].iso(each.time) for each in events],
        _RANGE: [_range(each) for each in events],
        "event": ["service" if each.maintenance else each.kind for each in events],
        _CHANCE: [story.chance(each) or "-" for each in events],
        _COMPONENT: [each.component or "-" for each in events],
        _CHANGE: [_change(each) for each in events],
    }
    for name in (_CHANCE, _COMPONENT):
        if set(table[name]) <= {"-"}:
            del table[name]
    rows = [list(table), *map(list, zip(*table.values(), strict=True))]
    if width is None:
        return _aligned(rows, width)
    rows, left_out = _narrowed(rows, width)
    hint = f"A wider terminal also shows: {', '.join(left_out)}."
    return _aligned(rows, width) + (["", hint] if left_out else [])


def log_lines(history: History, width: int | None) -> list[str]:
    """One row for each work order and each unrecorded service."""
    rows = [["log", "logged", "sensors", "work order"]]
    for entry in history.log:
        logged = history.clock.iso(entry.order.start) if entry.order else "-"
        detected = history.clock.iso(entry.event.time) if entry.event else "-"
        work = log_comparison.log_row(history, entry).work
        rows.append([entry.outcome, logged.removesuffix(" 00:00"), detected, work])
    return _aligned(rows, width)


def outlook_lines(outlooks: Sequence[tuple[str, Outlook]], width: int | None) -> list[str]:
    """One row for each machine and component."""
    rows = [["machine", "component", "worn", "state", "due", _RANGE]]
    for machine, each in outlooks:
        iso = planning.due_clock(TimeLabels.for_times([each.as_of]), each).iso
        due, first, last = (
            "-" if time is None else iso(time) for time in (each.due, each.earliest, each.latest)
        )
        worn = "-" if each.wear is None else f"{each.wear:.0%}"
        reach = each.reason or f"{first} to {last}"
        rows.append([machine, each.component, worn, each.state or "-", due, reach])
    return _aligned(rows, width)


def _clocks(events: Sequence[Event]) -> dict[Any, TimeLabels]:
    """A clock for each zone, so that every time is shown as its own machine saw it."""
    zones: dict[Any, list] = {}
    for event in events:
        zones.setdefault(getattr(event.time, "tz", None), []).append(event.time)
    return {zone: TimeLabels.for_times(times) for zone, times in zones.items()}


def _range(event: Event) -> str:
    """The interval as distances from the event's time, such as "-2d +1d"."""
    before = moment(event.time) - moment(event.earliest)
    after = moment(event.latest) - moment(event.time)
    if not before and not after:
        return "exact"
    unit, size = "", 1
    if isinstance(event.time, pd.Timestamp):
        widest = max(abs(before), abs(after))
        fitting = (
            (unit, size)
            for unit, size in _UNITS
            if widest >= 3 * size or before % size == after % size == 0
        )
        unit, size = next(fitting, ("s", 1))
    first, last = math.floor(-before / size), math.ceil(after / size)
    return f"{first or -0.0:+.0f}{unit} {last:+}{unit}"


def _change(event: Event) -> str:
    if not event.sensors:
        return ""
    own = (each for each in event.sensors if event.maintenance and each.name == event.component)
    change = next(own, event.sensors[0])
    if event.kind == "slope":
        slopes = (change.slope_before, change.slope_after)
        before, after = (words.number(slope, 2, signed=True) for slope in slopes)
        after += "/day" if isinstance(event.time, pd.Timestamp) else "/reading"
    else:
        before, after = words.before_and_after(change.before, change.after)
    others = f", {len(event.sensors) - 1} more" if len(event.sensors) > 1 else ""
    return f"{change.name} " + f"{before} -> {after}".replace("−", "-") + others


def _narrowed(rows: list[list[str]], width: int) -> tuple[list[list[str]], list[str]]:
    """Leave out the least telling columns until the rest fit, and name those left out."""
    columns = {column[0]: column for column in zip(*rows, strict=True)}
    needs = {name: max(map(cell_len, column)) for name, column in columns.items()}
    needs[_CHANGE] = min(needs[_CHANGE], _NARROWEST_LAST_COLUMN)
    for name in (_CHANGE, _COMPONENT, _CHANCE, _RANGE):
        if sum(needs.values()) + len(_GUTTER) * (len(needs) - 1) > width:
            needs.pop(name, None)
    kept = [list(row) for row in zip(*(columns[name] for name in needs), strict=True)]
    return kept, [name for name in columns if name not in needs]


def _wrapped(text: str, width: int | None) -> list[str]:
    text = printable(text)
    return textwrap.wrap(text, width, break_on_hyphens=False) if width else [text]


def _aligned(rows: list[list[str]], width: int | None) -> list[str]:
    """Pad the columns, and wrap the last one if it has the room."""
    rows = [[printable(cell) for cell in row] for row in rows]
    sizes = [max(map(cell_len, column)) + len(_GUTTER) for column in zip(*rows, strict=True)][:-1]
    room = (width or 0) - sum(sizes)
    lines = []
    for *cells, last in rows:
        head = "".join(map(set_cell_size, cells, sizes))
        wraps = room >= _NARROWEST_LAST_COLUMN and len(last) > room
        first, *rest = textwrap.wrap(last, room, break_on_hyphens=False) if wraps else [last]
        lines += [(head + first).rstrip(), *(" " * sum(sizes) + line for line in rest)]
    return lines
