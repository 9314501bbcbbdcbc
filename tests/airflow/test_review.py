"""The review page inside a real API server: who gets in, and a verdict given in Chromium."""

import json
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import httpx
import pytest
from playwright.sync_api import expect

from cpdflow.airflow.installation import Installation
from cpdflow.airflow.servers import Servers
from cpdflow.fleet import open_fleet
from cpdflow.simulation import simulate_machine
from cpdflow.sources import Credentials
from cpdflow.store import Store

pytestmark = pytest.mark.timeout(900)

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 120_000
ODD_NAME = "<img src=x> & #1 50%"
OWN = {"X-Cpdflow-Review": "1"}
FLEET = """store_conn_id = "events"
[sources.plant]
kind = "files"
path = "{machine}.csv"
discover = true
[defaults]
silent_after = false
"""
# Loads the plugin as an Airflow would that has cpdflow on its path but no entry point for it.
INSPECT = """
import importlib.metadata, json
from airflow import plugins_manager
importlib.metadata.entry_points = lambda **_: ()
(plugin,) = [each for each in plugins_manager.get_plugin_info() if each["name"] == "cpdflow"]
from cpdflow.airflow.review.app import app
routes = [[verb.upper(), path] for path, verbs in app.openapi()["paths"].items() for verb in verbs]
print(json.dumps({"source": str(plugin["source"]), "routes": routes}))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("review")
    (folder / "fleet.toml").write_text(FLEET)
    simulate_machine(1).readings[:700].to_csv(folder / "pump.csv")
    simulate_machine(2).readings.to_csv(folder / f"{ODD_NAME}.csv")
    (folder / "broken.csv").write_text("time,remark\n2024-01-01,fine\n")
    run(folder)
    return folder


@pytest.fixture(scope="module")
def servers(folder):
    # The plugin is both an entry point and a file. The fleet is found beside the DAGs folder.
    plugins = {"AIRFLOW__CORE__PLUGINS_FOLDER": str(ROOT / "plugins")}
    airflow = Installation(folder / "airflow", folder / "dags", plugins)
    airflow.migrate()
    with Servers(airflow) as servers:
        servers.passwords["planner"] = servers.passwords["viewer"]
        (airflow.home / "passwords.json").write_text(json.dumps(servers.passwords))
        airflow.environment["AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS"] += ",planner:viewer"
        airflow.environment["AIRFLOW__CPDFLOW__REVIEWERS"] = "fitter, planner"
        servers.start(["api-server"])
        store = {"connection_id": "events", "conn_type": "sqlite", "host": str(folder / "store.db")}
        servers.api("POST", "connections", store)
        yield servers
        servers.stop(["api-server"], seconds=0)


@pytest.fixture(scope="module")
def inspected(servers):
    command = [sys.executable, "-c", INSPECT]
    printed = subprocess.check_output(command, env=servers.airflow.environment, text=True)
    return json.loads(printed.splitlines()[-1])


@pytest.fixture(scope="module")
def routes(inspected):
    """Asked of the application, so that a new route cannot be forgotten here."""
    found = inspected["routes"]
    assert ["POST", "/verdicts"] in found
    return [(method, path.format(name="review.js")) for method, path in found]


def run(folder):
    store = Credentials(conn_type="sqlite", host=str(folder / "store.db"))
    with open_fleet(folder, secrets=lambda _: store) as runner:
        return list(runner.run())


def events(folder, machine=None):
    with Store(folder / "store.db") as store:
        return store.events(machine)


def client(servers, user=None):
    """With the login in a cookie, as a browser has it."""
    cookies = {"_token": servers.token(user)} if user else {}
    return httpx.Client(
        base_url=f"{servers.url}/cpdflow", cookies=cookies, timeout=120, trust_env=False
    )


def walk(servers, routes, user, event):
    verdict = {"event": event.id, "decision": "dismissed"}
    with client(servers, user) as http:
        return {
            (method, path): http.request(
                method, path, params={"name": "pump"}, json=verdict, headers=OWN
            ).status_code
            for method, path in routes
        }


@contextmanager
def logged_in(browser, servers, user):
    """The review page, reached through Airflow's login form and navigation."""
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.set_default_timeout(PATIENCE)
        page = context.new_page()
        page.goto(servers.url)
        page.fill("[name=username]", user)
        page.fill("[name=password]", servers.passwords[user])
        page.click("button[type=submit]")
        page.get_by_role("link", name="Machines", exact=True).click()
        yield page.frame_locator("iframe")


def test_airflow_lists_the_provider_and_loads_the_plugin_once(servers):
    providers = servers.api("GET", "providers")["providers"]
    assert "cpdflow-monitoring" in [provider["package_name"] for provider in providers]
    plugins = servers.api("GET", "plugins")["plugins"]
    assert [plugin["name"] for plugin in plugins].count("cpdflow") == 1
    assert servers.api("GET", "plugins/importErrors")["import_errors"] == []


def test_the_file_in_plugins_brings_the_plugin_when_no_entry_point_does(inspected):
    assert inspected["source"] == "$PLUGINS_FOLDER/cpdflow_review.py"


def test_nobody_is_refused_on_every_route(servers, routes, folder):
    before = events(folder)
    assert set(walk(servers, routes, None, before[0]).values()) == {401}
    with client(servers) as http:
        assert {http.get(path).status_code for path in ("/docs", "/openapi.json")} == {404}
        assert "Log in first" in http.get("/", headers={"Accept": "text/html"}).text
    assert events(folder) == before


