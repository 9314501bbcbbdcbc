"""What a planner is told when a history arrives day by day, or week by week.

    python -m benchmarks.replay [--sets membrane-chosen river] [--days 7]

Each set is one fleet at the default settings. After each run its messages are delivered.

announced     events that got a message
withdrawn     those of them that got a withdrawal
updates       messages on a move, or on a turn into a service or out of one
final undone  final events that were later withdrawn, moved or judged otherwise
delay         the median of the days from a true service to the first message on it, and to the
              first that calls it a service. Where there is none, the delay counts as endless.
agreement     F1 between the events at the end and those of one `detect`: services, and all
"""

import argparse
import statistics
import tempfile
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

import cpdflow
from benchmarks.labelled import MEMBRANE_SENSORS, SHARED
from benchmarks.measure import print_table
from cpdflow.core import metrics
from cpdflow.events import Event
from cpdflow.fleet import open_fleet
from cpdflow.simulation import WEARS, simulate_machine, simulate_plant

DAY = pd.Timedelta(days=1)
CONFIG = '[sources.plant]\nkind = "files"\npath = "{machine}.parquet"\ndiscover = true\n'


@dataclass(frozen=True)
class History:
    """A machine's readings and true services. Dates within `margin` of each other match."""

    readings: pd.DataFrame
    services: Sequence[pd.Timestamp]
    margin: pd.Timedelta


class Score(NamedTuple):
    announced: int
    withdrawn: int
    updates: int
    final_undone: int
    delay: float
    delay_as_service: float
    services_agree: float
    events_agree: float


def membrane(columns: Sequence[str] | None = None, shared: Path = SHARED) -> dict[str, History]:
    histories = {}
    for path in sorted((shared / "data" / "membrane_plant").glob("*.csv")):
        unit = pd.read_csv(path, index_col="date", parse_dates=True).select_dtypes("number")
        raw = unit.drop(columns=["cip", "dss", "days_since_replacement"])
        readings = raw if columns is None else unit[list(columns)]
        histories[path.stem] = History(readings, list(unit.index[unit["cip"] == 1]), 3 * DAY)
    return histories


def river() -> dict[str, History]:
    folder = SHARED / "data" / "river_ph"
    histories = {}
    for name, truth in pd.read_csv(folder / "calibrations.csv", parse_dates=["time"]).groupby(
        "machine"
    ):
        sonde = pd.read_csv(folder / f"{name}.csv", index_col="datetime", parse_dates=True)
        sonde = sonde[sonde["ph_cor"].first_valid_index() : sonde["ph_cor"].last_valid_index()]
        histories[name] = History(sonde[["ph"]], list(truth["time"]), DAY / 4)
    return histories


def simulated(readings: int = 730, wears: Sequence[str] = tuple(WEARS)) -> dict[str, History]:
    pumps = {
        wear: simulate_machine(seed, readings=readings, wear=wear)
        for seed, wear in enumerate(wears)
    }
    return {
        name: History(pump.readings, list(pump.readings.index[pump.services]), 3 * DAY)
        for name, pump in pumps.items()
    }


def under_load() -> dict[str, History]:
    kinds = ("pump", "exchanger", "compressor", "conveyor")
    plants = {kind: simulate_plant(kind, seed) for seed, kind in enumerate(kinds)}
    return {
        name: History(plant.readings, list(plant.readings.index[plant.services]), DAY)
        for name, plant in plants.items()
    }


SETS: dict[str, Callable[[], dict[str, History]]] = {
    "membrane-raw": membrane,
    "membrane-chosen": lambda: membrane(MEMBRANE_SENSORS),
    "river": river,
    "simulated-daily": simulated,
    "simulated-hourly": under_load,
}


def replay(histories: Mapping[str, History], days: int) -> Score:
    """Run the fleet every `days` days, from the first reading to the last."""
    told: list[tuple[pd.Timestamp, dict[str, Any]]] = []
    finals: dict[str, tuple] = {}
    undone = set()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "fleet.toml").write_text(CONFIG)
        for machine, history in histories.items():
            history.readings.reset_index().to_parquet(folder / f"{machine}.parquet")
        with open_fleet(folder) as runner:
            runner.machines()
            for until, names in _runs(histories, days):
                for outcome in runner.run(names, until=until):
                    assert outcome.error is None, outcome
                messages: list[dict[str, Any]] = []
                runner.deliver_batch(messages.extend, channel="planner")
                told += [(until, message) for message in messages]
                for each in runner.store.events(withdrawn=True):
                    state = (each.status, each.time, each.event.maintenance)
                    if each.status == "final":
                        finals.setdefault(each.id, state)
                    if finals.get(each.id, state) != state:
                        undone.add(each.id)
            ends = {name: [each.event for each in runner.store.events(name)] for name in histories}

    def events_with(kind: str) -> set[str]:
        return {message["event"]["id"] for _, message in told if message["type"] == kind}

    def median_delay(messages: Sequence[tuple[pd.Timestamp, dict[str, Any]]]) -> float:
        return statistics.median(
            _delay(messages, name, service, history.margin)
            for name, history in histories.items()
            for service in history.services
        )

    once = {name: cpdflow.detect(history.readings).events for name, history in histories.items()}
    return Score(
        announced=len(events_with("event")),
        withdrawn=len(events_with("withdrawn")),
        updates=Counter(message["type"] for _, message in told)["updated"],
        final_undone=len(undone),
        delay=median_delay(told),
        delay_as_service=median_delay([each for each in told if each[1]["event"]["maintenance"]]),
        services_agree=_agreement(histories, ends, once, lambda event: event.maintenance),
        events_agree=_agreement(histories, ends, once, lambda _: True),
    )


def _runs(histories: Mapping[str, History], days: int) -> list[tuple[pd.Timestamp, list[str]]]:
    """The time of each run, and the machines that have readings since the one before."""
    runs: dict[pd.Timestamp, list[str]] = {}
    for name, history in histories.items():
        for until in (history.readings.index.floor(f"{days}D") + days * DAY).unique():
            runs.setdefault(until, []).append(name)
    return sorted(runs.items())


def _delay(
    told: Sequence[tuple[pd.Timestamp, dict[str, Any]]],
    machine: str,
    service: pd.Timestamp,
    margin: pd.Timedelta,
) -> float:
    for until, message in told:
        event = message["event"]
        named = machine in (message["machine"], *event["shared_with"])
        stands = message["type"] != "withdrawn"
        if named and stands and abs(pd.Timestamp(event["time"]) - service) <= margin:
            return (until - service) / DAY
    return inf


def _agreement(
    histories: Mapping[str, History],
    first: Mapping[str, Sequence[Event]],
    second: Mapping[str, Sequence[Event]],
    counts: Callable[[Event], bool],
) -> float:
    matched = total = 0
    for name, history in histories.items():
        origin, minute = history.readings.index[0], pd.Timedelta(minutes=1)
        dates = [
            [(event.time - origin) // minute for event in events[name] if counts(event)]
            for events in (first, second)
        ]
        matched += 2 * len(metrics.matches(*dates, margin=history.margin // minute))
        total += sum(map(len, dates))
    return matched / total if total else 1.0


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--sets", nargs="+", choices=SETS, default=list(SETS))
    parser.add_argument("--days", nargs="+", type=int, default=[7, 1], help="between two runs")
    asked = parser.parse_args()
    header = ["set", "days", "announced", "withdrawn", "updates", "final undone", "delay, days"]
    print_table(
        [*header, "as a service", "services agree", "events agree"],
        ([name, days, *replay(SETS[name](), days)] for days in asked.days for name in asked.sets),
    )


if __name__ == "__main__":
    main()
