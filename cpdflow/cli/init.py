"""`cpdflow init`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from cpdflow.cli.printing import print_lines, print_note


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it is missing.")],
    data: Annotated[
        Path | None,
        typer.Option(help="A folder of your own files, one per machine, instead of the sample."),
    ] = None,
) -> None:
    """Write a fleet.toml, an Airflow DAG file and sample data. No file is overwritten."""
    from cpdflow.fleet import init_fleet

    config = folder.expanduser() / "fleet.toml"
    existed = config.exists()
    init_fleet(folder, data=data)
    if existed:
        print_note(f"{config} was already there, and is unchanged.")
    option = f"--config {shlex.quote(str(config))}"
    print_lines(
        [f"The fleet is {config}. Next:", f"  cpdflow run {option}", f"  cpdflow events {option}"]
    )
