"""Components, surveys, plant-wide changes, outlooks, fuller verdicts, and what was told."""

from datetime import timedelta

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    _add_columns()
    _add_tables()
    _add_outlooks()
    _announce_the_events()
    _mark_the_searched_history_as_told()


def _add_columns() -> None:
    added: dict[str, list[sa.Column]] = {
        "cpdflow_machines": [
            sa.Column("missing", sa.Boolean(), nullable=False, server_default=sa.false()),
            sa.Column("missing_sensors", sa.JSON(), nullable=False, server_default="[]"),
            sa.Column("last_rows_key", sa.Text()),
            sa.Column("predecessor", sa.Text()),
            sa.Column("news_from", sa.DateTime()),
            sa.Column("recheck_from", sa.DateTime()),
            sa.Column("corrected_from", sa.DateTime()),
            sa.Column("corrected_until", sa.DateTime()),
            sa.Column("survey", sa.JSON()),
            sa.Column("surveyed_readings", sa.BigInteger(), nullable=False, server_default="0"),
            sa.Column("surveyed_key", sa.Text()),
            sa.Column("logged", sa.JSON()),
            sa.Column("pull_warnings", sa.JSON(), nullable=False, server_default="[]"),
        ],
        "cpdflow_traces": [
            sa.Column("indicator_sensors", sa.JSON()),
            sa.Column("indicators", sa.LargeBinary()),
        ],
        "cpdflow_events": [
            sa.Column("component", sa.Text()),
            sa.Column("service_probability", sa.Double()),
            sa.Column("announced", sa.Boolean(), nullable=False, server_default=sa.false()),
            sa.Column("edition", sa.Integer(), nullable=False, server_default="0"),
            sa.Column("editions", sa.JSON(), nullable=False, server_default="[]"),
            sa.Column("held_since", sa.BigInteger()),
            sa.Column("found_until", sa.BigInteger()),
            sa.Column("fingerprint", sa.Text()),
            sa.Column("added", sa.Boolean(), nullable=False, server_default=sa.false()),
            sa.Column("sensed_probability", sa.Double()),
            sa.Column("in_log", sa.Boolean()),
        ],
        "cpdflow_verdicts": [
            sa.Column("service", sa.Boolean()),
            sa.Column("work", sa.Text(), nullable=False, server_default=""),
        ],
        "cpdflow_deliveries": [sa.Column("edition", sa.Integer())],
    }
    for table, columns in added.items():
        for column in columns:
            op.add_column(table, column)


def _add_tables() -> None:
    op.create_table(
        "cpdflow_fingerprints",
        sa.Column("event_id", sa.Text(), nullable=False),
        sa.Column("sensor", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("key", sa.BigInteger(), autoincrement=False, nullable=False),
        sa.Column("required", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["event_id"], ["cpdflow_events.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("event_id", "sensor", "key"),
    )
    op.create_index("cpdflow_fingerprints_by_key", "cpdflow_fingerprints", ["key"])
    op.create_table(
        "cpdflow_sisters",
        sa.Column("event_id", sa.Text(), nullable=False),
        sa.Column("fingerprint", sa.Text()),
        sa.Column("plant_wide", sa.Text()),
        sa.ForeignKeyConstraint(["event_id"], ["cpdflow_events.id"], ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("event_id"),
    )
    op.create_index("cpdflow_sisters_by_change", "cpdflow_sisters", ["plant_wide"])


def _add_outlooks() -> None:
    op.create_table(
        "cpdflow_outlooks",
        sa.Column("machine", sa.Text(), primary_key=True),
        sa.Column("component", sa.Text(), primary_key=True),
        sa.Column("sensor", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("as_of", sa.DateTime(), nullable=False),
        sa.Column("level", sa.Double(), nullable=False),
        sa.Column("service_level", sa.Double()),
        sa.Column("wear", sa.Double()),
        sa.Column("due", sa.DateTime()),
        sa.Column("earliest", sa.DateTime()),
        sa.Column("latest", sa.DateTime()),
        sa.Column("basis", sa.Text()),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("since", sa.DateTime()),
        sa.Column("restored", sa.Double()),
        sa.Column("cycle", sa.Text(), nullable=False),
        sa.Column("services", sa.Integer(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("guides_key", sa.Text()),
        sa.Column("searched_at", sa.DateTime()),
        sa.ForeignKeyConstraint(["machine"], ["cpdflow_machines.name"], ondelete="CASCADE"),
    )
    op.create_table(
        "cpdflow_concerns",
        sa.Column("machine", sa.Text(), primary_key=True),
        sa.Column("kind", sa.Text(), primary_key=True),
        sa.Column("time", sa.DateTime(), nullable=False),
        sa.Column("text", sa.Text(), nullable=False),
        sa.Column("event_id", sa.Text()),
        sa.ForeignKeyConstraint(["machine"], ["cpdflow_machines.name"], ondelete="CASCADE"),
    )


def _announce_the_events() -> None:
    """Every event was announced as it was found. Each starts with one edition, as it is now."""
    connection, events = op.get_bind(), _table("cpdflow_events")
    rows = [
        {
            "event": row.id,
            "announced": row.status != "withdrawn",
            "edition": 1,
            "editions": [[row.time.isoformat(), row.maintenance]],
        }
        for row in connection.execute(sa.select(*events.c["id", "status", "time", "maintenance"]))
    ]
    if rows:
        connection.execute(events.update().where(events.c.id == sa.bindparam("event")), rows)
    op.execute(
        "UPDATE cpdflow_deliveries SET edition = 1 WHERE subject = 'event' AND subject_id IN ("
        "SELECT id FROM cpdflow_events "
        "WHERE status <> 'withdrawn' AND COALESCE(verdict, '') <> 'dismissed')"
    )


def _mark_the_searched_history_as_told() -> None:
    connection, machines = op.get_bind(), _table("cpdflow_machines")
    searched = machines.c.searched_at.is_not(None) & machines.c.last_reading.is_not(None)
    for row in connection.execute(machines.select().where(searched)).all():
        unsearched = max(row.readings - (row.searched_readings or row.readings), 0)
        reached = row.last_reading - unsearched * timedelta(seconds=row.period_seconds or 0)
        connection.execute(
            machines.update().where(machines.c.name == row.name), {"news_from": reached}
        )


def _table(name: str) -> sa.Table:
    return sa.Table(name, sa.MetaData(), autoload_with=op.get_bind())
