"""All that a Monitor holds about a machine's sensors: their filters, history and models."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cpdflow.online.monitor import cusums, model, past_readings
from cpdflow.online.state import decode_sparse, encode_sparse

USUAL_ROWS, MOST_ROWS, FEWEST_ROWS = 1500, 4000, 72
CELLS = 45_000  # of history, so that the state of 500 sensors fits a Kafka message's 1 MB
NEVER = 2**62


@dataclass(frozen=True)
class Named:
    """What the user, or a study of a longer history, has said about the machine."""

    covariates: tuple[str, ...] = ()
    period: float | None = None
    operating: tuple[str, ...] = ()
    explained_by: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


class SensorArrays:
    """The arrays that `kernel.watch` works on, with a row for each sensor seen so far."""

    def __init__(self, warm_up: int, named: Named) -> None:
        self.warm_up, self.named, self.columns = warm_up, named, dict[str, int]()
        self.states = np.zeros(0, cusums.SENSOR)
        self.models = np.zeros(0, model.MODEL)
        self.rings, self.archives = self._empty_history()

    def admit(self, names: Sequence[str]) -> dict[str, int]:
        """Make room for any new sensors, and return every sensor's column."""
        for name in names:
            self.columns.setdefault(name, len(self.columns))
        if added := len(self.columns) - len(self.states):
            new = np.zeros(added, cusums.SENSOR)
            new["stride"], new["spacing"], new["countdown"] = 1, 1.0, cusums.FEWEST_READINGS
            new["read_at"], new["stops_with"], new["reading"] = -1, -1, math.nan
            new["first_position"] = NEVER
            self.states = np.concatenate([self.states, new])
            self.models = np.concatenate([self.models, np.zeros(added, model.MODEL)])
            self.resize()
        return self.columns

    def resize(self) -> None:
        """Give the history the length that the number of sensors and the period call for."""
        rings, archives = self._empty_history()
        if rings.shape[1] == self.rings.shape[1]:
            rings[: len(self.rings)], archives[: len(self.rings)] = self.rings, self.archives
        else:
            for column, sensor in enumerate(self.states[: len(self.rings)]):
                kept = self.entries(column)[-rings.shape[1] :]
                thinned = self.archive(column)[-archives.shape[1] :]
                rings[column, : len(kept)], archives[column, : len(thinned)] = kept, thinned
                sensor["stored"], sensor["slot"] = len(kept), len(kept) % rings.shape[1]
                sensor["archived"] = len(thinned)
        self.rings, self.archives = rings, archives

    def slots(self, column: int) -> np.ndarray:
        return past_readings.slots(self.states[column], self.rings.shape[1])

    def entries(self, column: int) -> np.ndarray:
        """A copy of a sensor's history, oldest first."""
        return self.rings[column].take(self.slots(column))

    def archive(self, column: int) -> np.ndarray:
        return self.archives[column, : self.states["archived"][column]]

    def read_at(self, columns: Sequence[int], positions: np.ndarray) -> np.ndarray:
        """These sensors' latest readings at each position, and NaN where they were too old."""
        found = np.full((len(positions), len(columns)), np.nan)
        for index, column in enumerate(columns):
            if len(entries := self.entries(column)):
                latest = entries.take(np.searchsorted(entries["position"], positions, "right") - 1)
                age = positions - latest["position"]
                is_fresh = (age >= 0) & (age < 2 * self.states["spacing"][column] - 1)
                found[is_fresh, index] = latest["value"][is_fresh]
        return found

    def parents(self, column: int) -> list[int]:
        return self.models["parents"][column, : self.models["inputs"][column]].tolist()

    def is_given(self, name: str) -> bool:
        """Whether the sensor was named as one that is not to be charted."""
        return name in self.named.covariates or name in self.named.operating

    def save(self) -> dict[str, Any]:
        gaps = np.diff(self.rings["position"], prepend=0)  # mostly 1, so they compress well
        return {
            "sensors": list(self.columns),
            "states": encode_sparse(self.states),
            "models": encode_sparse(self.models),
            "gaps": encode_sparse(gaps),
            "marks": encode_sparse(self.rings["mark"]),
            "readings": encode_sparse(np.hstack([self.rings["value"], self.archives])),
            "operating": list(self.named.operating),
            "explained_by": {name: list(by) for name, by in self.named.explained_by.items()},
        }

    def load(self, content: dict[str, Any]) -> None:
        count = len(self.admit(content["sensors"]))
        self.states = decode_sparse(content["states"], cusums.SENSOR, count)
        self.models = decode_sparse(content["models"], model.MODEL, count)
        rows, thinned = self.rings.shape[1], self.archives.shape[1]

        def table(key: str, kind: str, width: int) -> np.ndarray:
            return decode_sparse(content[key], np.dtype(kind), count * width).reshape(count, width)

        self.rings["position"] = table("gaps", "<i8", rows).cumsum(axis=1)
        self.rings["mark"] = table("marks", "i1", rows)
        readings = table("readings", "<f8", rows + thinned)
        self.rings["value"], self.archives[:] = readings[:, :rows], readings[:, rows:]
        explained_by = {name: tuple(by) for name, by in content["explained_by"].items()}
        self.named = replace(
            self.named, operating=tuple(content["operating"]), explained_by=explained_by
        )

    def _empty_history(self) -> tuple[np.ndarray, np.ndarray]:
        count = len(self.columns)
        rows = min(max(self.warm_up, USUAL_ROWS), MOST_ROWS, CELLS // max(count, 1))
        thinned = max(rows, FEWEST_ROWS) // 3
        rows = max(rows, FEWEST_ROWS, int(4 * (self.named.period or 0)))
        return np.zeros((count, rows), past_readings.ENTRY), np.zeros((count, thinned))
