"""The traces that mark events, work orders and alarms on a figure."""

import textwrap
from typing import Any

from cpdflow.events.event import Time
from cpdflow.report import log_comparison, story
from cpdflow.report.history import History
from cpdflow.report.time_labels import TimeLabels, moment
from cpdflow.report.views import EventView

Json = dict[str, Any]

# The same colours as in assets/report.css.
SERVICE, CHANGE, ORDER, ALARM = "#0b7a6b", "#b25e09", "#5b4bb5", "#b42318"

_MOST_MARKS = 1000
_MOST_NUMBERED = 40
_BACKDROP_AXIS, _STRIP_AXIS = "y", "y2"
# Plotly reads tags and entities in labels, %{...} in hover text and $...$ as mathematics.
_MARKUP = {ord(character): f"&#{ord(character)};" for character in "&<>%$"}


def plain(text: str) -> str:
    """Users' text, such that Plotly shows it as it is."""
    return text.translate(_MARKUP)


def mark_traces(history: History) -> list[Json]:
    """Every mark, services on top. `meta` gives each mark's event, or 0 if it has none."""
    others = {number: view for number, view in history.events.items() if not view.event.maintenance}
    traces = [
        *_event_traces(history.clock, others, "Other change", CHANGE, "dot", "square"),
        *_event_traces(
            history.clock, history.services, "Likely service", SERVICE, "solid", "circle"
        ),
        _order_markers(history),
        _alarm_markers(history),
    ]
    return [trace for trace in traces if trace["x"]]


def _event_traces(
    clock: TimeLabels, events: dict[int, EventView], name: str, colour: str, dash: str, symbol: str
) -> list[Json]:
    events = dict(list(events.items())[-_MOST_MARKS:])
    traces = [
        *_backdrop(clock, list(events.values()), name, colour, dash),
        _event_markers(clock, events, name, colour, symbol),
    ]
    return [trace | {"meta": list(events)} for trace in traces]


def _hover(heading: str, text: str) -> str:
    lines = textwrap.wrap(text, 48, max_lines=4, placeholder=" …")
    return "<br>".join([f"<b>{plain(heading)}</b>", *map(plain, lines)])


def _backdrop(
    clock: TimeLabels, views: list[EventView], name: str, colour: str, dash: str
) -> list[Json]:
    """A band over each event's interval, and through an excursion; a line at its time."""
    bands: list[Any] = []
    lines: list[Any] = []
    for view in views:
        start, end = map(clock.coordinate, view.interval)
        bands += [start, start, end, end, None]
        lines += [clock.coordinate(view.time)] * 2 + [None]
    shared = {"yaxis": _BACKDROP_AXIS, "hoverinfo": "skip", "name": name, "legendgroup": name}
    band = {"x": bands, "y": [0, 1, 1, 0, None] * len(views), "mode": "none", "showlegend": False}
    line = {"x": lines, "y": [0, 1, None] * len(views), "mode": "lines"}
    return [
        shared | band | {"fill": "toself", "fillcolor": colour, "opacity": 0.11},
        shared | line | {"line": {"color": colour, "width": 1.1, "dash": dash}},
    ]


def _markers(
    clock: TimeLabels, name: str, times: list[Time], hovers: list[str], level: int
) -> Json:
    return {
        "name": name,
        "x": [clock.coordinate(time) for time in times],
        "y": [level] * len(times),
        "yaxis": _STRIP_AXIS,
        "mode": "markers",
        "hovertext": hovers,
        "hoverinfo": "text",
    }


def _event_markers(
    clock: TimeLabels, events: dict[int, EventView], name: str, colour: str, symbol: str
) -> Json:
    hovers = [
        _hover(f"{number}. {story.title(view.event)}", clock.text(view.time))
        for number, view in events.items()
    ]
    numbered = len(events) <= _MOST_NUMBERED
    return _markers(clock, name, [view.time for view in events.values()], hovers, 0) | {
        "mode": "markers+text" if numbered else "markers",
        "text": [str(number) for number in events],
        "textfont": {"color": "white", "size": 11},
        "marker": {"color": colour, "symbol": symbol, "size": 18 if numbered else 7},
        "legendgroup": name,
        "showlegend": False,
    }


def _order_markers(history: History) -> Json:
    """Work orders within the readings: an old one would stretch the time axis."""
    first, last = map(moment, history.span or (0, 0))
    orders = [
        (entry.order.start, log_comparison.log_row(history, entry))
        for entry in history.log
        if entry.order and (entry.event or first <= moment(entry.order.start) <= last)
    ][-_MOST_MARKS:]
    hovers = [
        _hover(f"Work order, {row.logged}: {row.outcome.text}", row.work) for _, row in orders
    ]
    symbols = ["diamond" if row.number else "diamond-open" for _, row in orders]
    markers = _markers(history.clock, "Work order", [time for time, _ in orders], hovers, -21)
    markers["meta"] = [row.number or 0 for _, row in orders]
    return markers | {"marker": {"color": ORDER, "symbol": symbols, "size": 9}}


def _alarm_markers(history: History) -> Json:
    clock, rows = history.clock, log_comparison.alarm_rows(history)[-_MOST_MARKS:]
    hovers = [_hover(f"Alarm, {clock.text(row.alarm.time)}", row.outcome.text) for row in rows]
    symbols = [
        "triangle-up" if row.number or row.alarm.open else "triangle-up-open" for row in rows
    ]
    markers = _markers(clock, "Alarm", [row.alarm.time for row in rows], hovers, -23)
    return markers | {"marker": {"color": ALARM, "symbol": symbols, "size": 9}}
