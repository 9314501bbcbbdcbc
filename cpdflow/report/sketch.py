"""Small still plots as SVG coordinates, for a notebook."""

from dataclasses import dataclass

import numpy as np

from cpdflow.report import words
from cpdflow.report.history import History
from cpdflow.report.line_points import Line, sensor_lines
from cpdflow.report.panels import opening_panels
from cpdflow.report.thinning import axis_of
from cpdflow.report.time_labels import moment

_SENSORS = 4
_POINTS = 900
_WIDTH, _HEIGHT = 1000, 100


@dataclass(frozen=True)
class Sketch:
    """One sensor in a box of 1000 by 100. Each mark is an event's place, and if it is a service."""

    sensor: str
    extent: str
    readings: str
    fitted: str
    marks: list[tuple[float, bool]]


def sketches(history: History) -> list[Sketch]:
    """The plots that the report opens with."""
    if history.span is None or not history.length:
        return []
    start, scale = moment(history.span[0]), _WIDTH / history.length
    panels, found = opening_panels(history)[:_SENSORS], []
    drawn = sensor_lines(history, panels, _POINTS, _SENSORS * _POINTS)
    for panel, lines in zip(panels, drawn, strict=True):
        if len(values := lines[0].values):
            low, high = float(values.min()), float(values.max())
            extent = f"{' to '.join(words.before_and_after(low, high))} {panel.remark(history)}"
            readings, fitted = (_path(line, start, scale, low, high) for line in lines)
            marks = {
                (round((moment(view.time) - start) * scale, 0), view.event.maintenance)
                for view in map(history.events.__getitem__, panel.events(history))
            }
            found.append(Sketch(panel.sensor, extent, readings, fitted, sorted(marks)))
    return found


def _path(line: Line, start: float, scale: float, low: float, high: float) -> str:
    across = (axis_of(line.times) - start) * scale
    share = (line.values - low) / (high - low) if high > low else np.full(len(across), 0.5)
    points = [f"{x:.1f},{y:.1f}" for x, y in zip(across, _HEIGHT * (1 - share), strict=True)]
    return "".join(f"M{' '.join(points[piece])}h0" for piece in line.pieces() if points)
