"""The weather, load and wear from which a simulated plant is put together."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from cpdflow.simulation.signals import WEARS, autoregressive


class Site:
    """Draws hourly series of one length, and keeps the list of the services that it has drawn."""

    def __init__(self, seed: int, count: int, worn: bool) -> None:
        self.random = np.random.default_rng(seed)
        self.count, self.worn = count, worn
        self.hours = np.arange(count)
        self.services: list[int] = []

    def noise(self, scale: float, correlation: float = 0.0) -> np.ndarray:
        return scale * autoregressive(self.random, self.count, correlation)

    def measured(self, values: np.ndarray, share: float) -> np.ndarray:
        """With an error that is a share of each reading."""
        return values * (1 + self.noise(share, 0.3))

    def season(self) -> np.ndarray:
        return np.sin(2 * np.pi * (self.hours / 8766 + self.random.random()))

    def day(self, peak: float = 14) -> np.ndarray:
        return np.cos(2 * np.pi * (self.hours - peak) / 24)

    def air(self) -> np.ndarray:
        return 12 + 9 * self.season() + 4 * self.day() + self.noise(3, 0.98)

    def held(self, levels: Sequence[float], hours: float) -> np.ndarray:
        """One of the levels after another, each for about this long."""
        lengths = np.ceil(self.random.uniform(0.4, 1.6, int(3 * self.count / hours) + 2) * hours)
        chosen = np.cumsum(self.random.integers(1, len(levels), len(lengths))) % len(levels)
        return np.repeat(np.asarray(levels)[chosen], lengths.astype(int))[: self.count]

    def wear(self, shape: str = "linear", services: int | None = None) -> np.ndarray:
        """From 0 after each service to about 1 before the next; always 0 on an unworn machine."""
        services = int(self.random.integers(2, 6)) if services is None else services
        lengths = self.random.uniform(0.6, 1.4, services + 1)
        ends = np.round(np.cumsum(lengths) / lengths.sum() * self.count).astype(int)
        runs = [
            self.random.uniform(0.8, 1.2) * WEARS[shape](self.random, np.arange(length) / length)
            for length in np.diff(ends, prepend=0)
        ]
        return self.ended_by(np.concatenate(runs), *ends[:-1])

    def ended_by(self, damage: np.ndarray, *services: int) -> np.ndarray:
        """Note the services that undo some damage. An unworn machine has neither."""
        if self.worn:
            self.services += map(int, services)
        return damage * self.worn

    def bystanders(self, set_points: int, weather: int, laboratory: int) -> dict[str, np.ndarray]:
        """Columns that have nothing to do with the machine."""
        random, columns = self.random, {}
        for number in range(set_points):
            levels = np.round(random.uniform(20, 80, 6)) + np.arange(6) / 2
            held = self.held(list(levels), self.count / random.integers(3, 14))
            columns[f"set point {number}"] = held + self.noise(0.3) * (number % 2)
        air = self.air()
        for number in range(weather):
            own = random.uniform(0, 8) * self.season() + self.noise(random.uniform(1, 4), 0.97)
            columns[f"weather {number}"] = random.normal() * air + own + self.noise(0.5)
        for number in range(laboratory):
            slow = self.noise(0.3, random.uniform(0.5, 0.99))
            columns[f"laboratory {number}"] = np.exp(slow + self.noise(random.uniform(0.2, 0.8)))
        return columns


def lagged(values: np.ndarray, hours: float) -> np.ndarray:
    """What follows the values with this time constant."""
    keep = np.exp(-1 / hours)
    return lfilter([1 - keep], [1, -keep], values, zi=[keep * values[0]])[0]
