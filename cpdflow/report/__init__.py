"""HTML reports, plots and spreadsheet exports."""

from cpdflow.report.export import export_events
from cpdflow.report.fleet import (
    page_name,
    write_fleet_index,
    write_fleet_report,
    write_machine_page,
)
from cpdflow.report.machine import figure_json, notebook_html, plot, plot_cycles, write_report
from cpdflow.report.rendering import plotly_js
from cpdflow.report.thinning import thin
from cpdflow.report.views import AlarmView, EventView, MachineView, VerdictView

__all__ = [
    "AlarmView",
    "EventView",
    "MachineView",
    "VerdictView",
    "export_events",
    "figure_json",
    "notebook_html",
    "page_name",
    "plot",
    "plot_cycles",
    "plotly_js",
    "thin",
    "write_fleet_index",
    "write_fleet_report",
    "write_machine_page",
    "write_report",
]
