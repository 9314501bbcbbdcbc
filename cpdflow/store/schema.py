"""The tables as the newest migration leaves them. docs/store.md describes each column.

Every name starts with `cpdflow_`, so that the store can share a database with other programs.
"""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
)

metadata = MetaData()

machines = Table(
    "cpdflow_machines",
    metadata,
    Column("name", Text, primary_key=True),
    Column("source", Text),
    Column("active", Boolean, nullable=False),
    Column("revision", BigInteger, nullable=False),
    Column("clock", Text),
    Column("readings", BigInteger, nullable=False),
    Column("first_reading", DateTime),
    Column("last_reading", DateTime),
    Column("period_seconds", Double),
    Column("silent", Boolean, nullable=False),
    Column("units", JSON, nullable=False),
    Column("source_key", Text),
    Column("source_version", Text),
    Column("pulled_at", DateTime),
    Column("pulled_until", DateTime),
    Column("pull_notes", JSON, nullable=False),
    Column("pull_error", Text),
    Column("monitor_error", Text),
    Column("options_key", Text),
    Column("searched_readings", BigInteger, nullable=False),
    Column("changed_from", BigInteger),
    Column("first_searched_at", DateTime),
    Column("searched_at", DateTime),
    Column("search_settings", JSON, nullable=False),
    Column("search_notes", JSON, nullable=False),
    Column("search_error", Text),
    Column("missing", Boolean, nullable=False, server_default=false()),
    Column("missing_sensors", JSON, nullable=False, server_default="[]"),
    Column("last_rows_key", Text),
    Column("predecessor", Text),
    Column("news_from", DateTime),
    Column("recheck_from", DateTime),
    Column("corrected_from", DateTime),
    Column("corrected_until", DateTime),
    Column("survey", JSON(none_as_null=True)),
    Column("surveyed_readings", BigInteger, nullable=False, server_default="0"),
    Column("surveyed_key", Text),
    Column("logged", JSON(none_as_null=True)),
    Column("pull_warnings", JSON, nullable=False, server_default="[]"),
)

readings = Table(
    "cpdflow_readings",
    metadata,
    Column("machine", Text, ForeignKey(machines.c.name, ondelete="CASCADE"), primary_key=True),
    Column("chunk", Integer, primary_key=True, autoincrement=False),
    Column("last_reading", DateTime, nullable=False),
    Column("sensors", JSON, nullable=False),
    Column("data", LargeBinary, nullable=False),
    Index("cpdflow_readings_by_time", "machine", "last_reading", "chunk"),
)

traces = Table(
    "cpdflow_traces",
    metadata,
    Column("machine", Text, ForeignKey(machines.c.name, ondelete="CASCADE"), primary_key=True),
    Column("sensors", JSON, nullable=False),
    Column("readings", LargeBinary, nullable=False),
    Column("fitted", LargeBinary, nullable=False),
    Column("indicator_sensors", JSON(none_as_null=True)),
    Column("indicators", LargeBinary),
)

monitors = Table(
    "cpdflow_monitors",
    metadata,
    Column("machine", Text, ForeignKey(machines.c.name, ondelete="CASCADE"), primary_key=True),
    Column("settings_key", Text, nullable=False),
    Column("readings", BigInteger, nullable=False),
    Column("last_reading", DateTime, nullable=False),
    Column("state", Text, nullable=False),
)

events = Table(
    "cpdflow_events",
    metadata,
    Column("id", Text, primary_key=True),
    Column("machine", Text, ForeignKey(machines.c.name, ondelete="CASCADE"), nullable=False),
    Column("status", Text, nullable=False),
    Column("time", DateTime, nullable=False),
    Column("detected_time", DateTime, nullable=False),
    Column("earliest", DateTime, nullable=False),
    Column("latest", DateTime, nullable=False),
    Column("end_time", DateTime),
    Column("previous_reading", DateTime, nullable=False),
    Column("position", BigInteger, nullable=False),
    Column("kind", Text, nullable=False),
    Column("maintenance", Boolean, nullable=False),
    Column("p_value", Double, nullable=False),
    Column("sensors", JSON, nullable=False),
    Column("verdict", Text),
    Column("found_at", DateTime, nullable=False),
    Column("updated_at", DateTime, nullable=False),
    Column("component", Text),
    Column("service_probability", Double),
    Column("announced", Boolean, nullable=False, server_default=false()),
    Column("edition", Integer, nullable=False, server_default="0"),
    Column("editions", JSON, nullable=False, server_default="[]"),
    Column("held_since", BigInteger),
    Column("found_until", BigInteger),
    Column("fingerprint", Text),
    Column("added", Boolean, nullable=False, server_default=false()),
    Column("sensed_probability", Double),
    Column("in_log", Boolean),
    Index("cpdflow_events_by_machine", "machine", "detected_time"),
)

