"""The statements behind the "sql" source. Nothing is ever committed."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import pyarrow as pa
import sqlalchemy as sql

from cpdflow.errors import InputError, UnreachableError
from cpdflow.reading import dates, limits
from cpdflow.reading.options import ReadOptions
from cpdflow.reading.table import Table, cell_text, from_values, is_numeric, named_columns
from cpdflow.reading.values import parse_time

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# Late rows are looked for this far back, so that the check costs the same in every year.
_COUNTED = timedelta(days=30)
_DAY = timedelta(days=1)


@contextmanager
def connect(address: str | sql.URL, timeout: float) -> Iterator["Database"]:
    """An open database. Whatever goes wrong in it is raised as an `InputError`."""
    engine = _engine(address, timeout)
    name = f"the database {Path(engine.url.database or '').name or engine.url.host}"
    try:
        with engine.connect() as connection:
            if engine.dialect.name == "postgresql":
                connection.exec_driver_sql("SET TRANSACTION READ ONLY")
                connection.exec_driver_sql(f"SET LOCAL statement_timeout = {int(timeout * 1000)}")
            yield Database(connection, name)
    except sql.exc.SQLAlchemyError as error:
        cause = " ".join(str(getattr(error, "orig", None) or error).partition("\nLINE")[0].split())
        # SQLite calls a misspelt name an operational error too.
        passing = isinstance(error, sql.exc.OperationalError | sql.exc.InterfaceError) and (
            engine.dialect.name != "sqlite" or "locked" in cause
        )
        raise (UnreachableError if passing else InputError)(
            f"Could not read {name}: {cause}. "
            "Check the connection, and the source's table or query, time_column and machine_column."
        ) from None
    finally:
        engine.dispose()


def _engine(address: str | sql.URL, timeout: float) -> sql.Engine:
    try:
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


@dataclass(frozen=True)
class Database:
    """A connection, and what to call it in a message."""

    connection: sql.Connection
    name: str

    def first_column(self, query: str) -> list[str]:
        """The first column of a query's result, as text."""
        return [cell_text(value).strip() for value in self.connection.scalars(sql.text(query))]

    def distinct(self, table: str | None, query: str | None, column: str) -> list[str]:
        """The distinct values of a column, as text."""
        relation = _relation(table, query, "", [column])
        values = self.connection.scalars(sql.select(relation.c[column]).distinct())
        return [cell_text(value).strip() for value in values]

    def rows(self, table: str | None, query: str | None, options: ReadOptions) -> "Rows":
        """The rows of `options.machine`."""
        time, machine = str(options.time_column), options.machine_column
        relation = _relation(table, query, str(options.machine), [time, machine or time])
        conditions = [relation.c[time].is_not(None)]
        if machine is not None:
            conditions.append(relation.c[machine] == _bound(options.machine))
        name = f"{table or 'the query'} in {self.name}"
        return Rows(self.connection, name, relation, relation.c[time], conditions, options)


def _relation(table: str | None, query: str | None, machine: str, columns: list[str]) -> Any:
    named: list[Any] = [sql.column(name) for name in dict.fromkeys(columns)]
    if table is not None:
        schema, _, name = table.rpartition(".")
        return sql.table(name.replace("{machine}", machine), *named, schema=schema or None)
    # The line break ends a comment on the query's last line.
    text = sql.text(str(query).strip().rstrip(";") + "\n")
    if re.search(r"(?<![:\w\\]):machine\b", str(query)):
        text = text.bindparams(_bound(machine, "machine"))
    return text.columns(*named).subquery("readings")


def _bound(value: object, name: str | None = None) -> sql.BindParameter:
    """Untyped, so that the database compares the name "7" with a column of numbers too."""
    return sql.bindparam(name, value, type_=sql.types.NullType())


