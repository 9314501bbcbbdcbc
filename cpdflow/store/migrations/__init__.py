"""Bring a store's tables up to date, and refuse tables from a later version."""

from pathlib import Path

import sqlalchemy
from sqlalchemy import Connection

from cpdflow.errors import InputError
from cpdflow.store.database import Database

VERSION_TABLE = "cpdflow_version"
_FOLDER = Path(__file__).parent


def migrate(database: Database) -> None:
    """Apply the missing migrations in one transaction, so that a kill leaves none half done."""
    if is_behind(database):
        with database.lock("migration"), database.writing() as connection:
            upgrade(connection, _known()[-1])


def is_behind(database: Database) -> bool:
    """Whether the store lacks a migration."""
    known = _known()
    with database.reading() as connection:
        revision = _revision(connection)
    if revision is not None and revision not in known:
        raise InputError(
            f"{database}: a later cpdflow has moved this store to schema {revision}, and this one "
            f"knows up to {known[-1]}. Upgrade cpdflow here too. The store was not changed."
        )
    return revision != known[-1]


def _known() -> list[str]:
    """A file's name starts with its revision, which spares most runs the import of Alembic."""
    return sorted(path.name.partition("_")[0] for path in _FOLDER.glob("versions/[0-9]*.py"))


def _revision(connection: Connection) -> str | None:
    if not sqlalchemy.inspect(connection).has_table(VERSION_TABLE):
        return None
    return connection.exec_driver_sql(f"SELECT version_num FROM {VERSION_TABLE}").scalar()


def upgrade(connection: Connection, revision: str) -> None:
    """Apply the migrations up to this revision."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    command.upgrade(config, revision)
