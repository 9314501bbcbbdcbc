"""A component's runs laid over each other: as a Plotly figure, and as a still plot for a page."""

from dataclasses import dataclass

import numpy as np

from cpdflow.maintenance.wear import Run, WearHistory
from cpdflow.report import words
from cpdflow.report.figure import FONT, GRID, INK, MUTED, READING
from cpdflow.report.history import History
from cpdflow.report.marks import ALARM, SERVICE, Json, plain
from cpdflow.report.time_labels import DAY

_MOST_RUNS = 24
_WIDTH, _HEIGHT = 1000, 100


@dataclass(frozen=True)
class Overlay:
    """The runs in a box of 1000 by 100. Each earlier one has its path, opacity and label."""

    earlier: list[tuple[str, float, str]]
    current: str
    service_level: float | None
    levels: tuple[str, str]
    longest: str


def overlay(history: History, wear: WearHistory) -> Overlay:
    runs, level = _runs(wear), _service_level(history, wear)
    levels = np.concatenate([*(run.levels for run in runs), [] if level is None else [level]])
    low, high = float(levels.min()), float(levels.max())
    longest = max(max(run.length, run.ages[-1]) for run in runs)

    def height(value: float) -> float:
        return round(_HEIGHT * (high - value) / (high - low or 1), 1)

    def path(run: Run) -> str:
        points = zip(_WIDTH * run.ages / longest, map(height, run.levels), strict=True)
        return "M" + " ".join(f"{x:.1f},{y}" for x, y in points) + "h0"

    return Overlay(
        [(path(run), shade, _label(history, run)) for run, shade in _shaded(runs[:-1])],
        path(runs[-1]),
        None if level is None else height(level),
        words.before_and_after(low, high),
        history.clock.duration(longest * (DAY if wear.is_timed else 1)),
    )


def cycles_figure(history: History, wear: WearHistory) -> Json:
    runs = _runs(wear)

    def trace(run: Run, name: str, colour: str, opacity: float) -> Json:
        look = {"mode": "lines", "line": {"color": colour}, "opacity": opacity}
        return {"x": run.ages.tolist(), "y": run.levels.tolist(), "name": name, **look}

    data = [trace(run, _label(history, run), INK, shade) for run, shade in _shaded(runs[:-1])]
    data.append(trace(runs[-1], f"since {history.clock.text(runs[-1].start)}", SERVICE, 1))
    axis = {"gridcolor": GRID, "zeroline": False, "linecolor": READING, "automargin": True}
    age = f"{'days' if wear.is_timed else 'readings'} since the service"
    sensor = f"{wear.sensor} {history.unit_beside(wear.sensor)}".strip()
    layout: Json = {
        "font": {"family": FONT, "size": 12, "color": MUTED},
        "xaxis": axis | {"title": {"text": age}, "rangemode": "tozero"},
        "yaxis": axis | {"title": {"text": plain(sensor)}},
    }
    if (level := _service_level(history, wear)) is not None:
        across = [0, max(run.length for run in runs)]
        look = {"mode": "lines", "line": {"color": ALARM, "dash": "dash", "width": 1}}
        data.append({"x": across, "y": [level] * 2, "name": "service level", **look})
    return {"data": data, "layout": layout}


def _runs(wear: WearHistory) -> tuple[Run, ...]:
    return (*wear.cycles[-_MOST_RUNS:], wear.runs[-1])


def _shaded(runs: tuple[Run, ...]) -> list[tuple[Run, float]]:
    """The later, the darker."""
    return [(run, round(0.12 + 0.5 * (n + 1) / len(runs), 2)) for n, run in enumerate(runs)]


def _label(history: History, run: Run) -> str:
    return history.clock.period(run.start, run.end)


def _service_level(history: History, wear: WearHistory) -> float | None:
    own = (each.service_level for each in history.outlooks if each.sensor == wear.sensor)
    return next(own, None)
