"""Control charts for river, with one knob: `arl0`, the mean readings between false alarms."""

from cpdflow.online.alarm import Alarm
from cpdflow.online.anomaly import ChartAnomalyDetector
from cpdflow.online.binned_cusum import BinnedCusum
from cpdflow.online.chart import Chart, from_state
from cpdflow.online.cost_chart import CostChart
from cpdflow.online.cusum import Cusum
from cpdflow.online.density_ratio import DensityRatio
from cpdflow.online.ewma import Ewma
from cpdflow.online.focus import Focus
from cpdflow.online.hawkins import Hawkins
from cpdflow.online.monitor import Monitor
from cpdflow.online.plotting import plot
from cpdflow.online.shewhart import Shewhart
from cpdflow.online.zhou import Zhou

__all__ = [
    "Alarm",
    "BinnedCusum",
    "Chart",
    "ChartAnomalyDetector",
    "CostChart",
    "Cusum",
    "DensityRatio",
    "Ewma",
    "Focus",
    "Hawkins",
    "Monitor",
    "Shewhart",
    "Zhou",
    "from_state",
    "plot",
]
