"""The offline search that proposes where a sensor may break. It is meant to be generous."""

import dataclasses
from typing import Any

import numpy as np

from cpdflow import offline
from cpdflow.core import costs
from cpdflow.core.model.breaks import Rules
from cpdflow.core.model.robust import deviation
from cpdflow.errors import InputError
from cpdflow.events.options import Options
from cpdflow.exports import exported_kinds

_SPAN = 8  # readings; the noise is measured over this many, so that its correlation counts

_SEARCHES = {
    name.replace("bin-seg", "binseg").removesuffix("-cpd"): kind
    for name, kind in exported_kinds(offline, offline.Search).items()
}
METHODS = ("auto", *sorted(_SEARCHES))
_COSTS = exported_kinds(costs, costs.Cost)


def check_search(method: str, cost: Any, penalty: float | None) -> None:
    """Refuse a method, or a setting that the method does not have, before any work is done."""
    if method not in METHODS:
        raise InputError(f"unknown method {method!r}; choose one of {', '.join(METHODS)}")
    for name, value in (("cost", cost), ("penalty", penalty)):
        if value is not None and name not in _settings_of(method):
            raise InputError(f"method {method!r} takes no {name}; leave {name} out")
    if cost is not None:
        _cost(cost, np.arange(2.0))


def describe_search(method: str, cost: Any) -> dict[str, str]:
    """The search and the cost that `propose_positions` uses, by name."""
    described = {"method": "pelt" if method == "auto" else method}
    if "cost" in _settings_of(method):
        described["cost"] = type(_cost(cost, np.arange(2.0))).__name__
    return described


def propose_positions(
    sensor: str | None, values: np.ndarray, clock: np.ndarray, rules: Rules, options: Options
) -> list[int]:
    """Where some values, whose noise is about 1, may break."""
    method, cost, penalty = options.method, options.cost, options.penalty
    # Digits far below the noise floor would only strain the search's arithmetic.
    values = np.round(values / _lasting_noise(values), 3)
    fields = _settings_of(method)
    settings = {"cost": _cost(cost, clock), "penalty": penalty}
    if penalty is None and "cost" in fields and isinstance(settings["cost"], costs.Trend):
        # Half of BIC, which charges log n for each of a position, a level and a slope.
        settings["penalty"] = 1.5 * np.log(len(values))
    settings["min_size"] = rules.margin
    given = {
        name: value for name, value in settings.items() if name in fields and value is not None
    }
    search = _search(method)(**given)
    try:
        found = search.segment(values).change_points
    except InputError as error:
        raise InputError(
            f"this method and cost cannot search {sensor or 'the sensors together'}, which "
            f"they see centred, scaled and without the readings that were left out: {error}"
        ) from None
    spaced = [0]
    for position in found:
        if spaced[-1] + rules.margin <= position <= len(values) - rules.margin:
            spaced.append(position)
    return spaced[1:]


def _search(method: str) -> Any:
    return offline.Pelt if method == "auto" else _SEARCHES[method]


def _settings_of(method: str) -> set[str]:
    return {field.name for field in dataclasses.fields(_search(method))}


def _cost(cost: Any, clock: np.ndarray) -> costs.Cost:
    if isinstance(cost, str) and cost.lower() in _COSTS:
        try:
            cost = _COSTS[cost.lower()]()
        except TypeError:
            raise InputError(f"cost {cost!r} needs arguments, so give it as an object") from None
    if cost is None or isinstance(cost, costs.Trend):
        return costs.Trend(time=clock)
    if not isinstance(cost, costs.Cost):
        raise InputError(f"unknown cost {cost!r}; give a Cost, or one of {', '.join(_COSTS)}")
    return cost


def _lasting_noise(values: np.ndarray) -> float:
    """The deviation of independent noise that would bend short means as much as these do."""
    span = min(_SPAN, len(values) // 24)
    if span < 2:
        return 1.0
    sums = np.cumsum(values)
    means = (sums[span:] - sums[:-span]) / span
    bends = means[2 * span :] - 2 * means[span:-span] + means[: -2 * span]
    # Frequent steps inflate the measure, and would then hide themselves; hence the ceiling.
    return float(np.clip(deviation(bends) * np.sqrt(span / 6), 1.0, 3.0))
