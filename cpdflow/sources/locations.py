"""The files that a path, a glob or a URL stands for."""

import errno
import glob
import os
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import IO, Any

from cpdflow.errors import InputError, UnreachableError
from cpdflow.reading import size_limits
from cpdflow.sources import object_store

# Office's lock files, and what is still being copied.
_UNFINISHED_STARTS, _UNFINISHED_ENDS = ("~$", "."), (".tmp", ".part", ".crdownload")
# How a network share fails.
_PASSING_FAULTS = (errno.EIO, errno.EBUSY, errno.ESTALE, errno.EHOSTDOWN, errno.EHOSTUNREACH)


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

    @classmethod
    def in_system(cls, system: Any, path: str, details: Mapping[str, Any]) -> "File":
        """The file that an fsspec file system describes with these details."""
        return cls(path, details.get("size") or 0, _stamp(details), _modified(details), system)

    @property
    def name(self) -> str:
        """The last part of the path."""
        return Path(self.path).name

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """The file, opened to read bytes."""
        size_limits.check(self.path, self.size, size_limits.BYTES, "bytes")
        if self.system is not None:
            with object_store.opened(self.system, self.path) as file:
                yield file
            return
        try:
            with Path(self.path).open("rb") as file:
                yield file
        except (ConnectionError, TimeoutError):
            raise
        except OSError as error:
            failed = f"{self.path}: the file cannot be read ({error.strerror or error})."
            if error.errno in _PASSING_FAULTS:
                raise UnreachableError(f"{failed} Its disk may be busy or away.") from None
            raise InputError(
                f"{failed} Check its permissions, and that no other program has locked it."
            ) from None


def is_url(path: str) -> bool:
    """Whether a path names its protocol, like "s3://plant/pump.csv"."""
    return "://" in path


def find_files(pattern: str, storage_options: Mapping[str, Any] | None = None) -> list[File]:
    """The files that match a glob, sorted by path."""
    if is_url(pattern):
        files = remote_files(*object_store.file_system(pattern, storage_options or {}))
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


def remote_files(system: Any, pattern: str) -> list[File]:
    """The files of an fsspec file system that match a glob."""
    found = object_store.listing(system, pattern)
    return [File.in_system(system, path, details) for path, details in found.items()]


def _stamp(details: Mapping[str, Any]) -> str:
    """Every object store has its own word for a file's version."""
    keys = ("ETag", "etag", "generation", "mtime", "LastModified", "last_modified", "created")
    return next((str(details[key]) for key in keys if details.get(key)), "")


def _modified(details: Mapping[str, Any]) -> float:
    time = details.get("mtime") or details.get("LastModified") or details.get("last_modified")
    if isinstance(time, datetime):
        return time.timestamp()
    return float(time) if isinstance(time, int | float) else 0.0
