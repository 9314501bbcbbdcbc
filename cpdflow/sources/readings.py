"""Moved to `cpdflow.reading.readings`."""

from cpdflow.reading.readings import *  # noqa: F403
