"""Where a fleet's report goes: a folder, or a prefix in an object store.

Beside each page lies a mark, a short text that says what the page was drawn from. The mark also
holds the page's identity, so it lapses when anything else, such as a slower run, replaces the page.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from glob import escape
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from urllib.parse import quote, unquote

from cpdflow import report
from cpdflow.errors import InputError
from cpdflow.fleet.access import Access
from cpdflow.fleet.config import digest
from cpdflow.sources import Credentials, object_store
from cpdflow.sources.locations import File, is_url, remote_files

_MARKS = ".drawn"


class Folder:
    """A folder on a disk."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def mark(self, machine: str) -> str:
        """The mark of the machine's page, or "" if it has none that holds."""
        page, mark = self._files(machine)
        with suppress(OSError, UnicodeDecodeError):
            identity, _, text = mark.read_text().partition(" ")
            if identity == _identity(page):
                return text
        return ""

    def write_page(self, view: report.MachineView, text: str) -> None:
        """Draw a machine's page, and mark it with `text`."""
        report.write_machine_page(view, self._path)
        page, mark = self._files(view.name)
        try:
            mark.parent.mkdir(exist_ok=True)
            mark.write_text(f"{_identity(page)} {text}")
        except OSError as error:
            raise InputError(
                f"{mark} cannot be written ({error.strerror}). "
                "Choose another folder for the report."
            ) from None

    def write_index(self, views: Iterable[report.MachineView], title: str) -> Path:
        """Draw the index, remove the pages of any other machines, and return the index's path."""
        return report.write_fleet_index(views, self._path, title=title)

    def _files(self, machine: str) -> tuple[Path, Path]:
        page = self._path / report.page_name(machine)
        return page, self._path / _MARKS / page.stem


class Prefix:
    """A prefix in an object store. Files are drawn in `drafts`, and moved there one by one.

    A mark is an empty object whose name says it all, so that one listing reads a thousand.
    """

    def __init__(self, url: str, access: Access, conn_id: str | None, drafts: Path) -> None:
        self._url, self._drafts = url.rstrip("/"), drafts
        self._access, self._conn_id = access, conn_id
        with access.using(conn_id) as credentials:
            options = object_store.storage_options(url, credentials or Credentials())
            self._system, self._root = object_store.file_system(self._url, options)
        self._top = {file.name: file for file in self._list("*")}
        self._pages = {file.name: file for file in self._list("machines/*.html")}
        self._marks: dict[str, list[str]] = {}
        for file in self._list(f"{_MARKS}/*.*.*"):
            self._marks.setdefault(file.name.partition(".")[0], []).append(file.name)

    def mark(self, machine: str) -> str:
        """The mark of the machine's page, or "" if it has none that holds."""
        page = PurePosixPath(report.page_name(machine))
        if page.name in self._pages:
            start = _mark_name(self._pages[page.name], "")
            for name in self._marks.get(page.stem, ()):
                if name.startswith(start):
                    return unquote(name.removeprefix(start))
        return ""

    def write_page(self, view: report.MachineView, text: str) -> None:
        """Draw a machine's page, and mark it with `text`."""
        draft = report.write_machine_page(view, self._drafts)
        # Plotly stays among the drafts, and is sent only if the store has another version of it.
        for shared in filter(Path.is_file, self._drafts.iterdir()):
            stored = self._top.get(shared.name)
            if stored is None or stored.size != shared.stat().st_size:
                self._top[shared.name] = self._upload(shared)
        self._pages[draft.name] = page = self._upload(draft)
        draft.unlink()
        self._remove_marks(draft.stem)
        mark = self._drafts / _MARKS / _mark_name(page, text)
        mark.parent.mkdir(exist_ok=True)
        mark.touch()
        self._marks[draft.stem] = [self._upload(mark).name]

    def write_index(self, views: Iterable[report.MachineView], title: str) -> str:
        """Draw the index, remove the pages of any other machines, and return the index's URL."""
        linked = set()

        def noted(view: report.MachineView) -> report.MachineView:
            linked.add(PurePosixPath(report.page_name(view.name)).stem)
            return view

        index = report.write_fleet_index(map(noted, views), self._drafts, title=title)
        self._upload(index)
        # Only a page with a mark is known to be ours.
        for stem in self._marks.keys() - linked:
            self._remove(f"machines/{stem}.html")
            self._remove_marks(stem)
        return f"{self._url}/{index.name}"

    def _list(self, pattern: str) -> list[File]:
        with self._access.using(self._conn_id):
            return remote_files(self._system, f"{escape(self._root)}/{pattern}")

    def _upload(self, draft: Path) -> File:
        """`put_file` sets the content type by the name, so that a browser shows the page."""
        path = PurePosixPath(self._root, draft.relative_to(self._drafts).as_posix())
        with self._writing():
            # An object store has no folders, and to make one there would be to make a bucket.
            if not self._system.async_impl:
                self._system.makedirs(str(path.parent), exist_ok=True)
            self._system.put_file(str(draft), str(path))
            return File.in_system(self._system, str(path), self._system.info(str(path)))

    def _remove_marks(self, stem: str) -> None:
        for name in self._marks.pop(stem, ()):
            self._remove(f"{_MARKS}/{name}")

    def _remove(self, name: str) -> None:
        with self._writing(), suppress(FileNotFoundError):
            self._system.rm_file(f"{self._root}/{name}")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._access.using(self._conn_id), object_store.reaching(self._url, "written"):
            yield


Destination = Folder | Prefix


@contextmanager
def open_destination(
    place: str | Path, access: Access, conn_id: str | None
) -> Iterator[Destination]:
    """A folder, or the prefix at a URL, which `conn_id` gives access to."""
    if is_url(str(place)):
        with TemporaryDirectory(prefix="cpdflow-") as drafts:
            yield Prefix(str(place), access, conn_id, Path(drafts))
    else:
        yield Folder(Path(place).expanduser())


def _identity(page: Path) -> str:
    status = page.stat()
    return f"{status.st_size}-{status.st_mtime_ns}"


def _mark_name(page: File, text: str) -> str:
    identity = digest([page.size, page.stamp])
    return f"{PurePosixPath(page.name).stem}.{identity}.{quote(text, safe='')}"
