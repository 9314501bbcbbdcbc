"""The option that the commands on a fleet share, and how they open it."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpdflow.cli.output import print_error

if TYPE_CHECKING:
    from cpdflow.fleet import Runner

DEFAULT_CONFIG = Path("fleet.toml")
Config = Annotated[
    Path, typer.Option("--config", "-c", envvar="CPDFLOW_CONFIG", help="The fleet.toml.")
]


@contextmanager
def opened(config: Path) -> Iterator["Runner"]:
    """The open fleet. A failure of a server or a disk ends the command with exit code 1."""
    from cpdflow.fleet import load_fleet

    fleet = load_fleet(config)

    from sqlalchemy.exc import DBAPIError

    from cpdflow.fleet import DeliveryError, SourceError, open_fleet

    try:
        with open_fleet(fleet) as runner:
            yield runner
    except DBAPIError as error:
        print_error(f"The store failed, and keeps what had been finished: {error.orig}")
        raise typer.Exit(1) from None
    except (DeliveryError, SourceError) as error:
        print_error(str(error))
        raise typer.Exit(1) from None
