"""One machine's report: as a file of its own, as a fleet's page, as a figure, in a notebook."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from cpdflow.errors import InputError
from cpdflow.grammar import listed
from cpdflow.maintenance.cycles import history_of
from cpdflow.report import figure, log_comparison, planning, role_summary, story, words
from cpdflow.report.atomic import write_atomically
from cpdflow.report.history import History
from cpdflow.report.overlay import cycles_figure, overlay
from cpdflow.report.panels import folded_panels, opening_panels
from cpdflow.report.rendering import plotly_js, render, script_json
from cpdflow.report.services import describe_services
from cpdflow.report.sketch import sketches
from cpdflow.report.views import MachineView

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from cpdflow.events.detection import Detection

# A page stays small and quick however much happened. It says so when it leaves something out.
_MOST_ROWS = 500
_MOST_SERVICES = 100
_MOST_NOTEBOOK_ROWS = 20
_MOST_OVERLAYS = 6
_FLEET_POINTS = 1500


def write_report(subject: Detection | MachineView, path: str | os.PathLike[str]) -> Path:
    """Write one HTML file that opens offline.

    Args:
        subject: a result of `detect`, or a `MachineView`.
        path: the file, which is replaced whole.

    Returns:
        The file's path.

    Examples:
        >>> import cpdflow
        >>> write_report(cpdflow.detect("pump.csv"), "pump.html").name
        'pump.html'
    """
    return write_atomically(path, single_page(subject))


def single_page(subject: Detection | MachineView) -> str:
    """The report with Plotly inside it."""
    return _page(History.of(subject), figure.MOST_POINTS, in_fleet=False)


def fleet_page(machine: MachineView) -> str:
    """The same report, linked to its fleet's index and to the fleet's one copy of Plotly."""
    return _page(History(machine), _FLEET_POINTS, in_fleet=True)


def plot(subject: Detection | MachineView, sensors: str | Sequence[str] | None = None) -> Figure:
    """Draw the readings, with the events and the log.

    Args:
        subject: a result of `detect`, or a `MachineView`.
        sensors: those to draw, as measured; by default those that moved most.

    Returns:
        A Plotly figure.

    Examples:
        >>> import cpdflow
        >>> result = cpdflow.detect("pump.csv")
        >>> plot(result, "flow").write_html("flow.html")
    """
    from plotly.graph_objects import Figure

    if sensors is not None:
        sensors, known = [sensors] if isinstance(sensors, str) else list(sensors), subject.readings
        if unknown := [name for name in sensors if name not in known]:
            raise InputError(f"No sensor is named {unknown[0]!r}. There are {listed(list(known))}.")
    return Figure(figure.stacked(History.of(subject), sensors)).update_layout(template="none")


def plot_cycles(subject: Detection | MachineView, component: str | None = None) -> Figure:
    """Draw a component's cycles over each other.

    Args:
        subject: a result of `detect`, or a `MachineView`.
        component: its name; by default the clearest.

    Returns:
        A Plotly figure.

    Examples:
        >>> import cpdflow
        >>> result = cpdflow.detect("pump.csv")
        >>> plot_cycles(result).write_html("cycles.html")
    """
    from plotly.graph_objects import Figure

    history = History.of(subject)
    drawn = cycles_figure(history, history_of(history.wear, component))
    return Figure(drawn).update_layout(template="none")


def figure_json(subject: Detection | MachineView) -> str:
    """The figure of `plot`, for `Plotly.newPlot` in a page of your own.

    Args:
        subject: a result of `detect`, or a `MachineView`.

    Returns:
        JSON that is safe inside a `<script>` element.

    Examples:
        >>> import json
        >>> sorted(json.loads(figure_json(MachineView(name="pump"))))
        ['config', 'data', 'layout']
    """
    return drawn_json(figure.stacked(History.of(subject)))


def drawn_json(drawn: dict[str, Any]) -> str:
    return str(script_json(drawn | {"config": figure.CONFIG | {"responsive": True}}))


def notebook_html(subject: Detection | MachineView) -> str:
    """A small summary without scripts, so that it also shows in a saved or untrusted notebook.

    Args:
        subject: a result of `detect`, or a `MachineView`.

    Returns:
        The HTML.

    Examples:
        >>> "<script" in notebook_html(MachineView(name="pump"))
        False
    """
    history = History.of(subject)
    return render(
        "notebook.html", **_told(history, _MOST_NOTEBOOK_ROWS), sketches=sketches(history)
    )


def _told(history: History, most: int) -> dict[str, Any]:
    """If there are too many events to tell, other changes give way to services."""
    kept = set(sorted(history.events, key=history.services.__contains__)[-most:])
    numbered = [item for item in history.events.items() if item[0] in kept]
    return {
        "history": history,
        "machine": history.machine,
        "clock": history.clock,
        "headline": story.headline(history),
        "summary": story.summary(history),
        "planning": planning,
        "taken_as": role_summary.taken_as(history.machine.survey),
        "notes": [note for note in history.machine.notes if note not in history.machine.warnings],
        "accounts": [story.account(history, view, number) for number, view in numbered],
    }


def _page(history: History, most_points: int, *, in_fleet: bool) -> str:
    machine = history.machine
    panels = figure.panels(history, most_points) if len(machine.readings) else None
    set_aside = [view for view in machine.events if not view.stands][-_MOST_ROWS:]
    sampled = history.reading_count > len(machine.readings)
    alarms = log_comparison.alarm_rows(history)
    return render(
        "machine.html",
        **_told(history, _MOST_ROWS),
        in_fleet=in_fleet,
        concerns=[each for each in planning.concerns(history) if each.kind != "not in the log"],
        overlays=[
            (wear, overlay(history, wear))
            for wear in history.wear[:_MOST_OVERLAYS]
            if wear.cycles and wear.creeps and wear.sensor == wear.component
        ],
        plotly=Markup(plotly_js()) if panels and not in_fleet else None,
        panels=script_json(panels) if panels else None,
        thinned=[each or sampled for each in panels["thinned"]] if panels else [],
        opening=opening_panels(history),
        folded=folded_panels(history),
        columns=role_summary.columns_by_role(machine.survey),
        set_aside=[story.account(history, view) for view in set_aside],
        services={each.number: each for each in describe_services(history, _MOST_SERVICES)},
        rate_unit=history.clock.rate_unit(history.length)[0],
        log_rows=[log_comparison.log_row(history, entry) for entry in history.log[-_MOST_ROWS:]],
        alarm_rows=alarms[-_MOST_ROWS:],
        alarm_summary=log_comparison.alarm_summary(alarms, history.clock),
        settings={name: _setting(value) for name, value in machine.settings.items()},
    )


def _setting(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{name}: {_setting(item)}" for name, item in value.items()) or "none"
    if isinstance(value, list | tuple):
        return ", ".join(map(_setting, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else words.number(value)
    return "not set" if value is None else str(value)
