"""`cpdflow serve`"""

import secrets
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from cpdflow.cli.fleet_options import opened
from cpdflow.cli.printing import print_lines, print_note
from cpdflow.cli.verdicts import author


def serve(
    folder: Annotated[
        Path, typer.Argument(help="A fleet, or a folder with one export for each machine.")
    ] = Path(),
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any that is free.")] = 8765,
    state: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="For the exports' store. Default: FOLDER/.cpdflow."),
    ] = None,
    host: Annotated[str, typer.Option(help="Any other needs --users and --url.")] = "127.0.0.1",
    users: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A name and a token on each line.")
    ] = None,
    url: Annotated[str | None, typer.Option(help="The address that other computers use.")] = None,
) -> None:
    """Review events and see what is due in a browser, until Ctrl-C."""
    from cpdflow.stream.extras import require

    for module in ("fastapi", "uvicorn"):
        require(module, "review", "cpdflow serve")

    from cpdflow.review import gate, server

    gate.check_exposure(host, url, users)
    token = secrets.token_urlsafe(24)
    owners = gate.read_users(users) if users else {token: author(None) or "local user"}
    with server.listen(host, port) as listener:
        config, is_plain = server.fleet_for(folder, state)
        with opened(config) as runner:
            is_new = not any(view.span for view in islice(runner.views(), 200))
        name, port = f"[{host}]" if ":" in host else host, listener.getsockname()[1]
        app = server.standalone_app(config, gate.Gate(owners, name, port, url or ""))
        if is_plain:
            print_note(f"The settings and your verdicts are kept in {config.parent}.")
        if is_plain or is_new:
            app.state.run.start()
        print_lines([(url or f"http://{name}:{port}/") + ("" if users else f"?token={token}")])
        print_note("Open that address in a browser. Ctrl-C ends the server.")
        with suppress(KeyboardInterrupt):
            server.run_server(app, listener)
