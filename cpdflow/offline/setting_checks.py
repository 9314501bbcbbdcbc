"""Checks of the settings that searches share: cost, penalty, n_changes, min_size and grid."""

from typing import Any

import numpy as np

from cpdflow.core.checks import check_count, check_number
from cpdflow.core.costs import Cost
from cpdflow.core.penalties import Penalty
from cpdflow.errors import InputError


def check_settings(settings: dict[str, Any]) -> None:
    """Check those that are present, and make a grid immutable."""
    if "cost" in settings and not isinstance(settings["cost"], Cost):
        raise InputError(
            f"cost must be a cost such as costs.L2(), or an instance of your own subclass of "
            f"costs.Cost, not {settings['cost']!r}"
        )
    if not isinstance(settings.get("penalty"), Penalty):
        check_number("penalty", settings.get("penalty"), optional=True)
    check_count("n_changes", settings.get("n_changes"), optional=True)
    check_count("min_size", settings.get("min_size"), least=1, optional=True)
    if settings.get("penalty") is not None and settings.get("n_changes") is not None:
        raise InputError("give either penalty or n_changes, not both")
    if settings.get("grid") is not None:
        settings["grid"] = _checked_grid(settings["grid"])


def _checked_grid(grid: Any) -> int | tuple[int, ...]:
    if isinstance(grid, int) or not np.iterable(grid):
        check_count("grid", grid, least=1)
        return int(grid)
    positions = list(grid)
    for position in positions:
        check_count("each position of grid", position)
    return tuple(sorted({int(position) for position in positions}))
