"""The names of `cpdflow.maintenance.log`, under the path that the first release documented."""

from cpdflow.maintenance.log import (
    LogComparison,
    LogEntry,
    Status,
    WorkOrder,
    compare,
    default_tolerance,
)
from cpdflow.reading.names import machine_key

__all__ = [
    "LogComparison",
    "LogEntry",
    "Status",
    "WorkOrder",
    "compare",
    "default_tolerance",
    "machine_key",
]
