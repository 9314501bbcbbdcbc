"""What five verdicts do for simulated fleets in which one sensor misleads.

python -m benchmarks.learning [--fleets N]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from cpdflow.fleet import init_fleet, open_fleet
from cpdflow.simulation.uneven_wear import simulate_misled

MACHINES, VERDICTS, MARGIN = 6, 5, 3


def trial(folder: Path, seed: int, *, only_wrong: bool, count: int = MACHINES) -> tuple[int, int]:
    """The false and missed services that the verdicts did not touch, before and after a run.

    The verdicts go to five likely services drawn at random, or to five of the wrong ones.
    """
    truth = {}
    for number in range(count):
        machine = simulate_misled(seed * count + number)
        machine.readings.to_csv(folder / f"P{number}.csv")
        truth[f"P{number}"] = np.array(machine.services)

    with open_fleet(init_fleet(folder / "fleet", data=folder)) as runner:

        def services() -> dict[str, tuple[str, int, bool]]:
            found = {}
            for each in runner.store.events():
                if each.event.maintenance:
                    gaps = abs(truth[each.machine] - each.event.index)
                    found[each.id] = each.machine, gaps.argmin(), gaps.min() <= MARGIN
            return found

        def errors(found: dict[str, tuple[str, int, bool]]) -> int:
            hit = {(name, place) for name, place, right in found.values() if right}
            false = [key for key, (*_, right) in found.items() if not right and key not in judged]
            return len(false) + sum(map(len, truth.values())) - len(hit)

        list(runner.run())
        before = services()
        offered = [key for key, (*_, right) in before.items() if not (only_wrong and right)]
        judged = list(np.random.default_rng(seed).permutation(offered)[:VERDICTS])
        for key in judged:
            runner.store.give_verdict(
                key, "confirmed" if before[key][2] else "dismissed", by="test"
            )
        list(runner.run())
        return errors(before), errors(services())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=20)
    fleets = parser.parse_args().fleets
    for label, only_wrong in (("on wrong services", True), ("on any likely services", False)):
        results = []
        for seed in range(100, 100 + fleets):
            with tempfile.TemporaryDirectory() as folder:
                results.append(trial(Path(folder), seed, only_wrong=only_wrong))
        before, after = np.array(results).T
        print(
            f"Five verdicts {label}: {before.sum()} errors become {after.sum()}; "
            f"halved in {(2 * after <= before).sum()} of {fleets}, "
            f"worse in {(after > before).sum()}"
        )


if __name__ == "__main__":
    main()
