"""Operators that empty the outbox: into a notifier, the webhook, or an Asset."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, cast

from airflow.sdk import Asset

from cpdflow.airflow.connections import open_with_connections
from cpdflow.airflow.exceptions import AirflowSkipException
from cpdflow.airflow.operators import FleetOperator
from cpdflow.errors import InputError

if TYPE_CHECKING:
    from airflow.sdk import Context

    from cpdflow.fleet import Runner
    from cpdflow.fleet.delivery import Message

Notifier = Callable[["Context"], object]

# An update is a row in Airflow's database, and a fleet's first run finds years of events.
_MOST_LISTED = 500


def events_asset(name: str = "cpdflow") -> Asset:
    """The Asset that a fleet's new events update.

    Args:
        name: the fleet's, from its fleet.toml.

    Returns:
        The Asset, for a DAG's `schedule`.

    Examples:
        >>> events_asset("plant").name
        'plant_events'
    """
    return Asset(name=f"{name}_events", uri=f"x-cpdflow://{name}/events")


class NotifyOperator(FleetOperator):
    """Send each message that a channel has not had, and return how many.

    Args:
        config: the path of fleet.toml.
        notifier: an Airflow notifier, or a function of the context. The message is `cpdflow` in
            the context, as in `{{ cpdflow.text }}`. By default, the webhook of fleet.toml.
        channel: the name under which the store records what the notifier has had.

    Examples:
        >>> task = NotifyOperator(task_id="webhook", config="/opt/fleet/fleet.toml")
    """

    template_fields: Sequence[str] = ("config", "channel")
    shallow_copy_attrs: Sequence[str] = ("notifier",)

    def __init__(
        self, *, notifier: Notifier | None = None, channel: str | None = None, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        if (notifier is None) != (channel is None):
            raise InputError("Give a notifier and its channel, or neither for the webhook.")
        self.notifier, self.channel = notifier, channel

    def _step(self, runner: Runner, context: Context) -> int:
        notifier = self.notifier
        if notifier is None:
            return runner.deliver_webhook()

        def send(message: Message) -> None:
            # A notifier overwrites its templates as it renders them.
            copy.deepcopy(notifier)(cast("Context", {**context, "cpdflow": message}))

        return runner.deliver(send, channel=f"notifier-{self.channel}")


class PublishOperator(FleetOperator):
    """Update an Asset if there are new events, and skip if there are none.

    The update's `extra` has their `count`, and the latest 500 as `messages`.

    Args:
        config: the path of fleet.toml.
        asset: the Asset to update, such as `events_asset()`.

    Examples:
        >>> task = PublishOperator(
        ...     task_id="publish", config="/opt/fleet/fleet.toml", asset=events_asset()
        ... )
    """

    def __init__(self, *, asset: Asset, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.asset = asset
        self.outlets = [*self.outlets, asset]
        self.on_success_callback = [_acknowledge, *self.on_success_callback]
        self._published: list[str] = []

    @property
    def _channel(self) -> str:
        return f"asset-{self.asset.name}"

    def _step(self, runner: Runner, context: Context) -> None:
        messages = runner.pending(channel=self._channel)
        if not messages:
            raise AirflowSkipException("There is no new event.")
        self._published = [message["id"] for message in messages]
        extra: dict[str, Any] = {"count": len(messages), "messages": messages[-_MOST_LISTED:]}
        context["outlet_events"][self.asset].extra = extra


def _acknowledge(context: Context) -> None:
    """Airflow records an update only with the task's success, so the outbox waits for that."""
    task = cast(PublishOperator, context["task"])
    with open_with_connections(task.config) as runner:
        runner.acknowledge(task._published, channel=task._channel)
