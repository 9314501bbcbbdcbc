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
    survey = _with_repairs(_with_followers(condition.survey, services), services, signal)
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


def _with_followers(survey: Survey, services: list[Change]) -> Survey:
    """A sensor whose creep is too faint to pass the test joins the component that restores it."""
    roles, components = dict(survey.roles), []
    for component in survey.components:
        own = [each for each in services if each.component is component]
        votes: dict[str, int] = defaultdict(int)
        for fit, jump in (pair for each in own for pair in each.moved.items()):
            if fit.name and roles[fit.name] == "sensor":
                votes[fit.name] += 1 if jump > 0 else -1
        joined: dict[str, Any] = {
            name: "high" if vote > 0 else "low"
            for name, vote in votes.items()
            if abs(vote) > max(len(own) / 2, 1)
        }
        roles |= dict.fromkeys(joined, "wear")
        healthy = {**component.healthy, **joined}
        components.append(
            replace(component, sensors=(*component.sensors, *joined), healthy=healthy)
        )
    return replace(survey, roles=roles, components=tuple(components))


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
    cycles = defaultdict(list)
    for name, fit in fits.items():
        for period in fit.periods:
            cycles[signal.describe_cycle(period)].append(name)
    yield from (f"Removed {cycle} from {listed(names)}." for cycle, names in cycles.items())
    if standards.block > 1:
        yield f"Searched the means of {standards.block:,} rows, then dated each step to the row."
