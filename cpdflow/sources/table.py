"""Moved to `cpdflow.reading.table`."""

from cpdflow.reading.table import *  # noqa: F403
