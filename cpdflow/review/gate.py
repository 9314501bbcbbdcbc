"""Who gets into `cpdflow serve`: a caller with a token, who uses one of the app's own addresses."""

import ipaddress
import re
import secrets
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from fastapi import HTTPException, Request
from fastapi.responses import RedirectResponse, Response

from cpdflow.errors import InputError
from cpdflow.review.routes import HEADERS, explain

_USER = re.compile(r"(\S.*?)\s+([A-Za-z0-9_~.-]{20,})")


def is_local(host: str) -> bool:
    """Whether only this computer can reach that address."""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_exposure(host: str, url: str | None, users: Path | None) -> None:
    """Other computers may come in only by a known address, and as known users."""
    if url is not None and not re.fullmatch(r"https?://[^\s/@?#]+(/[^\s?#]*)?", url):
        raise InputError(f"--url must be an address such as https://review.example, not {url!r}.")
    if (url or not is_local(host)) and users is None:
        raise InputError(
            f"Other computers could reach {url or host}, so the app needs --users FILE, with a "
            "name and a token on each line. Or leave out --host and --url."
        )
    if not is_local(host) and url is None:
        raise InputError(f"With --host {host}, give the address that people will type as --url.")


def read_users(path: Path) -> dict[str, str]:
    """Each token's owner."""
    try:
        lines = path.read_text("utf-8-sig").splitlines()
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read as a list of users ({error}).") from None
    users: dict[str, str] = {}
    for number, line in enumerate(map(str.strip, lines), start=1):
        if not line or line.startswith("#"):
            continue
        if not (match := _USER.fullmatch(line)) or match[2] in users:
            raise InputError(
                f"{path}, line {number}: write a name, a space, and a token of its own with at "
                "least 20 letters and digits."
            )
        users[match[2]] = match[1]
    if not users:
        raise InputError(f"{path} names no user.")
    return users


@dataclass(frozen=True)
class Gate:
    """Middleware, so that it also stands before addresses that do not exist.

    Attributes:
        users: each token's owner.
        port: the one that the server listens on.
        host: the address that it listens on, as in a URL.
        url: the address under which other computers know it, if they do.
    """

    users: Mapping[str, str]
    host: str
    port: int
    url: str = ""

    @property
    def public(self) -> str:
        return urlsplit(self.url).netloc.lower()

    @property
    def cookie(self) -> str:
        """Browsers share a host's cookies between its ports."""
        return f"cpdflow-{self.port}"

    async def __call__(
        self, request: Request, onward: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        headers, given = request.headers, request.query_params.get("token")
        # Another site can have its name lead to this computer, but cannot hide that name.
        own = {f"{name}:{self.port}".removesuffix(":80") for name in (self.host, "localhost")}
        own |= {self.public} - {""}
        origin = headers.get("Origin")
        if headers.get("Host", "").lower() not in own or (
            origin is not None and origin.lower().partition("://")[2] not in own
        ):
            return explain(request, HTTPException(403, "The app is not known by this address."))
        bearer = headers.get("Authorization", "").partition("Bearer ")[2]
        token = given or bearer or request.cookies.get(self.cookie, "")
        if (name := self._owner(token)) is None:
            return explain(request, HTTPException(401, "This needs the app's token."))
        if given and request.method == "GET" and "text/html" in headers.get("Accept", ""):
            return self._remembered(request, given)
        request.state.user = name
        return await onward(request)

    def _owner(self, token: str) -> str | None:
        offered = token.encode(errors="replace")
        same = (n for own, n in self.users.items() if secrets.compare_digest(own.encode(), offered))
        return next(same, None)

    def _remembered(self, request: Request, token: str) -> Response:
        """Move the token into a cookie, and so out of the address bar."""
        rest = [pair for pair in request.query_params.multi_items() if pair[0] != "token"]
        page = "./" + request.url.path.rpartition("/")[2] + (f"?{urlencode(rest)}" if rest else "")
        response = RedirectResponse(page, 303, HEADERS)
        secure = self.url.startswith("https") and request.headers["Host"].lower() == self.public
        response.set_cookie(self.cookie, token, httponly=True, samesite="lax", secure=secure)
        return response
