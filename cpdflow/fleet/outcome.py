"""What a step did for one machine."""

from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True)
class Outcome:
    """What a step, or a whole run, did for one machine.

    Attributes:
        machine: its name.
        readings: how many were added to the store.
        silent: its readings have stopped arriving.
        searched: whether it was searched for events.
        new_events: the ids of the events that were stored for the first time.
        alarms: the ids of the alarms that its monitor raised.
        error: why it failed, with any secret left out.
        transient: the error did not come from bad input, so another try may succeed.

    Examples:
        >>> from cpdflow.fleet import init_fleet, open_fleet
        >>> with open_fleet(init_fleet("plant", data=".")) as runner:
        ...     [outcome] = runner.pull(["pump"])
        >>> outcome.readings, outcome.error
        (730, None)
    """

    machine: str
    _: KW_ONLY
    readings: int = 0
    silent: bool = False
    searched: bool = False
    new_events: tuple[str, ...] = ()
    alarms: tuple[str, ...] = ()
    error: str | None = None
    transient: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The outcome as JSON values."""
        return vars(self) | {"new_events": list(self.new_events), "alarms": list(self.alarms)}
