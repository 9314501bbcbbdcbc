"""Moved to `cpdflow.reading.columns.descriptors`."""

from cpdflow.reading.columns.descriptors import *  # noqa: F403
