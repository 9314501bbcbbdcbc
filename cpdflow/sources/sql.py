"""The "sql" source: a table or a query, in any database that SQLAlchemy speaks to."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from cpdflow.errors import InputError
from cpdflow.sources.base import MACHINE, BaseSource, ends_after
from cpdflow.sources.credentials import Credentials, refuse_secrets
from cpdflow.sources.query import names_machine

if TYPE_CHECKING:
    import pandas as pd
    from sqlalchemy import Engine

    from cpdflow.sources.statements import MachineRows, SqlRelation


_SQLITE = "sqlite:///"


class SqlSource(BaseSource):
    """Readings in a `table`, or in the result of a `query`, in the wide or the long form.

    A machine's rows are picked by `machine_column`, by :machine in the query, or by {machine} in
    the table's name. The name always reaches the database as a bound value or a quoted name.

    Its arguments are the keys that docs/sources.md describes.

    Examples:
        >>> import contextlib, sqlite3, pandas
        >>> with contextlib.closing(sqlite3.connect("plant.db")) as database:
        ...     rows = pandas.read_csv("pump.csv").to_sql("pump", database, index=False)
        >>> SqlSource(url="sqlite:///plant.db", table="{machine}").pull("pump").shape
        (730, 3)
    """

    kind: Literal["sql"] = "sql"
    url: str | None = None
    table: str | None = None
    query: str | None = None
    machines_query: str | None = None
    time_column: str = "time"
    chunk_rows: int = Field(default=50_000, gt=0)
    timeout: float = Field(default=600, gt=0)

    @model_validator(mode="after")
    def _check_sql(self) -> Self:
        if (self.table is None) == (self.query is None):
            raise InputError("set either table or query")
        if (self.url is None) == (self.conn_id is None):
            raise InputError("set either url or conn_id")
        refuse_secrets(self.url or "")
        return self

    def relative_to(self, folder: Path) -> Self:
        """The source with the relative path of a SQLite file starting at this folder."""
        if self.url is None or not self.url.startswith(_SQLITE):
            return self
        path = folder / self.url.removeprefix(_SQLITE)
        return self.model_copy(update={"url": _SQLITE + path.as_posix()})

    def _pull(
        self, machine: str, start: datetime | None, end: datetime | None, credentials: Credentials
    ) -> "pd.DataFrame":
        from cpdflow.reading.parts import read_batch

        with self._rows(machine, credentials) as rows:
            table = rows.between(start, end, self.chunk_rows)
        own = bool(self.machine_column) or MACHINE in str(self.table) or names_machine(self.query)
        return read_batch(table, self._options(machine), own=own, partial=bool(start or end))

    def _has_new(self, machine: str, after: datetime | None, credentials: Credentials) -> bool:
        with self._rows(machine, credentials) as rows:
            latest = rows.latest()
        start = max(latest, after) if latest and after else latest or after
        return ends_after(self._pull(machine, start, None, credentials), after)

    def _version(self, machine: str, credentials: Credentials) -> str | None:
        with self._rows(machine, credentials) as rows:
            return rows.summary()

    def _discover(self, credentials: Credentials) -> list[str]:
        from cpdflow.sources.statements import machine_name

        with self._database(credentials) as database:
            stored = database.machines(self.machine_column)
        if stored is None:
            raise InputError("To discover machines, set machines_query or machine_column.")
        return list(map(machine_name, stored))

    @contextmanager
    def _rows(self, machine: str, credentials: Credentials) -> Iterator["MachineRows"]:
        with self._database(credentials) as database:
            yield database.rows(self._options(machine))

    @contextmanager
    def _database(self, credentials: Credentials) -> Iterator["SqlRelation"]:
        from cpdflow.sources.engines import connect, engine_at
        from cpdflow.sources.statements import SqlRelation

        def engine() -> "Engine":
            of_hook = credentials.hook_engine() if credentials.hook_engine else None
            return of_hook or engine_at(self.url or credentials.database_url(), self.timeout)

        with connect(engine, self.timeout) as (connection, name):
            yield SqlRelation(connection, name, self.table, self.query, self.machines_query)
