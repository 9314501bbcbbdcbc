"""The ready-made Quix Streams application behind `cpdflow watch kafka://...`."""

import logging
import signal
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from confluent_kafka import KafkaError, KafkaException
from quixstreams import Application
from quixstreams.checkpointing.exceptions import CheckpointConsumerCommitError
from quixstreams.exceptions import QuixException
from quixstreams.kafka.configuration import ConnectionConfig
from quixstreams.state.exceptions import InvalidStoreChangelogOffset

from cpdflow.errors import InputError
from cpdflow.reading.names import listing
from cpdflow.stream.address import Address
from cpdflow.stream.faults import StreamError
from cpdflow.stream.kafka.client import client_settings, reach, redacted
from cpdflow.stream.kafka.dataframe import Partitions, place
from cpdflow.stream.outputs import Outputs
from cpdflow.stream.settings import Settings
from cpdflow.stream.watcher import Counts

logger = logging.getLogger(__name__)

# A dead consumer's machines go unwatched for this long; librdkafka's own choice is 45 s.
_CONSUMER = {"session.timeout.ms": 6000, "heartbeat.interval.ms": 1500}
# Tansu reports a topic's end as if its last batch held one record, and Quix then takes its own
# state to be ahead of the changelog.
_TANSU_PRODUCER = {"batch.num.messages": 1}
_GROUP_MOVED_ON = (
    KafkaError.REBALANCE_IN_PROGRESS,
    KafkaError.ILLEGAL_GENERATION,
    KafkaError.UNKNOWN_MEMBER_ID,
    KafkaError._ASSIGNMENT_LOST,
)


def watch_kafka(
    address: Address,
    settings: Settings,
    outputs: Outputs,
    counts: Counts,
    *,
    group: str | None,
    folder: Path | None,
    interval: float,
    machine: str | None,
) -> None:
    """Watch until a signal comes. `folder` only saves a restart from reading the changelog."""
    _, cluster = reach(address)
    if address.topic not in cluster.topics:
        known = listing(sorted(name for name in cluster.topics if "__" not in name))
        hint = f" The broker has {known}." if known else ""
        raise InputError(f"{address}: there is no such topic. Create it first.{hint}")
    if folder is not None and folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. On Kafka, give --state a folder.")
    group = group or f"cpdflow-{address.topic}"
    producer = _TANSU_PRODUCER if "tansu" in (cluster.cluster_id or "") else {}
    with ExitStack() as stack:
        folder = folder or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="cpdflow")))
        try:
            while True:
                app = new_application(address, group, folder, interval, producer)
                _add_charts(app, address.topic, settings, outputs, counts, machine)
                logger.info("Watching %s in the consumer group %s", address, group)
                if _runs_until_stopped(app):
                    return
                counts.machines_in_memory = 0
        except InvalidStoreChangelogOffset:
            raise InputError(
                f"{folder} is ahead of the broker's changelog. Use an empty folder for --state."
            ) from None
        except (KafkaException, QuixException) as error:
            raise StreamError(f"{address}: {redacted(str(error))}") from None


def new_application(
    address: Address, group: str, folder: Path, interval: float, producer: dict[str, Any]
) -> Application:
    """An application that delivers at least once, and starts at the topic's oldest record."""
    settings = client_settings(address)
    connection = ConnectionConfig.from_librdkafka_dict(settings, ignore_extras=True)
    rest = {name: settings[name] for name in settings.keys() - connection.as_librdkafka_dict()}
    return Application(
        connection,
        consumer_group=group,
        auto_offset_reset="earliest",
        commit_interval=interval,
        consumer_extra_config=_CONSUMER | rest,
        producer_extra_config=producer | rest,
        consumer_poll_timeout=0.2,
        state_dir=folder,
        loglevel=None,
    )


def _add_charts(
    app: Application,
    name: str,
    settings: Settings,
    outputs: Outputs,
    counts: Counts,
    machine: str | None,
) -> None:
    topic = app.topic(name, value_deserializer="bytes")
    # Quix copies this setting to the changelog, and not every broker reports it.
    topic.broker_config.extra_config.setdefault("retention.ms", "-1")
    sdf = app.dataframe(topic)
    partitions = Partitions(sdf, settings, counts, machine=machine, before_saving=outputs.flush)

    def chart(value: Any, key: Any, timestamp: int, _headers: Any) -> None:
        if results := partitions.take(value, key, timestamp):
            outputs.send(results, place())

    sdf.update(chart, metadata=True)


def _runs_until_stopped(app: Application) -> bool:
    """False if a checkpoint lost the race with a rebalance, which calls for joining afresh."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        app.run(collect=False)
    except CheckpointConsumerCommitError as error:
        if error.code not in _GROUP_MOVED_ON:
            raise
        logger.warning("The group changed during a checkpoint. Going back to the one before.")
        return False
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    return True
