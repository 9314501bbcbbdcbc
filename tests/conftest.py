"""What the tests need from outside the checkout: shared data, servers and a browser."""

import os
import shutil
import uuid
from pathlib import Path

import pytest
import sqlalchemy
from hypothesis import settings

from cpdflow.core import compiled

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def _no_notice_of_compiling():
    """Which test compiles first is chance, and many of them look at stderr."""
    compiled.notice.is_due = False


def unavailable(reason):
    """Skip the test, or fail it in CI, where everything must run."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def address(variable):
    return os.environ.get(variable) or unavailable(f"{variable} is not set; see .ci/run")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference outputs, beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        unavailable("../shared is missing: it holds the real data and the reference outputs")
    return folder


@pytest.fixture
def new_postgres_database():
    """A function that creates an empty database and returns its URL. All are dropped afterwards."""
    server = sqlalchemy.make_url(address("CPDFLOW_TEST_POSTGRES"))
    engine = sqlalchemy.create_engine(
        server.set(drivername="postgresql+psycopg"), isolation_level="AUTOCOMMIT"
    )
    names = []

    def create():
        names.append(f"cpdflow_test_{uuid.uuid4().hex}")
        with engine.connect() as connection:
            connection.exec_driver_sql(
                f"CREATE DATABASE {names[-1]} ENCODING 'UTF8' TEMPLATE template0"
            )
        return server.set(database=names[-1]).render_as_string(hide_password=False)

    yield create
    with engine.connect() as connection:
        for name in names:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
    engine.dispose()


@pytest.fixture(scope="session")
def redis_url():
    """The Redis server. A test keeps to keys with a prefix of its own."""
    return address("CPDFLOW_TEST_REDIS")


@pytest.fixture(scope="session")
def mqtt_url():
    """The MQTT broker. A test keeps to topics with a prefix of its own."""
    return address("CPDFLOW_TEST_MQTT")


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium, headless."""
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        unavailable("chromium is not on PATH")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=path)
        yield chromium
        chromium.close()
