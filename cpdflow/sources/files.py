"""The "files" source: files on a disk or in an object store."""

import glob
import hashlib
import os
import re
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, PrivateAttr, field_validator

from cpdflow.errors import InputError
from cpdflow.sources.base import MACHINE, BaseSource
from cpdflow.sources.credentials import Credentials, refuse_secrets
from cpdflow.sources.locations import File, find_files, is_url
from cpdflow.sources.object_store import storage_options

if TYPE_CHECKING:
    import pandas as pd

_WILDCARDS = {"**/": "(?:.*/)?", "*": "[^/]*", "?": "[^/]"}
# A URL with a wildcard before the machine's name, or in the same part of the path.
_AMONG_OTHERS = re.compile(r".*://(?:.*[*?].*\{machine\}|.*\{machine\}[^/]*[*?])")


class FilesSource(BaseSource):
    """Files that `read` understands.

    In `path`, {machine} stands for the machine's name, and *, ? and ** are wildcards. Without
    {machine}, the files name their machines in a column, or belong to a single machine.

    Its arguments are the keys that docs/sources.md describes.

    Examples:
        >>> FilesSource(path="{machine}.csv").pull("pump").shape
        (730, 3)
    """

    kind: Literal["files"] = "files"
    path: str = Field(min_length=1)
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None

    _listings: dict[str, list[File]] | None = PrivateAttr(None)

    @field_validator("path")
    @classmethod
    def _check_path(cls, path: str) -> str:
        if is_url(path):
            refuse_secrets(path)
        if re.search(r"\{machine\}\*|\*\{machine\}", path):
            raise InputError(
                "* next to {machine} would give P1 the files of P10. "
                'Put a separator between them, as in "{machine}_*.csv"'
            )
        return path if is_url(path) else os.path.expanduser(path)  # noqa: PTH111

    def relative_to(self, folder: Path) -> Self:
        """The source with a relative `path` starting at this folder."""
        if is_url(self.path):
            return self
        return self.model_copy(update={"path": (folder / self.path).as_posix()})

    def for_one_run(self) -> Self:
        """A copy that lists an object store once for all machines, and so misses later files."""
        source = self.model_copy()
        source._listings = {}
        return source

    def _pull(
        self, machine: str, start: datetime | None, end: datetime | None, credentials: Credentials
    ) -> "pd.DataFrame":
        from cpdflow.sources.batches import pull_own, pull_shared

        files = self._files(machine, credentials)
        path = self.path.replace(MACHINE, machine)
        if not files:
            raise InputError(
                f"{path}: there is no such file. Check the path and the machine's name."
            )
        if MACHINE in self.path:
            return pull_own(files, Path(path).name, self._options(machine), start)
        return pull_shared(files, Path(path).name, self._options(machine))

    def _has_new(self, machine: str, after: datetime | None, credentials: Credentials) -> bool:
        """A file that has not arrived, or has no rows yet, is no error to someone who waits."""
        from cpdflow.reading.table import NoRowsError

        if not self._files(machine, credentials):
            return False
        try:
            return super()._has_new(machine, after, credentials)
        except NoRowsError:
            return False

    def _version(self, machine: str, credentials: Credentials) -> str | None:
        files = self._files(machine, credentials)
        if not files or not all(file.stamp for file in files):
            return None
        listing = repr([(file.path, file.size, file.stamp) for file in files])
        return hashlib.sha256(listing.encode()).hexdigest()[:32]

    def _discover(self, credentials: Credentials) -> list[str]:
        files = self._matches("*", credentials)
        if MACHINE not in self.path:
            from cpdflow.sources.batches import shared_machines

            return shared_machines(files, self.path, self._options(None))
        pattern = _glob_pattern(self.path, "[^/]+?")
        return [
            match["machine"]
            for file in files
            if (match := pattern.search(Path(file.path).as_posix()))
        ]

    def _files(self, machine: str, credentials: Credentials) -> list[File]:
        if MACHINE in self.path and (not machine.strip(".") or re.search(r"[/\\\0]|::", machine)):
            raise InputError(
                f"The machine's name {machine!r} cannot be part of a path. Rename the machine, "
                "or give it a source whose path has no {machine}."
            )
        if self._listings is not None and _AMONG_OTHERS.match(self.path):
            # One machine's files cost as long a listing as all of them, so they share one.
            own = _glob_pattern(self.path, re.escape(machine))
            files = self._matches("*", credentials)
            return [file for file in files if machine in file.path and own.search(file.path)]
        return self._matches(glob.escape(machine), credentials)

    def _matches(self, machine_pattern: str, credentials: Credentials) -> list[File]:
        pattern = self.path.replace("[", "[[]").replace(MACHINE, machine_pattern)
        if not is_url(pattern):
            return find_files(pattern)
        listings = {} if self._listings is None else self._listings
        if pattern not in listings:
            # Machines take their turns, so only the last listing is asked for again.
            listings.clear()
            listings[pattern] = find_files(pattern, storage_options(pattern, credentials))
        return listings[pattern]


def _glob_pattern(path: str, machine: str) -> re.Pattern[str]:
    """Finds the machine in a file's path, which a file system may spell with another beginning."""
    first = min(path.index(mark) for mark in (MACHINE, "*", "?") if mark in path)
    tail = path[path.rfind("/", 0, first) + 1 :]
    pieces = re.split(r"(\{machine\}|\*\*/|\*|\?)", tail)
    parts = [_WILDCARDS.get(piece, re.escape(piece)) for piece in pieces]
    pattern = "".join(parts).replace(re.escape(MACHINE), f"(?P<machine>{machine})", 1)
    pattern = pattern.replace(re.escape(MACHINE), "(?P=machine)")
    folder = Path(path[: len(path) - len(tail)].rpartition("://")[2]).name
    anchor = re.escape(folder) + "/" if "**" in tail and folder not in ("", "..") else ""
    return re.compile(f"(?:^|/){anchor}{pattern}$")
