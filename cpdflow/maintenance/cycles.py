"""What services are worth: each run between two of them, the trends, and the cheapest interval."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
import pandas as pd

from cpdflow.errors import InputError
from cpdflow.grammar import listed
from cpdflow.maintenance.log import LogComparison, WorkOrder
from cpdflow.maintenance.shapes import best_exponent
from cpdflow.maintenance.wear import WearHistory

Trend = Literal["rising", "falling", "steady", "unknown"]

_COLUMNS = ["component", "start", "end", "length", "fresh", "worn", "rate", "restored"]
_COLUMNS += ["restored_share", "idle_orders"]
_FEWEST_FOR_TREND = 4
_FALSE_TREND = 0.05
_LEAST_TREND = 0.1  # over all the cycles, as a share of one cycle's wear or of the usual rate
_FEWEST_LEVELS = 5


@dataclass(frozen=True)
class Trends:
    """How a component changes from cycle to cycle. Each is "unknown" with fewer than four.

    Attributes:
        recovery: of the condition that a service leaves. "falling": each brings back less.
        pace: of the wear per day. "rising": it wears faster than it did.
    """

    recovery: Trend
    pace: Trend


@dataclass(frozen=True)
class Interval:
    """The time between services that costs least, in days, or in readings if there are no times.

    Attributes:
        length, cost: that interval, and what servicing and wear then cost per day.
        usual_length, usual_cost: the same for the median interval so far.
        extrapolated: no cycle has run that long, so the wear at its end is a guess.
    """

    component: str
    length: float
    cost: float
    usual_length: float
    usual_cost: float
    extrapolated: bool


def cycles_frame(histories: Sequence[WearHistory], log: LogComparison | None) -> pd.DataFrame:
    """One row for each run between two services of a component. docs/outlook.md has the columns."""
    idle = [order.start for order in idle_orders(log)]
    rows = [
        (
            *(history.component, run.start, run.end, run.length, run.fresh, run.worn),
            (run.worn - run.fresh) / run.length,
            history.runs[number + 1].fresh - run.worn,
            history.restored(number),
            sum(run.start <= time < run.end for time in idle),
        )
        for history in histories
        if history.sensor == history.component
        for number, run in enumerate(history.cycles, start=1)
    ]
    kinds = dict.fromkeys(_COLUMNS[3:-1], "float64") | {"idle_orders": "int64"}
    return pd.DataFrame(rows, columns=_COLUMNS).astype(kinds)


def idle_orders(log: LogComparison | None) -> list[WorkOrder]:
    """The work orders after which the readings show no step."""
    return [
        entry.order
        for entry in (log.entries if log else ())
        if entry.order and entry.status in ("no visible effect", "change nearby")
    ]


def history_of(histories: Sequence[WearHistory], component: str | None) -> WearHistory:
    """That of a component's clearest sensor. With no name, the first that has a whole cycle."""
    own = {each.component: each for each in histories if each.sensor == each.component}
    if not own:
        raise InputError("No sensor shows wear, so there are no cycles.")
    if component is None:
        return max(own.values(), key=lambda each: bool(each.cycles))
    if component not in own:
        raise InputError(f"{component!r} is not a component. There are {listed(list(own))}.")
    return own[component]


def trends(history: WearHistory) -> Trends:
    """Whether services bring back less than they did, and whether wear is quickening."""
    cycles, sign = history.cycles, history.direction
    wear = np.array([sign * (run.worn - run.fresh) for run in cycles])
    if len(cycles) < _FEWEST_FOR_TREND - 1 or wear.mean() <= 0:
        return Trends("unknown", "unknown")
    condition = np.array([-sign * run.fresh for run in history.runs[1:]])
    rates = wear / [run.length for run in cycles]
    return Trends(_trend(condition / wear.mean()), _trend(rates / np.abs(rates).mean()))


def _trend(values: np.ndarray) -> Trend:
    """By the t test of a straight line's slope."""
    from scipy.special import stdtrit

    if len(values) < _FEWEST_FOR_TREND:
        return "unknown"
    order, freedom = np.linspace(-0.5, 0.5, len(values)), len(values) - 2
    change = order @ values / (order @ order)
    residuals = values - values.mean() - change * order
    error = math.sqrt(residuals @ residuals / freedom / (order @ order))
    if abs(change) < max(stdtrit(freedom, 1 - _FALSE_TREND / 2) * error, _LEAST_TREND):
        return "steady"
    return "rising" if change > 0 else "falling"


def best_interval(history: WearHistory, service_cost: float, running_cost: float) -> Interval:
    """The interval T with the least (service_cost + running_cost · ∫ wear) / T.

    The cycles' mean wear is fitted as a · age^p, for which the least is at
    T^(p+1) = service_cost · (p + 1) / (running_cost · a · p).
    """
    check_costs(service_cost, running_cost)
    cycles = [run for run in history.cycles if len(run.levels) >= _FEWEST_LEVELS]
    wear = np.array([history.direction * (run.worn - run.fresh) for run in cycles])
    if not cycles or not history.creeps or wear.mean() <= 0:
        raise InputError(
            f"{history.component} has no whole cycle of steady wear between two services, "
            "so there is no interval to price."
        )
    power, lengths = best_exponent(cycles), np.array([run.length for run in cycles])
    usual = float(np.median(lengths))
    # Ages are in usual intervals. Weighted by its length, a brief run cannot set the pace.
    pace = wear.sum() / wear.mean() / ((lengths / usual) ** power).sum()

    def daily(length: float) -> float:
        mean_wear = pace * (length / usual) ** power / (power + 1)
        return float(service_cost / length + running_cost * mean_wear)

    ratio = service_cost * (power + 1) / (running_cost * usual * pace * power)
    best = float(usual * ratio ** (1 / (power + 1)))
    return Interval(
        history.component, best, daily(best), usual, daily(usual), bool(best > lengths.max())
    )


def check_costs(service_cost: object, running_cost: object) -> None:
    for name, cost in (("service_cost", service_cost), ("running_cost", running_cost)):
        if isinstance(cost, bool) or not isinstance(cost, Real) or not 0 < float(cost) < math.inf:
            flag = name.replace("_", "-")
            raise InputError(f"{name} (--{flag}) must be a number above 0, not {cost!r}.")
