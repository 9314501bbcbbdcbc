"""The event store: readings, events, verdicts and alarms, on SQLite or PostgreSQL."""

from cpdflow.store.alarms import StoredAlarm
from cpdflow.store.events import StoredEvent, Verdict
from cpdflow.store.outlooks import StoredOutlook
from cpdflow.store.store import Store

__all__ = ["Store", "StoredAlarm", "StoredEvent", "StoredOutlook", "Verdict"]