fingerprints = Table(
    "cpdflow_fingerprints",
    metadata,
    Column("event_id", Text, ForeignKey(events.c.id, ondelete="CASCADE"), primary_key=True),
    Column("sensor", Integer, primary_key=True, autoincrement=False),
    Column("key", BigInteger, primary_key=True, autoincrement=False),
    Column("required", Boolean, nullable=False),
    Index("cpdflow_fingerprints_by_key", "key"),
)

# Apart from the events, so that relating a whole fleet's waits for no machine's search.
sisters = Table(
    "cpdflow_sisters",
    metadata,
    Column("event_id", Text, ForeignKey(events.c.id, ondelete="CASCADE"), primary_key=True),
    Column("fingerprint", Text),
    Column("plant_wide", Text),
    Index("cpdflow_sisters_by_change", "plant_wide"),
)

verdicts = Table(
    "cpdflow_verdicts",
    metadata,
    Column("event_id", Text, ForeignKey(events.c.id, ondelete="CASCADE"), primary_key=True),
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("decision", Text, nullable=False),
    Column("time", DateTime),
    Column("note", Text, nullable=False),
    Column("given_by", Text, nullable=False),
    Column("given_at", DateTime, nullable=False),
    Column("service", Boolean),
    Column("work", Text, nullable=False, server_default=""),
)

outlooks = Table(
    "cpdflow_outlooks",
    metadata,
    Column("machine", Text, ForeignKey(machines.c.name, ondelete="CASCADE"), primary_key=True),
    Column("component", Text, primary_key=True),
    Column("sensor", Text, nullable=False),
    Column("state", Text, nullable=False),
    Column("as_of", DateTime, nullable=False),
    Column("level", Double, nullable=False),
    Column("service_level", Double),
    Column("wear", Double),
    Column("due", DateTime),
    Column("earliest", DateTime),
    Column("latest", DateTime),
    Column("basis", Text),
    Column("reason", Text, nullable=False),
    Column("since", DateTime),
    Column("restored", Double),
    Column("cycle", Text, nullable=False),
    Column("services", Integer, nullable=False),
    Column("key", Text, nullable=False),
    Column("guides_key", Text),
    Column("searched_at", DateTime),
)

concerns = Table(
    "cpdflow_concerns",
    metadata,
    Column("machine", Text, ForeignKey(machines.c.name, ondelete="CASCADE"), primary_key=True),
    Column("kind", Text, primary_key=True),
    Column("time", DateTime, nullable=False),
    Column("text", Text, nullable=False),
    Column("event_id", Text),
)

# `cpdflow watch` may raise an alarm before any run has seen its machine, hence no foreign key.
alarms = Table(
    "cpdflow_alarms",
    metadata,
    Column("id", Text, primary_key=True),
    Column("machine", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("clock", Text, nullable=False),
    Column("time", DateTime, nullable=False),
    Column("began", DateTime),
    Column("sensors", JSON, nullable=False),
    Column("directions", JSON, nullable=False),
    Column("chart", Text, nullable=False),
    Column("origin", Text, nullable=False),
    Column("event_id", Text, ForeignKey(events.c.id, ondelete="SET NULL")),
    Column("stored_at", DateTime, nullable=False),
    Index("cpdflow_alarms_by_machine", "machine", "time"),
    Index("cpdflow_alarms_by_status", "status", "machine"),
)

deliveries = Table(
    "cpdflow_deliveries",
    metadata,
    Column("channel", Text, primary_key=True),
    Column("subject", Text, primary_key=True),
    Column("subject_id", Text, primary_key=True),
    Column("type", Text, nullable=False),
    Column("messages", Integer, nullable=False),
    Column("delivered_at", DateTime, nullable=False),
    Column("edition", Integer),
)
