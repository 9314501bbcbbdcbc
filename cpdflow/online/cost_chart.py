"""A likelihood-ratio chart over any cost."""

import math
from typing import Any, Self

import numpy as np

from cpdflow.core import costs
from cpdflow.errors import InputError
from cpdflow.online import checks, limits, window_costs
from cpdflow.online.alarm import Alarm
from cpdflow.online.chart import Chart, saved_name
from cpdflow.online.memory import is_usable
from cpdflow.online.saved_cost import load_cost, save_cost
from cpdflow.online.window_chart import TABLED_WINDOW, WindowChart


class CostChart(WindowChart):
    """Watches for whatever change a cost measures, by the best split of the latest readings.

    The statistic is the split's gain: how far it lowers the cost. A cost in the readings' own
    units, such as `L2`, gives window × log(cost before / cost after) instead, which needs no
    deviation. While the best split is the newest that fits, the change may be newer still, and
    the chart waits for the next reading. `L2`, `Normal` and `Trend` run in compiled code, where a
    window of 0s and 1s is judged by its Bernoulli likelihood.

    Args:
        cost: any `cpdflow.core.costs.Cost`; `L2()` by default.
        arl0: mean number of independent, normal readings between false alarms; 1,000 unless `h` is
            given. For a cost or window outside the shipped table, a seeded simulation of a few
            seconds finds the limit.
        window: readings in each test. The first test comes when it is full.
        h: the limit, in place of `arl0`.

    Result:
        `update` sets `drift_detected` and `alarm`, and `update_many` returns a list of `Alarm`s. An
        alarm's `change_point` is the best split.

    Examples:
        >>> readings = np.random.default_rng(0).normal(size=300)
        >>> readings[200:] *= 10
        >>> [alarm] = CostChart(costs.Normal(), arl0=5000).update_many(readings)
        >>> alarm.change_point
        200

    Source:
        The costs, and the gain of a window's split, are those of Truong, Oudre and Vayatis,
        *Selective review of offline change point detection methods*.
    """

    def __init__(
        self,
        cost: costs.Cost | None = None,
        *,
        arl0: float | None = None,
        window: int = TABLED_WINDOW,
        h: float | None = None,
    ) -> None:
        self.cost = costs.L2() if cost is None else cost
        if not isinstance(self.cost, costs.Cost):
            raise InputError(f"cost must be a cost such as costs.Normal(), not {cost!r}.")
        super().__init__(checks.whole_number("window", window, 20, 10_000), arl0, h)
        self._takes_any_number = _accepts(self.cost, np.linspace(-1, 1, self.window))
        sample = self._in_control(self.window)[:, None]
        shortest = self.cost.default_min_size(sample)
        checks.whole_number("For this cost, window", self.window, 2 * shortest + 2)
        self._splits = np.arange(shortest, self.window - shortest + 1)
        self._has_units = _has_units(self.cost, sample)
        self._compiled = window_costs.kind_of(self.cost)
        self._room = window_costs.room(self.window)
        self._find_limit(_table_name(self.cost))

    def update(self, x: Any) -> None:
        """Chart one reading. None, NaN and inf are skipped and counted."""
        if self._takes_any_number:
            Chart.update(self, x)
        else:
            self.update_many([checks.as_reading(x)])

    def update_many(self, readings: Any) -> list[Alarm]:
        """Chart a series of readings, and return the alarms that `update` would have raised."""
        readings = checks.as_readings(readings)
        if not self._takes_any_number:
            # Once in the window, a reading that the cost refuses would fail every later test.
            usable = [reading for reading in readings.tolist() if is_usable.py_func(reading)]
            self.cost.fit(usable or [1.0])
        return self._watch_all(readings)

    def _watch(self, memory: np.ndarray, readings: np.ndarray) -> int:
        if self._compiled is None:
            return super()._watch(memory, readings)
        return window_costs.watch(memory, readings, self._compiled, self._room)

    def _test(self, readings: np.ndarray) -> tuple[float, int]:
        if self._compiled is not None:
            return window_costs.test(readings, self._compiled, self._room)
        if readings.min() == readings.max():
            return 0.0, 0
        fitted, splits = self.cost.fit(readings), self._splits
        before = fitted.many(0, np.append(splits, self.window))
        whole, parts = before[-1], before[:-1] + fitted.many(splits, self.window)
        best = int(parts.argmin())
        if best == len(splits) - 1:
            return math.nan, 0
        if not self._has_units:
            return max(whole - parts[best], 0.0), splits[best]
        ratio = whole / max(parts[best], 1e-12 * whole) if whole > 0 else 1.0
        return self.window * math.log(max(ratio, 1.0)), splits[best]

    def _in_control(self, length: int) -> np.ndarray:
        """Seeded readings with no change: normal, or counts for a cost that refuses those."""
        if self._takes_any_number:
            return super()._in_control(length)
        return np.random.default_rng(0).poisson(20, length).astype(np.float64)

    def _save(self) -> dict[str, Any]:
        content = super()._save()
        content["settings"]["cost"] = save_cost(self.cost)
        return content

    @classmethod
    def _load(cls, content: dict[str, Any]) -> Self:
        saved = content["settings"]
        return super()._load({**content, "settings": {**saved, "cost": load_cost(saved["cost"])}})


def _accepts(cost: costs.Cost, readings: np.ndarray) -> bool:
    try:
        cost.fit(readings)
    except InputError:
        return False
    return True


def _has_units(cost: costs.Cost, sample: np.ndarray) -> bool:
    """Whether the cost is a sum of errors, whose size follows the readings' deviation."""
    scales_with_readings = not math.isclose(
        cost.scale(sample).unit, cost.scale(4 * sample).unit, rel_tol=0.01
    )
    return scales_with_readings and cost.fit(sample).total([]) > 0


def _table_name(cost: costs.Cost) -> str:
    """Only a cost of ours at its defaults has a name that the table may hold."""
    name = f"CostChart {saved_name(type(cost))}"
    if name in limits.table() and repr(cost) == repr(type(cost)()):
        return name
    return f"{name} {id(type(cost))} {vars(cost)}"
