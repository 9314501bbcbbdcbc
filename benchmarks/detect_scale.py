"""The time and memory of `detect` on long and on wide simulated signals, and what cores gain."""

import timeit

import numpy as np
import pandas as pd

import cpdflow
from benchmarks.measure import best_time, peak_megabytes, print_table
from cpdflow.cores import usable_cores
from cpdflow.simulation import autoregressive, simulate_machine


def measure(readings, columns, services):
    """Three of the columns wear, and the others are correlated noise."""
    machine = simulate_machine(1, readings=readings, period="1min", services=services)
    random = np.random.default_rng(0)
    quiet = {f"quiet {each}": autoregressive(random, readings, 0.5) for each in range(columns - 3)}
    frame = machine.readings.join(pd.DataFrame(quiet, machine.readings.index))
    seconds, found = best_time(lambda: cpdflow.detect(frame, progress=False, cores=1), repeats=2)
    shared = min(timeit.repeat(lambda: cpdflow.detect(frame, progress=False), number=1, repeat=2))
    exact = len(set(found.change_points) & set(machine.services))
    counts = services, len(found.events), exact
    return f"{readings:,}", columns, *counts, seconds, seconds / shared, round(peak_megabytes())


if __name__ == "__main__":
    cpdflow.detect(simulate_machine(0).readings)
    sizes = [(10**4, 3, 10), (10**4, 8, 10), (8760, 75, 10), (8760, 300, 10)]
    sizes += [(10**5, 8, 10), (10**6, 8, 10), (10**6, 8, 999)]
    header = "readings", "columns", "services", "events", "dated to the reading", "CPU s"
    header += f"times faster on {usable_cores()} cores", "peak MB"
    print_table(header, (measure(*size) for size in sizes))
