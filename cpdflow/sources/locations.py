"""The files that a path, a glob or a URL stands for."""

import glob
import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO, Any

from cpdflow.errors import InputError
from cpdflow.sources import limits

# Office's lock files, and what is still being copied.
_UNFINISHED_STARTS, _UNFINISHED_ENDS = ("~$", "."), (".tmp", ".part", ".crdownload")


@dataclass(frozen=True)
class File:
    """A file on the local disk, or in an fsspec file system.

    `stamp` changes when the file does. `modified` is a Unix time, or 0 where it is not known.
    """

    path: str
    size: int
    stamp: str
    modified: float = 0.0
    system: Any = None

    @property
    def name(self) -> str:
        """The last part of the path."""
        return Path(self.path).name

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The file, opened to read bytes."""
        limits.check(self.path, self.size, limits.BYTES, "bytes")
        try:
            with self.system.open(self.path) if self.system else Path(self.path).open("rb") as file:
                yield file
        except (ConnectionError, TimeoutError):
            raise
        except OSError as error:
            raise InputError(
                f"{self.path}: the file cannot be read ({error.strerror or error}). "
                "Check its permissions, and that no other program has locked it."
            ) from None


def is_url(path: str) -> bool:
    """Whether a path names its protocol, like "s3://plant/pump.csv"."""
    return "://" in path


def find_files(pattern: str, storage_options: Mapping[str, Any] | None = None) -> list[File]:
    """The files that match a glob, sorted by path."""
    if is_url(pattern):
        files = _remote_files(pattern, storage_options or {})
    else:
        paths = glob.glob(pattern, recursive=True)  # noqa: PTH207
        files = [file for file in map(_local_file, paths) if file]
    if "*" in pattern.rpartition("/")[2]:
        files = [file for file in files if not file.name.startswith(_UNFINISHED_STARTS)]
        files = [file for file in files if not file.name.endswith(_UNFINISHED_ENDS)]
    return sorted(files, key=lambda file: file.path)


def _local_file(path: str) -> File | None:
    """The file at exactly this path, which may be a pipe, or None."""
    try:
        status = Path(path).stat()
    except (OSError, ValueError):
        return None
    if stat.S_ISDIR(status.st_mode):
        return None
    return File(path, status.st_size, str(status.st_mtime_ns), status.st_mtime)


def given_files(path: str | os.PathLike[str]) -> list[File]:
    """The files that a user means. A real name is never taken for a glob, like "pump[1].csv"."""
    text = os.fspath(path)
    if not is_url(text):
        text = os.path.expanduser(text)  # noqa: PTH111
        if file := _local_file(text):
            return [file]
        if os.path.isdir(text):  # noqa: PTH112
            example = Path(text) / "*.csv"
            raise InputError(f'{text} is a folder. Give a file, or a glob such as "{example}".')
    if files := find_files(text.replace("[", "[[]")) or find_files(text):
        return files
    fault = "no file matches this pattern" if "*" in text else "there is no such file"
    raise InputError(f"{text}: {fault}. Check the path.")


def _remote_files(pattern: str, storage_options: Mapping[str, Any]) -> list[File]:
    import fsspec

    protocol = pattern.partition("://")[0]
    try:
        system, path = fsspec.core.url_to_fs(pattern, **storage_options)
    except (ImportError, ValueError) as error:
        raise InputError(
            f"{protocol}:// paths cannot be opened ({error}). "
            "Install the protocol's fsspec package, such as s3fs, gcsfs or adlfs."
        ) from None
    # A process that lives for days must see the files that arrive meanwhile.
    system.invalidate_cache()
    return [
        File(name, details.get("size") or 0, _stamp(details), _modified(details), system)
        for name, details in system.glob(path, detail=True).items()
        if details["type"] != "directory"
    ]


def _stamp(details: Mapping[str, Any]) -> str:
    """Every object store has its own word for a file's version."""
    keys = ("ETag", "etag", "generation", "mtime", "LastModified", "last_modified", "created")
    return next((str(details[key]) for key in keys if details.get(key)), "")


def _modified(details: Mapping[str, Any]) -> float:
    time = details.get("mtime") or details.get("LastModified") or details.get("last_modified")
    if isinstance(time, datetime):
        return time.timestamp()
    return float(time) if isinstance(time, int | float) else 0.0
