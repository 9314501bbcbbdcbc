"""How near `result.outlook.due` comes to the next service, beside the usual interval.

python -m benchmarks.outlook [--machines N] [--first-seed N]
"""

import argparse
import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

import cpdflow
from benchmarks.labelled import SHARED, membranes
from cpdflow.simulation.uneven_wear import SHAPES, simulate_cycles

DAY = pd.Timedelta(days=1)
# Readings so far, the true times of the services in them, and the next one's.
Case = tuple[pd.DataFrame, pd.DatetimeIndex, pd.Timestamp]


def simulated(seeds: Iterable[int], shape: str | None, **options: Any) -> Iterator[Case]:
    for seed in seeds:
        machine = simulate_cycles(seed, shape or list(SHAPES)[seed % 3], **options)
        yield machine.readings, machine.readings.index[machine.services], machine.next_service


def backtest(stages: Iterable[float]) -> Iterator[Case]:
    """Each membrane unit at these stages of each recorded cycle that has a whole one before it."""
    for unit, stage in itertools.product(membranes(), stages):
        cleanings = unit.readings.index[0] + pd.to_timedelta(unit.true, "D")
        for number in range(2, len(cleanings)):
            last, coming = cleanings[number - 1 : number + 1]
            yield unit.readings[: last + stage * (coming - last)], cleanings[:number], coming


def score(cases: Iterable[Case]) -> dict[str, float]:
    """Median errors in days. The usual interval is given the true services; `detect` is not.

    A machine with no date counts as an infinite error, and as outside the range.
    """
    rows = []
    for readings, services, coming in cases:
        usual = services[-1] + services.diff().median()
        found = cpdflow.detect(readings, progress=False).outlook
        error = abs(found.due - coming) / DAY if found else np.inf
        held = bool(found) and found.earliest <= coming <= found.latest
        rows.append((error, abs(usual - coming) / DAY, held))
    errors, usuals, holds = np.array(rows).T
    return {
        "cases": len(rows),
        "with a date": np.isfinite(errors).sum(),
        "error": np.median(errors),
        "usual interval": np.median(usuals),
        "ratio": np.median(errors) / np.median(usuals),
        "range holds": holds.mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=150)
    parser.add_argument("--first-seed", type=int, default=3000)
    given = parser.parse_args()
    seeds = np.arange(4 * given.machines).reshape(4, -1) + given.first_seed
    table = {shape: score(simulated(own, shape)) for shape, own in zip(SHAPES, seeds, strict=False)}
    table["calendar"] = score(simulated(seeds[-1], None, calendar=True))
    table["three cycles"] = score(simulated(seeds[0], None, cycles=3))
    if (SHARED / "data").is_dir():
        table["membrane units"] = score(backtest([0.6]))
        table["the same, 20% to 90% in"] = score(backtest(np.arange(2, 10) / 10))
    print(pd.DataFrame(table).T.round(2).to_string())


if __name__ == "__main__":
    main()
