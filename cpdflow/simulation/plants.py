"""Simulated machines whose wear is hidden by load, weather, stops or other columns."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from cpdflow.simulation.signals import Simulated
from cpdflow.simulation.site import Site, lagged

Columns = dict[str, np.ndarray]


def _pump(site: Site) -> Columns:
    """Four speeds, each held for days. Flow, head and power follow the affinity laws."""
    speed, wear = site.held([0.7, 0.8, 0.9, 1.0], 72), site.wear()
    return {
        "speed": 1480 * speed + site.noise(2),
        "flow": site.measured(120 * speed * (1 - 0.05 * wear), 0.008),
        "head": site.measured(45 * speed**2 * (1 - 0.04 * wear), 0.008),
        "power": site.measured(22 * speed**3 * (1 + 0.03 * wear), 0.01),
        "vibration": site.measured(2.5 * speed * (1 + 0.1 * wear), 0.05),
    }


def _exchanger(site: Site) -> Columns:
    """Counterflow, with wandering inlets. Fouling is fastest at first."""
    hot = 85 + site.noise(4, 0.98)
    cold = 15 + 6 * site.season() + site.noise(1.5, 0.98)
    flow = 10 * np.exp(site.noise(0.2, 0.95))
    units = 1.6 * (flow / 10) ** -0.4 / (1 + 0.25 * site.wear("fouling"))
    passed = units / (1 + units) * (hot - cold)
    return {
        "hot in": hot + site.noise(0.2),
        "cold in": cold + site.noise(0.2),
        "hot out": hot - passed + site.noise(0.3),
        "cold out": cold + passed * flow / 14 + site.noise(0.3),
        "flow": site.measured(flow, 0.01),
    }


def _solar(site: Site) -> Columns:
    """Nights, clouds and seasons. Soiling costs up to 8%."""
    season = site.season()
    clear = np.maximum(site.day(12) * 0.8 + 0.2 * season, 0)
    sun = 1000 * clear / (1 + np.exp(site.noise(1.2, 0.9) - 1))
    air = 12 + 9 * season + 4 * site.day() + site.noise(3, 0.98)
    power = 0.25 * sun * (1 - 0.004 * (air + 0.03 * sun - 25)) * (1 - 0.07 * site.wear())
    return {"sun": site.measured(sun, 0.01), "air": air, "power": site.measured(power, 0.012)}


def _turbine(site: Site) -> Columns:
    """A bearing follows the load with a lag, runs hotter for months, and is repaired once."""
    wind = 5.5 * np.hypot(site.noise(1, 0.96), site.noise(1, 0.96))
    load, air = np.clip((wind**3 - 27) / (12**3 - 27), 0, 1), site.air()
    repair = int(site.count * site.random.uniform(0.55, 0.85))
    damage = np.clip(1 - (repair - site.hours) / (0.35 * site.count), 0, 1) * (site.hours < repair)
    hotter = 7 * site.ended_by(damage, repair)
    return {
        "wind": wind + site.noise(0.3),
        "power": site.measured(2000 * load, 0.02),
        "air": air,
        "bearing": 25 + 0.7 * air + 25 * lagged(load, 4) + hotter + site.noise(0.7, 0.5),
        "generator": 35 + 0.6 * air + 40 * lagged(load, 2) + site.noise(1, 0.5),
    }


def _compressor(site: Site) -> Columns:
    """Off, idle and loaded by turns, some 20 readings each."""
    state, wear = site.held([0, 1, 2], 20), site.wear()
    return {
        "current": np.choose(state, [0, 18, 60]) * (1 + 0.03 * wear)
        + site.noise(0.6) * (state > 0),
        "filter pressure": np.choose(state, [0, 4, 25]) * (1 + 0.5 * wear) + site.noise(0.7),
        "line pressure": np.choose(state, [5.5, 6.6, 7.4]) + site.noise(0.12, 0.6),
    }


def _fault(site: Site) -> Columns:
    """One sensor jumps 9σ, stays for 60 to 200 readings, and jumps back."""
    fault = np.zeros(site.count)
    parts = int(site.random.integers(1, 4))
    for part in range(parts):
        start = int(site.count * (part + site.random.uniform(0.2, 0.5)) / parts)
        end = start + int(site.random.integers(60, 201))
        fault += site.ended_by((start <= site.hours) & (site.hours < end), end)
    sensors = {f"sensor {number}": 50 + site.noise(1, 0.4) for number in range(3)}
    return sensors | {"faulty": 50 + site.noise(1, 0.4) + site.random.choice([-9, 9]) * fault}


def _bystanders(site: Site) -> Columns:
    """Three wearing sensors among 8 set points, 10 weather columns and 20 laboratory values."""
    wear = site.wear()
    worn = {
        f"worn {number}": 50 + reach * wear + site.noise(1, 0.5)
        for number, reach in enumerate((9, -7, 5))
    }
    return worn | site.bystanders(8, 10, 20)


def _chiller(site: Site) -> Columns:
    """Power is the load times a lift that grows with the weather and with a fouled condenser."""
    air, wear = site.air(), site.wear("fouling")
    load = np.clip(0.55 + 0.012 * (air - 12) + 0.12 * site.day() + site.noise(0.08, 0.9), 0.15, 1)
    condensing = air + 14 + load * (8 + 5 * wear)
    return {
        "air": air + site.noise(0.2),
        "cooling": site.measured(800 * load, 0.015),
        "condensing": condensing + site.noise(0.4, 0.4),
        "power": site.measured(load * (60 + 3.2 * condensing) + 15, 0.015),
        "supply set point": site.held([6.0, 6.5, 7.0], 900),
        "energy": np.cumsum(load),
    }


def _conveyor(site: Site) -> Columns:
    """Two shifts on weekdays, with counters and calendar columns beside the sensors."""
    running = (site.hours // 24 % 7 < 5) & (site.hours % 24 >= 6) & (site.hours % 24 < 22)
    load, wear, air = np.exp(site.noise(0.25, 0.8)), site.wear("bearing"), site.air()
    return {
        "running": running.astype(float),
        "run hours": np.cumsum(running).astype(float),
        "hour": (site.hours % 24).astype(float),
        "tonnes": site.measured(300 * load, 0.02) * running,
        "current": site.measured(20 + 22 * load + 3 * wear, 0.015) * running,
        "vibration": site.measured(1.5 + 0.4 * load + 1.2 * wear, 0.06) * running,
        "hall": 16 + 0.3 * air + site.noise(0.3),
    }


def _air_handler(site: Site) -> Columns:
    """Two components, each with its own services: a filter that clogs and a belt that slips."""
    speed = np.clip(0.75 + 0.1 * site.day() + site.noise(0.08, 0.95), 0.4, 1)
    clogged, slack = site.wear("bearing", 4), site.wear("linear", 2)
    return {
        "drive": 50 * speed + site.noise(0.05),
        "filter drop": site.measured(120 * speed**1.8 * (1 + 0.6 * clogged), 0.03),
        "fan speed": site.measured(1400 * speed * (1 - 0.04 * slack), 0.004),
        "air": site.air(),
    }


def _sonde(site: Site) -> Columns:
    """A probe in a river drifts either way and is recalibrated, among daily swings and storms."""
    random, drift = site.random, site.wear("linear", max(site.count // 700, 2))
    drift *= random.choice([-1, 1, 1], len(site.services) + 1)[
        np.searchsorted(site.services, site.hours, side="right")
    ]
    rain = lagged((random.random(site.count) < 0.002) * random.exponential(size=site.count), 3)
    storms = lagged(rain, 15)
    swing = 0.1 * np.exp(0.4 * site.season() + site.noise(0.15, 0.98)) * site.day()
    wander = site.noise(0.03, 0.995) + site.noise(0.006, 0.7) * (1 + 60 * storms)
    return {"ph": np.round(8.3 + swing + wander - 4 * storms + 0.12 * drift, 2)}


def _kiln(site: Site) -> Columns:
    """Recipes change the set temperature and the feed. Build-up raises the draught loss."""
    recipe, wear = site.held([0, 1, 2, 3, 4], 160), site.wear("random")
    target = np.choose(recipe, [880.0, 920.0, 950.0, 1000.0, 1040.0])
    feed = np.choose(recipe, [12, 9, 14, 10, 8]) + site.noise(0.4, 0.9)
    heat = lagged(target, 3)
    return {
        "target": target,
        "temperature": heat + site.noise(2, 0.5),
        "feed": feed + site.noise(0.1),
        "gas": site.measured(0.1 * heat + 0.006 * feed * heat, 0.01),
        "draught": site.measured((1 + 0.01 * feed**2) * (1 + 0.25 * wear), 0.025),
    }


PLANTS: dict[str, Callable[[Site], Columns]] = {
    "pump": _pump,
    "exchanger": _exchanger,
    "solar": _solar,
    "turbine": _turbine,
    "compressor": _compressor,
    "fault": _fault,
    "bystanders": _bystanders,
    "chiller": _chiller,
    "conveyor": _conveyor,
    "air handler": _air_handler,
    "sonde": _sonde,
    "kiln": _kiln,
}


def simulate_plant(
    kind: str, seed: int, *, worn: bool = True, readings: int = 4380, named: bool = True
) -> Simulated:
    """Simulate hourly readings of a machine whose wear is hidden by its load or the weather.

    Args:
        kind: one of `PLANTS`.
        seed: the same one gives the same machine.
        worn: without it, the machine neither wears nor is serviced.
        readings: how many.
        named: without it, the columns are shuffled and numbered.

    Returns:
        The readings, and the true services.

    Examples:
        >>> solar = simulate_plant("solar", 0, worn=False)
        >>> list(solar.readings), solar.services
        (['sun', 'air', 'power'], [])
    """
    site = Site(seed, readings, worn)
    times = pd.date_range("2024-01-01", periods=readings, freq="h", name="time")
    frame = pd.DataFrame(PLANTS[kind](site), index=times)
    return Simulated(frame if named else nameless(frame, seed), sorted(site.services))


def nameless(frame: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The columns in random order, with numbers for names."""
    shuffled = frame.iloc[:, np.random.default_rng(seed).permutation(frame.shape[1])]
    return shuffled.set_axis([f"c{number}" for number in range(frame.shape[1])], axis="columns")
