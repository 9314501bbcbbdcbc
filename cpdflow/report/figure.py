"""Plotly figures as plain dictionaries, which are far quicker to make than its objects.

A figure has three kinds of axis: each sensor's own, a backdrop for the lines and bands that
cross all sensors, and a strip on top for the markers of events, work orders and alarms.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cpdflow.report.history import History
from cpdflow.report.line_points import Line, sensor_lines
from cpdflow.report.marks import Json, mark_traces, plain
from cpdflow.report.panels import Panel, folded_panels, opening_panels
from cpdflow.report.time_labels import TimeLabels

# The same colours and type as in assets/report.css.
INK, MUTED, READING, GRID = "#1b2430", "#5b6675", "#9fb0c3", "rgba(27,36,48,0.08)"
FONT = '-apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, "Liberation Sans", Arial, sans-serif'
CONFIG = {"displayModeBar": False, "showSendToCloud": False, "showTips": False}

MOST_POINTS = 8000
# At up to 40 bytes a point, these and Plotly's 4.8 MB leave room for the text under 10 MB.
_OPENING_POINTS, _FOLDED_POINTS = 24_000, 66_000
_MOST_STACKED = 12
_MOST_DOTTED = 100
_PANEL, _HEADING, _STRIP = 150, 34, 44
_FIRST_SENSOR_AXIS = 3


def panels(history: History, most_points: int) -> Json:
    """One small figure for each panel, as the parts that assets/plots.js puts together."""
    opening, folded = opening_panels(history), folded_panels(history)
    layout = _layout(history, [""], {"l": 64, "r": 12, "t": 0, "b": 38}, heading=0)
    lines = sensor_lines(history, opening, most_points, _OPENING_POINTS)
    lines += sensor_lines(history, folded, most_points, _FOLDED_POINTS)
    return {
        "marks": mark_traces(history),
        "layout": layout | {"showlegend": False},
        "config": CONFIG,
        "thinned": [readings.thinned for readings, _ in lines],
        "sensors": [
            {
                "traces": _sensor_traces(history, panel.sensor, *pair, row=0),
                "events": panel.events(history),
            }
            for panel, pair in zip([*opening, *folded], lines, strict=True)
        ],
    }


def stacked(history: History, sensors: Sequence[str] | None = None) -> Json:
    """These sensors as measured, or else the indicators and what moved most, on one time axis."""
    if sensors is not None:
        return stack(history, list(map(Panel, sensors)))
    shown = usual_panels(history)
    drawn, total = stack(history, shown), len(usual_panels(history, None))
    if len(shown) < total:
        title = f"The {len(shown)} of {total} sensors that show wear or moved most"
        drawn["layout"]["xaxis"]["title"] = {"text": title}
    return drawn


def usual_panels(history: History, most: int | None = _MOST_STACKED) -> list[Panel]:
    """One for each sensor: the indicators, then what moved most."""
    chosen: dict[str, Panel] = {}
    for panel in [*opening_panels(history), *folded_panels(history)]:
        chosen.setdefault(panel.sensor, panel)
    return list(chosen.values())[:most]


def stack(history: History, shown: Sequence[Panel]) -> Json:
    """These panels on one time axis."""
    data = mark_traces(history)
    lines = sensor_lines(history, shown, MOST_POINTS, _OPENING_POINTS + _FOLDED_POINTS)
    for row, (panel, pair) in enumerate(zip(shown, lines, strict=True)):
        data += _sensor_traces(history, panel.sensor, *pair, row=row)
    headings = [
        f"<b>{plain(str(panel.sensor))}</b>  {plain(panel.remark(history))}".rstrip()
        for panel in shown
    ]
    layout = _layout(history, headings or [""], {"l": 64, "r": 16, "t": 44, "b": 44}, _HEADING)
    return {"data": data, "layout": layout}


def _layout(history: History, headings: list[str], margin: dict[str, int], heading: int) -> Json:
    two_rows = history.machine.log is not None or bool(history.machine.alarms)
    strip = _STRIP if two_rows else _STRIP // 2 + 2
    height = strip + len(headings) * (_PANEL + heading)
    hidden = {"visible": False, "fixedrange": True}
    layout: Json = {
        "height": height + margin["t"] + margin["b"],
        "margin": margin,
        "font": {"family": FONT, "size": 12, "color": MUTED},
        "paper_bgcolor": "white",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "bordercolor": READING, "font": {"color": INK}},
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
        "modebar": {"remove": ["sendChartToCloud", "select2d", "lasso2d"]},
        "xaxis": _time_axis(history, anchor=f"y{_FIRST_SENSOR_AXIS + len(headings) - 1}"),
        "yaxis": hidden | {"range": [0, 1], "domain": [0, 1 - 12 / height]},
        "yaxis2": hidden | {"range": [12 - strip, 12], "domain": [1 - strip / height, 1]},
        "annotations": [],
    }
    for row, text in enumerate(headings):
        bottom = (len(headings) - 1 - row) * (_PANEL + heading)
        top = min((bottom + _PANEL) / height, 1 - strip / height)
        layout[f"yaxis{_FIRST_SENSOR_AXIS + row}"] = {
            "domain": [bottom / height, top],
            "gridcolor": GRID,
            "zeroline": False,
            "fixedrange": True,
            "nticks": 6,
            "exponentformat": "e",
            "minexponent": 10,
            "automargin": True,
            "separatethousands": True,
            "ticklabelstandoff": 6,
        }
        if text:
            place = {"xref": "paper", "x": 0, "xanchor": "left", "yref": "paper", "y": top}
            look = {"showarrow": False, "font": {"color": INK, "size": 13}, "bgcolor": "white"}
            layout["annotations"].append({"text": text, "yanchor": "bottom", **place, **look})
    return layout


def _time_axis(history: History, anchor: str) -> Json:
    axis: Json = {"anchor": anchor, "showgrid": False, "zeroline": False, "ticks": "outside"}
    axis |= {"showline": True, "linecolor": READING, "tickcolor": READING, "tickangle": 0}
    if history.span:
        first, last = history.span
        # Room for a marker at either end.
        room: Any = max(history.length / 80, 0.5)
        if history.clock.grain != "position":
            first, last = history.clock.wall(first), history.clock.wall(last)
            room = pd.Timedelta(seconds=round(history.length / 80, 3) or 1)
        ends = (first - room, last + room)
        axis["range"] = [end.isoformat() if isinstance(end, pd.Timestamp) else end for end in ends]
    if history.clock.grain == "position":
        return axis | {"type": "linear", "tickformat": ",d"}
    time_of_day = {"day": "", "minute": " %H:%M", "second": " %H:%M:%S"}
    hover = "%-d %b %Y" + time_of_day.get(history.clock.grain, " %H:%M:%S.%L")
    return axis | {"type": "date", "hoverformat": hover}


def _sensor_traces(
    history: History, sensor: str, readings: Line, fitted: Line, row: int
) -> list[Json]:
    def trace(line: Line, name: str, colour: str, width: float) -> Json:
        return _points(history.clock, line) | {
            "name": name,
            "legendgroup": name,
            "showlegend": row == 0,
            "yaxis": f"y{_FIRST_SENSOR_AXIS + row}",
            "mode": "lines",
            "line": {"color": colour, "width": width},
            "hovertemplate": f"%{{x}}<br>{name}: <b>%{{y:,.12~r}}</b> {unit}<extra></extra>",
        }

    unit = plain(history.unit(sensor))
    return [
        trace(readings, "Readings", READING, 1.1) | _dots(readings),
        trace(fitted, "Fitted drift", INK, 1.6),
    ]


def _points(clock: TimeLabels, line: Line) -> Json:
    times, values = clock.coordinates(line.times), line.values.tolist()
    for position in reversed(line.breaks.tolist()):
        times.insert(position, None)
        values.insert(position, None)
    return {"x": times, "y": values}


def _dots(line: Line) -> Json:
    """Dots for few readings, and for a reading between two gaps, which no line would show."""
    if len(line.values) <= _MOST_DOTTED:
        return {"mode": "lines+markers", "marker": {"size": 4}}
    pieces = line.pieces()
    lone = [piece.start + gaps for gaps, piece in enumerate(pieces) if piece.stop - piece.start < 2]
    if not lone:
        return {}
    sizes = np.zeros(len(line.values) + len(line.breaks), dtype=int)
    sizes[lone] = 4
    return {"mode": "lines+markers", "marker": {"size": sizes.tolist(), "line": {"width": 0}}}
