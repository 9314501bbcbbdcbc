"""The charts that a stream can run: each one that `cpdflow.online` exports."""

import inspect
from typing import Any

from cpdflow import online
from cpdflow.core import costs
from cpdflow.errors import InputError
from cpdflow.exports import exported_kinds

# Saved states hold these names, such as "binned-cusum" for BinnedCusum.
CHARTS: dict[str, type[online.Chart]] = exported_kinds(online, online.Chart)


def chart_name(given: str) -> str:
    """The key in CHARTS, for "binned-cusum", "binned_cusum" and "BinnedCusum" alike."""
    for name in CHARTS:
        if name.replace("-", "") == str(given).lower().replace("-", "").replace("_", ""):
            return name
    raise InputError(f"chart (--chart) must be one of {', '.join(CHARTS)}, not {given!r}.")


def check_options(name: str, options: dict[str, Any]) -> None:
    """Refuse an option that the chart does not have, or a value that it does not take."""
    for option in options:
        if option not in inspect.signature(CHARTS[name]).parameters:
            flag = option.replace("_", "-")
            raise InputError(f"The chart {name} takes no {option} (--{flag}). Leave it out.")
    new_chart(name, options)


def new_chart(name: str, options: dict[str, Any]) -> online.Chart:
    """A chart that has seen nothing."""
    if CHARTS[name] is online.CostChart:
        # Its own default cost would miss a change of spread.
        return online.CostChart(costs.Normal(), **options)
    return CHARTS[name](**options)
