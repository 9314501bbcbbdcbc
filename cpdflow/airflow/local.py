"""`make airflow`: a local Airflow with the demo's fleet and the review page, until Ctrl-C."""

import argparse
import time
from pathlib import Path

from cpdflow.airflow.demo import demo_fleet, exit_with, say
from cpdflow.airflow.installation import Installation
from cpdflow.fleet import load_fleet


def serve(folder: Path, port: int, data: Path | None = None) -> int:
    """Run Airflow on the files in `data`, or else on the fleet in `folder`, or the sample."""
    fleet = load_fleet(demo_fleet(folder, data))
    # Airflow's record of runs stays with its fleet, or another fleet's run would count as done.
    folder = fleet.path.parent
    airflow = Installation(folder / "airflow", folder / "dags")

    # Only now is Airflow, which brings psutil, known to be installed.
    from cpdflow.airflow.servers import COMMANDS, Servers

    say(f"Starting Airflow. Its logs are in {airflow.home}")
    airflow.migrate()
    with Servers(airflow, port) as servers:
        try:
            servers.start(list(COMMANDS))
            for kind in ("dating", "monitoring", "report"):
                servers.unpause(f"{fleet.name}_{kind}")
            print(
                f"\nAirflow:      {servers.url}\nReview page:  {servers.url}/plugin/cpdflow\n"
                f"Login:        admin / {servers.passwords['admin']}\n"
                f"Read-only:    viewer / {servers.passwords['viewer']}\n"
                f"Settings:     {fleet.path}\n\n"
                f"The DAG {fleet.name}_dating runs by its schedule, and at once if it is due. "
                "Ctrl-C stops everything.",
                flush=True,
            )
            while True:
                servers.check()
                time.sleep(1)
        except KeyboardInterrupt:
            say("\nStopping Airflow.")
    return 0


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m cpdflow.airflow.local", description=__doc__)
    parser.add_argument("folder", type=Path, help="where the fleet, its store and Airflow go")
    parser.add_argument("--data", type=Path, help="a folder of your own files, one per machine")
    parser.add_argument("--port", type=int, default=8080, help="a free one is used if it is taken")
    arguments = parser.parse_args()
    exit_with(lambda: serve(arguments.folder, arguments.port, arguments.data))
