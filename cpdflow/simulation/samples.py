"""The simulated exports that `cpdflow sample` writes and the manual's examples read."""

import pandas as pd

from cpdflow.simulation.plants import simulate_plant
from cpdflow.simulation.signals import Simulated, simulate_machine

# Days by which the log is late for a service, by its number. None leaves the service out.
_FLAWS: dict[tuple[str, int], int | None] = {("pump", 1): 9, ("exchanger", 1): None}
_WORK = {"pump": "Clean the impeller", "fan": "Service", "exchanger": "Clean the tubes"}
_WITHOUT_EFFECT = ("pump", "2025-03-04", "Paint the handrail")


def sample_machines() -> dict[str, Simulated]:
    """A pump at one load, read daily, and two machines under changing load, read hourly."""
    machines = {"pump": simulate_machine(1)}
    end = machines["pump"].readings.index[-1]
    for name, kind in (("fan", "air handler"), ("exchanger", "exchanger")):
        plant = simulate_plant(kind, 1)
        times = pd.date_range(end=end, periods=len(plant.readings), freq="h", name="time")
        machines[name] = Simulated(plant.readings.set_axis(times), plant.services)
    return machines


def sample_exports() -> dict[str, str]:
    """The text of each machine's file, and of a log with the usual flaws, by the file's name."""
    files, orders = {}, [_WITHOUT_EFFECT]
    for name, machine in sample_machines().items():
        files[f"{name}.csv"] = machine.readings.round(3).to_csv(lineterminator="\n")
        for number, time in enumerate(machine.readings.index[machine.services]):
            if (delay := _FLAWS.get((name, number), 0)) is not None:
                orders.append((name, f"{time + pd.Timedelta(days=delay):%Y-%m-%d}", _WORK[name]))
    log = pd.DataFrame(orders, columns=["machine", "date", "description"]).sort_values("date")
    return files | {"work_orders.csv": log.to_csv(index=False, lineterminator="\n")}
