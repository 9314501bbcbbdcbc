"""Moved to `cpdflow.reading.formats.json_records`."""

from cpdflow.reading.formats.json_records import *  # noqa: F403
