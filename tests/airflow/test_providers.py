"""A fleet in a git bundle, and Connections opened by their hooks. providers.py has the story."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from cpdflow.airflow.installation import Installation


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("providers")


@pytest.fixture(scope="module")
def seen(folder):
    settings = {"AIRFLOW__DAG_PROCESSOR__DAG_BUNDLE_STORAGE_PATH": str(folder / "bundles")}
    airflow = Installation(folder / "airflow", folder / "dags", settings)
    command = [sys.executable, "-P", Path(__file__).with_name("providers.py"), folder]
    result = subprocess.run(command, env=airflow.environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr[-5000:]
    return json.loads((folder / "seen.json").read_text())


def test_a_store_inside_a_bundle_is_refused_before_it_is_made(seen, folder):
    for refusal in [*seen["inside"], seen["worktree"]]:
        assert "set store_conn_id" in refusal
        assert "set report" in refusal
    assert not list((folder / "bundles").rglob("*.db"))


def test_only_what_is_inside_must_move(seen):
    for refusal in seen["report inside"]:
        assert "set report" in refusal
        assert "store_conn_id" not in refusal
    assert seen["outside"] == [None, None]


def test_oracle_is_reached_as_its_hook_does(seen):
    _, options = json.loads(seen["oracle"])
    assert "(SID=ORCL)" in options["dsn"]
    assert (options["wallet_location"], options["password"]) == ("/wallet", "***")


def test_odbc_is_reached_as_its_hook_does(seen):
    (string,), options = json.loads(seen["odbc"])
    assert string == "DSN=historian;SERVER=127.0.0.1;UID=me;PWD=***;Encrypt=yes;"
    assert options == {"readonly": True}


def test_a_key_that_needs_a_missing_provider_is_not_dropped(seen):
    assert "'private_key_content' cannot be passed" in seen["no provider"]
