"""`cpdflow.detect`: the detection of `events`, with files and a maintenance log read for it."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from os import PathLike
from typing import Any, Literal

import rich.console
import rich.progress

from cpdflow import events, sources
from cpdflow.errors import InputError
from cpdflow.events.log import compare

__all__ = ["detect"]


def detect(
    data: Any,
    *,
    sensors: Sequence[str] | None = None,
    covariates: Sequence[str] = (),
    healthy: Mapping[str, Literal["high", "low"]] | None = None,
    method: str = "auto",
    cost: Any = None,
    penalty: float | None = None,
    sensitivity: float = 1.0,
    min_duration: int | str | timedelta | None = None,
    log: Any = None,
    machine: str | None = None,
    progress: bool = True,
) -> events.Detection:
    """Date the services and other changes in one machine's readings. No setting is needed.

    Args:
        data: a path, a DataFrame, a Series, or an array of shape (n,) or (n, sensors).
        sensors: the columns to use; by default every numeric one.
        covariates: columns such as load or ambient temperature, whose effect is removed first.
        healthy: for a sensor, whether "high" or "low" readings are the healthy ones.
        method: the search that proposes the changes: "pelt", "binseg", "ed-pelt", "kernel", ...
        cost: that search's cost, by name or as an object.
        penalty: that search's penalty, for a sensor whose noise is scaled to 1.
        sensitivity: above 1 reports weaker changes, below 1 only stronger ones.
        min_duration: how long a change must last: a number of readings, or a time such as "3d".
        log: work orders to compare with: a path, a DataFrame or a list of dates.
        machine: which machine to take from a file or a log that holds several.
        progress: whether to show a progress bar, if standard error is a terminal.

    Raises:
        InputError: the data or a setting cannot be used.

    >>> [(event.index, event.kind) for event in detect([1.0] * 40 + [3.0] * 60).events]
    [(40, 'step')]
    """
    healthy = {} if healthy is None else healthy
    options = events.Options(
        sensors, covariates, healthy, method, cost, penalty, sensitivity, min_duration
    )
    is_path = isinstance(data, str | PathLike)
    readings = sources.read(data, machine=machine) if is_path else data
    orders = None if log is None else sources.read_log(log, machine=machine)
    try:
        found = events.detect(readings, options, progress_bar if progress else None)
    except InputError as error:
        source = getattr(readings, "attrs", {}).get("source")
        raise InputError(f"{source}: {error}" if source else str(error)) from None
    comparison = None if orders is None else compare(found.events, orders, found.readings.index)
    return replace(found, log=comparison, name=machine or found.name)


def progress_bar(items: list[Any], step: str) -> Iterable[Any]:
    """The items, with a bar on standard error if that is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        return items
    console = rich.console.Console(stderr=True)
    return rich.progress.track(items, description=step, console=console, transient=True)
