"""How right `detect` is at its defaults, beside ruptures and skchange at their usual settings.

python -m benchmarks.quality [RUNS]     RUNS simulated signals of each kind; 200 by default
"""

import sys
from collections import Counter

import numpy as np
import pandas as pd

import cpdflow
from benchmarks import labelled
from benchmarks.measure import print_table
from cpdflow.core import metrics
from cpdflow.simulation import CHANGE_FREE, NOISES, WEARS, simulate_machine, simulate_step

PEER_RUNS = 50  # the peers' rates are far from the target, and need no more


def events(readings):
    return cpdflow.detect(readings, progress=False, cores=1).events


def standardised(readings):
    """The peers take no NaN, so gaps are filled, as their users do."""
    filled = (
        pd.DataFrame(readings)
        .select_dtypes("number")
        .interpolate(limit_direction="both")
        .to_numpy()
    )
    filled = filled[:, filled.std(axis=0) > 0]
    return (filled - filled.mean(axis=0)) / filled.std(axis=0)


def ruptures_bic(readings):
    import ruptures

    signal = standardised(readings)
    penalty = (signal.shape[1] + 1) * np.log(len(signal))
    return ruptures.KernelCPD("linear").fit(signal).predict(pen=penalty)[:-1]


def ruptures_rbf(readings):
    import ruptures

    return ruptures.KernelCPD("rbf").fit(standardised(readings)).predict(pen=10)[:-1]


def skchange_pelt(readings):
    from skchange.detectors import PELT

    signal = standardised(readings)
    return PELT().fit(signal).predict(signal)


def skchange_trend(readings):
    from skchange.detectors import PELT
    from skchange.interval_scorers import LinearTrendCost

    signal = standardised(readings)
    return PELT(LinearTrendCost()).fit(signal).predict(signal)


PEERS = {
    "ruptures, L2 and BIC": ruptures_bic,
    "ruptures, rbf and penalty 10": ruptures_rbf,
    "skchange PELT": skchange_pelt,
    "skchange PELT, trend": skchange_trend,
}


def real_data():
    """Each real set's F1. A peer's changes all count as services, since it names none."""
    sets = (
        labelled.membranes(raw=True),
        labelled.membranes(),
        labelled.rivers(),
        labelled.latencies(),
    )
    raw, chosen, rivers, latencies = map(list, sets)
    detectors = {
        "cpdflow": (labelled.services, labelled.edges, labelled.changes),
        "cpdflow, every event taken for a service": (labelled.changes, None, None),
        **{name: (peer,) * 3 for name, peer in PEERS.items()},
        "reporting nothing": (lambda readings: [],) * 3,
    }
    for name, (services, edges, changes) in detectors.items():
        slow = services is skchange_trend  # it takes many minutes on the long records
        scores = [labelled.score(services, each) for each in (raw, chosen, rivers)[: 3 - slow]]
        cells = [f"{each.f1:.2f} ({each.found}, {each.false})" for each in scores]
        if edges:
            cells += ["not run"] * 2 if slow else [labelled.score(edges, latencies).f1]
            cells += labelled.tcpd_score(changes)
        yield name, *cells


def change_free(runs):
    hours = pd.date_range("2024-01-01", periods=1000, freq="h")
    for kind, noise in CHANGE_FREE.items():
        signals = [
            pd.Series(noise(np.random.default_rng(seed), 1000), hours) for seed in range(runs)
        ]
        ours = [bool(events(each)) for each in signals]
        peers = [[len(peer(each)) > 0 for each in signals[:PEER_RUNS]] for peer in PEERS.values()]
        yield kind, *(f"{np.mean(each):.1%}" for each in (ours, *peers))


def small_steps(runs):
    for readings, size in ((1000, 2.5), (400, 2.5), (1000, 1.5)):
        covered, widths = [], []
        for seed in range(runs):
            values, true = simulate_step(seed, readings, size)
            near = [
                each for each in events(values) if each.maintenance and abs(each.index - true) <= 20
            ]
            covered += [each.earliest <= true <= each.latest for each in near[:1]]
            widths += [each.latest - each.earliest + 1 for each in near[:1]]
        yield (
            f"{size}σ",
            readings,
            f"{len(covered) / runs:.1%}",
            f"{np.mean(covered):.1%}",
            np.median(widths),
        )


def machines(runs):
    for wear in WEARS:
        tally = Counter()
        for seed in range(runs // 2):
            noise = list(NOISES)[seed % len(NOISES)]
            machine = simulate_machine(seed, readings=1000, period="1h", wear=wear, noise=noise)
            found = events(machine.readings)
            services = [each.index for each in found if each.maintenance]
            matched = len(metrics.matches(machine.services, services, margin=3))
            tally.update(true=len(machine.services), matched=matched, false=len(services) - matched)
            tally.update(other=len(found) - len(services))
        yield wear, f"{tally['matched']} of {tally['true']}", tally["false"], tally["other"]


def main():
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    if (labelled.SHARED / "data").is_dir():
        header = "membrane, raw", "membrane, chosen", "river pH", "latency"
        header += "TCPD covering", "TCPD F1"
        print_table(("", *header), real_data())
    else:
        print("../shared is missing, so the real data is skipped.")
    print_table(("change-free, share with an event", "cpdflow", *PEERS), change_free(runs))
    header = "readings", "found as maintenance", "true date in the interval", "median interval"
    print_table(("step against a drift", *header), small_steps(runs))
    print_table(("wear", "services found", "false services", "other events"), machines(runs))


if __name__ == "__main__":
    main()
