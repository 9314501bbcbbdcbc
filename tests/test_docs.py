"""The Python blocks of the reference pages run, and every link leads somewhere."""

import re
from pathlib import Path

import pandas as pd
import pytest

from cpdflow.simulation import simulate_machine

ROOT = Path(__file__).resolve().parents[1]
REFERENCE = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page):
    """A block with a title, such as "needs a server", is left to the tests of its subject."""
    return re.findall(r"^```python\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", list(filter(blocks, REFERENCE)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    pump = simulate_machine(1)
    pump.readings[["flow", "pressure"]].to_csv("pump.csv")
    orders = {"date": pump.readings.index[pump.services], "description": "Cleaning"}
    pd.DataFrame(orders).to_csv("work_orders.csv", index=False)
    namespace = {"__name__": "example"}
    for number, block in enumerate(blocks(page), start=1):
        exec(compile(block, f"{page.name}, block {number}", "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in titles]
