"""`cpdflow serve` as its own process, from a folder of raw exports to a due date in Chromium."""

import shutil
import signal
import subprocess
import sys
import time
from urllib.parse import urlsplit

import httpx
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from cpdflow.fleet import load_fleet, open_fleet
from cpdflow.review import gate, server
from cpdflow.simulation.uneven_wear import simulate_cycles, simulate_misled
from cpdflow.store import Store

PATIENCE = 40_000
OWN = {"X-Cpdflow-Review": "1"}
ODD_NAME = "<img src=x> & #1 50%"
YOUNG = simulate_cycles(5, cycles=1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    # Its readings begin just after a service, which only a person can know.
    young = YOUNG.readings[YOUNG.services[0] :].rename(columns={"flow": "Durchfluss"})
    young.to_csv(folder / "young.csv", sep=";", decimal=",", date_format="%d.%m.%Y")
    simulate_misled(1).readings.to_csv(folder / f"{ODD_NAME}.csv")
    times = pd.date_range("2024-01-01", periods=12_000, freq="min", name="time", tz="UTC")
    level = np.random.default_rng(0).normal(size=len(times))
    pd.DataFrame({"level": level, "hours": np.arange(len(times))}, times).to_csv(
        folder / "fast.csv"
    )
    (folder / "broken.csv").write_text("time,remark\n2024-01-01,fine\n")
    return folder


@pytest.fixture(scope="module")
def address(folder):
    """What the command prints: the app's address with its token."""
    program = "from cpdflow.cli import main; main()"
    command = [sys.executable, "-c", program, "serve", folder, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 0


@pytest.fixture
def stranger(address):
    with httpx.Client(base_url=address.partition("?")[0], timeout=120, trust_env=False) as http:
        yield http


@pytest.fixture
def owner(stranger, address):
    stranger.headers["Authorization"] = f"Bearer {address.partition('token=')[2]}"
    while stranger.get("progress").json()["running"]:
        time.sleep(0.2)
    return stranger


@pytest.fixture
def page(browser, address):
    with browser.new_context(viewport={"width": 1440, "height": 900}) as context:
        context.set_default_timeout(PATIENCE)
        page, errors = context.new_page(), []
        page.on("pageerror", errors.append)
        page.goto(address)
        page.get_by_role("button", name="Read new data").wait_for(timeout=8 * PATIENCE)
        yield page
        assert errors == []


def events(folder, machine=None):
    with Store(folder / ".cpdflow" / "cpdflow.db") as store:
        return store.events(machine)


def saved(page, button, text):
    page.evaluate("document.getElementById('saved').replaceChildren()")
    button.click()
    expect(page.locator("#saved")).to_have_text(text, timeout=PATIENCE)


def test_from_raw_exports_to_an_added_event_and_a_due_date(page, address):
    assert (urlsplit(address).hostname, "token" in page.url) == ("127.0.0.1", False)
    assert page.locator("tr", has_text="young").locator(".due").inner_text() == "no date"
    page.get_by_role("link", name="young", exact=True).click()
    page.get_by_role("button", name="Add an event").click()
    form = page.locator("#adding")
    first, second = (f"{YOUNG.readings.index[row]:%Y-%m-%d}" for row in YOUNG.services)
    form.get_by_label("When").fill(second)
    form.get_by_role("button", name="Add", exact=True).click()
    form.get_by_role("button", name="Save anyway").wait_for()
    assert "already has a service" in form.get_by_role("alert").inner_text()

    form.get_by_label("When").fill(first)
    form.get_by_label("Work done").fill("<b>New impeller</b>")
    saved(page, form.get_by_role("button", name="Add", exact=True), "Added.")
    assert page.locator(".badge").all_inner_texts() == ["1", "2"]
    assert "<b>New impeller</b>" in page.locator(".verdict").inner_text()
    assert "due on" in page.locator(".outlooks").inner_text()

    page.get_by_role("link", name="Open the report").click()
    page.locator(".plot .scatterlayer .trace").first.wait_for(state="attached")
    assert "due on" in page.inner_text("#outlook")
    page.goto(address)
    due = page.locator("tr", has_text="young").locator(".due b").inner_text()
    assert abs(pd.Timestamp(due) - YOUNG.next_service).days < 25


def test_several_verdicts_at_once_teach_the_rest_and_keep_the_numbers(page, folder):
    page.get_by_role("link", name=ODD_NAME).click()
    page.locator("#plot .scatterlayer .trace").first.wait_for(state="attached")
    numbers = page.locator(".badge").all_inner_texts()
    false = [each for each in events(folder, ODD_NAME) if each.event.component == "probe"]
    for each in false[:-1]:
        page.locator(f"#event-{each.id}").get_by_label("Select").check()
    saved(page, page.locator("#several").get_by_text("Real, but no service"), "Confirmed.")
    assert page.locator(".badge").all_inner_texts() == numbers
    assert "Judged by the verdicts" in page.inner_text(f"#event-{false[-1].id}")
    assert {e.event.component for e in events(folder, ODD_NAME) if e.event.maintenance} == {"flow"}


def test_any_sensor_is_shown_and_a_zoom_brings_every_reading(page):
    page.get_by_role("link", name="fast", exact=True).click()
    page.click("#picker summary")
    page.get_by_label("hours").check()
    expect(page.locator(".annotation-text")).to_have_text(["hours"], timeout=PATIENCE)
    drawn = "document.getElementById('plot').data.find(each => each.name === 'Readings').y"
    assert len(page.evaluate(drawn)) < 12_000
    period = {"xaxis.range[0]": "2024-01-01 01:00", "xaxis.range[1]": "2024-01-04 01:00"}
    with page.expect_response("**/figure?*"):
        page.evaluate("period => { Plotly.relayout('plot', period) }", period)
    page.locator("#plot[aria-busy=false]").wait_for()
    assert page.evaluate(drawn) == list(range(59, 61 + 3 * 1440))


def test_a_new_export_is_read_on_request(page, folder):
    simulate_cycles(2).readings.to_csv(folder / "later.csv")
    page.get_by_role("button", name="Read new data").click()
    page.locator("#run progress").wait_for()
    page.get_by_role("link", name="later", exact=True).wait_for()
    dates = pd.to_datetime(page.locator(".due b").all_inner_texts(), format="%d %b %Y")
    assert (len(dates) > 1, dates.is_monotonic_increasing) == (True, True)
    page.get_by_role("link", name="1 failed").click()
    assert page.locator("td.name b").all_inner_texts() == ["broken"]


@pytest.mark.parametrize("given", [{}, {"Authorization": "Bearer wrong"}])
def test_every_route_refuses_a_caller_without_the_token(stranger, folder, given):
    app = server.standalone_app(folder, gate.Gate({}, "127.0.0.1", 1))
    paths = app.openapi()["paths"]
    routes = [(method, path.format(name="review.js")) for path in paths for method in paths[path]]
    assert {("post", "/events"), ("post", "/runs"), ("get", "/report")} < set(routes)
    for method, path in [*routes, ("get", "/docs"), ("get", "/?token=wrong")]:
        assert stranger.request(method, path, headers=OWN | given).status_code == 401
    assert "Log in first" in stranger.get("/", headers={"Accept": "text/html"}).text


@pytest.mark.parametrize(
    "headers",
    [
        {},
        OWN | {"Host": "elsewhere.invalid"},
        OWN | {"Origin": "http://elsewhere.invalid"},
        OWN | {"Origin": "null"},
        OWN | {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_the_token_does_not_do_from_another_site(owner, folder, headers):
    before = events(folder)
    verdict = {"event": before[0].id, "decision": "dismissed"}
    assert owner.post("verdicts", json=verdict, headers=headers).status_code == 403
    assert events(folder) == before


@pytest.mark.parametrize(
    ("route", "given", "words"),
    [
        ("verdicts", {"decision": "confirmed"}, "Give one"),
        ("events", {"machine": "pmup", "time": "2020-02-02"}, "no readings"),
        ("events", {"machine": "young", "time": "soon"}, "not a time"),
        ("figure", {"name": "young", "sensor": "flwo"}, "no sensor"),
        ("figure", {"name": "young", "start": "soon"}, "not a time"),
    ],
)
def test_bad_input_is_explained(owner, route, given, words):
    if route == "figure":
        response = owner.get(route, params=given)
    else:
        response = owner.post(route, json=given, headers=OWN)
    assert (response.status_code, words in response.text) == (400, True)


def test_a_copy_of_the_folder_reads_its_own_files(owner, folder, tmp_path):
    shutil.copytree(folder, tmp_path / "copy")
    (tmp_path / "copy" / "broken.csv").unlink()
    with open_fleet(load_fleet(server.fleet_for(tmp_path / "copy", None)[0])) as runner:
        assert {"young", "broken"} & set(runner.machines()) == {"young"}
