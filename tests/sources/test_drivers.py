import pytest

from cpdflow.errors import InputError
from cpdflow.sources import Credentials


def arguments(conn_type, schema="plant", password="p;w}d", **extra):
    """What SQLAlchemy would hand to the driver."""
    url = url_of(conn_type, schema, password, **extra)
    dialect = url.get_dialect()
    return dialect(dbapi=dialect.import_dbapi()).create_connect_args(url)[1]


def url_of(conn_type, schema="plant", password="p;w}d", **extra):
    fields = {"host": "db", "port": 1521, "login": "me", "password": password, "schema": schema}
    return Credentials(conn_type=conn_type, extra=extra, **fields).database_url()


@pytest.mark.parametrize(
    ("extra", "address"),
    [
        ({"service_name": "XE"}, "(SERVICE_NAME=XE)"),
        ({"sid": "ORCL"}, "(SID=ORCL)"),
        ({}, "(SERVICE_NAME=plant)"),
        ({"schema": "", "dsn": "historian_high"}, "historian_high"),
    ],
)
def test_oracle_finds_its_service(extra, address):
    assert address in arguments("oracle", **extra)["dsn"]


def test_postgresql_gets_every_setting_of_libpq():
    extra = {"sslmode": "verify-full", "sslcrl": "/crl", "channel_binding": "require"}
    assert arguments("postgres", cursor="dictcursor", iam=False, **extra).items() >= extra.items()


def test_mysqlclient_gets_the_mode_and_the_files():
    url = url_of("mysql", client="mysqlclient", ssl={"ca": "/ca"}, ssl_mode="VERIFY_CA")
    assert url.drivername == "mysql+mysqldb"
    assert url.query == {"ssl_ca": "/ca", "ssl_mode": "VERIFY_CA"}


def test_snowflakes_account_is_its_host():
    extra = {"account": "xy123", "region": "eu-west-1", "database": "ops", "warehouse": "small"}
    url = url_of("snowflake", insecure_mode=False, private_key_content="", **extra)
    assert (url.host, url.database) == ("xy123.eu-west-1", "ops/plant")
    assert url.query == {"warehouse": "small"}


def test_odbc_gets_one_string_with_every_keyword():
    url = url_of("odbc", Driver="ODBC Driver 18 for SQL Server", Encrypt=True)
    assert url.drivername == "mssql+pyodbc"
    assert url.query["odbc_connect"] == (
        "Driver={ODBC Driver 18 for SQL Server};Encrypt=yes;SERVER=db,1521;DATABASE=plant;"
        "UID=me;PWD={p;w}}d}"
    )


@pytest.mark.parametrize(
    ("conn_type", "extra", "named"),
    [
        ("mysql", {"sslmode": "require"}, "sslmode"),
        ("mysql", {"ssl": {"crl": "/crl"}}, "ssl_crl"),
        ("mysql", {"ssl_mode": "STRICT"}, "ssl_mode"),
        ("mysql", {"ssl_mode": "VERIFY_CA", "client": "pymysql"}, "needs the authority"),
        ("postgres", {"iam": True}, "iam"),
        ("snowflake", {"private_key_content": "hunter2"}, "private_key_content"),
        ("trino", {"options": "", "connect": {"verify": "/ca"}}, "verify"),
    ],
)
def test_no_security_setting_is_dropped_in_silence(conn_type, extra, named):
    with pytest.raises(InputError, match=named) as caught:
        url_of(conn_type, **extra)
    assert "hunter2" not in str(caught.value)


def test_a_drivers_own_options_go_through():
    assert url_of("trino", sqlalchemy_query={"verify": "/ca"}).query == {"verify": "/ca"}
