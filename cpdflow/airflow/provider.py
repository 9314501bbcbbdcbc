"""What Airflow lists under Admin, Providers. It loads this early, so it imports nothing."""

from typing import Any

_FLEETS = (
    "The fleet.toml files that the review page shows, separated by commas. "
    "By default, the one in the DAGs folder or beside it."
)
_REVIEWERS = (
    "The users who may give verdicts on any fleet whose DAG they may read, separated by commas, "
    "or * for all. Whoever may edit that DAG can in any case."
)


def get_provider_info() -> dict[str, Any]:
    def modules(*names: str) -> list[dict[str, Any]]:
        paths = [f"cpdflow.airflow.{name}" for name in names]
        return [{"integration-name": "cpdflow", "python-modules": paths}]

    fleets = {
        "description": _FLEETS,
        "version_added": "0.1.0",
        "type": "string",
        "example": "/opt/fleet/fleet.toml",
        "default": "",
    }
    reviewers = fleets | {"description": _REVIEWERS, "example": "planner, fitter"}
    options = {"fleets": fleets, "reviewers": reviewers}
    return {
        "package-name": "cpdflow-monitoring",
        "name": "cpdflow",
        "description": "Date maintenance events from sensor data.",
        "integrations": [{"integration-name": "cpdflow", "tags": ["software"]}],
        "operators": modules("operators", "outbox"),
        "sensors": modules("sensor"),
        "triggers": modules("sensor"),
        "config": {"cpdflow": {"description": "The review page.", "options": options}},
    }
