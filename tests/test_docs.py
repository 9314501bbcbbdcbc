"""The Python blocks of the reference pages run, and every link leads somewhere."""

import pkgutil
import re
from pathlib import Path

import pytest

from cpdflow.simulation import PLANTS
from cpdflow.simulation.samples import sample_exports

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
    for name, text in sample_exports().items():
        Path(name).write_text(text)
    namespace = {"__name__": "example"}
    for number, block in enumerate(blocks(page), start=1):
        exec(compile(block, f"{page.name}, block {number}", "exec"), namespace)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor.startswith("cpdflow."):  # a name in the API reference
            assert pkgutil.resolve_name(anchor)
        elif anchor:
            titles = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in titles]


def test_every_page_is_in_the_sites_navigation():
    listed = re.findall(r"([\w/-]+\.md)$", (ROOT / "mkdocs.yml").read_text(), re.MULTILINE)
    assert sorted(listed) == sorted(str(page.relative_to(ROOT / "docs")) for page in PAGES[1:])


def test_the_gallery_shows_every_kind_of_machine():
    shown = re.findall(r"machine-([\w-]+)\.png", (ROOT / "docs" / "gallery.md").read_text())
    assert sorted(shown) == sorted(kind.replace(" ", "-") for kind in PLANTS)
