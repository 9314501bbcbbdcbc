"""The control charts: run lengths, delays, speed and memory, all on seeded simulated readings.

Run `python -m benchmarks.charts [PART ...]`; the parts are the keys of `PARTS`.
"""

import functools
import importlib.util
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from river import drift
from scipy.signal import lfilter

from benchmarks import charts_delays, charts_plants, charts_skab
from benchmarks.measure import best_time, peak_megabytes, print_table
from cpdflow import online
from cpdflow.core import costs
from cpdflow.core.divergence import ESTIMATORS
from cpdflow.online import calibration
from cpdflow.online.window_chart import WindowChart, count_alarms

ARL0S = (200, 1000, 5000)
COMPILED = (
    *(online.Cusum, online.Focus, online.Ewma, online.Shewhart),
    *(online.Hawkins, online.Zhou, online.BinnedCusum, online.CostChart),
)
Noise = Callable[[np.random.Generator, int], np.ndarray]


def drifting_ar1(random: np.random.Generator, length: int, sensors: int = 1) -> np.ndarray:
    noise = lfilter([1], [1, -0.8], random.normal(size=(length, sensors)), axis=0)
    return noise + 0.01 * np.arange(length)[:, None]


def cycle(period: int) -> Noise:
    return lambda random, n: 2 * np.sin(np.arange(n) * 2 * np.pi / period) + random.normal(size=n)


NOISES: dict[str, Noise] = {
    "normal": lambda random, n: random.normal(size=n),
    "lognormal": lambda random, n: random.lognormal(size=n),
    "Poisson(3)": lambda random, n: random.poisson(3, n),
}
PLANT_NOISES: dict[str, Noise] = {
    "AR(1) at 0.8 with a drift": drifting_ar1,
    "4 such sensors": lambda random, n: drifting_ar1(random, n, 4),
    "random walk": lambda random, n: random.normal(size=n).cumsum(),
    "Student's t, 3 degrees": lambda random, n: random.standard_t(3, n),
    "AR(1) driven by that t": lambda random, n: lfilter([1], [1, -0.8], random.standard_t(3, n)),
    "cycle of 7 readings, 2σ high": cycle(7),
}


def run_length_ratio(chart: Any, noise: Noise, alarms: int, restarts_empty: bool = True) -> str:
    """Measured over requested run length, on a series long enough for about `alarms` alarms."""
    warm_up = chart.warm_up * restarts_empty
    length = alarms * (chart.arl0 + warm_up)
    raised = len(chart.update_many(noise(np.random.default_rng([1, chart.arl0]), length)))
    return f"{(length / max(raised, 1) - warm_up) / chart.arl0:.2f}"


def run_lengths() -> None:
    """About 1,000 alarms a cell, for a standard error of 3%."""
    charts: list[tuple[str, online.Chart, list[str]]] = [
        ("Cusum()", online.Cusum(), ["normal"]),
        ("Cusum(mean=0, std=1)", online.Cusum(mean=0, std=1), ["normal"]),
        ("Focus()", online.Focus(), ["normal"]),
        ("Ewma()", online.Ewma(), ["normal"]),
        ("Shewhart()", online.Shewhart(), ["normal"]),
        ("Hawkins()", online.Hawkins(), list(NOISES)),
        ("Zhou()", online.Zhou(), list(NOISES)),
        ('Zhou(smooth="splits")', online.Zhou(smooth="splits"), ["Poisson(3)"]),
        ("BinnedCusum()", online.BinnedCusum(), list(NOISES)),
    ]
    rows = (
        [name, noise]
        + [run_length_ratio(chart.clone({"arl0": arl0}), NOISES[noise], 1000) for arl0 in ARL0S]
        for name, chart, noises in charts
        for noise in noises
    )
    print_table(["chart", "readings", *(f"arl0 {arl0:,}" for arl0 in ARL0S)], rows)


def error_run_lengths() -> None:
    """A classifier's errors, at arl0 1,000. About 400 alarms a cell."""
    rates = (0.02, 0.1, 0.5)

    def row(kind: Any) -> list[str]:
        noises = (lambda random, n, rate=rate: random.random(n) < rate for rate in rates)
        return [kind.__name__, *(run_length_ratio(kind(arl0=1000), each, 400) for each in noises)]

    print_table(["chart", *(f"{rate:.0%} errors" for rate in rates)], map(row, COMPILED))


def dating() -> None:
    """After a 5σ step, the share of 500 alarms whose change point is more than 3 readings off."""

    def row(kind: Any) -> list[str]:
        misses = []
        for seed in range(500):
            readings = np.random.default_rng([5, seed]).normal(size=360)
            readings[300:] += 5
            alarms = kind(arl0=10_000).update_many(readings)
            misses += [abs(alarm.change_point - 300) > 3 for alarm in alarms if alarm.index >= 300][
                :1
            ]
        return [kind.__name__, f"{np.mean(misses):.1%}"]

    print_table(["chart", "more than 3 off"], map(row, (*COMPILED, online.Monitor)))


def monitor_run_lengths() -> None:
    """About 100 alarms a cell, for a standard error of 10%."""
    rows = (
        [name, *(run_length_ratio(online.Monitor(arl0=arl0), noise, 100, False) for arl0 in ARL0S)]
        for name, noise in PLANT_NOISES.items()
    )
    print_table(["Monitor on", *(f"arl0 {arl0:,}" for arl0 in ARL0S)], rows)


