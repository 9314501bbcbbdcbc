"""Failures, kills and runs that overlap."""

import itertools
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy

from cpdflow.fleet import open_fleet
from cpdflow.sources import Credentials, FilesSource
from cpdflow.store import schema
from tests.fleet.plant import SOURCE, hour, stepped

WALL_CLOCK = {"pulled_at", "pulled_until", "first_searched_at", "searched_at", "found_at"}
WALL_CLOCK |= {"updated_at", "stored_at", "delivered_at"}


def dump(runner):
    """Every row of every table."""
    with runner.store.database.reading() as connection:
        return {
            table: [dict(row) for row in connection.execute(table.select()).mappings()]
            for table in schema.metadata.sorted_tables
        }


def restore(runner, tables):
    with runner.store.database.writing() as connection:
        for table in reversed(tables):
            connection.execute(table.delete())
        for table, rows in tables.items():
            if rows:
                connection.execute(table.insert(), rows)


def content(runner, without=WALL_CLOCK):
    return {
        table.name: sorted(repr([v for k, v in row.items() if k not in without]) for row in rows)
        for table, rows in dump(runner).items()
    }


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda file: file.unlink(), "P2.csv"),
        (lambda file: file.write_text("time,flow\n2020-01-01,high\n2020-01-02,low\n"), "P2.csv"),
        (lambda file: file.write_text(file.read_text().replace("flow", "Flow_")), "Did you mean"),
    ],
    ids=["missing file", "no numbers", "unknown sensor"],
)
def test_broken_data_fails_its_machine_alone_and_loses_nothing(plant, jumps, damage, cause):
    plant.configure('monitor = false\nsensors = ["flow"]', "[machines.P2]")
    for name in ("P2", "P3"):
        plant.write(stepped(200, [100]), name)
    plant.run()
    before = plant.events(machine="P2")
    plant.write(stepped(400, [100, 300]), "P3")
    damage(plant.file("P2"))

    broken, sound = plant.run()
    assert (cause in broken.error, broken.transient) == (True, False)
    assert (sound.error, len(sound.new_events)) == (None, 1)
    assert plant.events(machine="P2") == before
    assert plant.views()["P2"].error == broken.error

    plant.write(stepped(200, [100]), "P2")
    plant.run()
    assert plant.views()["P2"].error is None


def test_a_failed_search_is_tried_again_by_the_next_run(plant, jumps):
    plant.write(stepped(200, [100]))
    jumps.shift = 1000
    (failed,) = plant.run()
    assert (failed.error.startswith("IndexError"), failed.transient) == (True, True)
    jumps.shift = 0
    assert len(plant.run()[0].new_events) == 1
    assert plant.views()["P1"].error is None


def test_a_secret_reaches_neither_the_store_nor_the_report(local_plant, monkeypatch, caplog):
    def refuse(_source, _machine, *, credentials, **_):
        raise ConnectionError("login as robot:hunter2 failed")

    monkeypatch.setenv("CPDFLOW_CONN_PLANT", "ftp://robot:hunter2@127.0.0.1")
    monkeypatch.setattr(FilesSource, "version", refuse)
    source = SOURCE.replace("discover = true", 'conn_id = "plant"')
    local_plant.configure(rest="[machines.P1]", source=source)
    with open_fleet(local_plant.config, secrets=Credentials.from_environment) as runner:
        (outcome,) = runner.run()
        index = runner.write_report().read_text()
        assert "ConnectionError: login as" in index
        assert "hunter2" not in f"{outcome}{dump(runner)}{index}{caplog.text}"
    assert outcome.transient


def test_the_store_can_be_named_by_a_connection(local_plant, jumps, monkeypatch, request):
    monkeypatch.setenv("CPDFLOW_CONN_EVENTS", request.getfixturevalue("new_postgres_database")())
    local_plant.config.write_text(f'store_conn_id = "events"\n{SOURCE}')
    local_plant.write(stepped(200, [100]))
    local_plant.run()
    assert local_plant.times() == [hour(100)]
    assert not list(local_plant.folder.glob("*.db"))


def killed_before_write(number, runner, inbox):
    """Run in a child process that is killed just before its nth write or commit."""
    engine = runner.store.database.engine
    engine.dispose()
    child = os.fork()
    if child:
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL
    writes = itertools.count()

    def before(_connection, _cursor=None, statement="COMMIT", *_):
        if not statement.startswith(("SELECT", "BEGIN")) and next(writes) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    try:
        for moment in ("before_cursor_execute", "commit"):
            sqlalchemy.event.listen(engine, moment, before)
        run_and_deliver(runner, inbox)
    finally:
        os._exit(0)


