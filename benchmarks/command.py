"""A whole `cpdflow detect` beside a script that reads the file with pandas and runs ruptures.

Give a CSV file and some of its sensors, or nothing for two simulated sensors over two years.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import print_table

TIMINGS = 3
SCRIPT = """
import sys
import pandas, ruptures
readings = pandas.read_csv(sys.argv[1])[sys.argv[2:]].dropna()
signal = ((readings - readings.mean()) / readings.std()).to_numpy()
print(ruptures.Pelt(model="rbf").fit_predict(signal, pen=10))
"""


def cpu_seconds(program, *arguments, cache):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache), "OPENBLAS_NUM_THREADS": "1"}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-c", program, *arguments]
    subprocess.run(command, env=environment, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def simulated_file(folder):
    from cpdflow.simulation import simulate_machine

    simulate_machine(1).readings[:730].to_csv(folder / "pump.csv")
    return str(folder / "pump.csv"), "flow", "pressure"


def main(arguments):
    with tempfile.TemporaryDirectory() as folder:
        file, *sensors = arguments or simulated_file(Path(folder))
        ours = ["from cpdflow.cli import main; main()", "detect", file, "--sensors"]
        runs = [[*ours, ",".join(sensors)]] * 2 + [[SCRIPT, file, *sensors]]
        rounds = [
            [cpu_seconds(*run, cache=Path(folder, str(turn))) for run in runs]
            for turn in range(TIMINGS)
        ]
    first, later, script = map(min, zip(*rounds, strict=True))
    print_table(
        ["cpdflow detect", "cpdflow (s)", "the script (s)", "times as long"],
        [
            ("the first ever", first, script, first / script),
            ("every later one", later, script, later / script),
        ],
    )


if __name__ == "__main__":
    main(sys.argv[1:])
