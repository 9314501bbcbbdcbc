"""A fleet.toml and a store of simulated readings from version 1 must always open whole."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy

from cpdflow.events import Detection, Event
from cpdflow.fleet import load_fleet, open_fleet
from cpdflow.store import migrations
from cpdflow.store.database import Database

KEPT = Path(__file__).parent / "version_1"
SEARCHED = Path(__file__).parent / "schema_0001"


def copy_as_version_1(file, url):
    source, target = sqlalchemy.create_engine(f"sqlite:///{file}"), Database(url)
    tables = sqlalchemy.MetaData()
    tables.reflect(source)
    with source.connect() as reading, target.writing() as writing:
        migrations.upgrade(writing, "0001")
        for table in tables.sorted_tables:
            rows = reading.execute(table.select()).mappings().all()
            if rows and table.name != migrations.VERSION_TABLE:
                writing.execute(table.insert(), rows)
    source.dispose()
    target.engine.dispose()


def within(kept, current):
    """Later versions may add fields."""
    if isinstance(kept, dict):
        return all(within(value, current[name]) for name, value in kept.items())
    if isinstance(kept, list):
        return len(kept) == len(current) and all(map(within, kept, current))
    return kept == current


def test_a_version_1_fleet_opens_whole_and_needs_no_new_search(tmp_path, store_url):
    shutil.copytree(KEPT, tmp_path, dirs_exist_ok=True)
    if store_url.startswith("postgresql"):
        copy_as_version_1(tmp_path / "cpdflow.db", store_url)
    (tmp_path / "work_orders.csv").write_text("date\n2020-01-03\n")
    fleet = load_fleet(tmp_path).model_copy(update={"store": store_url})

    with open_fleet(fleet) as runner:
        current = {
            "events": [event.to_dict() for event in runner.store.events(withdrawn=True)],
            "alarms": [alarm.to_dict() for alarm in runner.store.alarms()],
            "pending": [message["id"] for message in runner.pending(channel="inbox")],
        }
        assert within(json.loads((KEPT / "contents.json").read_text()), current)
        view = runner.view("P1")
        assert (len(view.readings), view.log.counts()["confirmed"]) == (300, 1)
        assert [(each.searched, each.error) for each in runner.date(["P1"])] == [(False, None)]


def test_an_upgrade_keeps_ids_and_verdicts_and_tells_of_nothing_old(tmp_path, store_url):
    shutil.copytree(SEARCHED, tmp_path, dirs_exist_ok=True)
    if store_url.startswith("postgresql"):
        copy_as_version_1(tmp_path / "cpdflow.db", store_url)
    with open_fleet(load_fleet(tmp_path).model_copy(update={"store": store_url})) as runner:
        confirmed, dismissed, provisional = runner.store.events()
        assert runner.pending(channel="inbox") == []
        assert [(each.searched, each.error) for each in runner.run()] == [(True, None)]
        events = {event.id: event for event in runner.store.events()}
        assert (events[confirmed.id], events[dismissed.id]) == (confirmed, dismissed)
        assert (provisional.status, events[provisional.id].status) == ("provisional", "final")
        told = [message["event"] for message in runner.pending(channel="inbox")]
    assert min(event["index"] for event in told) > 425
    assert [event["index"] for event in told if event["maintenance"]] == [pytest.approx(488, abs=2)]


def test_another_detection_changes_no_final_event_and_announces_no_old_one(tmp_path, monkeypatch):
    def elsewhere(frame, *_, **__):
        times = frame.index
        found = [Event(n, times[n], times[n], times[n], "step", True, 0, ()) for n in (30, 500)]
        return Detection(found, frame, frame, {}, ())

    shutil.copytree(SEARCHED, tmp_path, dirs_exist_ok=True)
    with closing(sqlite3.connect(tmp_path / "cpdflow.db")) as old, old:
        old.execute("UPDATE cpdflow_events SET status = 'final' WHERE position = 394")
        old.execute(
            "UPDATE cpdflow_events SET status = 'withdrawn', verdict = NULL WHERE position = 280"
        )
    monkeypatch.setattr("cpdflow.events.detect", elsewhere)
    with open_fleet(tmp_path) as runner:
        list(runner.run())
        assert [each.event.index for each in runner.store.events()] == [30, 140, 394, 500]
        assert [each["event"]["index"] for each in runner.pending(channel="inbox")] == [500]


def test_an_upgraded_store_takes_added_events_and_outlooks(tmp_path, store_url):
    shutil.copytree(SEARCHED, tmp_path, dirs_exist_ok=True)
    if store_url.startswith("postgresql"):
        copy_as_version_1(tmp_path / "cpdflow.db", store_url)
    with open_fleet(load_fleet(tmp_path).model_copy(update={"store": store_url})) as runner:
        first = runner.store.events()[0]
        assert (first.verdict.service, first.verdict.work, runner.store.outlooks()) == (
            None,
            "",
            [],
        )
        added = runner.store.add_event(first.machine, "2024-02-01", by="planner", work="Seal")
        list(runner.run())
        assert runner.store.event(added.id).verdict.work == "Seal"
        assert runner.store.outlooks()[0].outlook.due is not None
