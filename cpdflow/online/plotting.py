"""A picture of a chart at work."""

import copy
import html
from typing import TYPE_CHECKING, Any

import numpy as np

from cpdflow.grammar import counted
from cpdflow.online.alarm import Alarm
from cpdflow.online.chart import Chart
from cpdflow.online.checks import as_readings
from cpdflow.online.memory import is_usable
from cpdflow.online.monitor.monitor import LONE_SENSOR, Monitor, named_columns

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

READING_COLOUR, STATISTIC_COLOUR, ALARM_COLOUR = "#44546a", "#0072b2", "#d55e00"


def plot(chart: Chart, readings: Any) -> "Figure":
    """Draw the readings, with the chart's statistic, limit and alarms beneath.

    Args:
        chart: stays as it is, since a copy does the work.
        readings: anything that its `update_many` takes. The index of a Series or a DataFrame
            becomes the time axis.

    Returns:
        A Plotly figure.

    Examples:
        >>> from cpdflow.online import Cusum
        >>> plot(Cusum(), [0, 1] * 30 + [5, 6] * 5).write_html("chart.html")
    """
    from plotly.subplots import make_subplots

    columns = named_columns(readings) if isinstance(chart, Monitor) else [(LONE_SENSOR, readings)]
    sensors = {str(name): as_readings(values) for name, values in columns}
    statistics, limits, alarms = _replay(copy.deepcopy(chart), sensors)
    has_index = hasattr(readings, "iloc")
    times = readings.index if has_index else chart.position + np.arange(len(statistics))
    last_row = len(sensors) + 1

    figure = make_subplots(rows=last_row, shared_xaxes=True, vertical_spacing=0.1 / last_row)
    for row, (name, values) in enumerate(sensors.items(), 1):
        shown = np.where([is_usable.py_func(value) for value in values.tolist()], values, np.nan)
        line = {"color": READING_COLOUR, "width": 1}
        figure.add_scatter(
            x=times, y=shown, line=line, name=_text(name), showlegend=False, row=row, col=1
        )
        figure.update_yaxes(title_text=_text(name), row=row, col=1)
        began = [
            alarm.change_point - chart.position
            for alarm in alarms
            if alarm.change_point >= chart.position and name in (alarm.sensors or sensors)
        ]
        marker = {"color": ALARM_COLOUR, "size": 10, "symbol": "diamond-open", "line_width": 2}
        figure.add_scatter(
            x=times[began],
            y=values[began],
            mode="markers",
            marker=marker,
            name="change point",
            legendgroup="change point",
            showlegend=bool(began) and not any(trace.showlegend for trace in figure.data),
            row=row,
            col=1,
        )

    raised = [alarm.index - chart.position for alarm in alarms]
    panel = {"row": last_row, "col": 1}
    line = {"color": STATISTIC_COLOUR, "width": 1}
    figure.add_scatter(x=times, y=statistics, name="statistic", line=line, **panel)
    line = {"color": ALARM_COLOUR, "width": 1, "dash": "dash"}
    figure.add_scatter(x=times, y=limits, name="limit", line=line, **panel)
    figure.add_scatter(
        x=times[raised],
        y=statistics[raised],
        name="alarm",
        mode="markers",
        marker={"color": ALARM_COLOUR, "size": 10},
        hovertext=[_text(_describe(alarm)) for alarm in alarms],
        **panel,
    )
    figure.update_yaxes(title_text="statistic", rangemode="tozero", **panel)
    figure.update_xaxes(title_text=None if has_index else "position", **panel)
    title = f"{type(chart).__name__}: {counted(len(alarms), 'alarm')}"
    return figure.update_layout(title=title, template="plotly_white", height=140 + 170 * last_row)


def _replay(
    chart: Chart, sensors: dict[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, list[Alarm]]:
    """The statistic and the limit after each reading, and the alarms."""
    statistics, limits, alarms = [], [], []
    for row in zip(*(values.tolist() for values in sensors.values()), strict=True):
        chart.update(dict(zip(sensors, row, strict=True)) if isinstance(chart, Monitor) else row[0])
        statistics.append(chart.statistic)
        limits.append(chart.limit)
        if alarm := chart.alarm:
            alarms.append(alarm)
    return np.array(statistics), np.array(limits), alarms


def _describe(alarm: Alarm) -> str:
    moves = zip(alarm.sensors, alarm.directions, strict=True)
    return ", ".join(f"{sensor} {direction}" for sensor, direction in moves) or alarm.direction


def _text(words: str) -> str:
    """Plotly reads some HTML in its labels, and a sensor's name must stay plain text."""
    return html.escape(words, quote=False)
