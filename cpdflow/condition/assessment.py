"""`assess`: from a machine's columns to the series in which its condition shows."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpdflow.condition.operation import Explained, Operation, Source
from cpdflow.condition.roles import find_copies, find_role, repeats
from cpdflow.condition.sawtooth import FOLLOWS, group_components
from cpdflow.condition.stops import stops_of
from cpdflow.condition.survey import Component, Role, Survey
from cpdflow.core.model.robust import runs
from cpdflow.core.model.validity import find_codes, find_stuck
from cpdflow.errors import DataWarning
from cpdflow.grammar import listed

_FEWEST = 6  # readings; fewer cannot show a change
_SEARCHED = ("wear", "sensor", "operating")
_SET_ASIDE = {
    "constant": "Constant, or with too few readings to show a change",
    "counter": "Counters, so not searched",
    "calendar": "Calendar columns, so not searched",
    "flag": "Flags, so not searched",
    "set point": "Set points, so not searched",
    "copy": "Copies of other sensors",
    "record": "Records (rare flags or counters that reset), any of which can be named as the log",
}


@dataclass(frozen=True)
class Condition:
    """A machine's sensors, net of how it was run.

    Attributes:
        readings: as given, with codes for "no reading" made NaN.
        sensors: those that are to be searched.
        survey: the choices that were made.
        switches: the rows at which a set point or a flag changes, for those that seldom do.
        notes: what was done.
    """

    readings: pd.DataFrame
    sensors: dict[str, Explained]
    survey: Survey
    switches: list[np.ndarray]
    notes: tuple[str, ...]


def assess(
    readings: pd.DataFrame, covariates: pd.DataFrame, *, named: bool, survey: Survey | None = None
) -> Condition:
    """Give each column a role, and take the effect of load and weather out of the sensors.

    Args:
        readings: float columns in time order.
        covariates: the same, for the columns that the user named as load or weather.
        named: whether the user chose the readings' columns, which are then all searched.
        survey: the choices of an earlier call, if they are to be kept.
    """
    notes: list[str] = []
    columns = {
        name: column.to_numpy() for part in (readings, covariates) for name, column in part.items()
    }
    _note_left_out(notes, "missing readings", {name: np.isnan(columns[name]) for name in readings})
    if _leave_out(columns, list(columns), find_codes, notes, 'codes for "no reading"'):
        warnings.warn(notes[-1], DataWarning, stacklevel=3)
        readings = pd.DataFrame({name: columns[name] for name in readings}, index=readings.index)
    if survey is None or not survey.roles.keys() >= columns.keys():
        survey = None
        roles, copies = _first_roles(columns, readings, named)
    else:
        roles, copies = {name: survey.roles[name] for name in readings}, dict(survey.copies)
    settings = [name for name, role in roles.items() if role in ("set point", "flag")]
    searched = [name for name, role in roles.items() if role in _SEARCHED]
    filled = {
        name: _filled(columns[name], hold=name in settings)
        for name in [*searched, *settings, *covariates]
        if _varies(columns[name])
    }
    sensors = _in_service({name: columns[name] for name in filled}, searched, notes)
    operation = Operation(sensors, filled, list(covariates), _half_hours(readings.index))
    if survey is None:
        explained, components = _components(operation)
        survey = _survey(explained, components, list(covariates), roles, copies, named)
    else:
        creeping = tuple(each for each in survey.components if each.creeps)
        roles |= {
            name: "sensor"
            for each in survey.components
            if not each.creeps
            for name in each.sensors
            if name in roles
        }
        survey = replace(survey, roles={**survey.roles, **roles}, components=creeping)
        explained = {name: operation.fit(name, _sources(survey, name, filled)) for name in sensors}
    switches = [np.flatnonzero(np.diff(filled[name])) + 1 for name in settings if name in filled]
    notes += _describe(survey)
    return Condition(readings, explained, survey, switches, tuple(notes))


def _first_roles(
    columns: Mapping[str, np.ndarray], readings: pd.DataFrame, named: bool
) -> tuple[dict[str, Role], dict[str, str]]:
    roles = {name: find_role(columns[name], readings.index) for name in readings}
    if named or "sensor" not in roles.values():
        roles = {
            name: "constant" if role == "constant" else "sensor" for name, role in roles.items()
        }
    sensors = {name: columns[name] for name, role in roles.items() if role == "sensor"}
    copies = dict(find_copies(sensors)) if len(sensors) > 1 else {}
    return roles | dict.fromkeys(copies, "copy"), copies


def _half_hours(index: pd.Index) -> np.ndarray | None:
    if not isinstance(index, pd.DatetimeIndex):
        return None
    return np.asarray(2 * index.hour + index.minute // 30)


def _varies(values: np.ndarray) -> bool:
    present = values[~np.isnan(values)]
    return len(present) >= _FEWEST and np.ptp(present) > 0


def _filled(values: np.ndarray, hold: bool) -> np.ndarray:
    """A missing value is taken from its neighbours; a setting holds until it is changed."""
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) == len(values):
        return values
    every = np.arange(len(values))
    if hold:
        return values[rows[np.maximum(np.searchsorted(rows, every, "right") - 1, 0)]]
    return np.interp(every, rows, values[rows])


def _in_service(
    columns: dict[str, np.ndarray], searched: Sequence[str], notes: list[str]
) -> dict[str, np.ndarray]:
    """The sensors, with NaN wherever they say nothing of the machine's condition."""
    searched = [name for name in searched if name in columns]
    for name, stopped, affected in list(stops_of(columns)):
        if blanked := [each for each in affected if each in searched]:
            columns |= {each: np.where(stopped, np.nan, columns[each]) for each in blanked}
            notes.append(
                f"Left out {len(runs(stopped)):,} routine stops, in which {name} was near zero, "
                f"from {listed(blanked)}."
            )
    _leave_out(columns, searched, repeats, notes, "values that were carried forward")
    _leave_out(columns, searched, find_stuck, notes, "readings of a stuck sensor")
    return {name: columns[name] for name in searched if _varies(columns[name])}


