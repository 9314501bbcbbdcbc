"""Which services restored a component."""

from cpdflow.condition.survey import Component
from cpdflow.events.event import Event


def restores(event: Event, component: Component) -> bool:
    """Whether an event is a service of this component.

    An overhaul belongs to one component, but also restores any other whose clearest sensor it
    moves towards health.
    """
    if not event.maintenance:
        return False
    healthy = component.healthy.get(component.name)
    return event.component == component.name or any(
        change.name == component.name
        and healthy == ("high" if change.after > change.before else "low")
        for change in event.sensors
    )
