"""The names of `cpdflow.maintenance.tuning`, under their path in the first release."""

from cpdflow.maintenance.tuning import Agreement, Tuning, tune

__all__ = ["Agreement", "Tuning", "tune"]
