"""How a JSON service says that another page follows: by a link, a promise, or only a hint."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

# Names are compared in lower case, without punctuation or a namespace such as "@odata.".
_LINK = re.compile(r"next(?:page|records|results)?(?:link|url|uri|href)?")
_TOKEN = re.compile(
    r"(?:next|continuation|continue|resumption)(?:page|continuation|batch|start)?"
    r"(?:token|cursor|marker|offset|key|point|number|link|url|uri)?|lastevaluatedkey"
)
_MORE = re.compile(
    r"(?:(?:has|is)?more|hasnext)(?:pages?|results|data|items|records|rows|values)?(?:available)?"
    r"|(?:is)?truncated|exceededtransferlimit"
)
_LAST = re.compile(r"(?:is)?last(?:page)?|done|endofrecords")
_POSITION = re.compile(r"(?:end)?cursor|(?:page|paging|scroll)(?:token|state|id)|marker|bookmark")
_TOTAL = re.compile(r"count|numbermatched|total(?:count|size|items|records|results|elements|rows)?")
_PAGES = re.compile(r"(?:total|num)?pages|pagecount|lastpage")
_ABOUT_PAGING = re.compile(r"pag(?:e|ing|ination)|meta|link|cursor", re.IGNORECASE)

_QUOTED = r'"(?:\\.|[^"\\])*"'
_WEB_LINK = re.compile(rf'<([^>]*)>((?:{_QUOTED}|[^,"])*)')
_PARAMETER = re.compile(rf';\s*([^\s=;]+)\s*(?:=\s*({_QUOTED}|[^;"]*))?')


def header_link(header: str) -> str | None:
    """The next page by a Link header, as RFC 8288 defines it.

    >>> header_link('</1>; rel=first, </2,3>; title="a, <b>; rel=c"; REL="last Next"')
    '/2,3'
    """
    for target, rest in _WEB_LINK.findall(header):
        # Of a repeated parameter, the first counts.
        parameters = {name.lower(): value for name, value in _PARAMETER.findall(rest)[::-1]}
        if _is_next(parameters.get("rel")) and "anchor" not in parameters:
            return target.strip()
    return None


def body_link(body: Any, records: str | None) -> str | None:
    """The next page by a field that holds its address, or by a list of links."""
    for _, name, value in _envelope(body, records):
        if _LINK.fullmatch(name) and (link := address_in(value)):
            return link
        for entry in value if name in ("link", "links") and isinstance(value, list) else ():
            if isinstance(entry, dict) and _is_next(entry.get("rel") or entry.get("relation")):
                return entry.get("href") or entry.get("url") or entry.get("uri")
    return None


def address_in(value: Any) -> str | None:
    """A field's value if it is an address and not a cursor, or the address in a link object."""
    if isinstance(value, dict):
        return value.get("href") or value.get("url") or value.get("link")
    return value if isinstance(value, str) and ("/" in value or "?" in value) else None


def promise(body: Any, records: str | None, headers: Mapping[str, str]) -> str | None:
    """The field or header that says that more pages follow, if any does."""
    fields = [*_envelope(body, records), *_of_headers(headers)]
    if flags := _flags(fields):
        # Some services give a token for later news on the last page too.
        return next((path for path, more in flags if more), None)
    return next((path for path, name, value in fields if _TOKEN.fullmatch(name) and value), None)


def hint(body: Any, records: str | None, headers: Mapping[str, str], received: int) -> str | None:
    """A field or header that suggests more pages, though it may mean something else."""
    fields = [*_envelope(body, records), *_of_headers(headers)]
    for path, name, value in () if _flags(fields) else fields:
        number = int(value) if str(value).isdecimal() else 0
        if (
            (_TOTAL.fullmatch(name) and number > received)
            or (_PAGES.fullmatch(name) and number > 1)
            or (_POSITION.fullmatch(name) and value and isinstance(value, str))
        ):
            return path
    return None


def _flags(fields: list[tuple[str, str, Any]]) -> list[tuple[str, bool]]:
    """Each field that answers yes or no, and whether its answer means more pages."""
    flags = []
    for path, name, value in fields:
        if _MORE.fullmatch(name) and value is not None:
            flags.append((path, bool(value) and str(value).lower() not in ("false", "no", "0")))
        elif _LAST.fullmatch(name) and value is False:
            flags.append((path, True))
    return flags


def _envelope(body: Any, records: str | None, prefix: str = "") -> Iterator[tuple[str, str, Any]]:
    """Only around the list and in objects about paging: elsewhere "next" may be a service date."""
    for name, value in body.items() if isinstance(body, dict) else ():
        yield prefix + name, _plain(re.split("[.:@]", name)[-1]), value
        if _ABOUT_PAGING.search(name) or (records or "").startswith(f"{prefix}{name}."):
            yield from _envelope(value, records, f"{prefix}{name}.")


def _of_headers(headers: Mapping[str, str]) -> Iterator[tuple[str, str, Any]]:
    for name, value in headers.items():
        yield name, _plain(re.sub("(?i)^x-(?:ms-|pagination-|wp-)?", "", name)), value


def _plain(name: str) -> str:
    return re.sub("[^a-z]", "", name.lower())


def _is_next(relations: Any) -> bool:
    return "next" in re.split(r"""[\s"']+""", str(relations).lower())
