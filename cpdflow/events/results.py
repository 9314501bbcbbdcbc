"""Put a search's events, series and notes together as a `Detection`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cpdflow.condition.assessment import Condition
from cpdflow.condition.survey import Component, Survey
from cpdflow.events.description import Course, describe
from cpdflow.events.detection import Detection
from cpdflow.events.fits import Fit
from cpdflow.events.options import Options
from cpdflow.events.proposals import describe_search
from cpdflow.events.selection import Change
from cpdflow.events.signal import Signal
from cpdflow.events.standards import Standards
from cpdflow.events.steps import is_restless
from cpdflow.grammar import listed


def assemble(
    signal: Signal,
    condition: Condition,
    standards: Standards,
    options: Options,
    fits: Mapping[str, Fit],
    probabilities: Mapping[Change, float],
) -> Detection:
    """The result, given each change with its probability of being a service."""
    readings, changes = condition.readings, list(probabilities)
    services = [each for each in changes if probabilities[each] >= 0.5]
    courses = {name: Course(signal, fit, changes, set(services)) for name, fit in fits.items()}
    copies = {
        name: (original, *_line(readings[original], readings[name]))
        for name, original in condition.survey.copies.items()
        if original in courses and name in readings
    }
    fitted = {name: course.fitted() for name, course in courses.items()}
    fitted |= {
        name: fitted[one] * factor + offset for name, (one, factor, offset) in copies.items()
    }
    survey = _with_repairs(condition.survey, services, signal)
    parts = {name: each.name for each in survey.components for name in each.sensors}
    events = [
        describe(each, probabilities[each], courses, copies, standards.series) for each in changes
    ]
    return Detection(
        events=[
            replace(event, component=event.component or parts.get(event.sensors[0].name))
            for event in events
        ],
        readings=readings,
        fitted=_frame(fitted, readings).reindex(columns=readings.columns).where(readings.notna()),
        settings=_settings(signal, standards, options),
        notes=(*signal.notes, *condition.notes, *_notes(signal, condition, fits, standards)),
        units=signal.units,
        name=signal.name,
        indicators=_frame(
            {name: fits[name].net.values for name in parts if name in fits}, readings
        ),
        survey=survey,
    )


def _frame(columns: Mapping[str, np.ndarray], like: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(columns, index=like.index, copy=False)


def _line(original: pd.Series, copy: pd.Series) -> tuple[float, float]:
    both = original.notna() & copy.notna()
    factor = float(original[both].cov(copy[both]) / original[both].var())
    return factor, float(copy[both].mean() - factor * original[both].mean())


def _with_repairs(survey: Survey, services: list[Change], signal: Signal) -> Survey:
    """Sensors that show no creep are a component all the same, if a service restores them."""
    roles, repaired = dict(survey.roles), []
    for change in services:
        moved = sorted(change.moved, key=lambda fit: -abs(change.moved[fit]) / fit.model.deviation)
        healthy: dict[str, Any] = {
            fit.name: "high" if change.moved[fit] > 0 else "low"
            for fit in moved
            if fit.name and roles[fit.name] != "wear"
        }
        if not change.component and moved[0].name in healthy:
            repaired.append(Component(str(moved[0].name), tuple(healthy), healthy, creeps=False))
            roles |= dict.fromkeys(healthy, "wear")
    roles |= dict.fromkeys(signal.excluded, "excluded")
    return replace(survey, roles=roles, components=(*survey.components, *repaired))


def _settings(signal: Signal, standards: Standards, options: Options) -> dict[str, Any]:
    given = {
        "penalty": options.penalty,
        "covariates": list(options.covariates),
        "healthy": dict(options.healthy),
        "exclude": list(options.exclude),
        "start": None if options.start is None else str(options.start),
        "end": None if options.end is None else str(options.end),
    }
    return {
        "sensors": list(signal.readings),
        **describe_search(options.method, options.cost),
        "sensitivity": options.sensitivity,
        "min_duration": signal.describe(standards.min_duration),
        **{name: value for name, value in given.items() if value not in (None, [], {})},
    }


def _notes(
    signal: Signal, condition: Condition, fits: Mapping[str, Fit], standards: Standards
) -> Iterator[str]:
    if unused := [name for name in condition.sensors if name not in fits]:
        yield f"With too few readings to show a change: {listed(unused)}."
    if restless := [name for name, fit in fits.items() if is_restless(fit)]:
        yield (
            "Frequent steps both up and down were taken as ordinary movement in "
            f"{listed(restless)}; a smaller min_duration reports them."
        )
    cycles = defaultdict(list)
    for name, fit in fits.items():
        for period in fit.periods:
            cycles[signal.describe_cycle(period)].append(name)
    yield from (f"Removed {cycle} from {listed(names)}." for cycle, names in cycles.items())
    if standards.block > 1:
        yield f"Searched the means of {standards.block:,} rows, then dated each step to the row."
