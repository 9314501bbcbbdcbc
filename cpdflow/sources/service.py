"""Requests to a JSON service, with retries. Secrets go to its own address and to no other."""

import base64
import json
import logging
import ssl
from datetime import UTC
from email.utils import parsedate_to_datetime
from pathlib import Path
from time import monotonic, sleep, time
from typing import Any, Self

import httpx

from cpdflow.errors import InputError, UnreachableError
from cpdflow.reading import size_limits
from cpdflow.sources.credentials import Credentials
from cpdflow.sources.page import Page

_PASSING_FAULTS = (408, 425, 429, 500, 502, 503, 504)
_LONGEST_WAIT = 300
_MOST_REDIRECTS = 10
_ADVICE = dict.fromkeys((401, 403), "Check the credentials of conn_id, and token_header.")
_ADVICE |= dict.fromkeys((400, 404, 422), "Check the url, the params and the machine's name.")


class HttpSession:
    """A session with the service at `url`, which may be a path on the Connection's host."""

    def __init__(
        self,
        url: str,
        credentials: Credentials,
        headers: dict[str, str],
        token_header: str | None,
        timeout: float,
        retries: int,
    ) -> None:
        self._home = _home(url, credentials)
        self._headers = headers | _secret_headers(credentials, token_header)
        self._credentials = credentials
        self._timeout = timeout
        self._retries = retries
        self._bytes = 0

    def __enter__(self) -> Self:
        self._client = httpx.Client(
            timeout=self._timeout,
            headers={"Accept": "application/json"},
            **transport_options(self._credentials),
        )
        logging.getLogger("httpx").addFilter(self._redact_log)
        return self

    def __exit__(self, *failure: object) -> None:
        logging.getLogger("httpx").removeFilter(self._redact_log)
        self._client.close()

    def get(self, address: str) -> Page:
        """The JSON at an address, after any redirects."""
        url = httpx.URL(address)
        if url.is_relative_url:
            url = httpx.URL(f"{str(self._home).rstrip('/')}/{address.lstrip('/')}")
        for _ in range(_MOST_REDIRECTS):
            response, content = self._with_retries(url)
            if not response.has_redirect_location:
                return Page(str(url), _shown(url), _json(url, response, content), response.headers)
            url = url.join(response.headers["Location"])
        raise InputError(f"{_shown(url)}: the service redirects without end. Check the url.")

    def _with_retries(self, url: httpx.URL) -> tuple[httpx.Response, bytes]:
        attempt = 0
        while True:
            wait = min(2.0**attempt, 60)
            attempt += 1
            try:
                response, content = self._fetch(url)
            except httpx.TimeoutException:
                fault = f"no answer within {self._timeout:g} s"
            except httpx.TransportError as error:
                if "CERTIFICATE_VERIFY_FAILED" in str(error):
                    raise InputError(
                        f"{_shown(url)}: the service's certificate is not trusted ({error}). Set "
                        "verify in the Connection's extra field to its authority's PEM file."
                    ) from None
                fault = f"no connection ({error})"
            else:
                if response.status_code not in _PASSING_FAULTS:
                    return response, content
                fault = f"the answer is {response.status_code} {response.reason_phrase}"
                wait = _retry_after(response, wait)
            if wait > _LONGEST_WAIT:
                raise UnreachableError(
                    f"{_shown(url)}: {fault}, and the service asks to wait {wait:.0f} s. "
                    "Run again later."
                )
            if attempt > self._retries:
                raise UnreachableError(
                    f"{_shown(url)}: {fault} on attempt {attempt}. "
                    "Check the service, or raise timeout or retries."
                )
            sleep(wait)

    def _fetch(self, url: httpx.URL) -> tuple[httpx.Response, bytes]:
        at_home = _origin(url) == _origin(self._home)
        if not at_home:
            self._client.cookies.clear()
        # httpx times each read apart, so a trickle of bytes would never time out.
        deadline = monotonic() + self._timeout
        blocks = []
        with self._client.stream("GET", url, headers=self._headers if at_home else {}) as response:
            for block in response.iter_bytes():
                blocks.append(block)
                self._bytes += len(block)
                size_limits.check(_shown(url), self._bytes, size_limits.BYTES, "bytes")
                if monotonic() > deadline:
                    raise httpx.ReadTimeout("too slow")
        return response, b"".join(blocks)

    def _redact_log(self, record: logging.LogRecord) -> bool:
        """httpx logs every URL, and a service may put the token into its links."""
        record.msg, record.args = self._credentials.redact(record.getMessage()), ()
        return True


