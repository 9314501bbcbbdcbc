"""Moved to `cpdflow.reading.columns.times`."""

from cpdflow.reading.columns.times import *  # noqa: F403
