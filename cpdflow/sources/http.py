"""The "http" source: a service that answers with JSON records, a page at a time."""

import hashlib
import json
import logging
from collections.abc import Iterator
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Any, Literal, Self
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from pydantic import Field, model_validator

from cpdflow.errors import InputError
from cpdflow.reading import dates, size_limits
from cpdflow.sources.base import MACHINE, BaseSource, ends_after
from cpdflow.sources.credentials import Credentials, refuse_secrets
from cpdflow.sources.page import Page, field_in

if TYPE_CHECKING:
    import pandas as pd

    from cpdflow.sources.service import HttpSession

_log = logging.getLogger("cpdflow.sources")


class HttpSource(BaseSource):
    """Records from a JSON service.

    {machine}, {start} and {end} in `url` and `params` are filled in and escaped. `records`,
    `next`, `cursor` and `machines` name a field of the answer, with dots for nested ones.

    Its arguments are the keys that docs/sources.md describes.

    Examples:
        >>> source = HttpSource(url="https://example.com/{machine}", params={"from": "{start}"})
        >>> source.pull("pump")  # doctest: +SKIP
    """

    kind: Literal["http"] = "http"
    url: str = Field(min_length=1)
    params: dict[str, str | int] = Field(default_factory=dict)
    headers: dict[str, str] = Field(default_factory=dict)
    token_header: str | None = None
    records: str | None = None
    next: str | None = None
    cursor: str | None = None
    cursor_param: str = "cursor"
    page_param: str | None = None
    first_page: int = 1
    offset_param: str | None = None
    version_url: str | None = None
    machines_url: str | None = None
    machines: str | None = None
    machine_field: str = "name"
    timeout: float = Field(default=60, gt=0)
    retries: int = Field(default=4, ge=0)

    @model_validator(mode="after")
    def _check_http(self) -> Self:
        paging = (self.next, self.cursor, self.page_param, self.offset_param)
        if sum(setting is not None for setting in paging) > 1:
            raise InputError("set only one of next, cursor, page_param and offset_param")
        for url in filter(None, (self.url, self.version_url, self.machines_url)):
            refuse_secrets(url, self.params, self.headers)
            parts = urlsplit(url)
            if "{" in parts.netloc:
                raise InputError("{machine} may stand in a URL's path or query, not in its host")
        parts = urlsplit(self.url)
        if parts.scheme not in ("http", "https") and (parts.netloc or self.conn_id is None):
            raise InputError("url must begin with https:// or http://, or be a path with a conn_id")
        return self

    def _pull(
        self, machine: str, start: datetime | None, end: datetime | None, credentials: Credentials
    ) -> "pd.DataFrame":
        records: list[Any] = []
        notes: list[str] = []
        for page in self._readings(machine, start, end, credentials, notes):
            records += page
            size_limits.check(self._name(), len(records), size_limits.ROWS, "rows")
        frame = self._frame(records, machine, partial=bool(start or end))
        frame.attrs["notes"] = [*frame.attrs["notes"], *notes]
        return frame

    def _has_new(self, machine: str, after: datetime | None, credentials: Credentials) -> bool:
        pages = self._readings(machine, after, None, credentials, [])
        return any(ends_after(self._frame(page, machine, partial=True), after) for page in pages)

    def _version(self, machine: str, credentials: Credentials) -> str | None:
        if self.version_url is None:
            return None
        with self._service(credentials) as service:
            page = service.get(self._address(self.version_url, {}, {MACHINE: machine}))
        return hashlib.sha256(json.dumps(page.body, sort_keys=True).encode()).hexdigest()[:32]

    def _discover(self, credentials: Credentials) -> list[str]:
        if self.machines_url is None:
            raise InputError("To discover machines, set machines_url.")
        notes: list[str] = []
        with self._service(credentials) as service:
            pages = self._pages(service, self.machines_url, self.machines, "machines", notes)
            items = [item for page in pages for item in page]
        for note in notes:
            _log.warning("%s: %s", self.machines_url.partition("?")[0], note)
        names = [field_in(i, self.machine_field) if isinstance(i, dict) else i for i in items]
        if not all(isinstance(name, str | int) for name in names):
            raise InputError(
                f"{self._name()}: a machine has no field {self.machine_field!r}. "
                "Set machine_field to the field that holds its name."
            )
        return [str(name) for name in names]

    def _frame(self, records: list[Any], machine: str, *, partial: bool) -> "pd.DataFrame":
        from cpdflow.reading.formats.json_records import from_records
        from cpdflow.reading.parts import read_batch

        own = MACHINE in f"{self.url} {self.params}"
        table = from_records(records, self._name())
        return read_batch(table, self._options(machine), own=own, partial=partial)

    def _name(self) -> str:
        return self.url.partition("?")[0]

    def _service(self, credentials: Credentials) -> "HttpSession":
        from cpdflow.sources.service import HttpSession

        return HttpSession(
            self.url, credentials, self.headers, self.token_header, self.timeout, self.retries
        )

    def _readings(
        self,
        machine: str,
        start: datetime | None,
        end: datetime | None,
        credentials: Credentials,
        notes: list[str],
    ) -> Iterator[list[Any]]:
        values = {MACHINE: machine, "{start}": self._written(start), "{end}": self._written(end)}
        url = self._address(self.url, self.params, values)
        with self._service(credentials) as service:
            yield from self._pages(service, url, self.records, "records", notes)

    def _written(self, time: datetime | None) -> str:
        """A time as the service is asked for it: like its own times, by `time_format`."""
        if time is None:
            return ""
        if self.time_format in dates.MICROSECONDS:
            return str(int(time.timestamp() * 1e6 / dates.MICROSECONDS[self.time_format]))
        if "%" in str(self.time_format):
            zone = dates.find_zone(self.timezone or "UTC")
            return time.astimezone(zone).strftime(str(self.time_format))
        return time.astimezone(UTC).isoformat().replace("+00:00", "Z")

    def _address(self, url: str, params: dict[str, Any], values: dict[str, str]) -> str:
        """The URL with its values filled in. A parameter for an open end is left out."""
        parts = urlsplit(url)
        if MACHINE in parts.path and not values[MACHINE].strip("."):
            raise InputError(f"{values[MACHINE]!r} cannot be part of a URL. Rename the machine.")
        open_ends = {"{start}": self._written(datetime(1970, 1, 2, tzinfo=UTC))}
        open_ends["{end}"] = self._written(datetime(2100, 1, 1, tzinfo=UTC))
        known = {name: value or open_ends.get(name, "") for name, value in values.items()}
        query = [
            (name, _filled(str(value), known))
            for name, value in [*parse_qsl(parts.query, keep_blank_values=True), *params.items()]
            if values.get(str(value)) != ""
        ]
        path = _filled(parts.path, {name: quote(value, safe="") for name, value in known.items()})
        return parts._replace(path=path, query=urlencode(query)).geturl()

    def _pages(
        self, service: "HttpSession", first: str, field: str | None, setting: str, notes: list[str]
    ) -> Iterator[list[Any]]:
        """Each page's list. A doubt that they were all is added to `notes`."""
        url: str | None = first
        if self.page_param is not None:
            url = _with_param(first, self.page_param, self.first_page)
        asked: set[str] = set()
        count, previous = 0, None
        while url is not None:
            asked.add(url)
            size_limits.check(self._name(), len(asked), size_limits.PAGES, "pages")
            page = service.get(url)
            items = page.items(field, setting)
            if items and items == previous:
                # The list of machines may well not be paged as the readings are.
                if setting == "machines":
                    return
                raise _stuck(page)
            yield items
            count, previous = count + len(items), items
            url = self._following(page, field, first, len(asked), count, bool(items))
            # Numbered pages end at an empty one, whatever it says. Others may be empty on the way.
            if url is None and not (self.page_param or self.offset_param):
                page.check_is_last(field)
                if len(asked) == 1 and items and (doubt := page.doubt(field, count)):
                    notes.append(doubt)
            if url in asked:
                if items:
                    raise _stuck(page)
                return

    def _following(
        self, page: Page, field: str | None, first: str, pages: int, count: int, more: bool
    ) -> str | None:
        if self.page_param is not None:
            return _with_param(first, self.page_param, self.first_page + pages) if more else None
        if self.offset_param is not None:
            return _with_param(first, self.offset_param, count) if more else None
        if self.cursor is not None:
            cursor = field_in(page.body, self.cursor)
            return None if cursor in (None, "") else _with_param(first, self.cursor_param, cursor)
        return page.link(self.next, field)


def _filled(template: str, values: dict[str, str]) -> str:
    """The machine comes last, so that nothing in its name is taken for a placeholder."""
    for name in sorted(values, key=lambda name: name == MACHINE):
        template = template.replace(name, values[name])
    return template


def _with_param(url: str, name: str, value: object) -> str:
    parts = urlsplit(url)
    query = [pair for pair in parse_qsl(parts.query, keep_blank_values=True) if pair[0] != name]
    return parts._replace(query=urlencode([*query, (name, value)])).geturl()


def _stuck(page: Page) -> InputError:
    return InputError(
        f"{page.name}: the service gives the same page again. "
        "Check next, cursor, cursor_param, page_param or offset_param."
    )
