"""Moved to `cpdflow.reading.columns.roles`."""

from cpdflow.reading.columns.roles import *  # noqa: F403
