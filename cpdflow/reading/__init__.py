"""What a file, a frame or a message says: times, sensors, units, and what was left out."""

from typing import TYPE_CHECKING

from cpdflow.lazy import lazy_exports

if TYPE_CHECKING:
    from cpdflow.reading.frames import read_frame

__all__ = ["read_frame"]

__getattr__ = lazy_exports(__name__, {"read_frame": "frames"})
