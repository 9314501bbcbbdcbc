"""The settings that change what is due and what it costs, but not the search."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import pandas as pd

from cpdflow.errors import InputError
from cpdflow.grammar import listed
from cpdflow.maintenance.cycles import check_costs


def planning_settings(limits: Any, service_cost: Any, running_cost: Any) -> dict[str, Any]:
    """Those that were given, checked, as a result's `settings` has them."""
    settings: dict[str, Any] = {}
    if limits is not None and not (
        isinstance(limits, Mapping) and all(map(_is_level, limits.values()))
    ):
        raise InputError(f"limits must map each sensor to a number, not {limits!r}.")
    if limits:
        settings["limits"] = {str(name): float(level) for name, level in limits.items()}
    if service_cost is not None or running_cost is not None:
        check_costs(service_cost, running_cost)
        settings |= {"service_cost": float(service_cost), "running_cost": float(running_cost)}
    return settings


def check_limits(limits: Mapping[str, float], fitted: pd.DataFrame) -> None:
    """A limit on a column that has no fitted level would never fall due."""
    searched = [str(name) for name in fitted if fitted[name].notna().any()]
    if unknown := [name for name in limits if name not in searched]:
        raise InputError(
            f"There is a limit for {unknown[0]!r}, which is not among the sensors that were "
            f"searched: {listed(searched) or 'none'}. Correct its name, or list it in sensors."
        )


def _is_level(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
