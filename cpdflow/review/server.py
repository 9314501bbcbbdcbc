"""The app without Airflow, on a fleet or on a plain folder of exports."""

import socket
from pathlib import Path

import uvicorn
from fastapi import FastAPI, Request
from starlette.middleware.base import BaseHTTPMiddleware

from cpdflow.errors import InputError
from cpdflow.fleet import init_fleet, load_fleet, open_fleet
from cpdflow.review.gate import Gate
from cpdflow.review.routes import create_app
from cpdflow.review.running import BackgroundRun, Progress
from cpdflow.review.visitor import Visitor, Writable

STATE = ".cpdflow"
_LOGIN = "Open the address that cpdflow serve printed, or add ?token= and your token to this one."


def fleet_for(place: Path, state: Path | None) -> tuple[Path, bool]:
    """The fleet.toml of a fleet or of a folder of exports, and whether it is such a folder."""
    place = place.expanduser()
    config = place if place.suffix == ".toml" and place.is_file() else place / "fleet.toml"
    if not config.is_file():
        return init_fleet(state or place / STATE, data=place), True
    if state is not None:
        raise InputError(f"{config} names its own store. Leave out --state.")
    return config.absolute(), False


def standalone_app(config: Path, gate: Gate) -> FastAPI:
    """The app with its own login, and the routes that start and follow a run."""

    def visitor(request: Request) -> Visitor:
        fleets = [load_fleet(config)]
        return Visitor(request.state.user, lambda: fleets, lambda _: "", open_fleet, gate.public)

    app = create_app(visitor, _LOGIN)
    app.add_middleware(BaseHTTPMiddleware, dispatch=gate)
    run = app.state.run = BackgroundRun(config)

    @app.get("/progress")
    def progress() -> Progress:
        return run.progress

    @app.post("/runs")
    def start_run(_: Writable) -> Progress:
        run.start()
        return run.progress

    return app


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port} ({error.strerror}). Choose another --port."
        ) from None


def run_server(app: FastAPI, listener: socket.socket) -> None:
    """Until Ctrl-C. Requests are not logged, since an address may hold a token."""
    settings = uvicorn.Config(app, log_level="warning", access_log=False, proxy_headers=False)
    uvicorn.Server(settings).run([listener])
