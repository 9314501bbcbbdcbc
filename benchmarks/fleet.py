"""What `cpdflow run` costs on simulated machines: the first run, later days, and later years.

    python -m benchmarks.fleet [--machines 2000] [--store postgresql://...]

Each machine has three sensors, read hourly, and is serviced about every 100 days. Times are CPU
seconds of this process, with the monitor and the report, after imports and compilation.
"""

import argparse
import statistics
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from benchmarks.fleet_files import DAY, add_day, write_config, write_history
from benchmarks.measure import peak_megabytes, print_table
from cpdflow.fleet import open_fleet
from cpdflow.simulation import simulate_machine
from cpdflow.store import schema

YEAR, SERVICE_INTERVAL = 365 * DAY, 100 * DAY


@dataclass(frozen=True)
class Run:
    seconds: float
    searched: float


def runs(machines: int, history: int, days: int, store: str) -> list[Run]:
    """A first run over `history` readings, then one for each further day."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        config = folder / "fleet.toml"
        write_config(config, "{machine}.csv", store=store)
        later = write_machines(folder, machines, history, days)
        with open_fleet(config) as runner:
            if list(runner.views()):
                raise SystemExit("The store holds a fleet. Give the benchmark an empty database.")
        measured = [run(config)]
        for _ in range(days):
            add_day(later)
            measured.append(run(config))
        with open_fleet(config) as runner, runner.store.database.writing() as connection:
            connection.execute(schema.alarms.delete())
            connection.execute(schema.machines.delete())
        return measured


def write_machines(folder: Path, machines: int, history: int, days: int) -> dict[Path, list[bytes]]:
    """Write each machine's file, and return the lines of its later days."""
    # The simulation goes on past the last day, so that services also fall on the days measured.
    count = history + days * DAY + 2 * SERVICE_INTERVAL
    services, later = count // SERVICE_INTERVAL, {}
    for seed in range(machines):
        pump = simulate_machine(
            seed, readings=count, period="1h", start="2019-01-01", services=services
        )
        file = folder / f"P{seed}.csv"
        later[file] = write_history(file, pump.readings[: history + days * DAY].round(3), days)
    return later


def run(config: Path) -> Run:
    started = time.process_time()
    with open_fleet(config) as runner:
        outcomes = list(runner.run())
        runner.write_report()
    assert not any(outcome.error for outcome in outcomes), outcomes
    return Run(time.process_time() - started, statistics.mean(each.searched for each in outcomes))


def mean(days: list[Run]) -> Run:
    return Run(
        *map(statistics.mean, zip(*((day.seconds, day.searched) for day in days), strict=True))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=2000)
    parser.add_argument("--sample", type=int, default=30, help="machines followed for a month")
    parser.add_argument("--store", default="sqlite:///cpdflow.db")
    asked = parser.parse_args()
    runs(2, 10_000, 2, asked.store)  # compiles the search

    def row(name: str, machines: int, measured: Run, first: Run) -> list[object]:
        each = 1000 * measured.seconds / machines
        share = measured.seconds / first.seconds
        return [name, f"{machines:,}", each, f"{measured.searched:.0%}", share]

    header = ["run", "machines", "ms per machine", "searched", "share of the first run"]
    if asked.machines:
        first, second = runs(asked.machines, 10_000, 1, asked.store)
        rows = [("first, 10,000 readings", first), ("the next day", second)]
        print_table(header, [row(name, asked.machines, each, first) for name, each in rows])
        print(f"\nPeak memory: {peak_megabytes():.0f} MB")
    if asked.sample:
        rows = []
        for name, history in [("first", YEAR - 30 * DAY), ("fifth", 5 * YEAR - 30 * DAY)]:
            first, *month = runs(asked.sample, history, 30, asked.store)
            rows.append(row(f"mean day, end of the {name} year", asked.sample, mean(month), first))
        print_table(header, rows)


if __name__ == "__main__":
    main()
