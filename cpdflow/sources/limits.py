"""Moved to `cpdflow.reading.size_limits`."""

from cpdflow.reading.size_limits import *  # noqa: F403
