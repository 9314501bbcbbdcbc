"""Monitor on simulated machines that do not wear. Run through benchmarks.charts."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import cpdflow
from benchmarks.measure import print_table
from cpdflow import online
from cpdflow.simulation import simulate_plant

LOGGERS = Path(__file__).resolve().parents[2] / "shared" / "data" / "logger_exports"
Maker = Callable[[int, int], pd.DataFrame]
KINDS = ("pump", "exchanger", "solar", "turbine", "compressor", "fault", "bystanders")
WARM_UP, READINGS, WITHIN = 2000, 12_000, 100


def plant(kind: str) -> Maker:
    return lambda seed, count: simulate_plant(kind, seed, worn=False, readings=count).readings


def duty(period: int, running: int, noise_at_rest: float, sensors: int) -> Maker:
    def make(seed: int, count: int) -> pd.DataFrame:
        random, is_on = np.random.default_rng(seed), np.arange(count)[:, None] % period < running
        noise = lfilter([0.8], [1, -0.6], random.normal(size=(count, sensors)), axis=0)
        at_rest = noise_at_rest * random.normal(size=(count, sensors))
        return pd.DataFrame(np.where(is_on, [50, 20, 80][:sensors] + noise, at_rest)).add_prefix(
            "s"
        )

    return make


def cycle(period: float, height: float) -> Maker:
    def make(seed: int, count: int) -> pd.DataFrame:
        angle = 2 * np.pi * np.arange(count) / period
        shape = np.sin(angle) + 0.3 * np.cos(2 * angle)
        return pd.DataFrame({"s": height * shape + np.random.default_rng(seed).normal(size=count)})

    return make


def flicker(seed: int, count: int) -> pd.DataFrame:
    return pd.DataFrame({"s": 20.0 + (np.random.default_rng(seed).random(count) < 1 / 6)})


def swelling(seed: int, count: int) -> pd.DataFrame:
    size, noise = np.random.default_rng(seed).normal(size=(2, count))
    size = np.exp(lfilter([0.1], [1, -0.98], size))
    return pd.DataFrame({"s": lfilter([1], [1, -0.9], size * noise)})


MACHINES: dict[str, Maker] = {
    **{kind: plant(kind) for kind in KINDS},
    "bystanders, less the set points": lambda seed, count: plant("bystanders")(seed, count).filter(
        regex="^(?!set point)"
    ),
    "off at weekends": duty(168, 120, 0.0, 3),
    "40 minutes in the hour": duty(60, 40, 0.1, 3),
    "the same, one sensor": duty(60, 40, 0.1, 1),
    "cycle of 7, 5σ high": cycle(7, 5),
    "cycle of 24, 5σ high": cycle(24, 5),
    "flicker of 1 in 6": flicker,
    "noise that swells": swelling,
}


def false_alarms(make: Maker, warm_up: int, seeds: range) -> float:
    """For each 10,000 readings after the warm-up, where 1 is asked for."""
    raised = sum(len(online.Monitor(warm_up=warm_up).update_many(make(s, READINGS))) for s in seeds)
    return raised / len(seeds) / (READINGS - warm_up) * 10_000


def steps(make: Maker, seeds: range) -> pd.DataFrame:
    """A step of half its deviation in each sensor in turn: whether it is named, and named alone."""
    trials = []
    for seed in seeds:
        frame, at = make(seed, 4380), WARM_UP + 200 + seed * 397 % 2000
        monitor = online.Monitor(warm_up=WARM_UP)
        monitor.update_many(frame[:at])
        state = monitor.to_state()
        for index, name in enumerate(frame.columns[:8]):
            after = frame[at : at + WITHIN].copy()
            after[name] += (-1) ** (seed + index) * frame[name].std() / 2
            named = [alarm.sensors for alarm in online.from_state(state).update_many(after)]
            found = next((each for each in named if name in each), ())
            trials.append((name, bool(found), len(found) == 1))
    return pd.DataFrame(trials, columns=["sensor", "named", "alone"])


def loggers() -> None:
    """Alarms on real loggers' files. They have no labels, so some may be right."""

    def row(path: Path) -> list[object]:
        frame = cpdflow.read(path)
        counts = [len(online.Monitor(warm_up=each).update_many(frame)) for each in (WARM_UP, 100)]
        return [path.name, len(frame), *counts]

    header = ["file", "readings", "alarms, warm-up 2,000", "100"]
    print_table(header, map(row, sorted(LOGGERS.glob("hobo_*.csv"))))


def table() -> None:
    def row(name: str, make: Maker) -> list[object]:
        seeds = range(200, 202 if name.startswith("bystanders") else 210)  # 41 columns are slow
        rates = [false_alarms(make, WARM_UP, seeds), false_alarms(make, 100, seeds[:2])]
        shares = steps(make, seeds)[["named", "alone"]].mean()
        return [name, *(f"{rate:.1f}" for rate in rates), *(f"{share:.0%}" for share in shares)]

    header = ["machine", "false alarms, warm-up 2,000", "100", "step named", "named alone"]
    print_table(header, (row(*each) for each in MACHINES.items()))
