"""The option that the commands on a fleet share, and how they open it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpdflow.cli.printing import print_error
from cpdflow.cores import usable_cores

if TYPE_CHECKING:
    from cpdflow.fleet import Runner

DEFAULT_CONFIG = Path("fleet.toml")
Config = Annotated[
    Path, typer.Option("--config", "-c", envvar="CPDFLOW_CONFIG", help="The fleet.toml.")
]
Cores = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Use at most N cores. Default: all, or 1 under Airflow."),
]


@contextmanager
def opened(config: Path, cores: int | None = None) -> Iterator["Runner"]:
    """The open fleet. A failure of a server or a disk ends the command with exit code 1."""
    from cpdflow.fleet import load_fleet

    fleet = load_fleet(config)
    fleet = fleet.model_copy(update={"cores": cores or fleet.cores or usable_cores()})

    from sqlalchemy.exc import DBAPIError

    from cpdflow.fleet import DeliveryError, SourceError, open_fleet

    try:
        with _each_remark_once(), open_fleet(fleet) as runner:
            yield runner
    except DBAPIError as error:
        print_error(f"The store failed, and keeps what had been finished: {error.orig}")
        raise typer.Exit(1) from None
    except (DeliveryError, SourceError) as error:
        print_error(str(error))
        raise typer.Exit(1) from None


@contextmanager
def _each_remark_once() -> Iterator[None]:
    """A log is read by several steps and workers, and each finds the same faults in it."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in seen
        seen.add(record.getMessage())
        return new

    handlers = list(logging.getLogger("cpdflow").handlers)
    for handler in handlers:
        handler.addFilter(is_new)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_new)
