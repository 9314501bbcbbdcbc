"""fsspec's file systems: how to open one, and which of its failures may pass."""

import errno
import io
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

from cpdflow.errors import InputError, UnreachableError
from cpdflow.sources.credentials import Credentials, security_settings

# What each fsspec protocol calls a Connection's login and password.
_LOGINS = dict.fromkeys(("s3", "s3a"), ("key", "secret"))
_LOGINS |= dict.fromkeys(("abfs", "abfss", "az"), ("account_name", "account_key"))
_REFUSALS = (PermissionError, IsADirectoryError, NotADirectoryError, ValueError, TypeError)
_REFUSING_STATUSES = (400, 401, 403)
_log = logging.getLogger("cpdflow.sources")


def storage_options(url: str, credentials: Credentials) -> dict[str, Any]:
    """A Connection's fields as fsspec's options. `storage_options` in its extra field adds any."""
    protocol, extra = url.partition("://")[0], dict(credentials.extra)
    login, password = _LOGINS.get(protocol, ("username", "password"))
    options: dict[str, Any] = {login: credentials.login, password: credentials.password}
    options["endpoint_url"] = extra.get("endpoint_url", "")
    options["token"] = extra.get("aws_session_token") or extra.get("key_path", "")
    if protocol in ("s3", "s3a"):
        client = {name: extra.pop(name) for name in ("region_name", "verify") if name in extra}
        options |= {"client_kwargs": client, "config_kwargs": extra.pop("config_kwargs", None)}
    own = dict(extra.pop("storage_options", {}))
    for name in security_settings(extra):
        _log.warning(
            "The Connection's setting %r is not used for %s://. Give the file system's own "
            "option for it in storage_options, in the extra field.",
            name,
            protocol,
        )
    return {name: value for name, value in options.items() if value} | own


def file_system(url: str, options: Mapping[str, Any]) -> tuple[Any, str]:
    """The file system of a URL, and the path in it."""
    import fsspec

    try:
        system, path = fsspec.core.url_to_fs(url, **options)
    except (ImportError, ValueError) as error:
        raise InputError(
            f"{url.partition('://')[0]}:// paths cannot be opened ({error}). "
            "Install the protocol's fsspec package, such as s3fs, gcsfs or adlfs."
        ) from None
    return system, path


def listing(system: Any, pattern: str) -> dict[str, dict[str, Any]]:
    """The details of each file that matches a glob now."""
    # fsspec keeps listings for ever, and would open a file as it was when it was listed.
    system.invalidate_cache()
    with reaching(pattern, "listed"):
        found = system.glob(pattern, detail=True)
    system.invalidate_cache()
    return {path: details for path, details in found.items() if details["type"] != "directory"}


@contextmanager
def reaching(path: str, action: str) -> Iterator[None]:
    """Raise a refusal as an `InputError`, and any other failure as one that may pass.

    Each library has its own classes for a busy store, so it is the refusals that are listed.
    """
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        failed = f"{path} cannot be {action} ({getattr(error, 'strerror', None) or error})."
        status = getattr(error, "status_code", None) or getattr(error, "code", None)
        if (
            isinstance(error, _REFUSALS)
            or status in _REFUSING_STATUSES
            or getattr(error, "errno", None) == errno.EINVAL
            # A file that was listed and has gone is being replaced; a missing bucket stays so.
            or (isinstance(error, FileNotFoundError) and action != "read")
        ):
            raise InputError(f"{failed} Check the path and the credentials of conn_id.") from None
        raise UnreachableError(f"{failed} The store may be busy or down. Run again.") from None


@contextmanager
def opened(system: Any, path: str) -> Iterator[IO[bytes]]:
    """An object, opened to read bytes."""
    with reaching(path, "read"):
        download = _Download(system.open(path))
    try:
        with download.stream:
            yield io.BufferedReader(download)
    finally:
        # A parser takes an error of its stream for a damaged file.
        if download.failure is not None:
            with reaching(path, "read"):
                raise download.failure


class _Download(io.RawIOBase):
    """A stream that remembers its failure."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.stream = stream
        self.failure: Exception | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self.stream.seekable()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self.stream.seek(offset, whence)

    def tell(self) -> int:
        return self.stream.tell()

    def readall(self) -> bytes:
        return self._read(-1)

    def readinto(self, buffer: Any) -> int:
        data = self._read(len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def _read(self, size: int) -> bytes:
        if self.failure is None:
            try:
                return self.stream.read(size)
            except Exception as error:
                self.failure = error
        raise self.failure
