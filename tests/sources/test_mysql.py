"""MySQL Connections, against MariaDB servers of the tests' own: one with TLS and one without."""

import getpass
import json
import shutil
import socket
import subprocess
import time
from contextlib import contextmanager
from dataclasses import replace

import pytest
import sqlalchemy

from cpdflow.errors import InputError
from cpdflow.sources import Credentials, SqlSource
from tests.conftest import unavailable
from tests.sources.samples import assert_same, clean

CLEAN = clean()
CIPHER = (
    "select concat('cipher:', variable_value) from information_schema.session_status "
    "where variable_name = 'Ssl_cipher'"
)


@contextmanager
def mariadb(folder, *options):
    program = shutil.which("mariadbd") or unavailable("mariadbd is not on PATH")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    (folder / "plant").mkdir()
    command = [program, "--no-defaults", f"--user={getpass.getuser()}", f"--datadir={folder}"]
    command += ["--bind-address=127.0.0.1", f"--port={port}", "--socket=socket", *options]
    command += ["--skip-grant-tables", "--skip-innodb", "--default-storage-engine=MyISAM"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as server:
        try:
            while not (folder / "socket").exists():
                assert server.poll() is None, "MariaDB did not start"
                time.sleep(0.05)
            where = {"host": "127.0.0.1", "port": port, "schema": "plant"}
            yield Credentials(conn_type="mysql", login="reader", **where)
        finally:
            server.kill()


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    with mariadb(tmp_path_factory.mktemp("plain"), "--skip-ssl") as credentials:
        yield credentials


@pytest.fixture(scope="module")
def encrypted(tmp_path_factory, certificate):
    options = f"--ssl-cert={certificate[0]}", f"--ssl-key={certificate[1]}"
    with mariadb(tmp_path_factory.mktemp("encrypted"), *options) as credentials:
        yield credentials


def is_encrypted(credentials, **extra):
    source = SqlSource(conn_id="plant", table="none", machines_query=CIPHER)
    return source.discover(credentials=replace(credentials, extra=extra)) != ["cipher:"]


def test_tls_settings_are_passed_on(encrypted, certificate):
    authority = certificate[0]
    assert is_encrypted(encrypted, ssl_mode="REQUIRED")
    assert is_encrypted(encrypted, ssl={"ca": authority})
    assert is_encrypted(encrypted, ssl=json.dumps({"ca": authority}), ssl_mode="verify_identity")
    assert is_encrypted(encrypted, ssl_ca=authority, ssl_verify_cert="true")
    assert not is_encrypted(encrypted, ssl_mode="DISABLED")


def test_a_server_with_another_authority_or_name_is_refused(
    encrypted, certificate, other_authority
):
    with pytest.raises(InputError, match="certificate verify failed") as caught:
        is_encrypted(encrypted, ssl={"ca": other_authority}, ssl_mode="VERIFY_CA")
    assert not isinstance(caught.value, ConnectionError)
    renamed = replace(encrypted, host="localhost")
    assert is_encrypted(renamed, ssl={"ca": certificate[0]}, ssl_mode="VERIFY_CA")
    with pytest.raises(InputError, match="certificate verify failed"):
        is_encrypted(renamed, ssl={"ca": certificate[0]}, ssl_mode="VERIFY_IDENTITY")


@pytest.mark.parametrize("extra", [{"ssl_mode": "REQUIRED"}, {"ssl": True}])
def test_there_is_no_falling_back_to_plain_text(plain, extra):
    assert not is_encrypted(plain)
    with pytest.raises(InputError, match=r"TLS|SSL") as caught:
        is_encrypted(plain, **extra)
    assert not isinstance(caught.value, ConnectionError)


def test_readings_are_pulled_and_only_a_lost_server_may_pass(plain):
    engine = sqlalchemy.create_engine(plain.database_url(), poolclass=sqlalchemy.NullPool)
    CLEAN.assign(asset="P1 ").to_sql("readings", engine)
    source = SqlSource(conn_id="plant", table="readings", machine_column="asset")
    assert_same(source.pull("P1", start=CLEAN.index[3], credentials=plain), CLEAN[3:])
    with pytest.raises(InputError, match=r"Unknown column.*Stamp") as caught:
        source.model_copy(update={"time_column": "Stamp"}).pull("P1", credentials=plain)
    assert not isinstance(caught.value, ConnectionError)
    killing = source.model_copy(update={"machines_query": "kill connection_id()"})
    with pytest.raises(ConnectionError):
        killing.discover(credentials=plain)