def _leave_out(
    columns: dict[str, np.ndarray],
    names: Sequence[str],
    find: Callable[[np.ndarray], np.ndarray],
    notes: list[str],
    what: str,
) -> bool:
    marks = {}
    for name in names:
        present = ~np.isnan(columns[name])
        if present.any() and (marked := find(columns[name][present])).any():
            marks[name] = marked
            present[present] = ~marked
            columns[name] = np.where(present, columns[name], np.nan)
    _note_left_out(notes, what, marks)
    return bool(marks)


def _note_left_out(notes: list[str], what: str, marks: Mapping[str, np.ndarray]) -> None:
    if counts := [f"{name} ({each.sum():,})" for name, each in marks.items() if each.any()]:
        notes.append(f"Left out {what}: {listed(counts)}.")


def _components(operation: Operation) -> tuple[dict[str, Explained], tuple[Component, ...]]:
    """Each sensor net of its sources, and the components.

    A sensor that follows a component only as it was measured is kept so: its sources hide wear.
    """
    explained = operation.explain() if operation.sensors else {}
    tried = {
        name: each if each.wear.score > FOLLOWS else operation.fit(name, operation.given)
        for name, each in explained.items()
    }
    components = group_components(
        {name: each.net.values for name, each in tried.items()},
        {name: each.wear for name, each in tried.items()},
        operation.least,
    )
    return explained | {
        name: tried[name] for each in components for name in each.sensors
    }, components


def _survey(
    explained: Mapping[str, Explained],
    components: tuple[Component, ...],
    covariates: Sequence[str],
    roles: dict[str, Role],
    copies: dict[str, str],
    named: bool,
) -> Survey:
    wear = {name for each in components for name in each.sensors}
    sources = {name: each.sources for name, each in explained.items() if each.sources}
    effects = {name for name in sources if any(each.name != name for each in sources[name])}
    # What is itself explained by others is a link in a chain, unless wear is measured against it.
    driving = {
        each.name
        for name in effects
        for each in sources[name]
        if each.name != name and (name in wear or each.name not in effects)
    }
    for name, role in roles.items():
        if name in wear:
            roles[name] = "wear"
        elif role == "sensor" and name not in explained:
            roles[name] = "constant"
        elif role == "sensor" and name in driving and not named:
            roles[name] = "operating"
    roles |= dict.fromkeys(covariates, "operating")
    return Survey(
        roles,
        {name: tuple(source.name for source in each) for name, each in sources.items()},
        components,
        {name: tuple(one.name for one in each if one.by_state) for name, each in sources.items()},
        copies,
    )


def _sources(survey: Survey, name: str, columns: Mapping[str, np.ndarray]) -> tuple[Source, ...]:
    return tuple(
        Source(each, each in survey.by_state.get(name, ()))
        for each in survey.explained_by.get(name, ())
        if each in columns
    )


def _describe(survey: Survey) -> list[str]:
    notes = [
        f"{words}: {listed(names)}."
        for role, words in _SET_ASIDE.items()
        if (names := [name for name, each in survey.roles.items() if each == role])
    ]
    drivers = {each: None for names in survey.explained_by.values() for each in names}
    return [*notes, f"Removed the effect of {listed(list(drivers))}."] if drivers else notes
