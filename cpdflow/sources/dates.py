"""Moved to `cpdflow.reading.dates`."""

from cpdflow.reading.dates import *  # noqa: F403
