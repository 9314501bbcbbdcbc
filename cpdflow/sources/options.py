"""Moved to `cpdflow.reading.options`."""

from cpdflow.reading.options import *  # noqa: F403
