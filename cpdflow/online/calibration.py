"""Makes limits.json by seeded simulation: `python -m cpdflow.online.calibration [NAME ...]`.

With names, such as "Hawkins" or "CostChart Normal", only those entries are made again. All of them
take about 25 CPU minutes. `Cusum`, `Ewma` and `Shewhart` compute their limits, and have no entry.

At an `arl0` of 10⁶, the last limit of `Hawkins` and `Zhou` rests on only 30 to 200 alarms.
"""

import functools
import json
import math
import sys
import zlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from scipy import optimize, special

from cpdflow.core import costs
from cpdflow.core.divergence import ESTIMATORS
from cpdflow.online import binned_cusum, focus, hawkins, limits, zhou
from cpdflow.online.chart import Chart
from cpdflow.online.cost_chart import CostChart
from cpdflow.online.density_ratio import DensityRatio
from cpdflow.online.limits import ARL0S, STAGES
from cpdflow.online.monitor import sums
from cpdflow.online.window_chart import fit_limits

RANK_WARM_UPS = (14, 19, 50, 150, 500)  # from 500 on the window is full, and nothing changes
FOCUS_WARM_UPS = (5, 20, 100, 500)
RUN_LENGTH = 1500  # tests after the longest warm-up
FEWEST_ALARMS = 20  # that a simulated limit must rest on
BINNED_MILLIONS, BINNED_STEP = 50, 0.002
# A local cost of a segment does not depend on the readings around it, which makes it quick to try.
LOCAL_COSTS = ("L2", "Normal", "Trend")


def staged_limits(maxima: np.ndarray) -> np.ndarray:
    """Limits by arl0 and stage, from each run's largest statistic in each stage."""
    tests = np.diff([*_first_tests(), RUN_LENGTH])
    table = np.array([_limits_for(arl0, maxima, tests) for arl0 in ARL0S])
    # Where alarms were too rare to count, a stage follows the last one's rise with arl0.
    for row in range(1, len(ARL0S)):
        rise = table[row, -1] - table[row - 1, -1]
        table[row] = np.where(np.isnan(table[row]), table[row - 1] + rise, table[row])
    return table


def _limits_for(arl0: float, maxima: np.ndarray, tests: np.ndarray) -> list[float]:
    """Stage by stage, the limit that stops the due share of the runs still going."""
    found: list[float] = []
    for stage in range(STAGES):
        share = 1 - (1 - 1 / arl0) ** tests[stage]
        if (1 - share) * len(maxima) < FEWEST_ALARMS:
            found.append(found[-1])  # hardly any run outlasts this stage
            continue
        limit = float(np.quantile(maxima[:, stage], 1 - share))
        found.append(limit if share * len(maxima) >= FEWEST_ALARMS else math.nan)
        maxima = maxima[maxima[:, stage] <= limit]
    return found


def _first_tests() -> np.ndarray:
    """The number of tests before each stage."""
    return np.array([0, *(2**stage for stage in range(STAGES - 1))])


def simulate(
    chart: Chart, watch: Any, warm_ups: tuple[int, ...], runs: int, seed: int, normal: bool = False
) -> dict[str, Any]:
    """The staged limits for each warm-up, all from the same runs of the chart's own kernel."""
    chart._memory["limits"] = math.inf
    chart._memory["warm_up"] = min(warm_ups)
    random = np.random.default_rng(seed)
    maxima = np.empty((len(warm_ups), runs, STAGES), np.float32)
    for first in range(0, runs, 1000):
        readings = random.random((min(1000, runs - first), max(warm_ups) + RUN_LENGTH))
        readings = special.ndtri(readings) if normal else readings
        statistics = _statistics(watch, chart._memory, readings)
        for index, warm_up in enumerate(warm_ups):
            tested = statistics[:, warm_up : warm_up + RUN_LENGTH]
            maxima[index, first : first + 1000] = np.maximum.reduceat(tested, _first_tests(), 1)
    return {
        str(warm_up): staged_limits(maxima[index]).round(4).tolist()
        for index, warm_up in enumerate(warm_ups)
    }


@numba.njit  # not `compiled`: a function that takes a kernel as an argument cannot be cached
def _statistics(watch: Any, start: np.ndarray, readings: np.ndarray) -> np.ndarray:
    statistics = np.empty_like(readings)
    for run in range(len(readings)):
        memory = start.copy()
        for index in range(readings.shape[1]):
            watch(memory, readings[run, index : index + 1])
            statistics[run, index] = memory[0].statistic
    return statistics


def binned_limits(bins: int, seed: int) -> list[list[float]]:
    """Pairs of a run length and its limit, at least 2% apart, from one long run."""
    chart, random = binned_cusum.BinnedCusum(bins=bins), np.random.default_rng(seed)
    chart._memory["limit"] = math.inf
    before, after = np.zeros((2, int(20 / BINNED_STEP)), np.int64)
    highest = 0
    for _ in range(BINNED_MILLIONS):
        readings = random.random(1_000_000)
        highest = _count_highs(binned_cusum._watch, chart._memory, readings, highest, before, after)
    pairs = [[0.0, 0.0]]
    # The sum starts afresh whenever it is reset. A limit lets through the readings that come while
    # the cycle's highest sum is below it, and each one that ends above it is an alarm.
    for cell, (tests, quiet) in enumerate(zip(before.cumsum(), after.cumsum(), strict=True)):
        if tests - quiet >= FEWEST_ALARMS and tests / (tests - quiet) > max(
            1.02 * pairs[-1][0], 40
        ):
            pairs.append([round(tests / (tests - quiet)), round((cell + 1) * BINNED_STEP, 3)])
    return pairs[1:]


