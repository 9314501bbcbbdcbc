"""`cpdflow.detect` and `cpdflow.tune`, with the files and the maintenance log read for them."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from cpdflow import events, sources
from cpdflow.cores import usable_cores
from cpdflow.errors import InputError
from cpdflow.maintenance.due_settings import check_limits, planning_settings
from cpdflow.maintenance.learning import Lessons, named_by
from cpdflow.maintenance.log import WorkOrder, compare
from cpdflow.maintenance.record import recorded_orders
from cpdflow.reading.frames import is_frame, read_with_positions
from cpdflow.reading.parts import warn_of_doubts
from cpdflow.reading.read_options import ReadOptions
from cpdflow.sources.locations import given_files
from cpdflow.sources.reader import read_whole

if TYPE_CHECKING:
    from cpdflow.maintenance.tuning import Tuning

__all__ = ["detect", "tune"]


def detect(
    data: Any,
    *,
    sensors: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    start: Any = None,
    end: Any = None,
    covariates: Sequence[str] = (),
    healthy: Mapping[str, Literal["high", "low"]] | None = None,
    method: str = "auto",
    cost: Any = None,
    penalty: float | None = None,
    sensitivity: float = 1.0,
    min_duration: int | str | timedelta | None = None,
    log: Any = None,
    log_include: str | Sequence[str] | None = None,
    log_exclude: str | Sequence[str] | None = None,
    machine: str | None = None,
    progress: bool = True,
    limits: Mapping[str, float] | None = None,
    service_cost: float | None = None,
    running_cost: float | None = None,
    cores: int | None = None,
    lessons: Lessons | None = None,
) -> events.Detection:
    """Date the services and other changes in one machine's readings. No setting is needed.

    Args:
        data: a path, a DataFrame, a Series, or an array of shape (n,) or (n, sensors).
        sensors: the columns to search; by default cpdflow gives each column a role.
        exclude: columns to leave out, with * and ? as wildcards.
        start: the first time to use, or a row's position if there are no times.
        end: the first time that is no longer used.
        covariates: columns such as load or ambient temperature, whose effect is removed first.
        healthy: for a sensor, whether "high" or "low" readings are the healthy ones.
        method: the search that proposes the changes: "pelt", "binseg", "ed-pelt", "kernel", ...
        cost: that search's cost, by name or as an object.
        penalty: that search's penalty, for a sensor whose noise is scaled to 1.
        sensitivity: above 1 reports weaker changes, below 1 only stronger ones.
        min_duration: how long a change must last: a number of readings, or a time such as "3d".
        log: work orders to compare with: a path, a DataFrame, a list of dates, or the name of a
            column that flags each service or counts from it. That column is not searched.
        log_include: keep only the orders whose type or text contains one of these.
        log_exclude: leave out the orders whose type or text contains one of these.
        machine: which machine to take from data or a log that holds several.
        progress: whether to show a progress bar, if standard error is a terminal.
        limits: for a sensor, the level at which it is due, in place of the usual one.
        service_cost: what a service costs. With `running_cost`, the report prices the interval.
        running_cost: what a day costs extra when the machine is as worn as at its usual service.
        cores: how many to use; by default all, and one in an Airflow task. The result is the same.
        lessons: which steps are services, as `tune` learned from a log.

    Returns:
        The events, with each column's role and what was searched.

    Raises:
        InputError: the data or a setting cannot be used.

    Examples:
        >>> [(event.index, event.kind) for event in detect([1.0] * 40 + [3.0] * 60).events]
        [(40, 'step')]
    """
    if cores is not None and (not isinstance(cores, Integral) or cores < 1):
        raise InputError(f"cores must be a whole number from 1, not {cores!r}")
    healthy = {} if healthy is None else healthy
    search = (method, cost, penalty, sensitivity, min_duration)
    options = events.Options(sensors, covariates, healthy, *search, exclude, start, end)
    if not isinstance(lessons, Lessons | None):
        raise InputError(f"lessons must be those of a result of cpdflow.tune, not {lessons!r}.")
    planning = planning_settings(limits, service_cost, running_cost)
    named = [*(options.sensors or ()), *options.covariates, *options.healthy, *(limits or ())]
    reading = ReadOptions(
        machine=machine, keep=(*named, log) if isinstance(log, str) else (*named,)
    )
    readings, positions, about = data, None, {}
    if isinstance(data, str | PathLike):
        readings = read_file(data, reading)
        about = readings.attrs
    elif is_frame(data):
        readings, positions = read_with_positions(data, reading)
        about = getattr(data, "attrs", {})
    doubts: Sequence[str] = ()
    if isinstance(readings, pd.DataFrame):
        warn_of_doubts(readings)
        doubts = readings.attrs.get("warnings") or about.get("warnings", ())
    source = str(about.get("source") or "")
    orders = None
    if log is not None:
        orders = read_orders(log, readings, machine, source, log_include, log_exclude)
        options = without_log(options, log, readings)
    try:
        found = events.detect(
            readings, options, progress_bar if progress else None, cores=cores or usable_cores()
        )
    except InputError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None
    check_limits(planning.get("limits", {}), found.fitted)
    dated, survey = found.events, found.survey
    if lessons:
        dated = lessons.apply(dated, named_by(dated, options.healthy))
        planning["lessons"] = f"from {len(lessons.examples):,} steps"
    if isinstance(readings, pd.DataFrame) and (left_out := readings.attrs.get("left_out")):
        others: dict[str, Any] = {
            name: "calendar" if role == "calendar" else "counter" for name, role in left_out.items()
        }
        survey = replace(survey, roles={**survey.roles, **others})
    if _is_column(log, readings):
        survey = replace(survey, roles={**survey.roles, log: "record"})
    if positions is not None:
        dated = [replace(event, index=int(positions[event.index])) for event in dated]
    return replace(
        found,
        events=dated,
        survey=survey,
        settings=found.settings | planning,
        log=None if orders is None else compare(dated, orders, found.readings.index),
        name=machine or source,
        warnings=tuple(doubts),
    )


def tune(
    data: Any,
    log: Any,
    *,
    log_include: str | Sequence[str] | None = None,
    log_exclude: str | Sequence[str] | None = None,
    machine: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> "Tuning":
    """Learn from a complete log how sensitive to be, and which steps are services.

    Args:
        data: a path or a DataFrame; or for sister machines a list of them, or a dict by name.
        log: as for `detect`.
        log_include: as for `detect`.
        log_exclude: as for `detect`.
        machine: as for `detect`.
        progress: as for `detect`.
        settings: those of `detect` that choose columns, times and the search.

    Returns:
        The cross-validated `gain`, and the `options` to add to `detect`: none, if nothing gains.

    Examples:
        >>> tune("pump.csv", log="work_orders.csv", log_exclude="paint").options
        {}
    """
    from cpdflow.maintenance import tuning

    if unknown := settings.keys() - (vars(events.Options()).keys() - {"sensitivity"}):
        raise InputError(f"tune has no setting {min(unknown)!r}.")
    options = given = events.Options(**settings)
    several = data if isinstance(data, list | tuple) else [data]
    named = data.items() if isinstance(data, Mapping) else [(machine, each) for each in several]
    keep = (*(given.sensors or ()), *given.covariates, *([log] if isinstance(log, str) else []))
    machines = []
    for name, each in named:
        reading = ReadOptions(machine=None if name is None else str(name), keep=keep)
        if isinstance(each, str | PathLike):
            readings = read_file(each, reading)
        elif is_frame(each):
            readings, _ = read_with_positions(each, reading)
        else:
            raise InputError(
                f"tune needs files or DataFrames with times, not {type(each).__name__}."
            )
        warn_of_doubts(readings)
        source = str(getattr(each, "attrs", readings.attrs).get("source") or "")
        orders = read_orders(log, readings, reading.machine, source, log_include, log_exclude)
        machines.append((readings, orders))
        options = without_log(given, log, readings)
    if not machines:
        raise InputError("tune needs the readings of at least one machine.")
    shown = progress_bar if progress else lambda items, _: items
    return tuning.tune(machines, options, shown, whole_grid=False)


def read_file(path: str | PathLike[str], options: ReadOptions) -> pd.DataFrame:
    """What `cpdflow.read` gives, but with its warnings left in `attrs`."""
    return read_whole(given_files(path), Path(path).name, options)


def read_orders(
    log: Any,
    readings: Any,
    machine: str | None,
    source: str,
    include: str | Sequence[str] | None,
    exclude: str | Sequence[str] | None,
) -> list[WorkOrder]:
    """The work orders of the machine with these readings, from a log or one of their columns."""
    if _is_column(log, readings):
        if include or exclude:
            raise InputError(
                f"The column {log!r} has no text to choose orders by. Leave out log_include "
                "(--log-include) and log_exclude (--log-exclude)."
            )
        return recorded_orders(readings[log])
    try:
        return sources.read_log(
            log, machine=machine, source=source or None, include=include, exclude=exclude
        )
    except InputError as error:
        if isinstance(log, str) and Path(log).stem == log and not Path(log).exists():
            raise InputError(
                f"{error} The readings have no column of numbers named {log!r}."
            ) from None
        raise


def without_log(options: events.Options, log: Any, readings: Any) -> events.Options:
    """A column that is the log must not be searched, or it would confirm itself."""
    if not _is_column(log, readings):
        return options
    if log in (*(options.sensors or ()), *options.covariates):
        raise InputError(f"{log!r} is both the log and a sensor or covariate; keep one role")
    return replace(options, exclude=(*options.exclude, log))


def _is_column(log: Any, readings: Any) -> bool:
    named = isinstance(log, str) and isinstance(readings, pd.DataFrame) and log in readings
    return named and not Path(log).is_file()


def progress_bar(items: list[Any], step: str) -> Iterable[Any]:
    """The items, with a bar on standard error if that is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        return items
    import rich.console
    import rich.progress

    console = rich.console.Console(stderr=True)
    return rich.progress.track(items, description=step, console=console, transient=True)
