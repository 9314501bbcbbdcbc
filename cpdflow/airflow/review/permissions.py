"""Which fleets the page knows, and who may see or change them.

A fleet's rights are those on its dating DAG, so Airflow's roles and teams apply as they are.
A reviewer needs only the right to read it.
"""

from functools import cache
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.auth.managers.models.resource_details import DagDetails
from airflow.api_fastapi.core_api.security import GetUserDep
from airflow.configuration import conf
from airflow.models.dag import DagModel

from cpdflow.airflow.connections import open_with_connections
from cpdflow.errors import InputError
from cpdflow.fleet import Fleet, load_fleet
from cpdflow.review.visitor import Visitor


def may(user: GetUserDep, method: Literal["GET", "PUT"], fleet: Fleet) -> bool:
    dag_id = f"{fleet.name}_dating"
    details = DagDetails(id=dag_id, team_name=DagModel.get_team_name(dag_id))
    return get_auth_manager().is_authorized_dag(method=method, details=details, user=user)


def readable_fleets(user: GetUserDep) -> list[Fleet]:
    fleets = [load_fleet(path) for path in _configured()]
    if len({fleet.name for fleet in fleets}) < len(fleets):
        raise InputError("Two fleets have the same name. Set name in each fleet.toml.")
    return [fleet for fleet in fleets if may(user, "GET", fleet)]


def visitor(user: GetUserDep) -> Visitor:
    def refusal(fleet: Fleet) -> str:
        if {"*", user.get_name()} & set(_listed("reviewers")) or may(user, "PUT", fleet):
            return ""
        return (
            "To give verdicts, you must be among Airflow's [cpdflow] reviewers, or have the right "
            f"to edit the DAG {fleet.name}_dating."
        )

    public = urlsplit(conf.get("api", "base_url", fallback="") or "").netloc
    fleets = cache(lambda: readable_fleets(user))
    return Visitor(user.get_name(), fleets, refusal, open_with_connections, public)


def _listed(option: str) -> list[str]:
    names = (conf.get("cpdflow", option, fallback="") or "").split(",")
    return [name.strip() for name in names if name.strip()]


def _configured() -> list[Path]:
    if paths := list(map(Path, _listed("fleets"))):
        return paths
    dags = Path(conf.get("core", "dags_folder"))
    for folder in (dags, dags.parent):
        if (folder / "fleet.toml").is_file():
            return [folder / "fleet.toml"]
    raise InputError(
        "No fleet is set up for this page. Set AIRFLOW__CPDFLOW__FLEETS on Airflow's API server "
        "to the path of your fleet.toml."
    )
