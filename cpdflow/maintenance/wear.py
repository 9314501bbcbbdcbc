"""A component's wear, cut into the runs between its services."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from cpdflow.condition.survey import Component
from cpdflow.core.model.robust import deviation
from cpdflow.events.event import Event, Time
from cpdflow.maintenance.restorations import restores

_POINTS = 48  # of a run, which are enough for its shape
_NEARBY = 15  # readings
_WILD = 3.0  # deviations from the fitted level, beyond which a reading is drawn in


@dataclass(frozen=True, eq=False)
class Run:
    """The time from one service to the next, or to either end of the readings.

    Attributes:
        start: the first reading after the service, or the first of all.
        end: the first reading after the next service, or the last of all.
        length: in days, or in readings if there are no times.
        ages: the time since `start` of each of `levels`.
        levels: the indicator, averaged over at most 48 stretches.
        fresh, worn: its fitted level at the start and at the end.
    """

    start: Time
    end: Time
    length: float
    ages: np.ndarray = field(repr=False)
    levels: np.ndarray = field(repr=False)
    fresh: float
    worn: float


@dataclass(frozen=True, eq=False)
class WearHistory:
    """One indicator of one component. It is small, so a fleet can hold all its machines'.

    Attributes:
        component: the component's name.
        sensor: the indicator's.
        direction: 1 if wear raises it, −1 if wear lowers it.
        runs: in time order. The first began before the readings, and the last is under way.
        spacing: the usual distance between readings, in the unit of a run's length.
        creeps: whether it wears steadily, and does not only fail.
        renewed: a person has recorded a service after its last reading.
    """

    component: str
    sensor: str
    direction: int
    runs: tuple[Run, ...]
    spacing: float
    creeps: bool = True
    renewed: bool = False

    @property
    def cycles(self) -> tuple[Run, ...]:
        """The runs with a service at both ends."""
        return self.runs[1:-1]

    @property
    def is_timed(self) -> bool:
        return isinstance(self.runs[-1].start, pd.Timestamp)

    def restored(self, number: int) -> float | None:
        """The share of a run's wear that the service at its end undid."""
        run, after = self.runs[number], self.runs[number + 1]
        fresh = run.fresh
        # The first run may have begun worn, and then only the later runs say what is fresh.
        if not number and len(self.runs) > 2:
            later = float(np.mean([each.fresh for each in self.runs[1:]]))
            fresh = min(fresh, later, key=lambda level: level * self.direction)
        elif not number and (after.fresh - fresh) * self.direction < 0:
            return None
        if (run.worn - fresh) * self.direction <= 0:
            return None
        return float((run.worn - after.fresh) / (run.worn - fresh))

    def time_at(self, age: float) -> Time:
        """When the run under way has this age, to the nearest reading."""
        start, age = self.runs[-1].start, round(age / self.spacing) * self.spacing
        if not isinstance(start, pd.Timestamp):
            return start + round(age)
        if self.spacing >= 1:  # the same hour, also across a change of the clocks
            wall = start.tz_localize(None) + pd.Timedelta(days=round(age))
            return wall.tz_localize(start.tz, ambiguous=True, nonexistent="shift_forward")
        return start + pd.Timedelta(milliseconds=round(age * 86_400_000))


def wear_histories(
    indicators: pd.DataFrame,
    fitted: pd.DataFrame,
    events: Sequence[Event],
    components: Sequence[Component],
    settings: Mapping[str, Any],
) -> list[WearHistory]:
    """The history of each component's clearest indicator, and of each sensor that has a limit.

    Args:
        indicators: the readings net of load. Where a column is missing, `fitted` stands in.
        fitted: their fitted levels, on any sorted index.
        events: the machine's events that stand.
        components: its components.
        settings: the machine's, of which `limits` and `healthy` count here.
    """
    wanted = {each.name: each for each in components}
    for sensor, limit in (settings.get("limits") or {}).items():
        if sensor in fitted and len(level := fitted[sensor].dropna()):
            side: Any = "high" if level.iloc[0] > limit else "low"
            side = (settings.get("healthy") or {}).get(sensor, side)
            owners = (each for each in components if sensor in each.sensors)
            wanted[sensor] = next(owners, Component(sensor, (sensor,), {sensor: side}))
    found = (wear_history(indicators, fitted, events, part, name) for name, part in wanted.items())
    return [each for each in found if each]


def wear_history(
    indicators: pd.DataFrame,
    fitted: pd.DataFrame,
    events: Sequence[Event],
    component: Component,
    sensor: str,
) -> WearHistory | None:
    """The history of one of a component's sensors, or None if it has no fitted level."""
    level = fitted[sensor].dropna() if sensor in fitted else pd.Series()
    values = indicators[sensor].dropna() if sensor in indicators else level
    if min(len(level), len(values)) < 2:
        return None
    origin = values.index[0]
    clock, level_clock = _since(values.index, origin), _since(level.index, origin)
    expected = np.interp(clock, level_clock, level)
    residuals = values.to_numpy(dtype=float) - expected
    reach = _WILD * deviation(residuals)
    tamed = expected + np.clip(residuals, -reach, reach)

    direction = -1 if component.healthy.get(sensor) == "high" else 1
    recovery = pd.Series(-direction * np.diff(expected, prepend=expected[0]), values.index)
    times = sorted({_cut(event, recovery, reach) for event in events if restores(event, component)})
    # A run needs a reading, so of two services with none between them the first is passed over.
    starts = {int(values.index.searchsorted(time)): time for time in times}
    rows = [0, *sorted(row for row in starts if row < len(values))]
    bounds = [origin, *(starts[row] for row in rows[1:]), values.index[-1]]
    edges, spacing = _since(pd.Index(bounds), origin), float(np.median(np.diff(clock)))
    runs = []
    for number, (first, last) in enumerate(zip(rows, [*rows[1:], len(values)], strict=True)):
        # A person may know of a service before the readings. The first run is then a token one.
        last = max(last, first + 1)
        # The service lay somewhere between two readings.
        ages = clock[first:last] - edges[number] + spacing / 2
        runs.append(
            Run(
                start=_plain(bounds[number]),
                end=_plain(bounds[number + 1]),
                length=max(float(edges[number + 1] - edges[number]), 0.0),
                ages=_means(ages),
                levels=_means(tamed[first:last]),
                fresh=float(expected[first]),
                worn=float(expected[last - 1]),
            )
        )
    renewed = bool(times) and times[-1] > values.index[-1]
    return WearHistory(
        component.name, sensor, direction, tuple(runs), spacing, component.creeps, renewed
    )


def _cut(event: Event, recovery: pd.Series, least: float) -> Time:
    """A date that only a person vouches for gives way to a plain jump of the level nearby."""
    if event.p_value < 1:
        return event.time
    row = recovery.index.searchsorted(event.time)
    nearby = recovery.iloc[max(row - _NEARBY, 0) : row + _NEARBY]
    return nearby.idxmax() if row < len(recovery) and nearby.max() > least else event.time


def _since(index: pd.Index, origin: Any) -> np.ndarray:
    unit = pd.Timedelta(days=1) if isinstance(index, pd.DatetimeIndex) else 1
    return ((index - origin) / unit).to_numpy(dtype=float)


def _plain(time: Any) -> Time:
    return time if isinstance(time, pd.Timestamp) else int(time)


def _means(values: np.ndarray) -> np.ndarray:
    starts = np.unique(np.arange(_POINTS) * len(values) // _POINTS)
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
