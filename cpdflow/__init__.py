"""Date maintenance events from sensor data, and raise an alarm while a change is happening."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cpdflow.errors import DataWarning, InputError
from cpdflow.lazy import lazy_exports

if TYPE_CHECKING:
    from cpdflow.api import detect, tune
    from cpdflow.events import Detection, Event, SensorChange
    from cpdflow.sources import read

__all__ = [
    "DataWarning",
    "Detection",
    "Event",
    "InputError",
    "SensorChange",
    "detect",
    "read",
    "tune",
]

_load = lazy_exports(
    __name__,
    {
        "Detection": "events",
        "Event": "events",
        "SensorChange": "events",
        "detect": "api",
        "read": "sources",
        "tune": "api",
    },
)


def __getattr__(name: str) -> Any:
    if name in ("core", "offline", "online"):
        return import_module(f"cpdflow.{name}")
    if name == "__version__":
        return import_module("importlib.metadata").version("cpdflow-monitoring")
    return _load(name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
