"""How well `detect` finds wear that load, weather or other columns hide, on simulated machines.

python -m benchmarks.plants [RUNS]     RUNS worn and RUNS unworn machines of each kind
"""

import sys

import numpy as np

from benchmarks import labelled
from benchmarks.measure import print_table
from cpdflow.simulation.plants import PLANTS, simulate_plant

MARGIN = 44  # readings: 1% of a record, and less than a weekend's stop


def records(kind, seeds, *, worn=True):
    for seed in seeds:
        machine = simulate_plant(kind, seed, worn=worn, named=False)
        rows = np.arange(len(machine.readings))
        yield labelled.Record(kind, machine.readings, rows, np.array(machine.services), MARGIN)


def measure(kind, runs):
    f1, found, true, false = labelled.score(labelled.services, records(kind, range(runs)))
    unworn = records(kind, range(runs, 2 * runs), worn=False)
    serviced = sum(bool(labelled.services(each.readings)) for each in unworn)
    return kind, f1, f"{found} of {true}", false, f"{serviced} of {runs}"


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    header = "machine", "F1", "services found", "false", "unworn with a service"
    print_table(header, (measure(kind, runs) for kind in PLANTS))
