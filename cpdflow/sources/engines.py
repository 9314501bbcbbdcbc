"""A connection to a source's database, and which of its failures may pass."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sql

from cpdflow.errors import InputError, UnreachableError
from cpdflow.sources.drivers import requires_tls

_MYSQL = ("mysql", "mariadb")
# Too many connections, a shutdown, locks, time limits, and a server that is gone.
_MYSQL_PASSING = {1040, 1053, 1203, 1205, 1213, 1226, 1317, 1927, 1969, 3024, 4031}
_MYSQL_PASSING |= {2002, 2003, 2005, 2006, 2013, 2055}
_REFUSALS = ("authentication failed", "login failed", "certificate verify failed")


@contextmanager
def connect(
    create: Callable[[], sql.Engine], timeout: float
) -> Iterator[tuple[sql.Connection, str]]:
    """A connection and its name. Whatever goes wrong on it is raised as an `InputError`."""
    engine = _created(create)
    url = engine.url
    name = f"the database {Path(url.database or '').name or url.host or url.get_backend_name()}"
    try:
        with engine.connect() as connection:
            if engine.dialect.name == "postgresql":
                connection.exec_driver_sql("SET TRANSACTION READ ONLY")
                connection.exec_driver_sql(f"SET LOCAL statement_timeout = {int(timeout * 1000)}")
            if engine.dialect.name in _MYSQL and requires_tls(url):
                _check_encrypted(connection, name)
            yield connection, name
    except sql.exc.SQLAlchemyError as error:
        cause = " ".join(str(getattr(error, "orig", None) or error).partition("\nLINE")[0].split())
        raise (UnreachableError if _may_pass(error, engine.dialect.name, cause) else InputError)(
            f"Could not read {name}: {cause}. "
            "Check the connection, and the source's table or query, time_column and machine_column."
        ) from None
    finally:
        engine.dispose()


def engine_at(address: str | sql.URL, timeout: float) -> sql.Engine:
    """An engine that keeps no connection open."""
    url = sql.make_url(address)
    arguments: dict[str, Any] = {}
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        url = url.set(drivername="postgresql+psycopg")
        arguments = {"connect_timeout": url.query.get("connect_timeout", min(int(timeout), 30))}
    elif url.get_backend_name() == "sqlite":
        arguments = {"timeout": timeout}
        # SQLite would create an empty database instead.
        if "uri" not in url.query and not Path(url.database or "").is_file():
            raise InputError(f"{url.database}: there is no such database file. Check the url.")
    return sql.create_engine(url, poolclass=sql.NullPool, connect_args=arguments)


def _created(create: Callable[[], sql.Engine]) -> sql.Engine:
    try:
        return create()
    except ImportError as error:
        raise InputError(
            f"The database driver {error.name} is missing. Install it; for PostgreSQL, "
            "install cpdflow with the postgres extra."
        ) from None
    except sql.exc.ArgumentError:
        raise InputError(
            "The database's address cannot be used. Write it like postgresql://host/database or "
            "sqlite:///plant.db, and install the SQLAlchemy dialect that it names."
        ) from None


def _check_encrypted(connection: sql.Connection, name: str) -> None:
    """Some of MySQL's drivers go on in plain text if the server offers no TLS."""
    if not connection.exec_driver_sql("SHOW SESSION STATUS LIKE 'Ssl_cipher'").one()[1]:
        raise InputError(
            f"The Connection asks for TLS, but {name} offers none. Turn it on in the server."
        )


def _may_pass(error: sql.exc.SQLAlchemyError, dialect: str, cause: str) -> bool:
    """SQLite and MySQL call a misspelt name an operational error too."""
    if not isinstance(error, sql.exc.DBAPIError) or any(r in cause.lower() for r in _REFUSALS):
        return False
    if dialect == "sqlite":
        return "locked" in cause
    if dialect in _MYSQL:
        code = next(iter(getattr(error.orig, "args", ())), None)
        return code in _MYSQL_PASSING or error.connection_invalidated
    return error.connection_invalidated or isinstance(
        error, sql.exc.OperationalError | sql.exc.InterfaceError
    )
