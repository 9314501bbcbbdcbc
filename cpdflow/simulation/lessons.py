"""Simulated machines whose steps are of every kind, from which a service is learned.

The labels state what counts as a service: a lone plain step does, as do a recalibration and the
end of a fault. Damage, a change of operation and a step in a bystander do not.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from cpdflow.simulation.plants import PLANTS, Columns
from cpdflow.simulation.signals import NOISES, WEARS, Simulated
from cpdflow.simulation.site import Site, lagged


def _noise(site: Site) -> np.ndarray:
    return site.random.choice(list(NOISES.values()))(site.random, site.count)  # type: ignore[arg-type]


def _step(site: Site, size: float) -> tuple[np.ndarray, int]:
    position = int(site.random.integers(site.count // 20, site.count * 19 // 20))
    return size * (site.hours >= position), position


def _size(site: Site, low: float, high: float) -> float:
    return site.random.choice([-1, 1]) * np.exp(site.random.uniform(np.log(low), np.log(high)))


def _handled(site: Site, values: np.ndarray) -> np.ndarray:
    """The work itself often leaves a few readings wild, or missing."""
    for row in site.services:
        during = slice(row - site.random.choice([0, 0, 1, 2, 4]), row)
        values[during] += site.random.choice([np.nan, _size(site, 5, 100)])
    return values


def _worn(site: Site) -> Columns:
    """Wear in a few sensors, with damage, adjustments and lesser steps among the services."""
    random, columns = site.random, {}
    wear = site.wear(random.choice(list(WEARS)), int(random.integers(1, 7)))
    for row in site.services:  # a service may restore only a part
        left = random.choice([0, 0, random.uniform(0.3, 0.7)]) * (wear[row - 1] - wear[row])
        wear = wear + left * (site.hours >= row)
    for _ in range(random.poisson(1)):
        wear = wear + _step(site, random.choice([1, -0.3]) * random.uniform(0.2, 0.8))[0]
    if random.random() < 0.2:  # starting up
        wear = wear + random.uniform(-0.6, 0.6) * (site.hours < random.integers(5, 16))
    for number in range(random.integers(1, 6)):
        reach = _size(site, 3, 40)
        # Some sensors settle over a few readings.
        settled = lagged(wear, random.choice([0.1, 0.1, 1.5]))
        values = (
            reach * settled + _noise(site) + abs(reach) * site.season() * random.uniform(0, 0.4)
        )
        for _ in range(random.poisson(0.4 if number else 0)):
            values += _step(site, reach * _size(site, 0.2, 0.8))[0]
        columns[f"worn {number}"] = _handled(site, values)
    for number in range(random.choice([0, 0, 2, 4, 12])):
        columns[f"other {number}"] = _noise(site) + _step(site, _size(site, 3, 20))[0] * (
            number % 2
        )
    return columns


def _plain(site: Site) -> Columns:
    """One step, in a level or a drift. It is a service unless it goes with the drift."""
    size = _size(site, 2, 20)
    step, position = _step(site, size)
    drift = site.random.choice([0, 0, -1, -1, 1]) * site.random.uniform(0.7, 5)
    site.services += [position] if drift <= 0 else []
    stepped = {"stepped": _noise(site) + step + drift * size * site.hours / site.count}
    return stepped | {
        f"other {each}": _noise(site) for each in range(site.random.choice([0, 0, 3]))
    }


def _switching(site: Site) -> Columns:
    """A level that follows a load which was not measured."""
    levels = site.random.normal(0, site.random.uniform(5, 30), site.random.integers(2, 7))
    return {
        "level": site.held(list(levels), site.count / site.random.integers(4, 25)) + _noise(site)
    }


def _adjusted(site: Site) -> Columns:
    """Sensors that step whenever a set point or a measured load is changed."""
    target = site.held([10.0, 12.0, 15.0], site.count / site.random.integers(2, 5))
    load = target + site.noise(site.random.choice([0, 0.3]), 0.5)
    followers = {f"follower {each}": _size(site, 2, 6) * load + _noise(site) for each in range(2)}
    return {"load": load} | followers


def _probe(site: Site) -> Columns:
    """A smooth signal that is recalibrated, and jolted by things that pass."""
    random = site.random
    values = site.noise(4, 0.98) + site.noise(random.uniform(1, 15), 0.999) + site.noise(0.4)
    drift = site.wear("linear", int(random.integers(2, 9)))
    sizes = random.choice([-1, 1, 1, 1], 9) * np.exp(random.uniform(np.log(7), np.log(40), 9))
    values += drift * sizes[np.searchsorted(site.services, site.hours, side="right")]
    jolts = (random.random(site.count) < 10 / site.count) * random.laplace(0, 4, site.count)
    hours = random.uniform(10, 80)
    jolts = lagged(hours * lagged(jolts * (site.hours > 0), hours), random.choice([0.1, 2, 4]))
    return {"probe": _handled(site, values + jolts)}


LESSONS: dict[str, Callable[[Site], Columns]] = {
    "worn": _worn,
    "plain": _plain,
    "switching": _switching,
    "adjusted": _adjusted,
    "probe": _probe,
}
# How often each is drawn. The plants share the rest.
_SHARES = {"worn": 0.27, "plain": 0.25, "switching": 0.04, "adjusted": 0.04, "probe": 0.12}
_YOUNG = 0.35  # the share of records that end soon after a service


def simulate_lesson(seed: int) -> Simulated:
    """A machine of a random kind and length."""
    random = np.random.default_rng([seed, 1])
    shares = [*_SHARES.values(), 1 - sum(_SHARES.values())]
    kind = random.choice([*_SHARES, "plant"], p=shares)
    lengths = [3000, 6000] if kind in ("plant", "probe") else [200, 500, 750, 1500]
    site = Site(seed, int(random.choice(lengths)), kind != "plant" or random.random() < 0.7)
    make = LESSONS.get(kind) or PLANTS[random.choice(list(PLANTS))]
    times = pd.date_range("2024-01-01", periods=site.count, freq="h", name="time")
    readings, services = pd.DataFrame(make(site), index=times), sorted(site.services)
    # A fleet sees each service first when it is young.
    if services and random.random() < _YOUNG:
        readings = readings[: random.choice(services) + random.integers(8, 40)]
    return Simulated(readings, [row for row in services if row < len(readings)])
