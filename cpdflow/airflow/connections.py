"""Open a fleet with its secrets taken from Airflow's Connections."""

from __future__ import annotations

import os
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from airflow.sdk import BaseHook

from cpdflow.airflow.bundles import check_lasting
from cpdflow.airflow.exceptions import AirflowException, AirflowNotFoundException
from cpdflow.errors import InputError

if TYPE_CHECKING:
    from sqlalchemy import Engine

    from cpdflow.fleet import Fleet, Runner
    from cpdflow.sources import Credentials

# The URLs of these types' hooks drop TLS settings, and `sources.drivers` keeps them.
_OWN_TYPES = ("mssql", "mysql", "postgres", "sqlite")


def open_with_connections(fleet: Fleet | str | os.PathLike[str]) -> Runner:
    from cpdflow.fleet import Fleet, load_fleet, open_fleet

    fleet = fleet if isinstance(fleet, Fleet) else load_fleet(fleet)
    check_lasting(fleet)
    return open_fleet(fleet, secrets=_credentials)


def _credentials(conn_id: str) -> Credentials:
    from cpdflow.sources import Credentials

    try:
        # The look-up also tells Airflow to mask the password in the task's log.
        connection = BaseHook.get_connection(conn_id)
    except AirflowNotFoundException:
        raise InputError(
            f"Airflow has no Connection {conn_id!r}. Add it under Admin, Connections, "
            "or correct conn_id in fleet.toml."
        ) from None
    credentials = Credentials.from_connection(connection)
    is_own = credentials.conn_type in _OWN_TYPES or "sqlalchemy_scheme" in credentials.extra
    if is_own and not credentials.extra.get("iam"):
        return credentials
    return replace(credentials, hook_engine=partial(_hook_engine, connection))


def _hook_engine(connection: Any) -> Engine | None:
    """An engine that connects as the Connection's hook does, if its provider is installed."""
    import sqlalchemy

    try:
        hook = connection.get_hook()
    except AirflowException:
        return None
    if connection.conn_type in (*_OWN_TYPES, "oracle"):
        # Only `get_conn` applies a wallet or a token, so the URL gives no more than the dialect.
        dialect = hook.get_uri().partition("://")[0]
        return sqlalchemy.create_engine(f"{dialect}://", creator=hook.get_conn)
    return hook.get_sqlalchemy_engine() if hasattr(hook, "get_sqlalchemy_engine") else None
