"""Airflow's servers as child processes on 127.0.0.1.

`airflow standalone` will not do: it forks 32 workers, and its log servers listen everywhere.
"""

import json
import secrets
import socket
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

import httpx
import psutil

from cpdflow.airflow.installation import AirflowError, Installation

Result = TypeVar("Result")

COMMANDS = {
    "api-server": ("api-server",),
    "dag-processor": ("dag-processor",),
    "scheduler": ("scheduler", "--skip-serve-logs"),
    "triggerer": ("triggerer", "--skip-serve-logs"),
}
_HOST = "127.0.0.1"
_USERS = ("admin", "viewer")
_SECONDS_TO_STOP = 10


class Servers:
    """A running Airflow with the users admin and viewer. Leaving the `with` block stops it.

    Args:
        airflow: migrated already.
        port: of the web interface. If it is taken, or 0, a free one is used.
    """

    def __init__(self, airflow: Installation, port: int = 0) -> None:
        self.airflow = airflow
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        port = _free_port(port)
        self.url = f"http://{_HOST}:{port}"
        passwords = airflow.home / "passwords.json"
        self.passwords = _passwords(passwords)
        self._http = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        airflow.environment |= {
            "AIRFLOW__API__HOST": _HOST,
            "AIRFLOW__API__PORT": str(port),
            "AIRFLOW__API__BASE_URL": self.url,
            "AIRFLOW__API__WORKERS": "1",
            "AIRFLOW__API_AUTH__JWT_SECRET": secrets.token_hex(64),
            "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "True",
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS": ",".join(f"{u}:{u}" for u in _USERS),
            "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(passwords),
            "AIRFLOW__DAG_PROCESSOR__PARSING_PROCESSES": "1",
            "AIRFLOW__DAG_PROCESSOR__DAG_FILE_PROCESSOR_TIMEOUT": "180",
            "AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT": "120",
            # Tasks call the API server, and a proxy could not reach it.
            "no_proxy": ",".join(filter(None, [airflow.environment.get("no_proxy"), _HOST])),
        }

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop(list(self.processes))
        self._http.close()

    def start(self, names: Sequence[str]) -> None:
        """Start these of `COMMANDS`, the API server among them, and log in to it."""
        for name in names:
            self.add(name, *COMMANDS[name])
        token = self.wait_for(lambda: self.token("admin"), "the API server to answer")
        self._http.headers["Authorization"] = f"Bearer {token}"

    def add(self, name: str, *arguments: str) -> None:
        """Start `airflow ARGUMENTS`, to be watched and stopped with the rest."""
        self.processes[name] = self.airflow.start(name, *arguments)

    def stop(self, names: Sequence[str], *, seconds: float = _SECONDS_TO_STOP) -> None:
        """Stop these and all their descendants, and kill what is left after `seconds`."""
        family = self.family(names)
        try:
            for name in names if seconds else ():
                self.processes[name].terminate()
            psutil.wait_procs(family, timeout=seconds)
        finally:
            for process in family + self.family(names):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            for name in names:
                self.processes.pop(name).wait()

    def family(self, names: Sequence[str]) -> list[psutil.Process]:
        """These servers and their descendants, which include tasks in other process groups."""
        found = []
        for name in names:
            if self.processes[name].poll() is None:
                with suppress(psutil.NoSuchProcess):
                    parent = psutil.Process(self.processes[name].pid)
                    found += [parent, *parent.children(recursive=True)]
        return found

    def check(self) -> None:
        """Raise if a server has stopped."""
        for name, process in self.processes.items():
            if process.poll() is not None:
                raise AirflowError(f"Airflow's {name} stopped.", self.airflow.log(name))

    def wait_for(
        self, condition: Callable[[], Result | None], what: str, seconds: float = 300
    ) -> Result:
        """The first true value of `condition`. A request that fails counts as not yet."""
        started = time.monotonic()
        while (waited := time.monotonic() - started) < seconds:
            self.check()
            with suppress(httpx.HTTPError):
                if result := condition():
                    return result
            time.sleep(max(waited / 200, 0.5))
        raise AirflowError(f"Gave up waiting for {what}.", self.airflow.log("api-server"))

    def token(self, user: str) -> str:
        login = {"username": user, "password": self.passwords[user]}
        return self._http.post("/auth/token", json=login).raise_for_status().json()["access_token"]

    def api(self, method: str, path: str, body: Any = None) -> Any:
        """Call Airflow's REST API as admin."""
        return self._http.request(method, f"/api/v2/{path}", json=body).raise_for_status().json()

    def unpause(self, dag_id: str) -> None:
        """Wait until the DAG has been parsed, and let it run."""

        def parsed() -> Any:
            if errors := self.api("GET", "importErrors")["import_errors"]:
                trace = errors[0]["stack_trace"]
                raise AirflowError(
                    f"A DAG file failed:\n{trace}", self.airflow.log("dag-processor")
                )
            return self.api("PATCH", f"dags/{dag_id}", {"is_paused": False})

        self.wait_for(parsed, f"the DAG {dag_id}")

    def trigger(self, dag_id: str, **params: Any) -> str:
        """Start a run, and return its path in the REST API."""
        self.unpause(dag_id)
        run = self.api("POST", f"dags/{dag_id}/dagRuns", {"logical_date": None, "conf": params})
        return f"dags/{dag_id}/dagRuns/{run['dag_run_id']}"

    def outcome(self, run: str, seconds: float = 300) -> str:
        """Wait for a run to end in "success" or "failed"."""

        def ended() -> str | None:
            state = self.api("GET", run)["state"]
            return state if state in ("success", "failed") else None

        return self.wait_for(ended, f"the end of {run}", seconds)


def _free_port(wanted: int) -> int:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_HOST, wanted))
        except OSError:
            probe.bind((_HOST, 0))
        return probe.getsockname()[1]


def _passwords(file: Path) -> dict[str, str]:
    """Random, kept between starts, and readable by this user alone."""
    if not file.exists() or not file.stat().st_size:
        file.touch(mode=0o600)
        file.write_text(json.dumps({user: secrets.token_urlsafe(12) for user in _USERS}))
    return json.loads(file.read_text())
