"""A Connection as the SQLAlchemy URL with which Airflow's hook for its type would connect.

Each function takes from `extra` what it passes on. Hooks keep settings of their own there, which a
driver would refuse, so the rest is left out: unless it concerns security, and then it is an error.
"""

import json
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from typing import Any

from sqlalchemy import URL

from cpdflow.errors import InputError
from cpdflow.reading.names import vocabulary
from cpdflow.sources.credentials import Credentials, security_settings

Extra = dict[str, Any]

_SCHEMES = {
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
    "mssql": "mssql+pymssql",
    "odbc": "mssql+pyodbc",
    "oracle": "oracle+oracledb",
}
_MYSQL_CLIENTS = {"mysql-connector-python": "mysql+mysqlconnector", "pymysql": "mysql+pymysql"}
_TLS_MODES = ("DISABLED", "PREFERRED", "REQUIRED", "VERIFY_CA", "VERIFY_IDENTITY")
_TLS_FILES = ("ca", "capath", "cert", "key", "cipher")
_USUAL = vocabulary(
    "sslmode sslcert sslkey sslrootcert options host driver connect_timeout service_name charset "
    "warehouse role"
)
_LIBPQ = vocabulary(
    "host hostaddr options connect_timeout application_name client_encoding service passfile "
    "channel_binding require_auth requirepeer target_session_attrs load_balance_hosts "
    "tcp_user_timeout"
)
_ORACLE = vocabulary(
    "wallet_location wallet_password ssl_server_cert_dn ssl_server_dn_match protocol expire_time"
)


def database_url(credentials: Credentials) -> URL:
    """The URL. It is an error if a security setting has no place in it."""
    if credentials.conn_type == "sqlite":
        return URL.create("sqlite", database=credentials.host or credentials.schema)
    prefix = f"extra__{credentials.conn_type}__"
    extra = {
        name.removeprefix(prefix): value
        for name, value in credentials.extra.items()
        if value not in (None, "")
    }
    url = URL.create(
        extra.pop("sqlalchemy_scheme", None) or _scheme(credentials.conn_type, extra),
        credentials.login or None,
        credentials.password or None,
        credentials.host or None,
        credentials.port,
        credentials.schema or None,
    )
    backend = "odbc" if credentials.conn_type == "odbc" else url.get_backend_name()
    url = _BACKENDS.get(backend, _other)(url, extra)
    url = _with(url, extra.pop("sqlalchemy_query", {}))
    if dropped := security_settings(extra):
        raise InputError(
            f"The Connection's setting {dropped[0]!r} cannot be passed to {url.drivername}, and it "
            "is not left out since it concerns security. Run under Airflow with the database's "
            'provider, or give the driver\'s own options in "sqlalchemy_query" in its place.'
        )
    return url


def requires_tls(url: URL) -> bool:
    """Whether a MySQL URL asks for an encrypted connection, and for no other."""
    asked = any(name.startswith("ssl_") and name != "ssl_disabled" for name in url.query)
    return asked and str(url.query.get("ssl_mode")).upper() not in _TLS_MODES[:2]


def _scheme(conn_type: str, extra: Extra) -> str:
    if conn_type != "mysql":
        return _SCHEMES.get(conn_type, conn_type)
    installed = "pymysql" if find_spec("pymysql") and not find_spec("MySQLdb") else ""
    return _MYSQL_CLIENTS.get(extra.pop("client", installed), "mysql+mysqldb")


def _postgresql(url: URL, extra: Extra) -> URL:
    families = [name for name in extra if name.startswith(("ssl", "gss", "krb", "keepalives"))]
    return _with(url, _taken(extra, [*_LIBPQ, *families]))


def _mysql(url: URL, extra: Extra) -> URL:
    url = _with(url, _taken(extra, ["charset", "unix_socket", "connect_timeout"]))
    mode, files = _mysql_tls(extra)
    query: Extra = {f"ssl_{name}": path for name, path in files.items()}
    if url.get_driver_name() == "mysqldb":
        return _with(url, query | ({"ssl_mode": mode} if mode else {}))
    if mode == "DISABLED":
        return _with(url, {"ssl_disabled": True})
    if mode.startswith("VERIFY") and not {"ca", "capath"} & files.keys():
        raise InputError(
            f'ssl_mode {mode} needs the authority\'s certificate. Add "ssl": {{"ca": "PATH"}} '
            "to the Connection's extra field."
        )
    if not files and mode in ("", "PREFERRED"):
        return url
    if url.get_driver_name() == "pymysql":
        # With an authority, PyMySQL always verifies the certificate.
        query["ssl_check_hostname"] = mode in ("", "VERIFY_IDENTITY")
    else:
        query["ssl_verify_cert"] = mode.startswith("VERIFY") or "ca" in files
        query |= {"ssl_verify_identity": True} if mode == "VERIFY_IDENTITY" else {}
    return _with(url, query)


