"""Refuse a store or a report inside a DAG bundle, which Airflow replaces at every commit."""

import re
import tempfile
from pathlib import Path

from airflow.configuration import conf

from cpdflow.errors import InputError
from cpdflow.fleet import Fleet

# git-sync, which feeds the DAGs folder in Airflow's Helm chart, names each checkout by its commit.
_CHECKOUT = re.compile(r"(?:rev-)?[0-9a-f]{40}")


def check_lasting(fleet: Fleet) -> None:
    """Raise unless the fleet's store and report will outlast the next commit."""
    moves = []
    scheme, _, file = fleet.store.partition(":///")
    if not fleet.store_conn_id and scheme.startswith("sqlite") and _is_replaced(Path(file)):
        moves.append(
            "set store_conn_id to a Connection for a PostgreSQL database, or on a single host "
            'store = "sqlite:////var/lib/cpdflow/cpdflow.db"'
        )
    if isinstance(fleet.report, Path) and _is_replaced(fleet.report):
        moves.append('set report = "/var/lib/cpdflow/report", or a URL such as "s3://plant/report"')
    if moves:
        raise InputError(
            f"{fleet.path} keeps its store or its report inside a DAG bundle, which Airflow checks "
            "out anew for every commit. They would start empty each time, and every message would "
            f"be sent again. In fleet.toml, {'; and '.join(moves)}."
        )


def _is_replaced(path: Path) -> bool:
    configured = conf.get("dag_processor", "dag_bundle_storage_path", fallback=None)
    bundles = Path(configured or Path(tempfile.gettempdir(), "airflow", "dag_bundles"))
    path = path.resolve()
    return path.is_relative_to(bundles.resolve()) or any(
        _CHECKOUT.fullmatch(folder.name) and (folder / ".git").exists() for folder in path.parents
    )
