"""Moved to `cpdflow.reading.columns`."""
