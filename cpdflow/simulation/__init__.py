"""Seeded, simulated machines that wear and are serviced, for the demo, tests and benchmarks."""

from cpdflow.simulation.plants import PLANTS, simulate_plant
from cpdflow.simulation.signals import (
    CHANGE_FREE,
    NOISES,
    WEARS,
    Simulated,
    autoregressive,
    simulate_machine,
    simulate_step,
)

__all__ = [
    "CHANGE_FREE",
    "NOISES",
    "PLANTS",
    "WEARS",
    "Simulated",
    "autoregressive",
    "simulate_machine",
    "simulate_plant",
    "simulate_step",
]
