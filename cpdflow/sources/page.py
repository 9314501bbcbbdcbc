"""One answer of a JSON service: where its records are, and whether another page follows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urljoin

from cpdflow.errors import InputError
from cpdflow.reading.names import vocabulary
from cpdflow.sources import paging

_HOW_TO_PAGE = "Set next, cursor, page_param or offset_param to the service's way of paging."
_REMARKS = vocabulary("errors warnings messages")


@dataclass(frozen=True)
class Page:
    """One answer.

    Attributes:
        url: its address, after any redirects.
        name: that address for a message.
        body: its JSON.
        headers: its headers, whose names match in any case.
    """

    url: str
    name: str
    body: Any
    headers: Mapping[str, str]

    def items(self, field: str | None, setting: str) -> list[Any]:
        """The list in `field`, or else the only list. An error asks for `setting`."""
        if isinstance(self.body, list):
            return self.body
        fields = self.body if isinstance(self.body, dict) else {}
        lists = [name for name, value in fields.items() if isinstance(value, list)]
        lists = [name for name in lists if name.lower() not in ("link", "links")] or lists
        if field is None and len(lists) == 1 and lists[0].lower() not in _REMARKS:
            return fields[lists[0]]
        if field is not None and isinstance(found := field_in(fields, field), list):
            return found
        raise InputError(
            f"{self.name}: the answer has no {f'list {field!r}' if field else 'single list'}; its "
            f"fields are {list(fields)[:10]}. Set {setting} to the field that holds the list."
        )

    def link(self, field: str | None, records: str | None) -> str | None:
        """The next page's address: in `field` or else a usual one, or in the Link header."""
        link = (
            paging.address_in(field_in(self.body, field))
            if field
            else paging.body_link(self.body, records)
        ) or paging.header_link(self.headers.get("Link", ""))
        return urljoin(self.url, link) if link else None

    def check_is_last(self, records: str | None) -> None:
        """Refuse to stop at a page that promises more. Its list is in `records`."""
        link = paging.body_link(self.body, records) or paging.header_link(
            self.headers.get("Link", "")
        )
        if sign := paging.promise(self.body, records, self.headers) or (link and "next"):
            raise InputError(
                f"{self.name}: {sign!r} in the answer says that there are more pages. "
                + _HOW_TO_PAGE
            )

    def doubt(self, records: str | None, received: int) -> str | None:
        """A note for an only page that may not be the whole answer."""
        sign = paging.hint(self.body, records, self.headers, received)
        return sign and (
            f"The service sent {received:,} records, and {sign!r} in its answer suggests that "
            f"there are more. {_HOW_TO_PAGE}"
        )


def field_in(body: Any, path: str) -> Any:
    """A field's value, or None. Dots lead into nested fields."""
    if not isinstance(body, dict):
        return None
    first, dot, rest = path.partition(".")
    return body.get(path) if path in body or not dot else field_in(body.get(first), rest)
