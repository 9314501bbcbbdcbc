"""The share of services that stay as they were, after a change that should not matter.

python -m benchmarks.steadiness [RUNS]     RUNS random draws of each change
"""

import sys

import numpy as np
import pandas as pd

from benchmarks import labelled
from benchmarks.measure import print_table
from cpdflow.core import metrics
from cpdflow.simulation import autoregressive


def later_start(readings, random):
    return readings.iloc[random.integers(1, len(readings) // 20) :]


def lost_rows(readings, random):
    return readings[random.random(len(readings)) > 0.02]


def wild_readings(readings, random):
    """Three in each column, ten times its deviation away."""
    readings = readings.select_dtypes("number")
    values = readings.to_numpy(dtype=float, copy=True)
    for column in values.T:
        column[random.integers(len(column), size=3)] += random.choice([-10, 10], 3) * pd.Series(
            column
        ).std(ddof=0)
    return pd.DataFrame(values, readings.index, readings.columns)


def unrelated_column(readings, random):
    return readings.copy().assign(unrelated=autoregressive(random, len(readings), 0.9))


CHANGES = later_start, lost_rows, wild_readings, unrelated_column


def kept(record, before, change, seed):
    """Of the services `before`, how many stay within the set's margin, and how many are new."""
    readings = change(record.readings, np.random.default_rng(seed))
    clock = record.clock[record.readings.index.get_indexer(readings.index)]
    old = [each for each in record.clock[before] if each > clock[0]]
    new = np.unique(clock[labelled.services(readings)])
    same = len(metrics.matches(old, new, margin=record.margin))
    return same, len(old), len(new) - same


def measure(records, runs):
    found = [(each, labelled.services(each.readings)) for each in records]
    for change in CHANGES:
        counts = [kept(*each, change, seed) for each in found for seed in range(runs)]
        same, total, new = np.sum(counts, axis=0)
        yield f"{same / total:.0%} of {total}, {new} new"


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 2
    sets = {
        "membrane, raw": labelled.membranes(raw=True),
        "membrane, chosen": labelled.membranes(),
        "river pH": labelled.rivers(),
        "latency": labelled.latencies(),
    }
    header = "services kept", *(each.__name__.replace("_", " ") for each in CHANGES)
    print_table(header, ((name, *measure(each, runs)) for name, each in sets.items()))
