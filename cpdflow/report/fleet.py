"""A fleet's report: a folder with an index, a page for each machine, and one copy of Plotly."""

import functools
import hashlib
import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from cpdflow.report.atomic import write_atomically
from cpdflow.report.history import History
from cpdflow.report.machine import fleet_page
from cpdflow.report.overview import Overview
from cpdflow.report.rendering import plotly_js, render
from cpdflow.report.views import MachineView

_PAGES = "machines"
_LIBRARY = "plotly.min.js"
_PAGE_NAME = re.compile(r"[A-Za-z0-9_-]+-[0-9a-f]{12}\.html")


def write_fleet_report(
    machines: Iterable[MachineView], folder: str | os.PathLike[str], *, title: str = "Fleet"
) -> Path:
    """Write every page and then the index, holding one machine's readings at a time.

    Args:
        machines: all of the fleet's.
        folder: made if it is missing.
        title: of the index.

    Returns:
        The index's path.

    Examples:
        >>> write_fleet_report([MachineView(name="pump")], "report").name
        'index.html'
    """

    def with_page(machine: MachineView) -> MachineView:
        write_machine_page(machine, folder)
        return machine

    return write_fleet_index(map(with_page, machines), folder, title=title)


def write_machine_page(machine: MachineView, folder: str | os.PathLike[str]) -> Path:
    """Write one machine's page into a fleet's folder.

    Args:
        machine: what the page shows.
        folder: the fleet's.

    Returns:
        The page's path.

    Examples:
        >>> write_machine_page(MachineView(name="pump"), "report").parent.name
        'machines'
    """
    folder = Path(folder).expanduser()
    _provide_library(folder / _LIBRARY)
    return write_atomically(folder / page_name(machine.name), fleet_page(machine))


def write_fleet_index(
    machines: Iterable[MachineView], folder: str | os.PathLike[str], *, title: str = "Fleet"
) -> Path:
    """Write index.html, which needs no readings, and remove the pages of any other machines.

    Args:
        machines: all of the fleet's.
        folder: made if it is missing.
        title: of the index.

    Returns:
        The index's path.

    Examples:
        >>> write_fleet_index([MachineView(name="pump")], "report").name
        'index.html'
    """
    folder = Path(folder).expanduser()
    overview = Overview()
    for machine in machines:
        overview.add(History(machine), page_name(machine.name))
    page = render("fleet.html", title=title, fleet=overview)
    index = write_atomically(folder / "index.html", page)
    linked = {row.page for row in overview.rows}
    for path in (folder / _PAGES).glob("*.html"):
        if _PAGE_NAME.fullmatch(path.name) and f"{_PAGES}/{path.name}" not in linked:
            path.unlink(missing_ok=True)
    return index


def page_name(machine: str) -> str:
    """A machine's page, relative to the fleet's folder.

    The digest keeps apart names that differ only in case or punctuation, on any file system.

    Args:
        machine: its name.

    Returns:
        The path, with forward slashes.

    Examples:
        >>> page_name("../Pump 1")
        'machines/Pump-1-0aa22d6dad4c.html'
    """
    letters = unicodedata.normalize("NFKD", machine).encode("ascii", "ignore").decode()
    readable = "-".join(re.findall(r"[A-Za-z0-9_]+", letters))[:40] or "machine"
    digest = hashlib.sha256(machine.encode(errors="surrogatepass")).hexdigest()[:12]
    return f"{_PAGES}/{readable}-{digest}.html"


def _provide_library(path: Path) -> None:
    """Write Plotly unless it is there. Another version of it has another size."""
    if not (path.is_file() and path.stat().st_size == len(_library())):
        write_atomically(path, _library())


@functools.cache
def _library() -> bytes:
    return plotly_js().encode()
