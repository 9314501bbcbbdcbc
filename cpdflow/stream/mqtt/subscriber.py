"""Readings from MQTT topics, none lost and none charted twice across a kill.

A broker forgets a message once it is acknowledged, and sends only a few before it wants that, so
acknowledgements cannot wait for a checkpoint. Each message therefore goes into the state's inbox,
is acknowledged, and is then charted. A checkpoint empties the inbox, and a restart charts it again.
A message that was kept but whose acknowledgement was lost comes again, marked as a duplicate and
under the same packet number; its receipt gives it away even if it has no time.
"""

import logging
import re
import secrets
import zlib
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTErrorCode

from cpdflow.errors import InputError
from cpdflow.reading.size_limits import MESSAGE_BYTES
from cpdflow.stream import times
from cpdflow.stream.address import Address
from cpdflow.stream.mqtt.client import FIRST_DELAY, LONGEST_DELAY, connect, new_client, refusal
from cpdflow.stream.mqtt.topics import TopicPattern, carries_readings
from cpdflow.stream.records import Origin
from cpdflow.stream.session import Session
from cpdflow.stream.state_file import Letter

logger = logging.getLogger(__name__)

_BATCH = 200
_RECEIPTS = 5000  # well under the 65,535 after which packet numbers come round again
_POLL_SECONDS = 0.2


class Subscriber:
    """Runs a session on one subscription, in one thread."""

    def __init__(
        self,
        session: Session,
        address: Address,
        *,
        machine: str | None,
        client_id: str | None,
        own_topics: Sequence[str],
    ) -> None:
        """`own_topics` are those of the outputs, which a wide subscription would bring back."""
        self._session = session
        self._address = address
        self._pattern = TopicPattern(address.topic, machine)
        self._own_topics = [re.escape(own).replace(r"\{machine\}", ".+") for own in own_topics]
        self._origin = lru_cache(maxsize=200_000)(self._find_origin)
        saved = session.state.note("mqtt") or {}
        self._is_lasting = session.state.is_lasting or client_id is not None
        self._client_id = client_id or saved.get("client_id") or f"cpdflow{secrets.token_hex(8)}"
        self._subscribed = saved.get("filter", self._pattern.filter)
        self._receipts = deque(saved.get("receipts", ()), maxlen=_RECEIPTS)
        self._arrived: list[MQTTMessage] = []
        self._delay = FIRST_DELAY
        self._client = new_client(address, self._client_id, persistent=True)
        self._client.on_connect = self._on_connect
        self._client.on_subscribe = self._on_subscribe
        self._client.on_message = lambda _client, _data, message: self._arrived.append(message)

    def run(self) -> None:
        """Watch until a signal comes, connecting again whenever the broker goes away."""
        session = self._session
        letters = session.state.inbox()
        self._receipts.extend(receipt for *_, receipt in letters)
        self._chart(letters)
        self._checkpoint()
        while not session.stopping:
            try:
                connect(self._client, self._address)
            except OSError as error:
                cause = error.strerror or str(error)
            else:
                cause = self._listen()
            self._checkpoint()
            if not session.stopping:
                logger.warning(
                    "%s: %s. Trying again in %g s.", self._address.broker, cause, self._delay
                )
                session.pause(self._delay)
                self._delay = min(2 * self._delay, LONGEST_DELAY)
        self._leave()

    def _listen(self) -> str:
        client, arrived = self._client, self._arrived
        while not self._session.stopping:
            status = client.loop(_POLL_SECONDS)
            count = 0
            while status == MQTTErrorCode.MQTT_ERR_SUCCESS and count < len(arrived) < _BATCH:
                count = len(arrived)
                status = client.loop_read()
            if arrived:
                self._take(acknowledge=status == MQTTErrorCode.MQTT_ERR_SUCCESS)
            if status != MQTTErrorCode.MQTT_ERR_SUCCESS:
                break
            if self._session.is_due:
                self._checkpoint()
        return "the connection was lost"

    def _take(self, *, acknowledge: bool) -> None:
        letters, arrival = [], times.now()
        for message in self._arrived:
            topic, payload = message.topic, bytes(message.payload[: MESSAGE_BYTES + 1])
            receipt = message.mid << 32 | zlib.crc32(payload, zlib.crc32(topic.encode()))
            # A retained message is the broker's copy of an old one, sent at every subscription.
            if message.retain or (message.dup and receipt in self._receipts):
                self._session.watcher.counts.replays += 1
            else:
                letters.append((topic, payload, arrival, receipt))
                self._receipts.append(receipt)
        self._session.state.keep(letters)
        for message in self._arrived if acknowledge else ():
            self._client.ack(message.mid, message.qos)
        self._arrived.clear()
        self._chart(letters)

    def _chart(self, letters: list[Letter]) -> None:
        take = self._session.watcher.take
        for topic, payload, arrival, _ in letters:
            origin = self._origin(topic)
            # An empty message only clears a retained one.
            if origin and payload and (results := take(payload, origin, arrival)):
                self._session.outputs.send(results, topic)

    def _find_origin(self, topic: str) -> Origin | None:
        is_own = any(re.fullmatch(own, topic) for own in self._own_topics)
        return None if is_own or not carries_readings(topic) else self._pattern.origin(topic)

    def _checkpoint(self) -> None:
        note = {"client_id": self._client_id, "filter": self._subscribed}
        self._session.checkpoint(
            {"mqtt": note | {"receipts": list(self._receipts)}}, empty_inbox=True
        )

    def _on_connect(self, client: Client, _data: Any, flags: Any, reason: Any, _more: Any) -> None:
        if reason == "Server unavailable":
            return
        if reason.is_failure:
            raise refusal(self._address, reason)
        if not flags.session_present:
            if self._receipts:
                logger.warning("The broker has lost the session, and any readings queued in it.")
            self._receipts.clear()
        if self._subscribed != self._pattern.filter:
            client.unsubscribe(self._subscribed)
        client.subscribe(self._pattern.filter, qos=1)

    def _on_subscribe(self, _client: Client, _data: Any, _mid: int, reasons: Any, _: Any) -> None:
        if reasons[0].is_failure:
            raise InputError(
                f"{self._address}: the broker refused the subscription. "
                "Check the topic, and that this user may read it."
            )
        self._subscribed, self._delay = self._pattern.filter, FIRST_DELAY
        logger.info("Watching %s", self._address)

    def _leave(self) -> None:
        """A session that nobody can resume is ended, or the broker would queue for it for ever."""
        was_connected = self._client.is_connected()
        self._client.disconnect()
        if was_connected and not self._is_lasting:
            client = new_client(self._address, self._client_id, persistent=False)
            with suppress(OSError):
                connect(client, self._address)
                client.loop(2.0)
                client.disconnect()
