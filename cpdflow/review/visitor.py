"""What the app must know of whoever is asking. Its host, Airflow or `serve`, finds that out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

from fastapi import Depends, HTTPException, Request

from cpdflow.fleet.config import Fleet

if TYPE_CHECKING:
    from cpdflow.fleet import Runner

# A form cannot set a header, and a script of another origin cannot without the server's consent.
WRITE_HEADER = "X-Cpdflow-Review"


@dataclass(frozen=True)
class Visitor:
    """Somebody who has logged in.

    Attributes:
        name: what their verdicts are stored under.
        fleets: gives those that they may read.
        refusal: why they may not give verdicts on a fleet, or "" if they may.
        open: opens a fleet.
        public: the host and port under which a proxy shows the app, if one does.
    """

    name: str
    fleets: Callable[[], Sequence[Fleet]]
    refusal: Callable[[Fleet], str]
    open: Callable[[Fleet], "Runner"]
    public: str = ""


def identify() -> Visitor:
    """The host replaces this. Left as it is, it lets nobody in."""
    raise HTTPException(401, "Log in first.")


Who = Annotated[Visitor, Depends(identify)]


def readable(who: Who, fleet: str | None = None) -> Fleet:
    """The named fleet, or the first. One that the user may not read is like one that is missing."""
    for each in who.fleets():
        if fleet in (None, each.name):
            return each
    raise HTTPException(403, "There is no such fleet among those that you may read.")


def writable(request: Request, who: Who, fleet: Annotated[Fleet, Depends(readable)]) -> Fleet:
    """The browser sends its cookie whichever page asks, so a write must prove its origin."""
    headers = request.headers
    if site := headers.get("Sec-Fetch-Site"):
        own = site == "same-origin"
    elif origin := headers.get("Origin"):  # over plain HTTP, browsers send only this
        own = urlsplit(origin).netloc in {headers.get("Host"), who.public} - {""}
    else:
        own = True
    if not own or WRITE_HEADER not in headers:
        raise HTTPException(
            403, f"A change must come from the app's own site, with the header {WRITE_HEADER}."
        )
    if refusal := who.refusal(fleet):
        raise HTTPException(403, refusal)
    return fleet


Readable = Annotated[Fleet, Depends(readable)]
Writable = Annotated[Fleet, Depends(writable)]
