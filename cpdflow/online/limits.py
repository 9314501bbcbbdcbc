"""Control limits, read from the table that `python -m cpdflow.online.calibration` makes.

The limit of a rank chart or `Focus` gives each test a chance of 1 / arl0 of a false alarm, given
none before. It changes quickly at first, so it is tabled for stages that double in length: test 1,
test 2, tests 3 and 4, and so on, up to a last stage that runs from test 513 for ever.
"""

import functools
import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.online.memory import FLOAT, INTEGER

TABLE = Path(__file__).with_name("limits.json")
ARL0S = (50, 100, 200, 500, 1_000, 2_000, 5_000, 10_000, 30_000, 100_000, 1_000_000)
STAGES = 11

FIELDS = [("warm_up", INTEGER), ("limits", FLOAT, (STAGES,))]


def fields(name: str, arl0: float, warm_up: int) -> dict[str, Any]:
    """The starting values of `FIELDS` and of the limit, for the chart tabled as `name`."""
    stages = _stages(name, arl0, warm_up)
    return {"warm_up": warm_up, "limits": stages, "limit": stages[0]}


@compiled(inline="always")
def current(chart: Any) -> float:
    """The limit for the test of the current reading."""
    stage = STAGES - 1
    while stage > 0 and chart.count - chart.warm_up <= 1 << (stage - 1):
        stage -= 1
    return chart.limits[stage]


@functools.lru_cache(maxsize=64)
def monitor_limit(arl0: float) -> tuple[float, float]:
    """The limit for one sensor, and its growth for each e-fold increase in their number."""
    limits = table()["Monitor"]
    slope = (limits[-1] - limits[-2]) / math.log(ARL0S[-1] / ARL0S[-2])
    return float(interpolate(arl0, ARL0S, limits)), slope


def nearest(name: str, arl0: float) -> float:
    """The constant limit whose run length is nearest, for a statistic that moves in jumps."""
    run_lengths, limits = np.transpose(table()[name])
    return float(limits[np.abs(np.log(run_lengths / arl0)).argmin()])


def interpolate(point: float, grid: Any, values: Any) -> np.ndarray:
    """`values`, whose first axis follows `grid`, at `point`; linear in its logarithm."""
    weights = [np.interp(math.log(point), np.log(grid), unit) for unit in np.eye(len(grid))]
    return np.tensordot(weights, values, axes=1)


@functools.cache
def table() -> dict[str, Any]:
    """Each chart's limits, by `ARL0S` unless said here.

    Those in stages go by warm-up, then `ARL0S`, then stage. `BinnedCusum` has pairs of a run length
    and its limit.
    """
    return json.loads(TABLE.read_text(encoding="utf-8"))


@functools.lru_cache(maxsize=256)
def _stages(name: str, arl0: float, warm_up: int) -> np.ndarray:
    by_warm_up = table()[name]
    tabled = [max(int(key), 1) for key in by_warm_up]  # 0 has no logarithm
    by_arl0 = interpolate(max(warm_up, 1), tabled, list(by_warm_up.values()))
    return interpolate(arl0, ARL0S, by_arl0)
