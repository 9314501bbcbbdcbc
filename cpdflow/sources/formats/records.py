"""Moved to `cpdflow.reading.formats.records`."""

from cpdflow.reading.formats.records import *  # noqa: F403
