"""A fleet whose readings and report are in an object store, as for workers with no shared disk."""

import pytest

from cpdflow.fleet import SourceError, open_fleet
from cpdflow.report import page_name
from tests.fleet.plant import hour, stepped
from tests.sources.s3 import bucket

FLEET = """report = "s3://plant/report/"
report_conn_id = "bucket"
[sources.plant]
kind = "files"
conn_id = "bucket"
path = "s3://plant/d/*/{machine}.csv"
discover = true
[defaults]
monitor = false
silent_after = false
"""
PAGES = [f"report/{page_name(name)}" for name in ("P1", "P2")]


@pytest.fixture
def s3(monkeypatch):
    with bucket(monkeypatch) as server:
        for name in ("P1", "P2"):
            server.objects[f"d/2020/{name}.csv"] = stepped(300, [100]).to_csv().encode()
        yield server


@pytest.fixture
def runner(s3, tmp_path, jumps):
    (tmp_path / "fleet.toml").write_text(FLEET)
    with open_fleet(tmp_path, secrets=lambda _: s3.credentials) as runner:
        yield runner


def test_a_scheduled_run_fetches_no_unchanged_object(runner, s3):
    def pulled(until):
        s3.requests.clear()
        return [outcome.readings for outcome in runner.pull(runner.machines(), until=until)]

    assert pulled(hour(200)) == [200, 200]
    assert pulled(hour(400)) == [100, 100]
    assert pulled(hour(500)) == [0, 0]
    assert {verb for verb, _ in s3.requests} == {"LIST"}


def test_the_report_goes_to_the_store_and_only_what_changed_is_sent(runner, s3, tmp_path):
    def sent():
        s3.requests.clear()
        assert runner.write_report() == "s3://plant/report/index.html"
        return [key for verb, key in s3.requests if verb == "PUT" and ".drawn" not in key]

    list(runner.run())
    runner.write_pages(["P1"])
    assert sent() == [PAGES[1], "report/index.html"]
    assert {s3.types[key] for key in [*PAGES, "report/index.html"]} == {"text/html"}
    assert len(s3.objects["report/plotly.min.js"]) > 100_000
    assert not (tmp_path / "report").exists()

    s3.objects[PAGES[0]] = b"what a slower run drew"
    assert sent() == [PAGES[0], "report/index.html"]
    assert sum(".drawn" in key for key in s3.objects) == 2


def test_the_page_of_a_machine_that_left_is_removed_and_nothing_else(runner, s3, tmp_path):
    list(runner.run())
    runner.write_report()
    s3.objects["report/machines/notes.html"] = b"someone's own"
    listed = FLEET.replace("discover = true", "[machines.P1]")
    (tmp_path / "fleet.toml").write_text(listed)
    with open_fleet(tmp_path, secrets=lambda _: s3.credentials) as smaller:
        list(smaller.run())
        smaller.write_report()
    assert {key for key in s3.objects if "machines/" in key} == {
        PAGES[0],
        "report/machines/notes.html",
    }


def test_a_busy_store_fails_the_report_for_now(runner, s3):
    s3.faults["PUT"] = 503
    with pytest.raises(SourceError, match=r"s3://plant/report cannot be written.*busy"):
        runner.write_report()
