"""Simulated noise, wear, and a simple pump that runs at one load."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

Generator = np.random.Generator


def autoregressive(random: Generator, count: int, correlation: float) -> np.ndarray:
    """Stationary AR(1) noise with a standard deviation of 1.

    Args:
        random: a numpy generator.
        count: how many readings.
        correlation: between neighbouring readings, above -1 and below 1.

    Returns:
        The readings.

    Examples:
        >>> autoregressive(np.random.default_rng(0), 100, 0.5).shape
        (100,)
    """
    shocks = random.normal(size=count) * np.sqrt(1 - correlation**2)
    shocks[:1] = random.normal()
    return lfilter([1.0], [1.0, -correlation], shocks)


def _spiky(random: Generator, count: int) -> np.ndarray:
    spikes = (random.random(count) < 0.01) * random.choice([-1, 1], count)
    return random.normal(size=count) + spikes * random.uniform(6, 20, count)


def _cyclic(random: Generator, count: int) -> np.ndarray:
    angle = 2 * np.pi * (np.arange(count) / 24 + random.random())
    return random.normal(size=count) + 3 * np.sin(angle) + np.sin(2 * angle)


# Noise whose random part has a scale of about 1. The cycle is daily for hourly readings.
NOISES: dict[str, Callable[[Generator, int], np.ndarray]] = {
    "independent": lambda random, count: random.normal(size=count),
    "ar1": lambda random, count: autoregressive(random, count, 0.5),
    "persistent": lambda random, count: autoregressive(random, count, 0.9),
    "heavy": lambda random, count: random.standard_t(3, count),
    "skewed": lambda random, count: random.exponential(size=count) - 1,
    "spikes": _spiky,
    "cycle": _cyclic,
    "wander": lambda random, count: (
        random.normal(size=count) + np.cumsum(random.normal(0, 0.1, count))
    ),
}

# Signals in which nothing happens.
CHANGE_FREE = NOISES | {
    "drift": lambda random, count: (
        random.normal(size=count) + np.linspace(0, 10 ** random.uniform(-0.5, 1.7), count)
    ),
    "rounded": lambda random, count: np.round(random.normal(random.random(), 0.5, count)),
    "swelling": lambda random, count: (
        random.normal(size=count) * np.exp(0.6 * autoregressive(random, count, 0.99))
    ),
    "seasonal noise": lambda random, count: (
        random.normal(size=count)
        * (2 + 1.4 * np.sin(2 * np.pi * (np.arange(count) / 365 + random.random())))
    ),
}

# Wear over one service interval, from about 0 to about 1, given the share of it that has passed.
WEARS: dict[str, Callable[[Generator, np.ndarray], np.ndarray]] = {
    "linear": lambda random, age: age,
    "fouling": lambda random, age: np.expm1(-3 * age) / np.expm1(-3),
    "bearing": lambda random, age: np.expm1(3 * age) / np.expm1(3),
    "random": lambda random, age: np.cumsum(random.gamma(100 / len(age), 0.01, len(age))),
}

# Each sensor's healthy level, its noise, and one interval's wear in units of that noise.
_SENSORS = {"flow": (32.0, 0.25, -12.0), "pressure": (4.0, 0.04, 9.0), "vibration": (2.2, 0.1, 4.0)}


@dataclass(frozen=True)
class Simulated:
    """A simulated machine.

    Attributes:
        readings: one column for each sensor, on a time index.
        services: the position of the first reading after each.

    Examples:
        >>> simulate_machine(1).services
        [166, 389, 507]
    """

    readings: pd.DataFrame
    services: list[int]


def simulate_machine(
    seed: int,
    *,
    readings: int = 730,
    period: str = "1D",
    start: str = "2024-01-01",
    services: int = 3,
    wear: str = "linear",
    noise: str = "ar1",
) -> Simulated:
    """Simulate a pump whose flow falls, and whose pressure and vibration rise, between services.

    Args:
        seed: the same one gives the same machine.
        readings: how many.
        period: the time between them, as pandas writes it.
        start: the first one's time.
        services: how many.
        wear: its shape, one of `WEARS`.
        noise: its kind, one of `NOISES`.

    Returns:
        The readings, and the true services.

    Examples:
        >>> pump = simulate_machine(1)
        >>> pump.readings.shape, len(pump.services)
        ((730, 3), 3)
    """
    random = np.random.default_rng(seed)
    lengths = random.uniform(0.6, 1.4, services + 1)
    ends = np.round(np.cumsum(lengths) / lengths.sum() * readings).astype(int)
    worn = np.concatenate(
        [
            random.uniform(0.8, 1.2) * WEARS[wear](random, np.arange(length) / length)
            for length in np.diff(ends, prepend=0)
        ]
    )
    columns = {
        name: level + scale * (reach * worn + NOISES[noise](random, readings))
        for name, (level, scale, reach) in _SENSORS.items()
    }
    times = pd.date_range(start, periods=readings, freq=period, name="time")
    return Simulated(pd.DataFrame(columns, index=times), ends[:-1].tolist())


def simulate_step(seed: int, readings: int, size: float) -> tuple[np.ndarray, int]:
    """Simulate one step against a drift of 2 to 20 deviations, in AR(1) noise at 0.5.

    Args:
        seed: the same one gives the same signal.
        readings: how many.
        size: the step's, in deviations of the noise.

    Returns:
        The signal, and the step's position.

    Examples:
        >>> signal, position = simulate_step(0, 100, 3.0)
        >>> len(signal), 20 <= position < 80
        (100, True)
    """
    random = np.random.default_rng(seed)
    position = int(random.integers(readings // 5, readings * 4 // 5))
    values = autoregressive(random, readings, 0.5) + np.linspace(0, random.uniform(2, 20), readings)
    values[position:] -= size
    return values, position
