"""One answer of a JSON service: where its records are, and whether another page follows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from urllib.parse import urljoin

from cpdflow.errors import InputError
from cpdflow.reading.names import vocabulary

_USUAL_LINKS = ("next", "next_url", "nextLink", "@odata.nextLink", "links.next", "paging.next")
_SIGNS_OF_MORE = vocabulary(
    "next nexturl nextlink nextcursor nexttoken nextpage nextpageurl nextpagetoken "
    "hasmore hasnext hasnextpage"
)
_ABOUT_PAGING = re.compile(r"pag(?:e|ing|ination)|meta|links|cursor", re.IGNORECASE)
_REMARKS = vocabulary("errors warnings messages")


@dataclass(frozen=True)
class Page:
    """One answer.

    Attributes:
        url: its address, after any redirects.
        name: that address for a message.
        body: its JSON.
        next_link: the next page, by the Link header.
    """

    url: str
    name: str
    body: Any
    next_link: str | None

    def items(self, field: str | None, setting: str) -> list[Any]:
        """The list in `field`, or else the only list. An error asks for `setting`."""
        if isinstance(self.body, list):
            return self.body
        fields = self.body if isinstance(self.body, dict) else {}
        lists = [name for name, value in fields.items() if isinstance(value, list)]
        if field is None and len(lists) == 1 and lists[0].lower() not in _REMARKS:
            return fields[lists[0]]
        if field is not None and isinstance(found := field_in(fields, field), list):
            return found
        raise InputError(
            f"{self.name}: the answer has no {f'list {field!r}' if field else 'single list'}; its "
            f"fields are {list(fields)[:10]}. Set {setting} to the field that holds the list."
        )

    def link(self, field: str | None) -> str | None:
        """The next page's address: in `field` or else a usual one, or in the Link header."""
        links = [field_in(self.body, name) for name in ([field] if field else _USUAL_LINKS)]
        for link in (*links, self.next_link):
            if isinstance(link, str) and ("/" in link or "?" in link):
                return urljoin(self.url, link)
        return None

    def check_is_last(self, field: str | None) -> None:
        """Refuse to stop at a page that promises more. Its list is in `field`."""
        if sign := next(_signs_of_more(self.body, field or ""), None):
            raise InputError(
                f"{self.name}: {sign!r} in the answer says that there are more pages. "
                "Set next, cursor, page_param or offset_param to the service's way of paging."
            )


def field_in(body: Any, path: str) -> Any:
    """A field's value, or None. Dots lead into nested fields."""
    if not isinstance(body, dict):
        return None
    first, dot, rest = path.partition(".")
    return body.get(path) if path in body or not dot else field_in(body.get(first), rest)


def _signs_of_more(body: Any, field: str, prefix: str = "") -> Iterator[str]:
    """Only around the list and in objects about paging: elsewhere "next" may be a service date."""
    for name, value in body.items() if isinstance(body, dict) else ():
        if value and re.sub("[_-]", "", name.lower()) in _SIGNS_OF_MORE:
            yield prefix + name
        elif _ABOUT_PAGING.search(name) or field.startswith(f"{prefix}{name}."):
            yield from _signs_of_more(value, field, f"{prefix}{name}.")
