"""The defaults of `cpdflow watch`, apart so that its help can show them without loading numba."""

CHART = "monitor"
CHECKPOINT_SECONDS = 5
IDLE_SECONDS = 600
MAX_MACHINES = 100_000
