"""Moved to `cpdflow.reading.columns.clocks`."""

from cpdflow.reading.columns.clocks import *  # noqa: F403
