"""Where alarms and rejects go: stdout, a file, a topic or the event store."""

import json
import logging
import sys
import time
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, Protocol

from cpdflow.errors import InputError
from cpdflow.stream.address import parse_address
from cpdflow.stream.alarm import MachineAlarm
from cpdflow.stream.faults import Reject, StreamError
from cpdflow.stream.machine_state import Result

logger = logging.getLogger(__name__)

STORE_RETRIES = (0.5, 2.0, 8.0)  # seconds before each further attempt


class Output(Protocol):
    """A place for JSON records."""

    def write(self, record: dict[str, Any]) -> None:
        """Start the record on its way."""

    def flush(self) -> None:
        """Return once every record has arrived, or raise StreamError."""

    def close(self) -> None:
        """Let go of the file or the connection."""


class LinesOutput:
    """One JSON line for each record, added to a file, or on stdout for "-"."""

    def __init__(self, target: str) -> None:
        try:
            self._file = None if target == "-" else Path(target).open("a")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{target}: {error.strerror}. Give a file to write to.") from None

    def write(self, record: dict[str, Any]) -> None:
        stream = self._file or sys.stdout
        stream.write(json.dumps(record) + "\n")
        stream.flush()

    def flush(self) -> None:
        """Each line went out as it was written."""

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def open_output(target: str) -> Output:
    """The output for "-", a path or a topic's URL."""
    address = parse_address(target)
    if address is None:
        return LinesOutput(target)
    if address.transport == "mqtt":
        from cpdflow.stream.mqtt.output import MqttOutput

        return MqttOutput(address)
    from cpdflow.stream.kafka.output import KafkaOutput

    return KafkaOutput(address)


class StoreOutput:
    """The event store, where the next fleet run finds the alarms and dates them."""

    def __init__(self, location: str) -> None:
        from cpdflow.store import Store

        self._store = Store(location)

    def add(self, alarms: Sequence[MachineAlarm]) -> None:
        """Store the alarms. A database that is restarting gets a few more tries."""
        from sqlalchemy.exc import DBAPIError

        from cpdflow.store import StoredAlarm

        rows = [
            StoredAlarm(
                id=alarm.id,
                machine=alarm.machine,
                time=_storable(alarm.time),
                began=_storable(alarm.began),
                sensors=alarm.sensors,
                directions=alarm.directions,
                chart=alarm.chart,
            )
            for alarm in alarms
        ]
        for delay in (*STORE_RETRIES, None):
            try:
                self._store.add_alarms(rows)
                return
            except DBAPIError as error:
                cause = str(error.orig).strip().partition("\n")[0]
                if delay is None:
                    raise StreamError(f"{self._store.database}: {cause}") from None
                logger.warning("The store failed (%s). Trying again in %g s.", cause, delay)
                time.sleep(delay)

    def close(self) -> None:
        self._store.close()


class Outputs:
    """Sends each result to its places. Rejects go to the log unless there is a dead letter."""

    def __init__(
        self, alarms: Sequence[Output], dead_letter: Output | None, store: StoreOutput | None
    ) -> None:
        self._alarms = alarms
        self._dead_letter = dead_letter
        self._store = store

    def send(self, results: Iterable[Result], place: str) -> None:
        """`place` says where in the stream the results came about."""
        raised = []
        for result in results:
            if not isinstance(result, Reject):
                raised.append(result)
                for output in self._alarms:
                    output.write(result.to_dict())
            elif self._dead_letter is None:
                log_reject(result.to_dict(place))
            else:
                self._dead_letter.write(result.to_dict(place))
        if raised and self._store is not None:
            self._store.add(raised)

    def flush(self) -> None:
        """Wait until everything sent has arrived."""
        for output in filter(None, [*self._alarms, self._dead_letter]):
            output.flush()


def log_reject(letter: dict[str, str]) -> None:
    """Warn of a reject, with the start of its message."""
    logger.warning(
        "%s: rejected. %s %r", letter["place"], letter["reason"], letter["message"][:200]
    )


def _storable(moment: datetime | float) -> datetime | int:
    return moment if isinstance(moment, datetime) else int(moment)
