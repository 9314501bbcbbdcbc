"""The error rates that the papers' methods state, against those seen on simulated signals."""

from collections.abc import Iterator

import numpy as np

from benchmarks.measure import print_table
from cpdflow import offline

RUNS = 1000
CHANGES = np.arange(100, 1000, 100)
LEVELS = np.repeat([0.0, 2.0] * 5, 100)


def signals(levels: np.ndarray) -> np.ndarray:
    return levels + np.random.default_rng(1).normal(size=(RUNS, len(levels)))


def false_share(x: np.ndarray) -> float:
    found = offline.Sara().segment(x)
    distances = np.abs(np.subtract.outer(found.change_points, CHANGES)).min(axis=1)
    return np.sum(distances >= found.bandwidths) / max(len(distances), 1)


def fails_to_cover(x: np.ndarray) -> bool:
    found = offline.Smuce().segment(x)
    if len(found.intervals) != len(CHANGES):
        return True
    earliest, latest = np.transpose(found.intervals)
    outside_band = (found.lower > LEVELS) | (found.upper < LEVELS)
    return bool(((earliest > CHANGES) | (latest < CHANGES)).any() or outside_band.any())


def rows() -> Iterator[tuple[str, str, float, float]]:
    steps, noise = signals(LEVELS), signals(np.zeros(200))
    yield "Sara", "share of changes that are false", 0.05, np.mean([*map(false_share, steps)])
    yield (
        "Smuce",
        "count, an interval or the band wrong",
        0.05,
        np.mean([*map(fails_to_cover, steps)]),
    )
    for search in (offline.CircularBinSeg(), offline.Kfdr()):
        false = np.mean([bool(search.segment(x).change_points) for x in noise])
        yield type(search).__name__, "a change in noise", search.alpha, false


if __name__ == "__main__":
    print_table(["method", "measure", "stated", "seen"], rows())
