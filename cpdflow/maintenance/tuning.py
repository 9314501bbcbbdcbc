"""The sensitivity that agrees best with a maintenance log, cross-validated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpdflow.condition.survey import Survey
from cpdflow.errors import InputError
from cpdflow.events.options import Options
from cpdflow.events.pipeline import Progress, detect
from cpdflow.maintenance.log import LogComparison, WorkOrder, compare

# Nearest to the default first, so that a tie keeps the setting that needs the least evidence.
_SENSITIVITIES = sorted(
    [0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0], key=lambda each: abs(math.log(each))
)
# Each outcome's field in `Agreement`. A mere change nearby would reward noise, so it is a miss.
_OUTCOMES = {
    "confirmed": 0,
    "dated differently": 0,
    "change nearby": 1,
    "no visible effect": 1,
    "unrecorded": 2,
}


class Agreement(NamedTuple):
    """Work orders that the sensors show, those they do not, and services with no order."""

    matched: int
    missed: int
    unrecorded: int

    @property
    def f1(self) -> float:
        return 2 * self.matched / max(2 * self.matched + self.missed + self.unrecorded, 1)


@dataclass(frozen=True)
class Tuning:
    """The agreement at each sensitivity, and with each order left out of the choice in turn.

    `sensitivity` is the one to keep: the best, unless it does no better than the default on the
    orders that were left out.
    """

    agreements: dict[float, Agreement]
    cross_validated: Agreement
    sensitivity: float


def tune(
    machines: Sequence[tuple[Any, Sequence[WorkOrder]]], options: Options, progress: Progress
) -> Tuning:
    """Fit the sensitivity to each machine's readings and work orders, taken together."""
    counts = []  # by sensitivity, by the stretch around each order, by outcome
    surveys: dict[int, Survey] = {}  # the columns' roles do not depend on the sensitivity
    for sensitivity in progress(_SENSITIVITIES, "Tuning"):
        stretches = []
        for number, (readings, orders) in enumerate(machines):
            found = detect(
                readings, replace(options, sensitivity=sensitivity), None, surveys.get(number)
            )
            surveys.setdefault(number, found.survey)
            stretches.append(_count(compare(found.events, orders, found.readings.index)))
        counts.append(np.concatenate(stretches))
        if (orders_seen := int(counts[0][:, :2].sum())) < 2:
            raise InputError(
                f"the log has {orders_seen} work orders within the time of the readings; tuning "
                "needs at least 2, so give a longer history or more machines"
            )
    table = np.array(counts)
    totals = table.sum(axis=1)
    held_out = sum(table[_best(totals - table[:, each]), each] for each in range(table.shape[1]))
    agreements = [_agreement(row) for row in totals]
    cross_validated = _agreement(held_out)
    best = _best(totals) if cross_validated.f1 > agreements[0].f1 else 0
    return Tuning(
        dict(sorted(zip(_SENSITIVITIES, agreements, strict=True))),
        cross_validated,
        _SENSITIVITIES[best],
    )


def _count(comparison: LogComparison) -> np.ndarray:
    """The outcomes in the stretch of time around each order."""
    entries = [entry for entry in comparison.entries if entry.status in _OUTCOMES]
    logged = pd.DatetimeIndex(sorted(entry.order.start for entry in entries if entry.order))
    counts = np.zeros((max(len(logged), 1), 3), dtype=np.int64)
    for entry in entries:
        time = entry.order.start if entry.order else entry.time
        counts[abs(logged - time).argmin() if len(logged) else 0, _OUTCOMES[entry.status]] += 1
    return counts


def _agreement(counts: Any) -> Agreement:
    return Agreement(*map(int, counts))


def _best(totals: np.ndarray) -> int:
    return int(np.argmax([_agreement(row).f1 for row in totals]))
