"""The charts as a step of a Quix Streams `StreamingDataFrame`.

Saving a detector for every record would cost ten times the charting. Machines therefore stay live,
and a sink saves them: Quix flushes sinks first in a checkpoint, then writes the changelog, then
commits the offsets. Nothing is kept from one checkpoint to the next, so whatever happens to a
partition in between, its next record finds the state that belongs to the committed offset.
"""

import logging
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from quixstreams import message_context
from quixstreams.dataframe import StreamingDataFrame
from quixstreams.sinks import BaseSink

from cpdflow.stream import defaults
from cpdflow.stream.faults import Reject
from cpdflow.stream.kafka.fence import Fence
from cpdflow.stream.kafka.shelf import StateShelf
from cpdflow.stream.machine_state import Result
from cpdflow.stream.outputs import log_reject
from cpdflow.stream.records import Origin, RecordReader, sparkplug_publisher
from cpdflow.stream.settings import Settings
from cpdflow.stream.watcher import Counts, Watcher

logger = logging.getLogger(__name__)

_YEAR_8000_MS = 190_000_000_000_000  # a producer may stamp a record with any number


def find_alarms(
    sdf: StreamingDataFrame,
    *,
    chart: str = defaults.CHART,
    arl0: float | None = None,
    warm_up: int | None = None,
    covariates: Sequence[str] | None = None,
    period: float | None = None,
    sensors: Sequence[str] | None = None,
    exclude: Sequence[str] = (),
    machine_column: str | None = None,
    time_column: str | None = None,
    time_format: str | None = None,
    timezone: str | None = None,
    max_machines: int = defaults.MAX_MACHINES,
    on_reject: Callable[[dict[str, str]], object] = log_reject,
) -> StreamingDataFrame:
    """Turn a Quix Streams dataframe of readings into one of alarms.

    All of a machine's readings must be in one partition, which keying them by machine ensures.

    Args:
        sdf: values are dicts, numbers or undecoded JSON. A value that names no machine belongs to
            its key, and one with no time takes the record's timestamp.
        chart: its name, as for `cpdflow watch --chart`.
        arl0: the mean number of readings between false alarms.
        warm_up: how many readings the chart learns from first.
        covariates: fields, such as the load, whose effect is removed.
        period: the readings in one day or other season.
        sensors: the fields to chart; by default all numbers.
        exclude: fields to leave out, with * and ? as wildcards.
        machine_column: the field that names the machine.
        time_column: the field that holds the time.
        time_format: as for `cpdflow.read`.
        timezone: the zone of times that give none.
        max_machines: for each partition. Readings of further machines are rejected.
        on_reject: gets the place, reason and message of each value that cannot be used.

    Returns:
        The alarms, each a dict of JSON values.

    Examples:
        >>> from quixstreams import Application
        >>> app = Application("localhost:9092")  # doctest: +SKIP
        >>> readings = app.dataframe(app.topic("readings"))  # doctest: +SKIP
        >>> find_alarms(readings, arl0=20_000).to_topic(app.topic("alarms"))  # doctest: +SKIP
    """
    settings = Settings(
        chart=chart,
        arl0=arl0,
        warm_up=warm_up,
        covariates=None if covariates is None else _names(covariates),
        period=period,
        sensors=None if sensors is None else _names(sensors),
        exclude=_names(exclude),
        machine_column=machine_column,
        time_column=time_column,
        time_format=time_format,
        timezone=timezone,
        max_machines=max_machines,
    )
    partitions = Partitions(sdf, settings, Counts())

    def alarms(value: Any, key: Any, timestamp: int, _headers: Any) -> list[dict[str, Any]]:
        raised = []
        for result in partitions.take(value, key, timestamp):
            if isinstance(result, Reject):
                on_reject(result.to_dict(place()))
            else:
                raised.append(result.to_dict())
        return raised

    return sdf.apply(alarms, metadata=True, expand=True)


def _names(given: Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def place() -> str:
    """Where the record that is being processed lies."""
    context = message_context()
    return f"{context.topic}[{context.partition}] at offset {context.offset}"


class Partitions(BaseSink):
    """A watcher for each partition that has had a record since the last checkpoint."""

    def __init__(
        self,
        sdf: StreamingDataFrame,
        settings: Settings,
        counts: Counts,
        *,
        machine: str | None = None,
        before_saving: Callable[[], None] | None = None,
    ) -> None:
        super().__init__()
        self._context, self._stream_id = sdf.processing_context, sdf.stream_id
        self._settings, self._counts = settings, counts
        self._machine, self._before_saving = machine, before_saving
        self._reader = RecordReader(settings)
        self._origin = lru_cache(maxsize=100_000)(self._find_origin)
        self._fence = Fence(self._context.consumer)
        self._watchers: dict[int, Watcher] = {}
        self._needs_keys = any(
            (topic.broker_config.num_partitions or 1) > 1 for topic in sdf.topics
        )
        # Two of these steps on one stream must not share their machines.
        sinks = self._context.sink_manager.sinks
        earlier = [s for s in sinks if isinstance(s, Partitions) and s._stream_id == sdf.stream_id]
        self._prefix = f"cpdflow {len(earlier)}".encode()
        sdf.register_store()
        self._context.sink_manager.register(self)

    def take(self, value: Any, key: Any, timestamp: int) -> list[Result]:
        """What the record that is being processed leads to. A tombstone leads to nothing."""
        if value is None:
            return []
        partition = message_context().partition
        watcher = self._watchers.get(partition) or self._open(partition)
        origin = self._origin(key if type(key) is bytes or key is None else str(key).encode())
        arrival = timestamp * 1000 if 0 <= timestamp < _YEAR_8000_MS else None
        results = watcher.take(value, origin, arrival)
        if watcher.is_full:
            watcher.save(idle=0)
        return results

    def _open(self, partition: int) -> Watcher:
        self._fence.begin(message_context().topic, partition, message_context().offset)
        transaction = self._context.checkpoint.get_store_transaction(self._stream_id, partition)
        shelf = StateShelf(transaction.as_state(prefix=self._prefix))
        self._watchers[partition] = Watcher(self._settings, shelf, self._counts, self._reader)
        return self._watchers[partition]

    def _find_origin(self, key: bytes | None) -> Origin:
        if key:
            name = key.decode(errors="replace")
            publisher = sparkplug_publisher(name)
            return Origin(self._machine or publisher or name, publisher=publisher)
        if self._needs_keys:
            logger.warning(
                "%s has no key. Key the readings by machine: a machine that is spread over "
                "partitions is charted in pieces.",
                place(),
            )
        return Origin(self._machine or message_context().topic)

    def add(self, *_record: Any, **_details: Any) -> None:
        """No record is sent here: this is a sink only to take part in checkpoints."""

    def flush(self) -> None:
        """Put the machines into the checkpoint that is being committed."""
        if self._before_saving is not None:
            self._before_saving()
        self._fence.check()
        for watcher in self._watchers.values():
            watcher.save(idle=0)
        self._watchers.clear()

    def on_paused(self) -> None:
        """Another sink has sent Quix back to the last checkpoint."""
        for watcher in self._watchers.values():
            watcher.discard()
        self._fence.forget()
        self._watchers.clear()
