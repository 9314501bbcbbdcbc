"""The searches beside their fastest exact peers, and how they scale. All data is simulated.

Name the tables to print: start, peers, scaling, threads. The default is all four.
"""

import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[variable] = "1"  # read when the libraries load

from benchmarks.measure import best_time, print_table  # noqa: E402
from benchmarks.workloads import (  # noqa: E402
    LONG_BESIDE_PELT,
    RUPTURES_C,
    SHORT_BESIDE_PELT,
    WORKLOADS,
    alternating_steps,
    simulated_steps,
)

TIMINGS = 5
WEAK = 0.15  # jumps of about 0.3 deviations

FRESH_PROCESS = """
import json, time
from benchmarks.measure import peak_megabytes
from benchmarks.workloads import WORKLOADS, simulated_steps
work = WORKLOADS[{index}]
signal = simulated_steps({n}, work.sensors)
work.search(signal).segment(signal)
print(json.dumps([time.process_time(), peak_megabytes()]))
"""


def ours(work, signal):
    search = work.search(signal)
    return best_time(lambda: search.segment(signal).change_points, TIMINGS)


def agreement(search, signal, found, expected):
    if found == expected:
        return "yes"
    if len(found) != len(expected) or not hasattr(search, "cost"):
        return "NO"
    fitted = search.cost.fit(signal)
    return "a tie" if math.isclose(fitted.total(found), fitted.total(expected)) else "NO"


def beside_peer(work, signal, note=""):
    """Each side makes its search and runs it, TIMINGS times."""
    sides = [lambda x: work.search(x).segment(x).change_points, work.peer]
    for side in sides:
        side(signal[:2500])

    def timed(side):
        seconds, results = best_time(lambda: [side(signal) for _ in range(work.calls)], 1)
        return seconds / work.calls, [int(point) for point in results[0]]

    # In turn, so that a busy spell on the machine slows both.
    rounds = [[timed(side) for side in sides] for _ in range(TIMINGS)]
    (own, found), (peer, expected) = map(min, zip(*rounds, strict=True))
    same, times = agreement(work.search(signal), signal, found, expected), f"{peer / own:.1f}"
    return (
        work.name + note,
        f"{work.n:,}",
        own,
        work.peer_name,
        peer,
        times,
        same,
        work.target or "",
    )


def peers():
    def rows():
        for work in [*WORKLOADS, RUPTURES_C, *LONG_BESIDE_PELT]:
            yield beside_peer(work, simulated_steps(work.n, work.sensors))
        for work, every in itertools.product(SHORT_BESIDE_PELT, (100, 50)):
            yield beside_peer(work, simulated_steps(work.n, every=every), f", every {every}")
        for work in WORKLOADS:
            if work.name in ("L2", "rbf, 3 sensors", "BinSeg, 99 changes"):
                yield beside_peer(work, alternating_steps(work.n, work.sensors), ", jumps of 2")
        work = replace(WORKLOADS[0], target=1.5)
        yield beside_peer(work, simulated_steps(work.n, size=WEAK), ", weak changes")
        for jump in (0.5, 0.3, 0):
            yield beside_peer(work, alternating_steps(work.n, jump=jump), f", jumps of {jump}")

    header = ["work", "readings", "cpdflow (s)", "peer", "peer (s)", "times faster"]
    print_table([*header, "same changes", "target"], rows())


def scaling():
    def row(work):
        def seconds(n, **shape):
            return ours(work, simulated_steps(n, work.sensors, **shape))[0]

        usual, larger = seconds(work.n), seconds(10 * work.n)
        few, none = seconds(work.n, every=work.n // 4), seconds(work.n, size=0)
        return work.name, usual, few, none, seconds(work.n, size=WEAK), larger, larger / usual

    header = ["work", "a change every 1,000 (s)", "3 changes (s)", "no change (s)"]
    print_table(
        [*header, "weak changes (s)", "10 × the readings (s)", "growth"], map(row, WORKLOADS)
    )


def fresh_process(index, n, cache):
    """The CPU seconds and the peak megabytes of a new Python that does one piece of work."""
    command = [sys.executable, "-c", FRESH_PROCESS.format(index=index, n=n)]
    environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
    return json.loads(subprocess.check_output(command, env=environment))


def start():
    def row(index, work):
        with tempfile.TemporaryDirectory() as cache:
            first, later = (fresh_process(index, work.n, cache)[0] for _ in range(2))
            return work.name, first, later, round(fresh_process(index, 10 * work.n, cache)[1])

    header = ["work", "first process ever (s)", "later process (s)", "MB at 10 × the readings"]
    print_table(header, (row(index, work) for index, work in enumerate(WORKLOADS)))


def threads():
    def row(work):
        signal, cores = simulated_steps(work.n, work.sensors), os.cpu_count() or 1
        search = work.search(signal)

        def elapsed(workers):
            started = time.perf_counter()
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(search.segment, [signal] * 8 * cores))
            return time.perf_counter() - started

        alone, together = (min(elapsed(workers) for _ in range(3)) for workers in (1, cores))
        return work.name, cores, alone / together

    print_table(["work", "threads", "times faster than one"], map(row, WORKLOADS))


if __name__ == "__main__":
    # A child inherits its parent's peak of memory, so `start` runs while that is still small.
    tables = {table.__name__: table for table in (start, peers, scaling, threads)}
    if not set(sys.argv[1:]) <= set(tables):
        sys.exit(__doc__)
    for name, table in tables.items():
        if name in (sys.argv[1:] or tables):
            table()
