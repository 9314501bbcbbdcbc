"""A base for charts whose statistic is a Python function of the latest readings."""

import abc
import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from cpdflow.core.compiled import compiled
from cpdflow.online import checks, limits
from cpdflow.online.chart import Chart
from cpdflow.online.memory import FLOAT, INTEGER, admit, judge, layout

WARNING_SHARE = 0.75
TABLED_WINDOW = 100
SIMULATED_READINGS = 40_000

_simulated_limits: dict[str, np.ndarray] = {}


class WindowChart(Chart):
    """Tests the last `window` readings at every update, and starts empty after an alarm."""

    def __init__(self, window: int, arl0: float | None, h: float | None) -> None:
        self.window, self.warm_up = window, window - 1
        self.arl0, self.h = checks.run_length_or_limit(arl0, h)
        fields = layout(("readings", FLOAT, (window,)), ("positions", INTEGER, (window,)))
        super().__init__(np.dtype((np.record, fields)), limit=self.h or math.inf)

    def _find_limit(self, name: str) -> None:
        """Set the limit for `arl0`: from the table's entry `name`, or else by simulation.

        `name` must differ between any two charts whose statistics do, the window aside.
        """
        if self.arl0 is None:
            return
        found = limits.table().get(name) if self.window == TABLED_WINDOW else None
        if found is None:
            key = f"{name}, window {self.window}"
            if key not in _simulated_limits:
                statistics = self._statistics(self._in_control(SIMULATED_READINGS))
                _simulated_limits[key] = fit_limits(statistics, self.warm_up, limits.ARL0S)
            found = _simulated_limits[key]
        self._memory["limit"] = limits.interpolate(self.arl0, limits.ARL0S, found)

    def _in_control(self, length: int) -> np.ndarray:
        """Seeded readings with no change."""
        return np.random.default_rng(0).normal(size=length)

    @classmethod
    def _load(cls, content: dict[str, Any]) -> Self:
        saved = content["settings"]
        # The memory holds the limit, so any h will do, and nothing is simulated again.
        chart = super()._load({**content, "settings": {**saved, "arl0": None, "h": 1.0}})
        chart.arl0, chart.h = saved["arl0"], saved["h"]
        return chart

    @abc.abstractmethod
    def _test(self, readings: np.ndarray) -> tuple[float, int]:
        """A full window's statistic (NaN to wait), and how many readings precede its change."""

    def _watch(self, memory: np.ndarray, readings: np.ndarray) -> int:
        chart = memory[0]
        window, positions = chart.readings, chart.positions
        for reading in readings:
            if not admit.py_func(chart, reading):
                continue
            window[:-1], positions[:-1] = window[1:], positions[1:]
            window[-1], positions[-1] = reading, chart.position - 1
            if chart.count < len(window):
                continue
            statistic, split = self._test(window.copy())
            if not math.isnan(statistic) and judge.py_func(chart, statistic, WARNING_SHARE):
                date.py_func(chart, split)
                break
        return int(chart.verdict)

    def _statistics(self, readings: np.ndarray) -> np.ndarray:
        """The statistic of every window of a series."""
        windows = np.lib.stride_tricks.sliding_window_view(readings, self.warm_up + 1)
        return np.array([self._test(window.copy())[0] for window in windows])


@compiled(inline="always")
def date(chart: Any, split: int) -> None:
    """Record an alarm's change, which comes after the window's first `split` readings."""
    chart.change_point = chart.positions[split]
    chart.rising = chart.readings[split:].mean() > chart.readings[:split].mean()


def fit_limits(statistics: np.ndarray, warm_up: int, arl0s: Sequence[float]) -> np.ndarray:
    """The limit for each of `arl0s`, from the statistics of one long in-control series.

    A statistic depends on its window alone, so the series can be replayed against any limit. The
    limits are then fitted as a curve in log arl0, which evens out chance and extends to run lengths
    that the series is too short to show.
    """
    tops = np.geomspace(len(statistics) / 8, 25, 40).astype(int)
    tried = np.sort(np.nan_to_num(statistics))[-tops]
    alarms = np.array([count_alarms(statistics, limit, warm_up) for limit in tried])
    lengths = np.maximum(len(statistics) / np.maximum(alarms, 1) - warm_up, 1)
    weights = np.sqrt(np.minimum(alarms, 1000)) * (lengths > 25)
    curve = np.linalg.lstsq(_terms(lengths) * weights[:, None], tried * weights)[0]
    return _terms(np.asarray(arl0s)) @ curve


def count_alarms(statistics: np.ndarray, limit: float, warm_up: int) -> int:
    """The alarms of a chart that refills its window after each."""
    alarms, watching_from = 0, 0
    for position in np.flatnonzero(statistics > limit).tolist():
        if position >= watching_from:
            alarms, watching_from = alarms + 1, position + warm_up + 1
    return alarms


def _terms(run_lengths: np.ndarray) -> np.ndarray:
    """A likelihood ratio's limit grows as log arl0; the last term bends it for short runs."""
    return np.column_stack([np.ones(len(run_lengths)), np.log(run_lengths), run_lengths**-0.5])