def test_a_viewer_reads_every_route_and_writes_to_none(servers, routes, folder):
    before = events(folder)
    expected = {(method, path): 200 if method == "GET" else 403 for method, path in routes}
    assert walk(servers, routes, "viewer", before[0]) == expected
    with client(servers, "viewer") as http:
        assert "<form" not in http.get("/machine", params={"name": "pump"}).text
    assert events(folder) == before


def test_a_reviewer_gives_verdicts_without_the_right_to_edit_the_dag(servers, folder):
    verdict = {"event": events(folder, ODD_NAME)[0].id, "decision": "confirmed"}
    with client(servers, "planner") as http:
        assert (
            http.post("/verdicts", json=verdict, headers=OWN).json()["verdict"]["by"] == "planner"
        )


@pytest.mark.parametrize(
    "headers",
    [
        {},
        OWN | {"Sec-Fetch-Site": "cross-site"},
        OWN | {"Sec-Fetch-Site": "same-site"},
        OWN | {"Origin": "http://elsewhere.invalid"},
        OWN | {"Origin": "null"},
    ],
)
def test_a_write_that_does_not_come_from_airflows_own_site_is_refused(servers, folder, headers):
    before = events(folder)
    with client(servers, "admin") as http:
        verdict = {"event": before[0].id, "decision": "dismissed"}
        assert http.post("/verdicts", json=verdict, headers=headers).status_code == 403
    assert events(folder) == before


@pytest.mark.parametrize(
    ("change", "status", "words"),
    [
        ({"event": "ffffffffffff"}, 400, "No event has the id"),
        ({"decision": "redated"}, 400, "needs a time"),
        ({"decision": "redated", "time": "soon"}, 400, "soon"),
        ({"by": "somebody else"}, 422, "by"),
    ],
)
def test_a_bad_verdict_is_explained_and_not_stored(servers, folder, change, status, words):
    before = events(folder)
    verdict = {"event": before[0].id, "decision": "confirmed"} | change
    with client(servers, "admin") as http:
        response = http.post("/verdicts", json=verdict, headers=OWN | {"Origin": servers.url})
    assert response.status_code == status
    assert words in response.text
    assert events(folder) == before


def test_the_fleet_page_searches_and_gives_a_failures_cause(servers):
    with client(servers, "viewer") as http:
        response = http.get("/")
        assert "broken.csv" in response.text
        assert "frame-ancestors 'self'" in response.headers["Content-Security-Policy"]
        assert "broken.csv" not in http.get("/", params={"search": "PUMP"}).text
        assert "broken.csv" in http.get("/machine", params={"name": "broken"}).text
        assert "no machine" in http.get("/machine", params={"name": "pmup"}).text
        assert http.get("/", params={"fleet": "another"}).status_code == 403


def test_a_store_that_is_down_is_explained(servers, folder):
    (folder / "fleet.toml").write_text(
        FLEET.replace('store_conn_id = "events"', f'store = "postgresql:///events?host={folder}"')
    )
    try:
        with client(servers, "viewer") as http:
            response = http.get("/")
    finally:
        (folder / "fleet.toml").write_text(FLEET)
    assert (response.status_code, "does not answer" in response.text) == (503, True)


def test_verdicts_given_in_the_browser_survive_the_next_run(servers, folder, browser):
    first, second, third = events(folder, "pump")[:3]
    note = "<b>New seal</b> {{ fitted }}"
    with logged_in(browser, servers, "admin") as review:
        review.get_by_role("link", name=ODD_NAME).click()
        expect(review.locator("h1")).to_have_text(ODD_NAME, timeout=PATIENCE)
        review.get_by_role("link", name="All machines").click()
        review.get_by_role("link", name="pump", exact=True).click()
        review.locator("#plot .scatterlayer .trace").first.wait_for(state="attached")
        cards = [review.locator(f"#event-{event.id}") for event in (first, second, third)]

        cards[0].get_by_label("Note").fill(note)
        cards[1].get_by_role("button", name="Dismiss").click()
        cards[1].get_by_text("Dismissed by admin").wait_for()
        cards[0].get_by_role("button", name="Confirm").click()
        expect(cards[0].locator(".verdict")).to_contain_text(note, timeout=PATIENCE)

        cards[2].get_by_role("button", name="Re-date").click()
        cards[2].get_by_label("The right time").fill("1925-05-20")
        cards[2].get_by_role("button", name="Save date").click()
        expect(cards[2].get_by_role("alert")).to_contain_text("Not saved", timeout=PATIENCE)
        cards[2].get_by_label("The right time").fill("2025-05-20")
        cards[2].get_by_role("button", name="Save date").click()
        cards[2].get_by_text("Re-dated by admin").wait_for()

    simulate_machine(1).readings.to_csv(folder / "pump.csv")
    assert [outcome.machine for outcome in run(folder) if outcome.searched] == ["pump"]
    kept = {event.id: event.verdict for event in events(folder, "pump")}
    confirmed = kept[first.id]
    assert (confirmed.decision, confirmed.by, confirmed.note) == ("confirmed", "admin", note)
    assert kept[second.id].decision == "dismissed"
    assert f"{kept[third.id].time:%Y-%m-%d}" == "2025-05-20"
