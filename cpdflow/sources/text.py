"""Moved to `cpdflow.reading.text`."""

from cpdflow.reading.text import *  # noqa: F403
