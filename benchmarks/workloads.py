"""The work that the speed benchmarks time: a signal, our search, and a peer on the same problem."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cpdflow import offline
from cpdflow.core import costs

GAMMA = 0.1


def simulated_steps(n: int, sensors: int = 1, every: int = 1000, size: float = 1) -> np.ndarray:
    """Unit normal noise on levels that jump by 1 to 3 times `size`, up and down in turn."""
    random, segments = np.random.default_rng(0), -(-n // every)
    levels = random.uniform(0.5, 1.5, (segments, sensors)) * (-1) ** np.arange(segments)[:, None]
    signal = random.normal(size=(n, sensors))
    for segment, level in enumerate(levels):
        signal[segment * every : (segment + 1) * every] += size * level
    return signal


def alternating_steps(n: int, sensors: int = 1, jump: float = 2) -> np.ndarray:
    """Unit normal noise on a level that goes up and down by `jump` every 1,000 readings."""
    levels = jump * (np.arange(n) // 1000 % 2)
    return np.random.default_rng(1).normal(size=(n, sensors)) + levels[:, None]


def price(signal: np.ndarray, parameters: float) -> float:
    return (parameters + 2) * math.log(len(signal))


@dataclass(frozen=True)
class Workload:
    name: str
    n: int
    sensors: int
    search: Callable[[np.ndarray], offline.Search]
    peer_name: str
    peer: Callable[[np.ndarray], list[int]]
    target: float | None
    calls: int = 1  # in each timing


def skchange_fpop(signal):
    from skchange.detectors import FPOP

    return FPOP(penalty=price(signal, 1)).fit(signal).predict(signal)


def skchange_ed_pelt(signal):
    from skchange.detectors import PELT
    from skchange.interval_scorers import EDFCost

    # Its cost is twice ours, and its segments are at least as long as the number of quantiles.
    search = PELT(EDFCost(n_quantiles=quantiles(signal)), penalty=2 * price(signal, 3))
    return search.fit(signal).predict(signal)


def quantiles(signal):
    return math.ceil(4 * math.log(len(signal)))


def fastcpd_exact(signal, family, penalty, **options):
    import fastcpd

    # Its cost is half of ours. It is exact only with a number for beta and this adjustment.
    return fastcpd.detect(
        data=signal, family=family, beta=penalty / 2, cost_adjustment="BIC", cp_only=True, **options
    ).cp_set


def fastcpd_normal(signal):
    return fastcpd_exact(signal, "meanvariance", price(signal, 2))


def fastcpd_mean(signal):
    return fastcpd_exact(signal, "mean", price(signal, 8), variance_estimation=np.eye(8))


def ruptures_rs_trend(signal):
    import ruptures_rs

    columns = np.column_stack([signal, np.ones(len(signal)), np.arange(len(signal))])
    search = ruptures_rs.Pelt(model="linear", min_size=3, jump=1)
    return search.fit_predict(columns, pen=price(signal, 2))[:-1]


def ruptures_rs_bin_seg(signal):
    import ruptures_rs

    return ruptures_rs.Binseg(model="l2", min_size=2, jump=1).fit_predict(signal, n_bkps=99)[:-1]


def rustures_rbf(signal):
    import rustures

    return rustures.KernelCPD("rbf", min_size=2, gamma=GAMMA).fit_predict(signal, pen=5.0)[:-1]


def ruptures_c(signal, **stop):
    import ruptures

    return ruptures.KernelCPD("linear", min_size=2).fit(signal).predict(**stop)[:-1]


def rust_pelt(signal, cost, penalty):
    import pelt

    # With jump=1, version 0.3.4 raises an error.
    return pelt.predict(signal[:, 0], penalty, cost, jump=2, minimum_segment_length=2)[:-1]


def beside_rust_pelt(cost, n, target=None, calls=1):
    name, penalty = type(cost).__name__, 3 * math.log(n) / (2 if cost == costs.L1() else 1)
    return Workload(
        f"{name}, grid=2", n, 1,
        lambda x: offline.Pelt(cost, penalty=penalty, min_size=2, grid=2),
        "pelt", lambda x: rust_pelt(x, name.lower(), penalty), target, calls,
    )  # fmt: skip


WORKLOADS = [
    Workload(
        "L2", 10**6, 1,
        lambda x: offline.Pelt(costs.L2(), penalty=price(x, 1), min_size=1),
        "skchange FPOP", skchange_fpop, 2.5,
    ),
    Workload(
        "Normal", 10**5, 1,
        lambda x: offline.Pelt(costs.Normal(), penalty=price(x, 2)),
        "fastcpd", fastcpd_normal, 10,
    ),
    Workload(
        "L2, 8 sensors", 10**5, 8,
        lambda x: offline.Pelt(costs.L2(), penalty=price(x, 8), min_size=1),
        "fastcpd", fastcpd_mean, 10,
    ),
    Workload(
        "Trend", 10**4, 1,
        lambda x: offline.Pelt(costs.Trend(), penalty=price(x, 2), min_size=3),
        "ruptures-rs", ruptures_rs_trend, 300,
    ),
    Workload(
        "ED-PELT", 10**4, 1,
        lambda x: offline.EdPelt(penalty=price(x, 3), min_size=quantiles(x)),
        "skchange", skchange_ed_pelt, 75,
    ),
    Workload(
        "rbf, 3 sensors", 2 * 10**4, 3,
        lambda x: offline.KernelCpd("rbf", gamma=GAMMA, penalty=5.0),
        "rustures", rustures_rbf, 6,
    ),
    Workload(
        "BinSeg, 99 changes", 10**5, 1,
        lambda x: offline.BinSeg(costs.L2(), n_changes=99),
        "ruptures-rs", ruptures_rs_bin_seg, 6,
    ),
    Workload(
        "Dynp, 9 changes", 10**4, 1,
        lambda x: offline.Dynp(costs.L2(), n_changes=9),
        "ruptures KernelCPD", lambda x: ruptures_c(x, n_bkps=9), 20,
    ),
]  # fmt: skip

RUPTURES_C = Workload(
    "L2", 10**6, 1,
    lambda x: offline.Pelt(costs.L2(), penalty=price(x, 1), min_size=2),
    "ruptures KernelCPD", lambda x: ruptures_c(x, pen=price(x, 1)), 10,
)  # fmt: skip

LONG_BESIDE_PELT = [beside_rust_pelt(costs.L2(), 10**5), beside_rust_pelt(costs.L1(), 10**4)]
SHORT_BESIDE_PELT = [
    beside_rust_pelt(costs.L2(), 200, target=1, calls=200),
    beside_rust_pelt(costs.L1(), 200, calls=50),
]
