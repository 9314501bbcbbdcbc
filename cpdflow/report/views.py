"""What a report shows. A detection or the fleet's store fills these, and the pages only read."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from cpdflow.condition.survey import Survey
from cpdflow.events.event import Event, Time

if TYPE_CHECKING:
    from cpdflow.maintenance.log import LogComparison
    from cpdflow.maintenance.outlook import Outlook


@dataclass(frozen=True, kw_only=True)
class VerdictView:
    """A person's decision on an event.

    Attributes:
        decision: "confirmed", "dismissed" or "redated".
        by: who decided.
        at: when.
        note: why.
        time: the date that they gave, if they re-dated it.
        service: whether it was a service, if they said so.
        work: what was done.
    """

    decision: Literal["confirmed", "dismissed", "redated"]
    by: str = ""
    at: pd.Timestamp | None = None
    note: str = ""
    time: Time | None = None
    service: bool | None = None
    work: str = ""


@dataclass(frozen=True)
class EventView:
    """An event, and what a store knows of it.

    Attributes:
        event: what the sensors say.
        id: the store's.
        status: "provisional", "final" or "withdrawn"; empty outside a fleet.
        verdict: the latest one, if any.
        new: puts it under "needs attention".
        added: a person added it, and the sensors did not show it.
        sensed_probability: the sensors' own `service_probability`, where that was overruled.
        number: on a page. Unless every standing event has one, they are numbered afresh.
    """

    event: Event
    id: str = field(default="", kw_only=True)
    status: Literal["", "provisional", "final", "withdrawn"] = field(default="", kw_only=True)
    verdict: VerdictView | None = field(default=None, kw_only=True)
    new: bool = field(default=False, kw_only=True)
    added: bool = field(default=False, kw_only=True)
    sensed_probability: float | None = field(default=None, kw_only=True)
    number: int | None = field(default=None, kw_only=True)

    @property
    def time(self) -> Time:
        """When it happened: a person's date counts for more than the sensors'."""
        if self.verdict is not None and self.verdict.time is not None:
            return self.verdict.time
        return self.event.time

    @property
    def interval(self) -> tuple[Time, Time]:
        """Its 90% range, through to an excursion's end. A person's date has no range."""
        event, moved = self.event, self.time != self.event.time
        first, last = (self.time, self.time) if moved else (event.earliest, event.latest)
        return first, last if event.end is None else max(last, event.end)

    @property
    def stands(self) -> bool:
        """False once a person has dismissed it, or later readings took it back unopposed."""
        if self.verdict is not None:
            return self.verdict.decision != "dismissed"
        return self.status != "withdrawn"


@dataclass(frozen=True, kw_only=True)
class AlarmView:
    """An alarm from the online monitor.

    Attributes:
        time: when it fired.
        began: when, by the monitor's estimate, the change began.
        sensors: the sensors that moved.
        event_id: the event that dates it. With none, and not `open`, it led to nothing.
        open: no run has yet had enough readings to settle it.
    """

    time: Time
    began: Time | None = None
    sensors: Sequence[str] = ()
    event_id: str | None = None
    open: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class MachineView:
    """One machine's page.

    Attributes:
        name: the machine's.
        readings: a sorted frame with one column for each sensor. It may already be thinned.
        fitted: each sensor's fitted drift, under the same column names, on any sorted index.
        events: in time order.
        alarms: in time order.
        log: the comparison with the maintenance log.
        units: by sensor.
        notes: what was done to the data.
        settings: those of the search.
        reading_count: the number of readings before any thinning; by default those given.
        span: the first and the last reading's time; by default those given.
        error: why the last run failed, if it did.
        silent: readings have stopped arriving.
        indicators: the components' sensors net of load and weather, on any sorted index.
        survey: each column's role, and the components.
        warnings: doubts about how the readings or the log were read.
        outlooks: what is due. By default it is worked out from the frames and the events.

    Examples:
        >>> import cpdflow
        >>> from cpdflow.report import write_report
        >>> pump = MachineView(name="pump", readings=cpdflow.read("pump.csv"))
        >>> write_report(pump, "pump.html").name
        'pump.html'
    """

    name: str
    readings: pd.DataFrame = field(default_factory=pd.DataFrame)
    fitted: pd.DataFrame = field(default_factory=pd.DataFrame)
    events: Sequence[EventView] = ()
    alarms: Sequence[AlarmView] = ()
    log: LogComparison | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    notes: Sequence[str] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    reading_count: int | None = None
    span: tuple[Time, Time] | None = None
    error: str | None = None
    silent: bool = False
    indicators: pd.DataFrame = field(default_factory=pd.DataFrame)
    survey: Survey = field(default_factory=Survey)
    warnings: Sequence[str] = ()
    outlooks: Sequence[Outlook] | None = None