@dataclass(frozen=True)
class Rows:
    """One machine's rows of a table or a query."""

    connection: sql.Connection
    name: str
    relation: Any
    time: Any
    conditions: list[Any]
    options: ReadOptions

    def between(self, start: datetime | None, end: datetime | None, chunk_rows: int) -> Table:
        """At least the rows in a range, fetched in chunks and held as compact columns."""
        example = self._select(self.time).limit(1)
        stored = self.connection.scalar(example) if start or end else None
        statement = self._select(sql.text("*")).where(*self._range(stored, start, end))
        result = self.connection.execution_options(yield_per=chunk_rows).execute(statement)
        names = list(result.keys())
        chunks: list[list[pa.Array]] = [[] for _ in names]
        count = 0
        for rows in result.partitions():
            count += len(rows)
            limits.check_shape(self.name, count, len(names))
            for column, values in zip(chunks, zip(*rows, strict=True), strict=True):
                column.append(from_values(values))
        return Table(self.name, named_columns(names, map(_joined, chunks)))

    def latest(self) -> datetime | None:
        """The time of the last row, where the database can tell it."""
        return self._as_time(self.connection.scalar(self._select(sql.func.max(self.time))))

    def summary(self) -> str:
        """The last time, and how many rows there are shortly before it."""
        last = self.connection.scalar(self._select(sql.func.max(self.time)))
        latest = self._as_time(last)
        recent = self._range(last, latest and latest - _COUNTED, None)
        return f"{last}/{self.connection.scalar(self._select(sql.func.count()).where(*recent))}"

    def _select(self, what: Any) -> sql.Select:
        return sql.select(what).select_from(self.relation).where(*self.conditions)

    def _as_time(self, stored: Any) -> datetime | None:
        if self._like(stored, datetime.now(UTC), timedelta(0)) is not None:
            with suppress(InputError):
                time = parse_time(stored, self.options.time_format, self.options.timezone)
                return time if time.tzinfo else time.replace(tzinfo=UTC)
        return None

    def _range(self, stored: Any, start: datetime | None, end: datetime | None) -> list[Any]:
        low = start and self._like(stored, start, -_DAY)
        high = end and self._like(stored, end, 2 * _DAY)
        conditions = [] if low is None else [self.time >= _bound(low)]
        return conditions if high is None else [*conditions, self.time <= _bound(high)]

    def _like(self, stored: Any, time: datetime, margin: timedelta) -> Any:
        """A time in the form of a stored one; None if that form does not sort by time.

        Where the form leaves the zone or the spelling open, the margin widens the range.
        """
        time = datetime.fromtimestamp(time.timestamp(), UTC)
        if isinstance(stored, datetime):
            if stored.tzinfo is not None:
                return time
            if self.options.timezone is not None:
                # Far enough to take in both passes of a repeated hour.
                time = (time + margin / 8).astimezone(dates.find_zone(self.options.timezone))
            return time.replace(tzinfo=None)
        if isinstance(stored, date):
            return (time + margin).date()
        if isinstance(stored, str):
            return (time + margin).date().isoformat() if _ISO_DATE.match(stored) else None
        if not isinstance(stored, int | float | Decimal):
            return None
        counting = self.options.time_format or dates.number_format(float(stored), float(stored))
        if counting == "excel":
            return (time + margin).timestamp() / 86_400 + dates.EXCEL_DAYS_TO_1970
        if counting not in dates.MICROSECONDS:
            return None
        return int((time + margin / 86_400).timestamp() * 1e6 / dates.MICROSECONDS[counting])


def _joined(chunks: Sequence[pa.Array]) -> pa.ChunkedArray:
    """One column from chunks that may have come out as different types."""
    typed = [chunk for chunk in chunks if chunk.null_count < len(chunk)]
    kinds = {chunk.type for chunk in typed} or {pa.string()}
    if len(kinds) == 1 or all(map(is_numeric, typed)):
        kind = kinds.pop() if len(kinds) == 1 else pa.float64()
        return pa.chunked_array([chunk.cast(kind, safe=False) for chunk in chunks], kind)
    return pa.chunked_array([list(map(cell_text, chunk.to_pylist())) for chunk in chunks])
