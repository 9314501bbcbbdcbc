"""Moved to `cpdflow.reading.columns.time_columns`."""

from cpdflow.reading.columns.time_columns import *  # noqa: F403