def transport_options(credentials: Credentials) -> dict[str, Any]:
    """httpx's arguments for a Connection's `verify`, `cert` and `proxy`, as in Airflow's hooks."""
    extra = credentials.extra
    options = {"proxy": extra["proxy"]} if extra.get("proxy") else {}
    verify, cert = extra.get("verify", extra.get("verify_ssl", True)), extra.get("cert")
    verify = {"true": True, "false": False}.get(str(verify).lower(), verify)
    if verify is True and not cert:
        return options
    try:
        if isinstance(verify, str):
            context = ssl.create_default_context(
                **{"capath" if Path(verify).is_dir() else "cafile": verify}  # type: ignore[arg-type]
            )
        else:
            context = httpx.create_ssl_context(verify=verify is not False)
        if cert:
            context.load_cert_chain(*([cert] if isinstance(cert, str) else cert))
    except OSError as error:
        raise InputError(
            f"The Connection's verify or cert cannot be loaded ({error.strerror}). "
            "Each names a PEM file on the worker."
        ) from None
    return options | {"verify": context}


def _home(url: str, credentials: Credentials) -> httpx.URL:
    """The one address that is trusted with the secrets: the Connection's, or else the url's."""
    given = httpx.URL(url)
    if not credentials.host:
        if given.is_relative_url:
            raise InputError(f"{url} has no host, and neither has its Connection. Give one a host.")
        return given.copy_with(raw_path=b"/")
    named = [
        word for word in (credentials.schema, credentials.conn_type) if word in ("http", "https")
    ]
    scheme = named[0] if given.is_relative_url and named else given.scheme or "https"
    home = httpx.URL(
        credentials.host if "://" in credentials.host else f"{scheme}://{credentials.host}"
    )
    if credentials.port is not None:
        home = home.copy_with(port=credentials.port)
    if given.is_absolute_url and _origin(given) != _origin(home):
        raise InputError(
            f"{_shown(given)} is not at {_shown(home)}, the address that the credentials are for. "
            "Correct one of them, or give only a path as url."
        )
    return home


def _secret_headers(credentials: Credentials, token_header: str | None) -> dict[str, str]:
    secret = credentials.password.strip()
    if not secret:
        return {}
    if token_header is None and credentials.login:
        pair = f"{credentials.login}:{credentials.password}"
        return {"Authorization": f"Basic {base64.b64encode(pair.encode()).decode()}"}
    if not (secret.isascii() and secret.isprintable()):
        raise InputError("The token holds a character that a header cannot carry. Copy it again.")
    return {token_header: secret} if token_header else {"Authorization": f"Bearer {secret}"}


def _origin(url: httpx.URL) -> tuple[str, str, int | None]:
    return url.scheme, url.host, url.port


def _shown(url: httpx.URL) -> str:
    return f"{url.scheme}://{url.netloc.decode()}{url.path}"


def _retry_after(response: httpx.Response, default: float) -> float:
    """Retry-After is a number of seconds or a date."""
    text = response.headers.get("Retry-After", "").strip()
    if text.replace(".", "", 1).isdecimal():
        return float(text)
    try:
        then = parsedate_to_datetime(text)
    except ValueError:
        return default
    return max(then.replace(tzinfo=then.tzinfo or UTC).timestamp() - time(), 0)


def _json(url: httpx.URL, response: httpx.Response, content: bytes) -> Any:
    if not response.is_success:
        advice = _ADVICE.get(response.status_code, "Check the service.")
        status = f"{response.status_code} {response.reason_phrase}"
        raise InputError(f"{_shown(url)}: the answer is {status}. {advice}")
    if response.status_code == httpx.codes.NO_CONTENT:
        return []
    try:
        return json.loads(content)
    except (ValueError, RecursionError):
        kind = response.headers.get("Content-Type", "of no stated type")
        raise InputError(
            f"{_shown(url)}: the answer ({kind}) is not JSON. Check the url and the credentials; "
            "a login page looks like this."
        ) from None
