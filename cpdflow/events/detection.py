"""The result of `detect`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from os import PathLike
from types import ModuleType
from typing import Any

import pandas as pd

from cpdflow.condition.survey import Component, Survey
from cpdflow.events.event import Event
from cpdflow.events.log import LogComparison
from cpdflow.grammar import counted
from cpdflow.maintenance.cycles import Interval, best_interval, cycles_frame, history_of
from cpdflow.maintenance.outlook import Outlook, first_due, outlooks
from cpdflow.maintenance.wear import WearHistory, wear_histories


@dataclass(frozen=True, eq=False)
class Detection:
    """The events in one machine's readings, and how they were found.

    Attributes:
        events: in time order.
        readings: the chosen sensors, sorted and each time once, with NaN for "no reading".
        fitted: each sensor's drift, in the shape of `readings`.
        settings: what was chosen.
        notes: what was done to the data, in plain sentences.
        units: each sensor's unit, where the source gave one.
        name: the file or machine, or "".
        log: the comparison with the maintenance log, if one was given.
        indicators: what was searched for wear: each component's sensors, in their own units and
            net of load, weather and cycles.
        survey: what was learned about the columns.
        warnings: those of the notes that tell of lost or doubtful data.

    Examples:
        >>> import cpdflow
        >>> result = cpdflow.detect("pump.csv")
        >>> result.change_points, result.roles["flow"]
        ([166, 389, 507], 'wear')
    """

    events: list[Event]
    readings: pd.DataFrame = field(repr=False)
    fitted: pd.DataFrame = field(repr=False)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    name: str = ""
    log: LogComparison | None = None
    indicators: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    survey: Survey = field(default_factory=Survey, repr=False)
    warnings: tuple[str, ...] = ()

    @property
    def roles(self) -> dict[str, str]:
        """What each column was taken for: "wear", "operating", "counter" and so on."""
        return dict(self.survey.roles)

    @property
    def components(self) -> tuple[Component, ...]:
        """The parts that wear and are restored together, clearest first."""
        own = self.outlooks.get
        return tuple(replace(each, outlook=own(each.name)) for each in self.survey.components)

    @property
    def outlook(self) -> Outlook | None:
        """That of the component that is due first, or None if too little is known for a date."""
        return first_due(self.outlooks.values())

    @cached_property
    def outlooks(self) -> dict[str, Outlook]:
        """How worn each component is, and when it is due or why that is not known."""
        found = outlooks(self.wear, self.settings.get("limits"))
        return {each.component: each for each in found}

    @cached_property
    def wear(self) -> list[WearHistory]:
        """Each component's wear, cut into the runs between its services."""
        parts = self.survey.components
        return wear_histories(self.indicators, self.fitted, self.events, parts, self.settings)

    def cycles(self) -> pd.DataFrame:
        """One row for each run of a component between two of its services."""
        return cycles_frame(self.wear, self.log)

    def best_interval(
        self, service_cost: float, running_cost: float, component: str | None = None
    ) -> Interval:
        """The time between services that costs least, by default for the clearest component.

        `running_cost` is what a day costs extra when it is as worn as at its usual service.
        """
        history = history_of(self.wear, component)
        return best_interval(history, service_cost, running_cost)

    @property
    def change_points(self) -> list[int]:
        """Each event's position in the data as given."""
        return [event.index for event in self.events]

    def to_frame(self) -> pd.DataFrame:
        """One row for each event."""
        return events_frame(self.events)

    def to_dict(self) -> dict[str, Any]:
        """The events, and the outlooks if anything wears, as JSON values."""
        due = {"outlooks": [each.to_dict() for each in self.outlooks.values()]}
        return {"events": [event.to_dict() for event in self.events]} | (due if self.wear else {})

    def plot(self, sensors: str | Sequence[str] | None = None) -> Any:
        """A Plotly figure of the events, with these sensors or those that show most."""
        return _reports().plot(self, sensors)

    def plot_cycles(self, component: str | None = None) -> Any:
        """A Plotly figure of a component's runs laid over each other, by default the clearest's."""
        return _reports().plot_cycles(self, component)

    def report(self, path: str | PathLike[str]) -> None:
        """Write the report as one HTML file that opens offline."""
        _reports().write_report(self, path)

    def export(self, path: str | PathLike[str]) -> None:
        """Write the events to a .csv or .xlsx file."""
        _reports().export_events(self.to_frame(), path)

    def __repr__(self) -> str:
        services, (rows, columns) = sum(e.maintenance for e in self.events), self.readings.shape
        return (
            f"<Detection{f' of {self.name!r}' if self.name else ''}: {counted(services, 'service')}"
            f" and {counted(len(self.events) - services, 'other change')} in "
            f"{counted(rows, 'reading')} of {counted(columns, 'sensor')}>"
        )

    def _repr_html_(self) -> str:
        return _reports().notebook_html(self)


def events_frame(events: Iterable[Event]) -> pd.DataFrame:
    """Make a table of events.

    Args:
        events: one for each row.

    Returns:
        Their fields. `sensors` names all that moved, and `before` to `size` describe the first.

    Examples:
        >>> list(events_frame([]).columns[:2])
        ['index', 'time']
    """
    names = [each.name for each in fields(Event)]
    # Programs read these columns by position too, so later fields come last.
    first = names.index("component")
    columns = [*names[:first], "before", "after", "size", *names[first:]]
    rows = [
        vars(event)
        | (vars(event.sensors[0]) if event.sensors else {})
        | {"sensors": ", ".join(sensor.name for sensor in event.sensors)}
        | {"shared_with": ", ".join(event.shared_with)}
        for event in events
    ]
    frame = pd.DataFrame(rows, columns=columns)
    return frame.astype({"index": "int64", "maintenance": "bool", "p_value": "float64"})


def _reports() -> ModuleType:
    import cpdflow.report

    return cpdflow.report
