"""T-SQL allows no WITH, OPTION or bare ORDER BY in a derived table. No SQL Server is at hand."""

import pytest
import sqlalchemy as sql
from sqlalchemy.dialects import mssql

from cpdflow.sources.statements import Relation

NAMED = """;WITH [all rows] (time, pump) AS (SELECT t, p FROM log),
own AS (SELECT time FROM [all rows] WHERE pump = :machine AND ') order by' <> '') -- one pump
SELECT time, row_number() OVER (ORDER BY time) AS n FROM own ORDER BY time DESC;"""


def statement(query):
    relation = Relation.of_query(query, "P1", [sql.column("time")], "mssql")
    return relation.select(sql.text("*")).where(relation.column("time").is_not(None))


@pytest.mark.parametrize(
    ("query", "before", "inside", "after"),
    [
        ("SELECT * FROM log order\nby time", "", "SELECT * FROM log", ""),
        ("SELECT TOP 9 * FROM log ORDER BY t", "", "SELECT TOP 9 * FROM log ORDER BY t", ""),
        (
            "SELECT t FROM a ORDER BY t OFFSET 5 ROWS",
            "",
            "SELECT t FROM a ORDER BY t OFFSET 5 ROWS",
            "",
        ),
        ("SELECT [order] FROM log WITH (NOLOCK)", "", "SELECT [order] FROM log WITH (NOLOCK)", ""),
        (
            "SELECT * FROM log ORDER BY t OPTION (MAXDOP 1)",
            "",
            "SELECT * FROM log",
            " OPTION (MAXDOP 1)",
        ),
        (
            NAMED,
            "WITH [all rows] (time, pump) AS (SELECT t, p FROM log ), own AS (SELECT time FROM "
            "[all rows] WHERE pump = :machine AND ') order by' <> '' ) ",
            "SELECT time, row_number() OVER (ORDER BY time) AS n FROM own",
            "",
        ),
    ],
)
def test_a_query_is_wrapped_as_sql_server_allows(query, before, inside, after):
    sent = " ".join(str(statement(query).compile(dialect=mssql.dialect())).split())
    wrapped = f"SELECT * FROM ({inside} ) AS readings WHERE readings.time IS NOT NULL"
    assert sent == before + wrapped + after


def test_the_wrapped_query_gives_the_same_rows():
    with sql.create_engine("sqlite://").connect() as connection:
        connection.exec_driver_sql("CREATE TABLE log (t, p)")
        connection.exec_driver_sql("INSERT INTO log VALUES (5, 'P1'), (6, 'P2'), (7, 'P1')")
        assert sorted(connection.execute(statement(NAMED))) == [(5, 1), (7, 2)]
