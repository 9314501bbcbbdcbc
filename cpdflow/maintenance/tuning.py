"""The sensitivity and the lessons that agree best with a maintenance log, cross-validated."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpdflow.condition.survey import Survey
from cpdflow.cores import usable_cores
from cpdflow.errors import InputError
from cpdflow.events.event import Event
from cpdflow.events.options import Options
from cpdflow.events.pipeline import Progress, detect
from cpdflow.maintenance.learning import ORDER, Example, Lessons, learn, named_by
from cpdflow.maintenance.log import LogComparison, WorkOrder, compare

# Nearest to the default first, so that a tie keeps the setting that needs the least evidence.
_SENSITIVITIES = sorted(
    [0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.4, 2.0, 3.0], key=lambda each: abs(math.log(each))
)
_FOLDS = 10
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
    """What agrees best with a log, and how well that does on orders it was not fitted to.

    Attributes:
        agreements: at each sensitivity that was tried, without lessons.
        cross_validated: with each order left out of the choice in turn.
        sensitivity: the one to keep. It is 1 unless `cross_validated` beats the defaults.
        lessons: which steps are services in this log. Empty unless they beat the defaults too.
    """

    agreements: dict[float, Agreement]
    cross_validated: Agreement
    sensitivity: float
    lessons: Lessons = field(default_factory=Lessons)

    @property
    def gain(self) -> float:
        """The cross-validated F1 less that of the defaults, or 0 if the defaults are kept."""
        return max(self.cross_validated.f1 - self.agreements[1.0].f1, 0.0) if self.options else 0.0

    @property
    def options(self) -> dict[str, Any]:
        """The arguments to add to `detect`. There are none if the defaults are kept."""
        changed = {} if self.sensitivity == 1 else {"sensitivity": self.sensitivity}
        return changed | ({"lessons": self.lessons} if self.lessons else {})


class _Found(NamedTuple):
    """One machine's events at one sensitivity."""

    events: list[Event]
    orders: Sequence[WorkOrder]
    times: pd.Index


def tune(
    machines: Sequence[tuple[Any, Sequence[WorkOrder]]],
    options: Options,
    progress: Progress,
    *,
    whole_grid: bool = True,
) -> Tuning:
    """Fit the sensitivity and the lessons to the machines' readings and orders, taken together.

    Without `whole_grid`, it moves away from the default only while that could still do better.
    """
    surveys: dict[int, Survey] = {}  # the columns' roles do not depend on the sensitivity
    plain: dict[float, np.ndarray] = {}  # by the stretch around each order, by outcome
    taught: dict[float, tuple[np.ndarray, Lessons]] = {}
    for sensitivity in progress(_SENSITIVITIES, "Tuning"):
        if not (whole_grid or _is_promising(sensitivity, plain)):
            continue
        found, settings = [], replace(options, sensitivity=sensitivity)
        for number, (readings, orders) in enumerate(machines):
            result = detect(readings, settings, None, surveys.get(number), usable_cores())
            surveys.setdefault(number, result.survey)
            found.append(_Found(result.events, orders, result.readings.index))
        plain[sensitivity], taught[sensitivity] = _scores(found, options)
        if (orders_seen := int(plain[1.0][:, :2].sum())) < 2:
            raise InputError(
                f"the log has {orders_seen} work orders within the time of the readings; tuning "
                "needs at least 2, so give a longer history or more machines"
            )
    choices = [(each, Lessons()) for each in plain] + [(each, taught[each][1]) for each in taught]
    table = np.array([*plain.values(), *(counts for counts, _ in taught.values())])
    totals = table.sum(axis=1)
    held_out = sum(table[_best(totals - table[:, each]), each] for each in range(table.shape[1]))
    agreements = {each: _agreement(plain[each].sum(axis=0)) for each in sorted(plain)}
    cross_validated = _agreement(held_out)
    best = _best(totals) if cross_validated.f1 > agreements[1.0].f1 else 0
    return Tuning(agreements, cross_validated, *choices[best])


def _is_promising(sensitivity: float, tried: Mapping[float, np.ndarray]) -> bool:
    """More can only find missed orders, less only drop false ones. Two idle steps end it."""
    low, high = sorted([sensitivity, 1.0])
    way = [each for each in _SENSITIVITIES if low <= each <= high and each != sensitivity]
    if not way or way[-1] not in tried:
        return not way
    *earlier, last = (_agreement(tried[each].sum(axis=0)) for each in way)
    gaining = len(earlier) < 2 or last.f1 > max(each.f1 for each in earlier[:-1])
    return gaining and bool(last.missed if sensitivity > 1 else last.unrecorded)


def _scores(
    found: Sequence[_Found], options: Options
) -> tuple[np.ndarray, tuple[np.ndarray, Lessons]]:
    """The outcomes in each stretch: as found, and under lessons drawn from the other folds."""
    comparisons = [compare(*each) for each in found]
    counts = [_count(each) for each in comparisons]
    firsts = np.cumsum([0, *map(len, counts)])
    examples = []
    for machine, comparison, first in zip(found, comparisons, firsts, strict=False):
        matched = {id(e.event) for e in comparison.entries if _OUTCOMES.get(e.status) == 0}
        stretches = first + _stretches(comparison, [event.time for event in machine.events])
        for event, stretch in zip(machine.events, stretches, strict=True):
            examples.append((stretch % _FOLDS, Example(event, id(event) in matched, ORDER)))
    plain = np.concatenate(counts)
    taught, folds = plain.copy(), np.arange(len(plain)) % _FOLDS
    for fold in set(folds):
        if lessons := learn(example for own, example in examples if own != fold):
            judged = [
                _count(compare(lessons.apply(events, named_by(events, options.healthy)), *rest))
                for events, *rest in found
            ]
            taught[folds == fold] = np.concatenate(judged)[folds == fold]
    return plain, (taught, learn(example for _, example in examples))


def _stretches(comparison: LogComparison, times: Sequence[Any]) -> np.ndarray:
    """For each time, the place of the nearest order."""
    logged = sorted(entry.order.start for entry in comparison.entries if entry.order)
    index = pd.DatetimeIndex(logged)
    return np.array([abs(index - time).argmin() if logged else 0 for time in times], dtype=int)


def _count(comparison: LogComparison) -> np.ndarray:
    """The outcomes in the stretch of time around each order."""
    entries = [entry for entry in comparison.entries if entry.status in _OUTCOMES]
    counts = np.zeros((max(sum(bool(e.order) for e in comparison.entries), 1), 3), dtype=np.int64)
    times = [entry.order.start if entry.order else entry.time for entry in entries]
    for entry, stretch in zip(entries, _stretches(comparison, times), strict=True):
        counts[stretch, _OUTCOMES[entry.status]] += 1
    return counts


def _agreement(counts: Any) -> Agreement:
    return Agreement(*map(int, counts))


def _best(totals: np.ndarray) -> int:
    return int(np.argmax([_agreement(row).f1 for row in totals]))
