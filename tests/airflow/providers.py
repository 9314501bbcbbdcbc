"""A script for test_providers.py: cpdflow beside Airflow's real git bundle and database hooks."""

import json
import os
import sqlite3
import sys
import types
from pathlib import Path

import oracledb
from airflow.providers.git.bundles.git import GitDagBundle
from git import Repo

from cpdflow.airflow import fleet_dags
from cpdflow.airflow.connections import open_with_connections
from cpdflow.errors import InputError

FOLDER = Path(sys.argv[1])
FILES = '[sources.plant]\nkind = "files"\npath = "{machine}.csv"\ndiscover = true\n'
SQL = """[sources.plant]
kind = "sql"
conn_id = "{}"
table = "readings"
machine_column = "machine"
discover = true
"""


def refusal(use, config):
    try:
        use(config)
    except InputError as error:
        return str(error)
    return None


def in_bundle(settings):
    """Why a fleet is refused: by the DAG processor, and by a task with its own checkout."""
    repository = Repo.init(FOLDER / "repository", initial_branch="main")
    (FOLDER / "repository" / "fleet.toml").write_text(settings + FILES)
    repository.index.add("fleet.toml")
    commit = repository.index.commit("Change the fleet").hexsha
    refusals = []
    for use, version in [(fleet_dags, None), (open_with_connections, commit)]:
        bundle = GitDagBundle(
            name="plant", tracking_ref="main", repo_url=repository.working_dir, version=version
        )
        bundle.initialize()
        refusals.append(refusal(use, bundle.path / "fleet.toml"))
    return refusals


def in_worktree():
    """As git-sync lays a commit out."""
    repository = Repo(FOLDER / "repository")
    tree = FOLDER / ".worktrees" / repository.head.commit.hexsha
    repository.git.worktree("add", "--detach", tree)
    (tree / "fleet.toml").write_text(FILES)
    (FOLDER / "current").symlink_to(tree)
    return refusal(fleet_dags, FOLDER / "current" / "fleet.toml")


def record(*arguments, **options):
    """Stands in for a driver's `connect`, since these servers are not at hand."""
    raise InputError(json.dumps([arguments, options], default=str))


def driver_call(conn_id, **connection):
    login = {"host": "127.0.0.1", "login": "me", "password": "p@ss/word"}
    os.environ[f"AIRFLOW_CONN_{conn_id.upper()}"] = json.dumps(login | connection)
    (FOLDER / "fleet.toml").write_text(SQL.format(conn_id))
    return refusal(lambda config: open_with_connections(config).machines(), FOLDER)


if __name__ == "__main__":
    oracledb.connect = record
    # The real pyodbc needs the system's ODBC library.
    sys.modules["pyodbc"] = pyodbc = types.ModuleType("pyodbc")
    vars(pyodbc).update(vars(sqlite3), connect=record, version="5.3.0", __name__="pyodbc")
    store, report = f'store = "{FOLDER}/kept.db"\n', f'report = "{FOLDER}/report"\n'
    seen = {
        "inside": in_bundle(""),
        "report inside": in_bundle(store),
        "outside": in_bundle(store + report),
        "worktree": in_worktree(),
        "oracle": driver_call(
            "oracle", conn_type="oracle", extra={"sid": "ORCL", "wallet_location": "/wallet"}
        ),
        "odbc": driver_call(
            "odbc",
            conn_type="odbc",
            extra={"dsn": "historian", "Encrypt": "yes", "connect_kwargs": {"readonly": True}},
        ),
        "no provider": driver_call(
            "other", conn_type="snowflake", extra={"private_key_content": "k3y"}
        ),
    }
    (FOLDER / "seen.json").write_text(json.dumps(seen))
