"""Moved to `cpdflow.reading.values`."""

from cpdflow.reading.values import *  # noqa: F403
