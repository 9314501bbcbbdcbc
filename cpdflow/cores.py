"""How many cores a job may take."""

import math
import os
from contextlib import suppress
from pathlib import Path


def usable_cores() -> int:
    """Airflow fills the cores with tasks. A container sees all of its host's, but has a quota."""
    if "AIRFLOW_CTX_DAG_ID" in os.environ:
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        return min(cores or 1, math.ceil(quota / period))
    return cores or 1
