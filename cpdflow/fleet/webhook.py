"""Post messages to a webhook. Its address is often the secret, so no error repeats it."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from time import sleep
from typing import Any
from urllib.parse import quote

import httpx

from cpdflow.errors import InputError
from cpdflow.fleet import chats
from cpdflow.sources import Credentials
from cpdflow.sources.service import transport_options

_SCHEMES = ("http", "https")
_TIMEOUT_SECONDS = 20
_WAITS = (1.0, 4.0)
_LONGEST_WAIT = 60
_WORTH_RETRYING = {408, 429, 500, 502, 503, 504}
_SLACK = "hooks.slack.com/services"
_SLACK_TYPES = ("slackwebhook", "slack_incoming_webhook")
# A Teams connector answers 200, and tells of a failure in the text.
_RELAYED_FAILURE = re.compile(r"Teams endpoint returned HTTP error (\d{3})")


class DeliveryError(RuntimeError):
    """A message could not be delivered. It stays in the outbox, with those after it."""


@contextmanager
def webhook(
    target: str | Credentials, form: str | None = None
) -> Iterator[Callable[[dict[str, Any]], None]]:
    """A function that posts one message, with its id as the Idempotency-Key.

    `form` is "json", "slack" or "teams". By default the address decides.
    """
    connection = target if isinstance(target, Credentials) else Credentials()
    if connection.conn_type in _SLACK_TYPES:
        form = form or "slack"
    try:
        if isinstance(target, Credentials):
            connection = _without_secret_path(target)
        address = httpx.URL(target) if isinstance(target, str) else _address(connection)
    except httpx.InvalidURL:
        address = httpx.URL()
    if not address.host:
        raise InputError("[notify]: the webhook's address is not a URL. Correct it.")
    body_of = chats.format_for(address.host, form)
    with httpx.Client(timeout=_TIMEOUT_SECONDS, **transport_options(connection)) as client:
        if connection.login:
            client.auth = httpx.BasicAuth(connection.login, connection.password)
        elif connection.password:
            client.headers["Authorization"] = f"Bearer {connection.password.strip()}"
        yield lambda message: _post(client, address, message["id"], body_of(message))


def _without_secret_path(connection: Credentials) -> Credentials:
    """A chat's address is its secret, so a Connection has all or the end of it as its password."""
    secret = connection.password.strip()
    if connection.conn_type == "slack":
        raise InputError(
            "[notify]: conn_id names a Connection to Slack's API. Use one of the type "
            "slackwebhook, or give fleet_dags a SlackNotifier."
        )
    if secret.startswith(("https://", "http://")):
        return Credentials(host=secret, extra=connection.extra)
    is_slack = connection.conn_type in _SLACK_TYPES
    base = _address(replace(connection, host=connection.host or _SLACK * is_slack))
    if base.host in chats.SLACK_HOSTS:
        is_slack, base = True, base.copy_with(scheme="https")
    if not (secret and is_slack):
        return connection
    address = base.copy_with(path=f"{base.path.rstrip('/')}/{secret.lstrip('/')}")
    return Credentials(host=str(address), extra=connection.extra)


def _address(connection: Credentials) -> httpx.URL:
    """A Connection's host may be the whole URL. One given as a URI has its path in `schema`."""
    schemes = [word for word in (connection.schema, connection.conn_type) if word in _SCHEMES]
    scheme = "" if "://" in connection.host else f"{schemes[0] if schemes else 'https'}://"
    address = httpx.URL(scheme + connection.host)
    if connection.port:
        address = address.copy_with(port=connection.port)
    if connection.schema not in ("", *_SCHEMES):
        address = address.copy_with(path=f"/{connection.schema}")
        address = address.copy_merge_params(dict(connection.extra))
    return address


def _post(client: httpx.Client, address: httpx.URL, message_id: str, body: dict[str, Any]) -> None:
    headers = {"Idempotency-Key": quote(message_id)}
    for wait in (*_WAITS, None):
        try:
            with _unlogged():
                response = client.post(address, json=body, headers=headers)
        except httpx.HTTPError as error:
            cause = f"could not be reached ({type(error).__name__})"
        else:
            relayed = _RELAYED_FAILURE.search(response.text) if response.is_success else None
            if response.is_success and not relayed:
                return
            status = int(relayed[1]) if relayed else response.status_code
            cause = f"answered {status}"
            if status not in _WORTH_RETRYING:
                break
            asked = response.headers.get("Retry-After", "")
            if wait is not None and asked.isdecimal():
                wait = int(asked)
        if wait is None or wait > _LONGEST_WAIT:
            break
        sleep(wait)
    raise DeliveryError(
        f"The webhook at {address.host} {cause}. Message {message_id} and those after it stay "
        "in the outbox, and the next run sends them."
    )


@contextmanager
def _unlogged() -> Iterator[None]:
    """httpx logs every request's whole URL, and Airflow keeps that log."""

    def drop(_: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("httpx")
    logger.addFilter(drop)
    try:
        yield
    finally:
        logger.removeFilter(drop)
