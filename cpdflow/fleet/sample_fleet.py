"""The sample fleet: one real pipeline, three simulated pumps, and a simulated log with flaws."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from cpdflow.simulation import Simulated, simulate_machine

_WEAR = {"simulated-pump-1": "linear", "simulated-pump-2": "fouling", "simulated-pump-3": "bearing"}
# Days by which the log is late for each pump's services. None leaves the service out.
_LOGGED = {
    "simulated-pump-1": (0, 0, 0),
    "simulated-pump-2": (0, 9, 0),
    "simulated-pump-3": (0, None, 0),
}
_WITHOUT_EFFECT = ("simulated-pump-3", "2024-03-04", "Simulated inspection")


def sample_files() -> dict[str, Callable[[], str]]:
    """Each file's path in the fleet's folder, and a function that gives its text."""
    pumps = {f"data/{name}.csv": partial(_pump_file, name) for name in _WEAR}
    return {"data/water-flow.csv": _water_flow, **pumps, "work_orders.csv": _work_orders}


def _pump(name: str) -> Simulated:
    return simulate_machine(list(_WEAR).index(name) + 1, wear=_WEAR[name])


def _pump_file(name: str) -> str:
    return _pump(name).readings.round(3).to_csv(lineterminator="\n")


def _water_flow() -> str:
    from river.datasets import WaterFlow

    return WaterFlow().path.read_text(encoding="utf-8")


def _work_orders() -> str:
    orders = [_WITHOUT_EFFECT]
    for name, delays in _LOGGED.items():
        pump = _pump(name)
        for position, delay in zip(pump.services, delays, strict=True):
            if delay is not None:
                day = pump.readings.index[position] + pd.Timedelta(days=delay)
                orders.append((name, f"{day:%Y-%m-%d}", "Simulated overhaul"))
    table = pd.DataFrame(orders, columns=["machine", "date", "description"])
    return table.sort_values("date").to_csv(index=False, lineterminator="\n")
