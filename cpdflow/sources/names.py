"""Moved to `cpdflow.reading.names`."""

from cpdflow.reading.names import *  # noqa: F403
