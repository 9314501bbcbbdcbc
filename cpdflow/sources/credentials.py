"""The secrets of a source, kept apart from its settings."""

import base64
import json
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl, quote, quote_plus, unquote, urlsplit

from cpdflow.errors import InputError
from cpdflow.reading.names import vocabulary, words

if TYPE_CHECKING:
    from sqlalchemy import URL, Engine

# Hiding too much from a message does no harm, but refusing a setting takes a whole word.
_MAYBE_SECRET = re.compile(
    r"pass|pwd|secret|token|key|auth|sig|credential|cookie|connection", re.IGNORECASE
)
_SECRET_WORDS = vocabulary(
    "password passwd pwd secret token apikey authorization cookie sig signature auth"
)
_SECURITY = re.compile(
    r"ssl|tls|encrypt|cert|verify|trust|wallet|kerberos|krb|gss|auth|private_key|host_key|"
    r"role_arn|impersonat|^iam$",
    re.IGNORECASE,
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Credentials:
    """Where to connect and as whom: the fields of an Airflow Connection. Its repr shows none.

    Attributes:
        conn_type: such as "postgres" or "https".
        host: the server's name.
        port: None for the usual one.
        schema: for a database, its name.
        login: a user, or an object store's key.
        password: a password, token or secret.
        extra: further options, which docs/sources.md lists.
        hook_engine: asks Airflow's hook for a database's engine, and gives None if there is no
            hook.

    Examples:
        >>> "hunter2" in repr(Credentials(login="reader", password="hunter2"))
        False
    """

    conn_type: str = ""
    host: str = ""
    port: int | None = None
    schema: str = ""
    login: str = ""
    password: str = ""
    extra: Mapping[str, Any] = field(default_factory=dict)
    hook_engine: "Callable[[], Engine | None] | None" = field(default=None, compare=False)

    def __repr__(self) -> str:
        return "Credentials(***)"

    @classmethod
    def from_connection(cls, connection: Any) -> "Credentials":
        """The credentials in an Airflow Connection."""
        names = ("conn_type", "host", "port", "schema", "login", "password", "extra")
        try:
            return cls._from_fields({name: getattr(connection, name, None) for name in names})
        except (ValueError, TypeError):
            pass
        raise InputError(
            "The Connection's extra field is not a JSON object. Correct it in Airflow."
        )

    @classmethod
    def from_environment(cls, conn_id: str) -> "Credentials":
        """The credentials in CPDFLOW_CONN_<ID> or AIRFLOW_CONN_<ID>, as a URI or as JSON."""
        suffixes = dict.fromkeys([re.sub(r"\W", "_", conn_id).upper(), conn_id.upper()])
        names = [f"{tool}_CONN_{suffix}" for tool in ("CPDFLOW", "AIRFLOW") for suffix in suffixes]
        name = next((name for name in names if os.environ.get(name)), None)
        if name is None:
            raise InputError(
                f"There are no credentials for conn_id {conn_id!r}. Set the environment variable "
                f"{names[0]} to a URI such as postgresql://user:password@host/database."
            )
        text = os.environ[name].strip()
        try:
            return cls._from_fields(json.loads(text) if text[:1] == "{" else _uri_fields(text))
        except (ValueError, TypeError):
            pass
        # Raised out here, since the parser's own error would quote the secret.
        raise InputError(
            f"{name} is neither a URI nor a JSON object. "
            "In a URI, write @, / and # in a password as %40, %2F and %23."
        )

    @classmethod
    def _from_fields(cls, fields: Mapping[str, Any]) -> "Credentials":
        names = ("conn_type", "host", "schema", "login", "password")
        texts: dict[str, Any] = {name: str(fields.get(name) or "") for name in names}
        extra = fields.get("extra") or {}
        return cls(
            port=int(fields["port"]) if fields.get("port") else None,
            extra=dict(json.loads(extra) if isinstance(extra, str) else extra),
            **texts,
        )

    def database_url(self) -> "URL":
        """The SQLAlchemy URL. It hides the password when it is printed."""
        from cpdflow.sources.drivers import database_url

        return database_url(self)

    def redact(self, text: str) -> str:
        """The text with every secret, in the forms that it travels in, replaced by ***."""
        secrets = {self.password, *_secrets_in(self.extra)} - {""}
        forms = {form for secret in secrets for form in _forms(secret)}
        if self.password:
            forms.add(base64.b64encode(f"{self.login}:{self.password}".encode()).decode())
        for form in sorted(forms, key=len, reverse=True):
            text = text.replace(form, "***")
        return text


def security_settings(extra: Mapping[str, Any]) -> list[str]:
    """The names of the settings that are in force and concern security."""
    names = []
    for name, value in extra.items():
        if value and str(value).lower() != "false" and _SECURITY.search(name):
            names.append(name)
        elif isinstance(value, Mapping):
            names += security_settings(value)
    return names


def refuse_secrets(url: str, *fields: dict[str, Any]) -> None:
    """Settings are stored and shown, so a password belongs in the credentials."""
    parts = urlsplit(url)
    names = [name for name, _ in parse_qsl(parts.query.replace(";", "&"))]
    names += [name for mapping in fields for name in mapping]
    if parts.password or any(map(_names_secret, names)):
        raise InputError(
            "a password or key does not belong in the settings. Set conn_id, and keep the secret "
            "in that Airflow Connection or in the environment variable CPDFLOW_CONN_<CONN_ID>"
        )


def _names_secret(name: str) -> bool:
    found = words(name)
    return not _SECRET_WORDS.isdisjoint(found) or found[-2:] in (("api", "key"), ("access", "key"))


def _uri_fields(uri: str) -> dict[str, Any]:
    """Airflow's URI form, in which "http://https://host" gives the host its own protocol."""
    conn_type, separator, rest = uri.partition("://")
    inner = re.match(r"(\w+://)", rest)
    parts = urlsplit("//" + rest.removeprefix(inner[1] if inner else ""))
    if not separator or parts.fragment or "@" in parts.path:
        raise ValueError
    host = re.sub(r":\d*$", "", parts.netloc.rpartition("@")[2]).strip("[]")
    extra = dict(parse_qsl(parts.query))
    return {
        "conn_type": conn_type.replace("-", "_"),
        "host": (inner[1] if inner else "") + unquote(host),
        "port": parts.port,
        "schema": unquote(parts.path[1:]),
        "login": unquote(parts.username or ""),
        "password": unquote(parts.password or ""),
        "extra": extra.get("__extra__", extra),
    }


def _secrets_in(fields: Mapping[str, Any]) -> Iterator[str]:
    for name, value in fields.items():
        if isinstance(value, Mapping):
            yield from _secrets_in(value)
        elif isinstance(value, str) and _MAYBE_SECRET.search(name):
            yield value


def _forms(secret: str) -> set[str]:
    quoted = {quote(secret), quote(secret, safe=""), quote_plus(secret)}
    return {
        secret,
        repr(secret)[1:-1],
        repr(secret.encode())[2:-1],
        json.dumps(secret)[1:-1],
        *quoted,
    }
