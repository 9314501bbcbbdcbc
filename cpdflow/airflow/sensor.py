"""Wait for new readings, in the triggerer and so without holding a worker."""

from __future__ import annotations

import asyncio
import os
from collections.abc import AsyncIterator, Sequence
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from airflow.sdk import BaseSensorOperator
from airflow.triggers.base import BaseTrigger, TriggerEvent
from asgiref.sync import sync_to_async

from cpdflow.airflow.connections import open_with_connections
from cpdflow.airflow.operators import chosen

if TYPE_CHECKING:
    from airflow.sdk import Context

    from cpdflow.airflow.operators import Machines


class NewReadingsSensor(BaseSensorOperator):
    """Succeed once a source has a reading later than those in the store.

    Args:
        config: the path of fleet.toml.
        machines: one name or a list. By default, the whole fleet.
        deferrable: wait in the triggerer. With False, the sensor's `mode` applies.

    Examples:
        >>> task = NewReadingsSensor(task_id="wait", config="/opt/fleet/fleet.toml")
    """

    template_fields: Sequence[str] = ("config", "machines")

    def __init__(
        self,
        *,
        config: str | os.PathLike[str],
        machines: Machines = None,
        deferrable: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.config = os.fspath(config) if isinstance(config, os.PathLike) else config
        self.machines, self.deferrable = machines, deferrable

    def poke(self, context: Context) -> bool:
        return _has_new(self.config, chosen(self.machines))

    def execute(self, context: Context) -> None:
        if not self.deferrable:
            super().execute(context)
        elif not self.poke(context):
            trigger = NewReadingsTrigger(self.config, chosen(self.machines), self.poke_interval)
            timeout = timedelta(seconds=self.timeout)
            self.defer(trigger=trigger, method_name="execute_complete", timeout=timeout)

    def execute_complete(self, context: Context, event: Any = None) -> None:
        """Airflow resumes here when the trigger has fired."""
        self.log.info("There are new readings.")


class NewReadingsTrigger(BaseTrigger):
    """Ask the sources every `interval` seconds. Airflow stores the arguments: none is secret."""

    def __init__(self, config: str, machines: list[str] | None, interval: float) -> None:
        super().__init__()
        self.config, self.machines, self.interval = config, machines, interval

    def serialize(self) -> tuple[str, dict[str, Any]]:
        arguments = {"config": self.config, "machines": self.machines, "interval": self.interval}
        return f"{__name__}.{type(self).__name__}", arguments

    async def run(self) -> AsyncIterator[TriggerEvent]:
        # In a thread of its own, a slow source holds up no other trigger.
        ask = sync_to_async(_has_new, thread_sensitive=False)
        while not await ask(self.config, self.machines):
            await asyncio.sleep(self.interval)
        yield TriggerEvent({"new_readings": True})


def _has_new(config: str, machines: list[str] | None) -> bool:
    with open_with_connections(config) as runner:
        return runner.has_new(machines)
