"""Moved to `cpdflow.reading.read_options`."""

from cpdflow.reading.read_options import *  # noqa: F403
