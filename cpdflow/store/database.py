"""Connections, transactions and locks, which is all that differs between SQLite and PostgreSQL."""

import hashlib
import json
import math
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy
from sqlalchemy import URL, Connection, Engine, Table
from sqlalchemy.dialects import postgresql, sqlite

from cpdflow.errors import InputError

# Writers hold SQLite's one lock for milliseconds, but there may be many of them.
_BUSY_SECONDS = 300
_FORMS = 'Use "sqlite:///cpdflow.db" or "postgresql://user@host/database".'
# Read from pg_settings, since older servers lack some of these.
_NO_TIMEOUTS = sqlalchemy.text(
    "SELECT set_config(name, '0', :local) FROM pg_settings WHERE name IN ('statement_timeout', "
    "'lock_timeout', 'transaction_timeout', 'idle_session_timeout', "
    "'idle_in_transaction_session_timeout')"
)


class Database:
    """One SQLite file or PostgreSQL database."""

    def __init__(self, location: str | Path | URL) -> None:
        self.url = _url(location)
        self._file = Path(self.url.database or "") if self.url.drivername == "sqlite" else None
        self.engine = self._postgres_engine() if self._file is None else _sqlite_engine(self._file)

    def __str__(self) -> str:
        """The location, with no password. The query is left out because it may hold one."""
        return str(self._file or self.url.set(query={}).render_as_string(hide_password=True))

    def reading(self) -> Connection:
        """A connection on which each statement sees what has been committed by then."""
        connection = self.engine.connect()
        if self._file is None:
            # A reader may take its time, and a server may end a transaction that is left idle.
            connection.execution_options(isolation_level="AUTOCOMMIT")
        return connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction, committed unless the block raises."""
        with self.engine.begin() as connection:
            if self._file is not None:
                # SQLite fails at once, with no wait, when a reader turns into a second writer.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def lock(self, name: str) -> Iterator[None]:
        """Wait for a lock that blocks no reader or writer, and that a killed process gives up."""
        digest = hashlib.sha256(f"cpdflow {name}".encode()).digest()
        if self._file is None:
            with self._advisory_lock(int.from_bytes(digest[:8], signed=True)):
                yield
            return
        # An empty second database is a file lock that works wherever SQLite does.
        folder = Path(f"{self._file}-locks")
        folder.mkdir(exist_ok=True)
        with closing(sqlite3.connect(folder / digest[:8].hex(), timeout=24 * 3600)) as holder:
            holder.execute("BEGIN EXCLUSIVE")
            yield

    @contextmanager
    def _advisory_lock(self, number: int) -> Iterator[None]:
        """Held by a session of its own, with no transaction for the server to end as idle."""
        key = sqlalchemy.literal(number, sqlalchemy.BigInteger)
        with self.engine.connect() as connection:
            try:
                if _is_pooled(connection):
                    # PgBouncer lends a session for one transaction, so the lock must keep one open.
                    connection.execute(_NO_TIMEOUTS, {"local": True})
                    connection.scalar(sqlalchemy.select(sqlalchemy.func.pg_advisory_xact_lock(key)))
                else:
                    connection.execute(_NO_TIMEOUTS, {"local": False})
                    connection.scalar(sqlalchemy.select(sqlalchemy.func.pg_advisory_lock(key)))
                    connection.commit()
                yield
            finally:
                # To close the session gives the lock up, and cannot fail if it is lost already.
                connection.invalidate()

    def _postgres_engine(self) -> Engine:
        try:
            return sqlalchemy.create_engine(
                self.url,
                json_serializer=to_json,
                hide_parameters=True,
                pool_recycle=300,
                # PgBouncer in transaction mode cannot keep prepared statements.
                connect_args={"prepare_threshold": None}
                if self.url.drivername == "postgresql+psycopg"
                else {},
            )
        except ImportError:
            raise InputError(
                f"{self}: the PostgreSQL driver is missing. Install cpdflow-monitoring[postgres]."
            ) from None


def _is_pooled(connection: Connection) -> bool:
    """A pooler greets its client with a process id of its own making."""
    info = getattr(connection.connection.driver_connection, "info", None)
    server = connection.scalar(sqlalchemy.select(sqlalchemy.func.pg_backend_pid()))
    return server != getattr(info, "backend_pid", None)


def insert(connection: Connection, table: Table) -> postgresql.Insert | sqlite.Insert:
    """An INSERT that has the `on_conflict_do_...` methods."""
    return (sqlite if connection.dialect.name == "sqlite" else postgresql).insert(table)


def storable(text: str) -> str:
    """Text with "?" for a NUL, which PostgreSQL refuses, and for bytes that were not Unicode."""
    return text.replace("\0", "?").encode(errors="replace").decode()


def to_json(value: Any) -> str:
    """Strict JSON, as PostgreSQL demands it.

    >>> to_json({"size": [math.inf, np.float32(2)]})
    '{"size": [null, 2.0]}'
    """
    return json.dumps(_finite(value), default=str)


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _url(location: str | Path | URL) -> URL:
    if isinstance(location, Path) or (isinstance(location, str) and "://" not in location):
        return URL.create("sqlite", database=os.path.expanduser(location))  # noqa: PTH111
    try:
        url = sqlalchemy.make_url(location)
    except (sqlalchemy.exc.ArgumentError, ValueError):
        raise InputError(f"The store's URL cannot be read. {_FORMS}") from None
    if url.drivername in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "postgresql":
        return url
    if url.get_backend_name() != "sqlite":
        raise InputError(f"The store cannot be a {url.get_backend_name()} database. {_FORMS}")
    if url.database in (None, "", ":memory:"):
        raise InputError(f"The store needs a file, or it would be lost after each run. {_FORMS}")
    return url.set(drivername="sqlite")


def _sqlite_engine(file: Path) -> Engine:
    def connect() -> sqlite3.Connection:
        connection = sqlite3.connect(
            file, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False
        )
        _use_write_ahead_log(connection)
        # A power cut may then lose the last commits, but never part of one.
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("PRAGMA foreign_keys = ON")
        return connection

    try:
        file.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{file}: the store's folder cannot be made ({error.strerror}). Choose another path."
        ) from None
    return sqlalchemy.create_engine(
        "sqlite://",
        creator=connect,
        poolclass=sqlalchemy.QueuePool,
        json_serializer=to_json,
        hide_parameters=True,
    )


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Let pages be read during a run. Of two processes that switch at once, one is turned away."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.DatabaseError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                connection.close()
                raise
            time.sleep(0.02)
