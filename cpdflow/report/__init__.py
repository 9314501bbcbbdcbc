"""HTML reports, plots and spreadsheet exports. Names are imported on first use."""

from typing import TYPE_CHECKING

from cpdflow.lazy import lazy_exports

if TYPE_CHECKING:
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

__getattr__ = lazy_exports(
    __name__,
    {
        "AlarmView": "views",
        "EventView": "views",
        "MachineView": "views",
        "VerdictView": "views",
        "export_events": "export",
        "figure_json": "machine",
        "notebook_html": "machine",
        "page_name": "fleet",
        "plot": "machine",
        "plot_cycles": "machine",
        "plotly_js": "rendering",
        "thin": "thinning",
        "write_fleet_index": "fleet",
        "write_fleet_report": "fleet",
        "write_machine_page": "fleet",
        "write_report": "machine",
    },
)
