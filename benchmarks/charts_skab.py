"""Monitor on the SKAB water-pump runs (Katser and Kozitsin, github.com/waico/SKAB).

Run `python -m benchmarks.charts_skab [FOLDER]`, where FOLDER holds the runs' CSV files.
"""

import math
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from river import drift

from benchmarks.measure import print_table
from cpdflow import offline, online
from cpdflow.core import costs

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data" / "skab"
FLOW = "Volume Flow RateRMS"
WARM_UP = 400
WINDOW_SECONDS = 60
STRAY, MISS = -0.11, -1.0

Detector = Callable[[pd.DataFrame], Iterable[int]]


def read_runs(folder: Path) -> list[pd.DataFrame]:
    """Each run, indexed by its time."""
    paths = sorted(folder.rglob("*.csv"))
    if not paths:
        sys.exit(f"No CSV files in {folder}. Give the folder that holds the SKAB runs.")
    return [pd.read_csv(path, sep=";", index_col="datetime", parse_dates=True) for path in paths]


def reward(delay: float) -> float:
    """From 1 for an alarm at once down to the cost of a stray one, along a tanh."""
    fall = math.tanh(math.pi * (delay / WINDOW_SECONDS - 0.5)) / math.tanh(math.pi / 2)
    return (1 + STRAY) / 2 - (1 - STRAY) / 2 * fall


def score(runs: list[pd.DataFrame], detector: Detector) -> tuple[float, float, str]:
    """The score (0 for silence, 100 for perfection), stray alarms a run, and changes found."""
    total, strays, found, changes = 0.0, 0, 0, 0
    for run in runs:
        seconds = (run.index - run.index[0]).total_seconds().to_numpy()
        rows = detector(run.drop(columns=["anomaly", "changepoint"]))
        alarms = seconds[sorted({row for row in rows if row >= WARM_UP})]
        is_stray, taken_until = np.ones(len(alarms), bool), -math.inf
        for change in seconds[WARM_UP:][run["changepoint"].to_numpy()[WARM_UP:] == 1]:
            # Where two windows overlap, the later one starts at the end of the earlier.
            start, taken_until = max(change, taken_until), change + WINDOW_SECONDS
            inside = is_stray & (alarms >= start) & (alarms <= taken_until)
            total += reward(alarms[inside][0] - change) if inside.any() else MISS
            is_stray &= ~inside
            found, changes = found + inside.any(), changes + 1
        strays += is_stray.sum()
    total += STRAY * strays
    return 100 * (total + changes) / (2 * changes), strays / len(runs), f"{found} of {changes}"


def monitor(**settings: float) -> Detector:
    return lambda sensors: [
        alarm.index for alarm in online.Monitor(warm_up=WARM_UP, **settings).update_many(sensors)
    ]


def page_hinkley(sensors: pd.DataFrame) -> Iterable[int]:
    standardised = (sensors - sensors[:WARM_UP].mean()) / sensors[:WARM_UP].std()
    for name in standardised:
        detector = drift.PageHinkley()
        for row, reading in enumerate(standardised[name][WARM_UP:], WARM_UP):
            detector.update(reading)
            if detector.drift_detected:
                yield row


def hindsight(penalty: float) -> Detector:
    """No chart, but a yardstick: an alarm 5 readings after each change that Pelt finds in flow."""

    def detector(sensors: pd.DataFrame) -> Iterable[int]:
        search = offline.Pelt(costs.L2(), penalty=penalty, min_size=10)
        return np.add(search.segment(sensors[FLOW].to_numpy()).change_points, 5).astype(int)

    return detector


def table(folder: Path = FOLDER) -> None:
    runs = read_runs(folder)
    detectors = {
        "Monitor(warm_up=400)": monitor(),
        **{f"with arl0={arl0:,}": monitor(arl0=arl0) for arl0 in (500, 1_000, 100_000)},
        "river PageHinkley on each standardised sensor": page_hinkley,
        **{f"hindsight, penalty {penalty}": hindsight(penalty) for penalty in (1, 1.5, 2, 3, 6)},
    }
    rows = ([name, *score(runs, detector)] for name, detector in detectors.items())
    print_table(["detector", "score", "stray alarms a run", "changes found"], rows)


if __name__ == "__main__":
    table(*map(Path, sys.argv[1:2]))
