"""The statements behind the "sql" source. Nothing is ever committed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from typing import Any

import pyarrow as pa
import sqlalchemy as sql

from cpdflow.errors import InputError
from cpdflow.reading import dates, size_limits
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.table import Table, cell_text, from_values, is_numeric, named_columns
from cpdflow.reading.values import parse_time
from cpdflow.sources.query import Parts, escaped, names_machine, parted

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
# Late rows are looked for this far back, so that the check costs the same in every year.
_COUNTED = timedelta(days=30)
_DAY = timedelta(days=1)
# Spaces that slip in around a name. To trim the column instead would forgo its index.
_PADDINGS = ("{}", "{} ", "{}  ", " {}")
_POSTGRES_TEXT_TYPES = (25, 1043)


@dataclass(frozen=True)
class SqlRelation:
    """A source's table or query on a connection, and what to call the database in a message."""

    connection: sql.Connection
    name: str
    table: str | None
    query: str | None
    machines_query: str | None

    def machines(self, column: str | None) -> list[Any] | None:
        """The machines' names as they are stored, or None if there is no way to list them."""
        if self.machines_query is not None:
            return list(self.connection.scalars(sql.text(escaped(self.machines_query))))
        if column is None or names_machine(self.query) or "{machine}" in str(self.table):
            return None
        relation = self._relation("", [column])
        return list(self.connection.scalars(relation.select(relation.column(column)).distinct()))

    def rows(self, options: ReadOptions) -> "MachineRows":
        """The rows of `options.machine`, whose name may be stored with spaces around it."""
        machine, column = str(options.machine), options.machine_column
        rows = self._rows([machine], options)
        if column is None and not names_machine(self.query):
            return rows
        with self.connection.execute(rows.first(column or str(options.time_column))) as result:
            type_code = result.cursor.description[0][1]
            first = result.first()
        if first is None:
            stored = self.machines(column) or ()
            spellings = [name for name in stored if machine_name(name) == machine]
            return self._rows(spellings, options) if spellings else rows
        if column is not None and isinstance(first[0], str) and self._keeps_spaces(type_code):
            return self._rows([padding.format(machine) for padding in _PADDINGS], options)
        return rows

    def _keeps_spaces(self, type_code: Any) -> bool:
        """SQL Server ignores trailing spaces, and PostgreSQL refuses them in an enum."""
        dialect = self.connection.dialect.name
        return type_code in _POSTGRES_TEXT_TYPES if dialect == "postgresql" else dialect != "mssql"

    def _rows(self, spellings: list[Any], options: ReadOptions) -> "MachineRows":
        time, machine = str(options.time_column), options.machine_column
        relation = self._relation(str(spellings[0]), [time, machine or time])
        conditions = [relation.column(time).is_not(None)]
        if machine is not None:
            conditions.append(relation.column(machine).in_([_bound(name) for name in spellings]))
        name = f"{self.table or 'the query'} in {self.name}"
        return MachineRows(
            self.connection, name, relation, relation.column(time), conditions, options
        )

    def _relation(self, machine: str, columns: list[str]) -> "Relation":
        named: list[Any] = [sql.column(name) for name in dict.fromkeys(columns)]
        if self.table is not None:
            schema, _, name = self.table.rpartition(".")
            name = name.replace("{machine}", machine)
            return Relation(sql.table(name, *named, schema=schema or None))
        return Relation.of_query(str(self.query), machine, named, self.connection.dialect.name)


@dataclass(frozen=True)
class Relation:
    """What is selected from, and the clauses that T-SQL allows only around the whole statement."""

    source: Any
    named: Sequence[sql.CTE] = ()
    option: str = ""

    @classmethod
    def of_query(cls, query: str, machine: str, columns: list[Any], dialect: str) -> "Relation":
        """A query as a derived table."""
        parameter = _bound(machine, "machine")

        def text(statement: str) -> sql.TextClause:
            # The line break ends a comment on the last line.
            clause = sql.text(escaped(statement) + "\n")
            return clause.bindparams(parameter) if names_machine(statement) else clause

        parts = parted(query) if dialect == "mssql" else Parts([], query, "")
        named = [
            text(body).columns().cte(sql.quoted_name(heading, quote=False))
            for heading, body in parts.named
        ]
        return cls(text(parts.select).columns(*columns).subquery("readings"), named, parts.option)

    def column(self, name: str) -> Any:
        return self.source.c[name]

    def select(self, what: Any) -> sql.Select:
        statement = sql.select(what).select_from(self.source).add_cte(*self.named)
        return statement.suffix_with(escaped(self.option)) if self.option else statement


def machine_name(stored: Any) -> str:
    """The name of the machine that a stored value stands for."""
    return cell_text(stored).strip()


def _bound(value: object, name: str | None = None) -> sql.BindParameter:
    """Untyped, so that the database compares the name "7" with a column of numbers too."""
    return sql.bindparam(name, value, type_=sql.types.NullType())


@dataclass(frozen=True)
class MachineRows:
    """One machine's rows of a table or a query."""

    connection: sql.Connection
    name: str
    relation: Relation
    time: Any
    conditions: list[Any]
    options: ReadOptions

    def between(self, start: datetime | None, end: datetime | None, chunk_rows: int) -> Table:
        """At least the rows in a range, fetched in chunks and held as compact columns."""
        example = self.first(self.time.name)
        stored = self.connection.scalar(example) if start or end else None
        statement = self._select(sql.text("*")).where(*self._range(stored, start, end))
        result = self.connection.execution_options(yield_per=chunk_rows).execute(statement)
        names = list(result.keys())
        chunks: list[list[pa.Array]] = [[] for _ in names]
        count = 0
        for rows in result.partitions():
            count += len(rows)
            size_limits.check_shape(self.name, count, len(names))
            for column, values in zip(chunks, zip(*rows, strict=True), strict=True):
                column.append(from_values(values))
        return Table(self.name, named_columns(names, map(_joined, chunks)))

    def first(self, column: str) -> sql.Select:
        """The statement for one row's value in a column."""
        return self._select(self.relation.column(column)).limit(1)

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
        return self.relation.select(what).where(*self.conditions)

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
