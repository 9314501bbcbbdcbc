"""How soon the charts find a shift in simulated normal readings. Run through benchmarks.charts."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from river import drift

from benchmarks.measure import print_table
from cpdflow import online

SHIFTS = (0.5, 1.0, 3.0)
ARL0 = 500
CHANGE = 200  # in-control readings before the shift, so that every window is full
RUNS = 2000
LONGEST_DELAY = 1000  # a miss counts as this
OURS: list[tuple[Any, dict[str, Any]]] = [
    *((online.Cusum, {"mean": 0, "std": 1, "k": k}) for k in (0.25, 0.5)),
    *((online.Cusum, {"k": k}) for k in (0.15, 0.4, 0.5, 1.5)),
    (online.Focus, {}),
    *((online.Ewma, {"weight": weight}) for weight in (0.02, 0.05, 0.1)),
    (online.Shewhart, {}),
    (online.Hawkins, {}),
    (online.Zhou, {}),
    (online.Zhou, {"smooth": "splits"}),
    (online.BinnedCusum, {}),
]
# Each with the knob that sets its false alarms, and that knob's eager and calm ends.
RIVERS: list[tuple[Any, dict[str, Any], str, float, float]] = [
    (drift.PageHinkley, {}, "threshold", 3, 50),
    (drift.PageHinkley, {"delta": 0.5}, "threshold", 3, 50),
    (drift.ADWIN, {}, "delta", 1, 0.01),
    (drift.ADWIN, {"clock": 1}, "delta", 1, 0.01),
]

Maker = Callable[[], Any]


def first_alarm(detector: Any, readings: np.ndarray) -> int:
    """The number of readings up to the first alarm, or all of them."""
    for count, reading in enumerate(readings.tolist(), 1):
        detector.update(reading)
        if detector.drift_detected:
            return count
    return len(readings)


def mean_delay(make: Maker, shift: float, change: int, runs: int, longest: int) -> float:
    """Readings from the shift to the alarm, both included, over runs with no alarm before it."""
    delays = []
    for seed in range(runs):
        readings = np.random.default_rng([2, seed]).normal(size=change + longest)
        readings[change:] += shift
        delays.append(first_alarm(make(), readings) - change)
    return float(np.mean([delay for delay in delays if delay > 0]))


def run_length(make: Maker, runs: int) -> float:
    """Mean readings from a fresh start to a false alarm, the warm-up included."""
    readings = (np.random.default_rng([3, seed]).normal(size=8 * ARL0) for seed in range(runs))
    return float(np.mean([first_alarm(make(), run) for run in readings]))


def tuned(make: Callable[[float], Any], eager: float, calm: float) -> Maker:
    """The detector with its knob bisected, in its logarithm, to a run length of `ARL0`."""
    for _ in range(10):
        knob = math.sqrt(eager * calm)
        too_eager = run_length(lambda knob=knob: make(knob), RUNS) < ARL0
        eager, calm = (knob, calm) if too_eager else (eager, knob)
    return lambda: make(eager)  # the eager end, so that any error favours this detector


def published() -> None:
    """Hawkins and Deng's case: arl0 500, a warm-up of 14, and the shift after reading 49."""

    def row(shift: float, expected: float) -> list[Any]:
        found = mean_delay(lambda: online.Hawkins(arl0=500, warm_up=14), shift, 49, 4000, 4000)
        return [f"{shift}σ", expected, found, found / expected]

    rows = itertools.starmap(row, zip(SHIFTS, (138.0, 14.6, 4.1), strict=True))
    print_table(["shift", "published delay", "measured", "ratio"], rows)


def beside_river() -> None:
    """Every detector at a run length of 500 from a fresh start, or as near as its knob allows."""

    def row(name: str, make: Maker, runs: int = RUNS) -> list[Any]:
        delays = [mean_delay(make, shift, CHANGE, runs, LONGEST_DELAY) for shift in SHIFTS]
        return [name, round(run_length(make, runs)), *delays]

    def rows() -> Iterator[list[Any]]:
        for kind, settings in OURS:
            make = functools.partial(kind, arl0=ARL0 - kind(**settings).warm_up, **settings)
            yield row(call(kind, settings), make)
        for kind, settings, knob, eager, calm in RIVERS:
            make = functools.partial(kind, **settings)
            make = tuned(lambda value, m=make, knob=knob: m(**{knob: value}), eager, calm)
            yield row(f"river {call(kind, settings)}", make)
        # KSWIN is slow, and its p-values are coarse: these two lie on either side of ARL0.
        for alpha in (0.005, 0.01):
            make = functools.partial(drift.KSWIN, alpha=alpha, seed=0)
            yield row(f"river KSWIN(alpha={alpha})", make, runs=200)

    header = ["detector", "run length", *(f"delay, {shift}σ" for shift in SHIFTS)]
    print_table(header, rows())


def call(kind: type, settings: dict[str, Any]) -> str:
    return f"{kind.__name__}({', '.join(f'{name}={value!r}' for name, value in settings.items())})"
