"""Which plots a report has: it opens with those that show wear, and folds the others away."""

from dataclasses import dataclass

import pandas as pd

from cpdflow.condition.survey import Component
from cpdflow.report.history import History

_MOST_OPENING = 6
_FEWEST_OPENING = 2


@dataclass(frozen=True)
class Panel:
    """One sensor's plot: an indicator of this component, or with none the readings as given."""

    sensor: str
    component: Component | None = None

    def values(self, history: History) -> pd.DataFrame:
        """The frame that holds its column."""
        return history.machine.indicators if self.component else history.machine.readings

    def remark(self, history: History) -> str:
        """What stands beside the sensor's name."""
        condition = history.condition(self.sensor)
        if condition and not self.component:
            condition = f"as measured; the drift is {condition}"
        return ", ".join(filter(None, [history.unit_beside(self.sensor), condition]))

    def events(self, history: History) -> list[int]:
        """The numbers of the events that it marks. An indicator shows only its own services."""
        services = history.services_of(self.component) if self.component else history.services
        return sorted({*services, *history.other_changes_of.get(str(self.sensor), ())})


def opening_panels(history: History) -> list[Panel]:
    """Each component's clearest indicator, and the clearest sensor of any other service."""
    indicators = indicator_panels(history)
    panels = [each for each in indicators if each.component and each.sensor == each.component.name]
    shown = {number for each in panels for number in each.events(history)}
    unshown = {
        change.name
        for number, view in history.services.items()
        for change in view.event.sensors[:1]
        if number not in shown
    }
    panels += [Panel(sensor) for sensor in history.sensors if sensor in unshown]
    spare = indicators or [Panel(sensor) for sensor in history.sensors]
    spare = [each for each in spare if each not in panels]
    return [*panels, *spare[: max(_FEWEST_OPENING - len(panels), 0)]][:_MOST_OPENING]


def folded_panels(history: History) -> list[Panel]:
    """The other indicators that differ from their readings, then the readings."""
    opening = opening_panels(history)
    net = [each for each in indicator_panels(history) if history.condition(each.sensor)]
    return [each for each in [*net, *map(Panel, history.sensors)] if each not in opening]


def indicator_panels(history: History) -> list[Panel]:
    return [
        Panel(sensor, component)
        for component in history.machine.survey.components
        for sensor in component.sensors
        if sensor in history.machine.indicators
    ]
