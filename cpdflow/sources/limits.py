"""Moved to `cpdflow.reading.limits`."""

from cpdflow.reading.limits import *  # noqa: F403