@numba.njit
def _count_highs(
    watch: Any, memory: np.ndarray, readings: np.ndarray, highest: int, before: Any, after: Any
) -> int:
    """Count the cycle's highest sum, in cells of `BINNED_STEP`, before and after each reading."""
    for index in range(len(readings)):
        highest = highest if memory[0].counted else 0
        before[highest] += 1
        watch(memory, readings[index : index + 1])
        highest = min(max(highest, int(memory[0].statistic / BINNED_STEP)), len(after) - 1)
        after[highest] += 1
    return highest


def cost_limits(name: str, seed: int) -> list[float]:
    """The limits of `CostChart` on a cost with its default settings."""
    chart, random = CostChart(getattr(costs, name)(), h=1.0), np.random.default_rng(seed)
    statistics = local_statistics(chart, random.normal(size=3_000_000))
    return fit_limits(statistics, chart.warm_up, ARL0S).round(3).tolist()


def local_statistics(chart: CostChart, readings: np.ndarray) -> np.ndarray:
    """The statistic of every window, with one fit of the cost for each 500 windows."""
    found, window = [], chart.window
    for first in range(0, len(readings) - window + 1, 500):
        fitted = chart.cost.fit(readings[first : first + 499 + window])
        starts = np.arange(len(fitted) - window + 1)
        firsts, splits = np.repeat(starts, len(chart._splits)), starts[:, None] + chart._splits
        parts = fitted.many(firsts, splits.ravel()) + fitted.many(splits.ravel(), firsts + window)
        parts, whole = parts.reshape(splits.shape), fitted.many(starts, starts + window)
        best = parts.min(axis=1)
        statistics = window * np.log(whole / best) if chart._has_units else whole - best
        found.append(np.where(best == parts[:, -1], np.nan, statistics))
    return np.concatenate(found)


def density_ratio_limits(estimator: str, seed: int) -> list[float]:
    """The limits of `DensityRatio` with an estimator's default settings."""
    chart, random = DensityRatio(estimator, h=sys.float_info.max), np.random.default_rng(seed)
    statistics = chart._statistics(random.normal(size=500_000))
    return fit_limits(statistics, chart.warm_up, ARL0S).round(4).tolist()


def monitor_limits(seed: int) -> list[float]:
    """The limits of `Monitor` on one sensor. They are computed, so the seed is not used."""

    def excess(limit: float, arl0: float) -> float:
        return math.log(clipped_run_length(limit) / arl0)

    return [round(optimize.brentq(excess, 1, 20, (arl0,), 1e-4), 3) for arl0 in ARL0S]


def clipped_run_length(limit: float, states: int = 400) -> float:
    """The run length of a two-sided CUSUM on clipped normal scores: Brook and Evans' chain."""
    width = limit / (states - 0.5)
    centres = np.arange(states) * width
    scores = centres + width / 2 - centres[:, None] + sums.K
    below = special.ndtr(np.clip(scores, -sums.CLIP, sums.CLIP))
    # Each clipped tail is a point mass, shared between the two states nearest to it.
    tails = sum(np.clip((scores + end) / width + 0.5, 0, 1) for end in (-sums.CLIP, sums.CLIP))
    moves = np.diff(below + special.ndtr(-sums.CLIP) * (tails - 1), axis=1, prepend=0)
    return np.linalg.solve(np.eye(states) - moves, np.ones(states))[0] / 2


def recipes() -> dict[str, Callable[[int], Any]]:
    """For each entry of the table, a function from a seed to its limits."""
    recipe = functools.partial
    made: dict[str, Callable[[int], Any]] = {"Monitor": monitor_limits}
    made["Hawkins"] = recipe(simulate, hawkins.Hawkins(), hawkins._watch, RANK_WARM_UPS, 200_000)
    for smooth, runs in (("time", 80_000), ("splits", 30_000)):
        chart = zhou.Zhou(smooth=smooth)
        made[f"Zhou {smooth}"] = recipe(simulate, chart, zhou._watch, RANK_WARM_UPS, runs)
    for name, known, warm_ups in (
        ("Focus", {}, FOCUS_WARM_UPS),
        ("Focus known", {"mean": 0, "std": 1}, (0, *FOCUS_WARM_UPS)),
    ):
        made[name] = recipe(
            simulate, focus.Focus(**known), focus._watch, warm_ups, 60_000, normal=True
        )
    for bins in binned_cusum.BINS:
        made[f"BinnedCusum {bins}"] = recipe(binned_limits, bins)
    for name in LOCAL_COSTS:
        made[f"CostChart {name}"] = recipe(cost_limits, name)
    for name in ESTIMATORS:
        made[f"DensityRatio {name}"] = recipe(density_ratio_limits, name)
    return made


def main(names: list[str]) -> None:
    made = recipes()
    if unknown := set(names) - set(made):
        sys.exit(f"No such entry: {', '.join(sorted(unknown))}. Choose from {', '.join(made)}.")
    for name in names or made:
        entry = made[name](zlib.crc32(name.encode()))
        table = {**json.loads(limits.TABLE.read_text(encoding="utf-8")), name: entry}
        lines = (f"{json.dumps(key)}: {json.dumps(table[key])}" for key in sorted(table))
        limits.TABLE.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
        print(f"Made {name}", file=sys.stderr)


if __name__ == "__main__":
    main(sys.argv[1:])
