"""Which movement is wear, and which is load, weather, a stop or a counter."""

from cpdflow.condition.survey import Component, Survey

__all__ = ["Component", "Survey"]
