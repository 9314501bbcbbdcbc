"""Moved to `cpdflow.reading.formats`."""

from cpdflow.reading.formats import *  # noqa: F403
