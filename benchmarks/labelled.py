"""The labelled real data beside the checkout, and its published scoring rules."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pandas as pd

import cpdflow
from cpdflow.core import metrics
from cpdflow.simulation.plants import nameless

SHARED = Path(__file__).resolve().parents[2] / "shared"
MEMBRANE_SENSORS = [
    "s3sf",
    "unit_n_delta_p",
    "feed_psi",
    "ff",
    "temp",
    "perm_ec",
    "unit_norm_percent_removal",
]

# The three labels, and a filter that has services of its own and no record of them.
MEMBRANE_LEFT_OUT = ["cip", "dss", "days_since_replacement", "cart_filter_dp"]

#: Takes readings, and returns the positions of the changes.
Detector = Callable[[pd.DataFrame], Sequence[int]]


class Score(NamedTuple):
    f1: float
    found: int
    true: int
    false: int


class Record(NamedTuple):
    """Readings, and the clock and true changes in the unit of the set's `margin`."""

    name: str
    readings: pd.DataFrame
    clock: np.ndarray
    true: np.ndarray
    margin: int


def membranes(shared: Path = SHARED, *, raw: bool = False, seed: int = 0) -> Iterator[Record]:
    """Seven chosen sensors, or if `raw`, the whole export with its columns shuffled and renamed."""
    for path in sorted((shared / "data" / "membrane_plant").glob("*.csv")):
        unit = pd.read_csv(path, index_col="date", parse_dates=True)
        days = (unit.index - unit.index[0]).days.to_numpy()
        whole = nameless(unit.drop(columns=MEMBRANE_LEFT_OUT), seed)
        readings = whole if raw else unit[MEMBRANE_SENSORS]
        yield Record(path.stem, readings, days, days[unit["cip"] == 1], 3)


def rivers(shared: Path = SHARED) -> Iterator[Record]:
    """The raw pH of each sonde, over the time for which it was corrected."""
    folder = shared / "data" / "river_ph"
    calibrations = pd.read_csv(folder / "calibrations.csv", parse_dates=["time"])
    for name, rows in calibrations.groupby("machine"):
        sonde = pd.read_csv(
            folder / f"{name}.csv",
            index_col=0,
            parse_dates=True,
            usecols=["datetime", "ph", "ph_cor"],
        )
        corrected = sonde["ph_cor"]
        ph = sonde.loc[corrected.first_valid_index() : corrected.last_valid_index(), ["ph"]]
        clock, true = (
            np.asarray((times - ph.index[0]) // pd.Timedelta("1min"))
            for times in (ph.index, rows["time"])
        )
        yield Record(name, ph, clock, true, 360)


def latencies(shared: Path = SHARED) -> Iterator[Record]:
    """Round-trip times, with no clock."""
    for path in sorted((shared / "data" / "latency").glob("*.csv")):
        trace = pd.read_csv(path, sep=";")
        readings = trace[["rtt"]].where(trace[["rtt"]] > 0)
        yield Record(
            path.stem, readings, np.arange(len(trace)), np.flatnonzero(trace["cp"] == 1), 5
        )


def services(readings: pd.DataFrame) -> list[int]:
    """cpdflow's services, at the defaults."""
    return [
        each.index
        for each in cpdflow.detect(readings, progress=False, cores=1).events
        if each.maintenance
    ]


def changes(readings: pd.DataFrame) -> list[int]:
    """All of cpdflow's events."""
    return cpdflow.detect(readings, progress=False, cores=1).change_points


def edges(readings: pd.DataFrame) -> list[int]:
    """All of cpdflow's events and the ends of its excursions, in readings that have no times."""
    events = cpdflow.detect(readings, progress=False, cores=1).events
    return [row for each in events for row in (each.index, each.end) if row is not None]


def score(detector: Detector, records: Iterable[Record]) -> Score:
    """F1 with changes matched one to one, pooled over the records."""
    found = true = reported = 0
    for record in records:
        dated = np.unique(record.clock[list(detector(record.readings))])
        found += len(metrics.matches(record.true, dated, margin=record.margin))
        true, reported = true + len(record.true), reported + len(dated)
    return Score(2 * found / (true + reported), found, true, reported - found)


def membrane_score(detector: Detector, shared: Path = SHARED) -> Score:
    """Against the operator's cleanings, on the chosen sensors."""
    return score(detector, membranes(shared))


def tcpd_scores(detector: Detector, shared: Path = SHARED) -> dict[str, tuple[float, float]]:
    """Each series' covering and F1 against its five annotators (van den Burg and Williams)."""
    folder = shared / "data" / "tcpd"
    scores = {}
    for name, annotators in json.loads((folder / "annotations.json").read_text()).items():
        raw = json.loads((folder / f"{name}.json").read_text())["series"][0]["raw"]
        found = list(detector(pd.DataFrame({name: np.array(raw, dtype=float)})))
        marks = [[0, *each] for each in annotators.values()]
        precision = metrics.precision(sorted(set().union(*marks)), [0, *found], margin=5)
        recall = fmean(metrics.recall(each, [0, *found], margin=5) for each in marks)
        covering = fmean(metrics.covering(each, found, len(raw)) for each in marks)
        scores[name] = covering, 2 * precision * recall / (precision + recall)
    return scores


def tcpd_score(detector: Detector, shared: Path = SHARED) -> tuple[float, float]:
    """The mean covering and the mean F1."""
    covering, f1 = zip(*tcpd_scores(detector, shared).values(), strict=True)
    return fmean(covering), fmean(f1)
