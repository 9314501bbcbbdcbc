"""Redraw the pictures of the README, the tutorials and the how-tos, from the sample exports."""

import argparse
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import cpdflow
from benchmarks.gallery import PICTURES, draw_machine, shrink
from cpdflow import online
from cpdflow.airflow.installation import Installation
from cpdflow.airflow.servers import Servers
from cpdflow.fleet import init_fleet, open_fleet
from cpdflow.simulation.samples import sample_exports, sample_machines

WIDTH, COLOURS = 1000, 128
PATIENCE = 120_000  # ms


def photograph(browser: Browser, file: Path, last: str, picture: Path) -> None:
    """The page from its top to the end of the first element that `last` selects."""
    page = browser.new_page(viewport={"width": WIDTH, "height": 2000})
    page.set_default_timeout(PATIENCE)
    page.goto(file.as_uri())
    bottom = page.locator(last).first.evaluate("it => it.getBoundingClientRect().bottom")
    clip = {"x": 0, "y": 0, "width": WIDTH, "height": bottom + 8}
    shrink(page.screenshot(clip=clip), picture, COLOURS)
    page.close()


def photograph_dag(browser: Browser, plant: Path) -> None:
    airflow = Installation(plant / "airflow", plant / "dags")
    airflow.migrate()
    airflow.run("run", "dags", "test", "cpdflow_dating")
    with Servers(airflow) as servers:
        servers.start(["api-server"])
        [run] = servers.api("GET", "dags/cpdflow_dating/dagRuns")["dag_runs"]
        context = browser.new_context(viewport={"width": 1400, "height": 600}, locale="en-GB")
        login = {"name": "_token", "value": servers.token("admin"), "url": servers.url}
        context.add_cookies([login])
        page = context.new_page()
        page.set_default_timeout(PATIENCE)
        page.goto(f"{servers.url}/dags/cpdflow_dating/runs/{run['dag_run_id']}")
        page.get_by_text("publish").nth(1).wait_for()
        page.wait_for_timeout(3000)
        shrink(page.screenshot(), PICTURES / "dag.png", COLOURS)


def draw(browser: Browser, folder: Path, with_airflow: bool) -> None:
    for name, text in sample_exports().items():
        (folder / name).write_text(text)
    page = folder / "page.html"
    result = cpdflow.detect(folder / "pump.csv", log=folder / "work_orders.csv")
    result.report(page)
    photograph(browser, page, "figure", PICTURES.parent / "report.png")

    online.plot(online.Monitor(), result.readings).update_layout(height=560).write_html(page)
    photograph(browser, page, ".plotly-graph-div", PICTURES / "monitor.png")

    draw_machine(sample_machines()["fan"], "load", width=8, most=1)

    config = init_fleet(folder / "plant", data=folder)
    if with_airflow:
        photograph_dag(browser, config.parent)
    with open_fleet(config) as runner:
        list(runner.run())
        photograph(browser, Path(runner.write_report()), "#timeline", PICTURES / "fleet.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-airflow", action="store_true", help="keep the picture of the DAG")
    with_airflow = not parser.parse_args().no_airflow
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        chromium = shutil.which("chromium") or shutil.which("chromium-browser")
        draw(playwright.chromium.launch(executable_path=chromium), Path(scratch), with_airflow)