def run_and_deliver(runner, inbox):
    list(runner.run())
    with inbox.open("a", buffering=1) as file:
        runner.deliver(lambda message: print(message["id"], file=file), channel="inbox")


def test_a_kill_at_any_write_loses_nothing_and_duplicates_nothing(plant, jumps):
    plant.configure("")
    plant.write(stepped(1300, [400, 990, 1150]))
    inbox = plant.folder / "inbox"
    with plant.open() as runner:
        list(runner.run(until=hour(1000)))
        start = dump(runner)
        run_and_deliver(runner, inbox)
        expected, messages = content(runner), inbox.read_text().split()
        assert (len(messages), len(expected["cpdflow_alarms"]) >= 3) == (3, True)

        for number in itertools.count():
            inbox.unlink()
            restore(runner, start)
            if not killed_before_write(number, runner, inbox):
                break
            run_and_deliver(runner, inbox)
            assert content(runner) == expected
            received = inbox.read_text().split()
            # Only the message that was in hand at the kill can come twice, under the same id.
            assert list(dict.fromkeys(received)) == messages
            assert len(received) <= len(messages) + 1
    assert number > 20


def test_runs_at_once_end_as_one_run_does(plant, jumps):
    plant.configure("")
    for number in range(4):
        plant.write(stepped(1500, [400, 900 + number], seed=number), f"P{number}")
    racing = {*WALL_CLOCK, "revision", "source_version", "state", "recheck_from"}
    with plant.open() as runner:
        empty = dump(runner)
        list(runner.run())
        expected = content(runner, racing)
        restore(runner, empty)
    together, received = threading.Barrier(3), []

    def run(until):
        with plant.open() as runner:
            together.wait()
            outcomes = list(runner.run(until=until))
            runner.deliver(received.append, channel="inbox")
        return outcomes

    with ThreadPoolExecutor(3) as pool:
        outcomes = list(itertools.chain(*pool.map(run, [None, None, hour(1000)])))
    with plant.open() as runner:
        assert content(runner, racing) | {"cpdflow_deliveries": []} == expected
    assert [outcome.error for outcome in outcomes] == [None] * 12
    assert sum(len(outcome.new_events) for outcome in outcomes) == 8
    assert len({message["id"] for message in received}) == len(received) == 8


def test_a_slow_search_does_not_undo_the_run_that_overtook_it(plant, jumps, monkeypatch):
    plant.write(stepped(400, [100, 300]))

    def overtaken(frame, options, survey=None):
        monkeypatch.setattr("cpdflow.events.detect", jumps)
        later = plant.run()[0].new_events
        with plant.open() as runner:
            runner.store.give_verdict(later[0], "dismissed", by="planner")
        return jumps(frame, options)

    monkeypatch.setattr("cpdflow.events.detect", overtaken)
    assert plant.run(until=hour(200))[0].new_events == ()
    assert plant.times() == [hour(100), hour(300)]
    assert plant.events()[0].verdict.decision == "dismissed"


def test_a_slow_first_pull_does_not_undo_the_run_that_overtook_it(plant, jumps, monkeypatch):
    plant.write(stepped(400, [100, 300]))
    pull = FilesSource.pull

    def overtaken(source, machine, **options):
        monkeypatch.setattr(FilesSource, "pull", pull)
        plant.run()
        return pull(source, machine, **options)

    monkeypatch.setattr(FilesSource, "pull", overtaken)
    plant.run(until=hour(200))
    assert plant.times() == [hour(100), hour(300)]


def test_a_slow_pull_under_old_settings_is_dropped(local_plant, jumps, monkeypatch):
    local_plant.write(stepped(400, [100]))
    local_plant.run(until=hour(200))
    pull = FilesSource.pull

    def overtaken(source, machine, **options):
        monkeypatch.setattr(FilesSource, "pull", pull)
        local_plant.configure(source=SOURCE + 'timezone = "Asia/Tokyo"')
        local_plant.run()
        return pull(source, machine, **options)

    monkeypatch.setattr(FilesSource, "pull", overtaken)
    local_plant.run()
    assert local_plant.times() == [hour(100).tz_localize("Asia/Tokyo")]
    assert local_plant.views()["P1"].reading_count == 400
