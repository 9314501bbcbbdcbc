"""Calls to sources: their credentials go in, and no secret comes out in an error."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from cpdflow.errors import InputError
from cpdflow.sources import Credentials

Secrets = Callable[[str], Credentials]


class SourceError(RuntimeError):
    """A source or the store's server failed for a reason other than bad input. Try again."""


class Access:
    """Looks each connection's credentials up once."""

    def __init__(self, secrets: Secrets | None) -> None:
        self._secrets = secrets or Credentials.from_environment
        self._known: dict[str, Credentials] = {}

    def credentials(self, conn_id: str) -> Credentials:
        if conn_id not in self._known:
            self._known[conn_id] = self._secrets(conn_id)
        return self._known[conn_id]

    def portable(self, conn_ids: Iterable[str]) -> Secrets:
        """These connections' credentials, or why there are none, for another process."""
        known: dict[str, Credentials | Exception] = {}
        for conn_id in conn_ids:
            try:
                with self.using(conn_id):
                    known[conn_id] = self.credentials(conn_id)
            except (InputError, SourceError) as error:
                known[conn_id] = error
        return partial(_look_up, known)

    @contextmanager
    def using(self, conn_id: str | None) -> Iterator[Credentials | None]:
        """The credentials for a block, whose errors are raised again without them."""
        credentials = None
        try:
            credentials = self.credentials(conn_id) if conn_id else None
            yield credentials
        except Exception as error:
            text = describe(error)
            text = credentials.redact(text) if credentials else text
            bad_input = isinstance(error, InputError) and not isinstance(error, ConnectionError)
            raise (InputError if bad_input else SourceError)(text) from None


def _look_up(known: Mapping[str, Credentials | Exception], conn_id: str) -> Credentials:
    if isinstance(found := known[conn_id], Exception):
        raise found
    return found


def describe(error: Exception) -> str:
    if isinstance(error, InputError | SourceError):
        return str(error)
    return f"{type(error).__name__}: {error}"
