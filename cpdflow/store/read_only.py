"""A SQLite store that this user may read but not write: a backup, a mount, another's fleet."""

import os
import sqlite3
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy
from sqlalchemy import URL, Connection, Engine

from cpdflow.errors import InputError
from cpdflow.store import migrations
from cpdflow.store.database import Database, to_json


def is_read_only(database: Database) -> bool:
    """SQLite also needs to write beside the file, for its log."""
    file = Path(database.url.database or "")
    if database.url.drivername != "sqlite" or not os.path.isfile(file):  # noqa: PTH113
        return False
    return not (os.access(file, os.W_OK) and os.access(file.parent, os.W_OK))


class ReadOnlyDatabase(Database):
    """Reads the file as it is. One with an older schema is read through a migrated copy."""

    def __init__(self, url: URL) -> None:
        super().__init__(url)
        self._path = Path(url.database or "").absolute()
        self.engine = self._engine()
        if migrations.is_behind(self):
            self._folder = TemporaryDirectory(prefix="cpdflow-")
            copy = Path(self._folder.name) / "copy.db"
            with closing(self._connect()) as source, closing(sqlite3.connect(copy)) as target:
                source.backup(target)
            self.engine.dispose()
            migrated = Database(copy)
            migrations.migrate(migrated)
            self.engine = migrated.engine
            sqlalchemy.event.listen(
                self.engine, "engine_disposed", lambda _: self._folder.cleanup()
            )

    def writing(self) -> AbstractContextManager[Connection]:  # type: ignore[override]
        raise InputError(
            f"{self}: the store is read-only for this user, so only `cpdflow events` and "
            "`cpdflow report` work. Allow writing to the file and to its folder."
        )

    def lock(self, name: str) -> AbstractContextManager[None]:  # type: ignore[override]
        """Whoever takes a lock goes on to write, and must be refused before sending anything."""
        self.writing()
        return nullcontext()

    def _engine(self) -> Engine:
        return sqlalchemy.create_engine(
            "sqlite://",
            creator=self._connect,
            poolclass=sqlalchemy.NullPool,
            json_serializer=to_json,
            hide_parameters=True,
        )

    def _connect(self) -> sqlite3.Connection:
        # With no log beside it, no run has the file open, and it is whole. SQLite would still
        # create one, which fails or leaves files that the store's owner cannot write.
        log = Path(f"{self._path}-wal")
        mode = "mode=ro" if log.exists() else "immutable=1"
        return sqlite3.connect(
            f"{self._path.as_uri()}?{mode}", uri=True, isolation_level=None, check_same_thread=False
        )
