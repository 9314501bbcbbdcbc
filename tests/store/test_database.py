import threading
import time

import pytest
import sqlalchemy

from cpdflow.store import database

STATES = """SELECT state FROM pg_stat_activity JOIN pg_locks USING (pid)
WHERE locktype = 'advisory' AND granted AND datname = current_database()"""
TIMEOUTS = ("idle_in_transaction_session_timeout", "lock_timeout")


@pytest.mark.parametrize(("pooled", "state"), [(None, "idle"), (True, "idle in transaction")])
def test_a_lock_outlasts_the_servers_timeouts(new_postgres_database, monkeypatch, pooled, state):
    if pooled:
        monkeypatch.setattr(database, "_is_pooled", lambda connection: True)
    options = " ".join(f"-c {name}=500" for name in TIMEOUTS)
    url = sqlalchemy.make_url(new_postgres_database()).update_query_dict({"options": options})
    store, turns = database.Database(url), []

    def second():
        with store.lock("channel"):
            turns.append("second")

    rival = threading.Thread(target=second)
    with store.lock("channel"), store.reading() as reader:
        rival.start()
        reader.exec_driver_sql("SELECT 1")
        time.sleep(0.8)
        assert reader.exec_driver_sql(STATES).scalars().all() == [state]
        turns.append("first")
    rival.join()
    assert turns == ["first", "second"]
    store.engine.dispose()
