"""How long the review app takes to list a large fleet, and a picture of a machine's page.

python -m benchmarks.review [--machines N] [--picture docs/review.png]

Five simulated machines are searched, and their rows are copied to make up the number.
"""

import argparse
import shutil
import statistics
import tempfile
import threading
import time
from pathlib import Path

import httpx

from cpdflow.fleet import open_fleet
from cpdflow.review import gate, server
from cpdflow.simulation.uneven_wear import simulate_misled
from cpdflow.store import schema

SEARCHED = 5


def make_fleet(folder: Path, count: int) -> Path:
    for seed in range(SEARCHED):
        simulate_misled(seed).readings.to_csv(folder / f"simulated-pump-{seed}.csv")
    config, _ = server.fleet_for(folder, None)
    with open_fleet(config) as runner:
        list(runner.run())
        with runner.store.database.writing() as connection:
            for table in (schema.machines, schema.events, schema.outlooks, schema.concerns):
                rows = connection.execute(table.select()).mappings().all()
                keys = {"name", "machine", "id"} & set(table.c.keys())
                copies = [
                    {**row, **{key: f"{row[key]}-{copy}" for key in keys}}
                    for copy in range(1, count // SEARCHED)
                    for row in rows
                ]
                if copies:
                    connection.execute(table.insert(), copies)
    return config


def photograph(address: str, path: Path) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.goto(address)
        page.locator("#plot .scatterlayer .trace").first.wait_for(state="attached")
        page.screenshot(path=path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--machines", type=int, default=2000)
    parser.add_argument("--picture", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, server.listen("127.0.0.1", 0) as listener:
        config, port = make_fleet(Path(folder), given.machines), listener.getsockname()[1]
        app = server.standalone_app(config, gate.Gate({"token": "planner"}, "127.0.0.1", port))
        threading.Thread(target=server.run_server, args=(app, listener), daemon=True).start()
        address, times = f"http://127.0.0.1:{port}/", []
        with httpx.Client(params={"token": "token"}, timeout=60, trust_env=False) as http:
            for _ in range(9):
                start = time.perf_counter(), time.process_time()
                page = http.get(address).text
                times.append((time.perf_counter() - start[0], time.process_time() - start[1]))
        assert f"The fleet has {given.machines:,} machines" in page
        wall, cpu = map(statistics.median, zip(*times, strict=True))
        print(f"{given.machines:,} machines: {wall:.2f} s ({cpu:.2f} s of CPU), the median of 9")
        if given.picture:
            photograph(f"{address}machine?name=simulated-pump-1&token=token", given.picture)


if __name__ == "__main__":
    main()
