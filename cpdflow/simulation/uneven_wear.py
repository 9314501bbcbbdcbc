"""Machines that wear at a new pace in each cycle, seen before their next service."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpdflow.simulation.signals import autoregressive

# Wear from 0 to 1, given the share that has passed of the time that it takes.
SHAPES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "straight": lambda age: age,
    "slowing": lambda age: np.log1p(4 * age) / np.log(5),
    "quickening": lambda age: 0.3 * age + 0.7 * age**3,
}
_USUAL, _PACE = 120, 0.3  # days, and the deviation of the pace's logarithm


@dataclass(frozen=True)
class Running:
    """A machine's readings so far, the positions of its services, and when the next will be."""

    readings: pd.DataFrame
    services: list[int]
    next_service: pd.Timestamp


def simulate_cycles(
    seed: int,
    shape: str = "straight",
    *,
    cycles: int = 5,
    seen: float = 0.6,
    calendar: bool = False,
    noise: float = 0.05,
    scatter: float = 0.03,
) -> Running:
    """Simulate daily readings of a flow that wears from 100 to about 90.

    They begin within a cycle, hold `cycles` whole ones, and end the share `seen` into the next.
    A service comes near the limit, with this `scatter`, or with `calendar` every 120 days give or
    take a few. The `noise` and the scatter are shares of one cycle's wear.

    >>> len(simulate_cycles(0, cycles=3).services)
    4
    """
    random, ages = np.random.default_rng(seed), np.arange(10 * _USUAL)
    runs = []
    for _ in range(cycles + 2):
        fresh, limit = random.normal(0, 0.02), random.normal(1, scatter)
        pace = np.exp(random.normal(0, _PACE)) / _USUAL
        wear = fresh + (1 - fresh) * SHAPES[shape](ages * pace)
        planned = round(random.normal(_USUAL, 3))
        runs.append(wear[: planned if calendar else np.searchsorted(wear, limit)])
    runs[0] = runs[0][int(random.uniform(0, 0.6) * len(runs[0])) :]
    ends = np.cumsum([len(run) for run in runs])
    count = ends[-2] + round(seen * len(runs[-1]))
    wear = np.concatenate(runs)[:count] + noise * autoregressive(random, count, 0.3)
    times = pd.date_range("2020-01-01", periods=ends[-1] + 1, name="time")
    return Running(
        pd.DataFrame({"flow": 100 - 10 * wear}, times[:count]), ends[:-1].tolist(), times[-1]
    )


def simulate_misled(seed: int) -> Running:
    """Such a machine with a probe that drifts and is set to zero again, which is no service."""
    machine = simulate_cycles(seed, list(SHAPES)[seed % len(SHAPES)], cycles=4)
    random, count = np.random.default_rng([seed, 1]), len(machine.readings)
    lengths = random.integers(90, 220, count // 90 + 1)
    drift = np.concatenate([np.linspace(0, random.uniform(8, 20), length) for length in lengths])
    probe = drift[:count] + autoregressive(random, count, 0.3)
    return replace(machine, readings=machine.readings.assign(probe=probe))