def monitor_steps() -> None:
    """A step in one of 4 sensors at the defaults: the share found within 60 readings, of 50."""

    def cell(size: float, correlation: float, at: int, earlier: int = 0) -> str:
        delays = []
        for seed in range(50):
            shocks = np.random.default_rng([4, seed]).normal(size=(at + 60, 4))
            readings = lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks, axis=0)
            readings[at:, 0] += size
            readings[earlier:, 0] += 6
            alarms = online.Monitor().update_many(readings)
            delays += [alarm.index + 1 - at for alarm in alarms if alarm.index >= at][:1]
        return f"{len(delays) / 50:.0%} in {np.median(delays):.0f}"

    cases: dict[str, tuple[Any, ...]] = {
        "independent noise, after 400 readings": (0, 400),
        "after 110 readings": (0, 110),
        "30 readings after a 6σ step": (0, 400, 370),
        "AR(1) at 0.8, after 400 readings": (0.8, 400),
    }
    sizes = (1, 2, 3, 5)
    rows = ([name, *(cell(size, *case) for size in sizes)] for name, case in cases.items())
    print_table(["step", *(f"{size}σ" for size in sizes)], rows)


def window_run_lengths() -> None:
    """Replays the statistics of new readings: at least 400 alarms a cell, 100 for DensityRatio."""

    def row(name: str, make: Any, find: Any, length: int) -> list[str]:
        charts = [make(arl0=arl0) for arl0 in ARL0S]
        statistics = find(charts[0], np.random.default_rng(1).normal(size=length))
        alarms = [count_alarms(statistics, chart.limit, chart.warm_up) for chart in charts]
        ratios = (len(statistics) / np.array(alarms) - charts[0].warm_up) / ARL0S
        return [name, *(f"{ratio:.2f}" for ratio in ratios)]

    def rows() -> Iterator[list[str]]:
        for name in calibration.LOCAL_COSTS:
            make = functools.partial(online.CostChart, getattr(costs, name)())
            yield row(f"CostChart({name}())", make, calibration.local_statistics, 2_000_000)
        for name in ESTIMATORS:
            make = functools.partial(online.DensityRatio, name)
            yield row(f'DensityRatio("{name}")', make, WindowChart._statistics, 500_000)

    print_table(["chart", *(f"arl0 {arl0:,}" for arl0 in ARL0S)], rows())


class FocusCpt:
    """The package focus-cpt, afresh every 1,000 readings, as Focus is at its default arl0."""

    def __init__(self) -> None:
        self.package, self.count = importlib.import_module("focus_cpt"), 0

    def update(self, reading: float) -> None:
        if self.count % 1000 == 0:
            self.detector = self.package.Detector(type="univariate")
        self.count += 1
        self.detector.update(reading)
        self.detector.get_statistics(family="gaussian")

    def update_many(self, readings: np.ndarray) -> None:
        for part in readings.reshape(-1, 1000):
            self.package.focus_offline(part, np.inf, type="univariate", family="gaussian")


def speed() -> None:
    """Each chart is timed in turns with PageHinkley, so both meet the same load. Medians."""

    def loop(detector: Any, readings: list[float]) -> None:
        for reading in readings:
            detector.update(reading)

    def row(chart: Any, length: int = 50_000) -> list[Any]:
        array = np.random.default_rng(0).normal(size=length)
        readings = array.tolist()
        works = [
            lambda: loop(drift.PageHinkley(), readings),
            lambda: loop(chart, readings),
            lambda: chart.update_many(array),
        ]
        times = np.array([[best_time(work, repeats=1)[0] for work in works] for _ in range(9)])
        nanoseconds = [f"{time:,.0f}" for time in np.median(times, axis=0) / length * 1e9]
        speeds = np.median(times[:, :1] / times[:, 1:], axis=0).tolist()
        return [type(chart).__name__, *nanoseconds, *speeds]

    charts = [kind() for kind in (*COMPILED, online.Monitor)]
    if importlib.util.find_spec("focus_cpt"):  # it builds from source, with Debian's libqhull-dev
        charts.append(FocusCpt())
    header = ["chart", "PageHinkley, ns", "update, ns", "update_many, ns"]
    print_table([*header, "update speed", "update_many speed"], map(row, charts))


def flatness() -> None:
    """Ten million readings, in batches of 100,000, with as few alarms as a chart allows."""

    def rows() -> Iterator[list[Any]]:
        for kind in (online.Cusum, online.Hawkins, online.Zhou, online.BinnedCusum, online.Monitor):
            chart, random, times, peaks = kind(arl0=1e6), np.random.default_rng(0), [], []
            for _ in range(100):
                batch = random.normal(size=100_000)
                times.append(best_time(lambda c=chart, b=batch: c.update_many(b), repeats=1)[0])
                peaks.append(peak_megabytes())
            first, last = (round(min(part) * 1e4) for part in (times[:10], times[-10:]))
            size = len(str(chart.to_state())) / 1000
            yield [kind.__name__, first, last, peaks[-1] - peaks[9], size]

    header = ["chart", "first million, ns", "tenth million, ns", "growth, MB", "state, kB"]
    print_table(header, rows())


PARTS: dict[str, Callable[[], None]] = {
    "run-lengths": run_lengths,
    "monitor": monitor_run_lengths,
    "steps": monitor_steps,
    "plants": charts_plants.table,
    "loggers": charts_plants.loggers,
    "errors": error_run_lengths,
    "dating": dating,
    "windows": window_run_lengths,
    "published": charts_delays.published,
    "delays": charts_delays.beside_river,
    "skab": charts_skab.table,
    "speed": speed,
    "flatness": flatness,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"No such part: {', '.join(sorted(unknown))}. Choose from {', '.join(PARTS)}.")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