def _mysql_tls(extra: Extra) -> tuple[str, Extra]:
    """The mode, or "", and the files, from the spelling of any of MySQL's three drivers."""
    nested = extra.pop("ssl", {})
    if isinstance(nested, str) and nested.lstrip().startswith("{"):
        nested = json.loads(nested)
    if isinstance(nested, dict):
        extra |= {f"ssl_{name}": value for name, value in nested.items()}
    implied = {
        "VERIFY_IDENTITY": extra.pop("ssl_verify_identity", extra.pop("ssl_check_hostname", False)),
        "VERIFY_CA": extra.pop("ssl_verify_cert", False),
        "REQUIRED": not isinstance(nested, dict) and nested,
        "DISABLED": extra.pop("ssl_disabled", False),
    }
    asked = (mode for mode, on in implied.items() if str(on).lower() not in ("false", "0"))
    mode = str(extra.pop("ssl_mode", None) or next(asked, "")).upper()
    if mode and mode not in _TLS_MODES:
        raise InputError(f"The Connection's ssl_mode must be one of {', '.join(_TLS_MODES)}.")
    return mode, {name: extra.pop(f"ssl_{name}") for name in _TLS_FILES if f"ssl_{name}" in extra}


def _oracle(url: URL, extra: Extra) -> URL:
    """SQLAlchemy takes a URL's database for a SID, and the hook takes the schema for a service."""
    sid, query = extra.pop("sid", None), _taken(extra, [*_ORACLE, "service_name"])
    if "dsn" in extra and not (url.host and (sid or "service_name" in query or url.database)):
        query.pop("service_name", None)
        return _with(url._replace(host=extra.pop("dsn"), port=None, database=None), query)
    if sid is None and url.database:
        query.setdefault("service_name", url.database)
    return _with(url._replace(database=sid), query)


def _snowflake(url: URL, extra: Extra) -> URL:
    account = ".".join(_taken(extra, ["account", "region"]).values()) or url.host
    database = "/".join(filter(None, [extra.pop("database", None), url.database]))
    query = _taken(extra, ["warehouse", "role", "authenticator", "token", "private_key_file"])
    if "private_key_file" in query and url.password:
        query["private_key_file_pwd"] = url.password
    return _with(url._replace(host=account, database=database or None), query)


def _odbc(url: URL, extra: Extra) -> URL:
    """ODBC takes any keyword, in one string."""
    server = f"{url.host},{url.port}" if url.host and url.port else url.host
    fields = {"SERVER": server, "DATABASE": url.database, "UID": url.username, "PWD": url.password}
    if url.get_backend_name() != "mssql":
        fields |= {"SERVER": url.host, "PORT": str(url.port or "")}
    pairs = _taken(extra, _keywords(extra)) | {name: text for name, text in fields.items() if text}
    string = ";".join(f"{name}={_braced(name, value)}" for name, value in pairs.items())
    return URL.create(url.drivername, query={"odbc_connect": string})


def _braced(name: str, value: Any) -> str:
    text = {True: "yes", False: "no"}[value] if isinstance(value, bool) else str(value)
    if name.lower() == "driver":
        return "{" + text.strip("{}") + "}"
    plain = text == text.strip() and not set(text) & set(";{}")
    return text if plain else "{" + text.replace("}", "}}") + "}"


def _mssql(url: URL, extra: Extra) -> URL:
    return _with(url, _taken(extra, _keywords(extra)))


def _other(url: URL, extra: Extra) -> URL:
    return _with(url, _taken(extra, _USUAL))


def _keywords(extra: Extra) -> list[str]:
    return [name for name in extra if name != "placeholder" and not isinstance(extra[name], dict)]


def _taken(extra: Extra, names: Iterable[str]) -> Extra:
    return {name: extra.pop(name) for name in names if name in extra}


def _with(url: URL, query: Extra) -> URL:
    return url.update_query_dict({name: str(value) for name, value in query.items()})


_BACKENDS: dict[str, Callable[[URL, Extra], URL]] = {
    "mariadb": _mysql,
    "mssql": _mssql,
    "mysql": _mysql,
    "odbc": _odbc,
    "oracle": _oracle,
    "postgresql": _postgresql,
    "snowflake": _snowflake,
}
