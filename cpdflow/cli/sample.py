"""`cpdflow sample`"""

import os
from pathlib import Path
from typing import Annotated

import typer

from cpdflow.cli.printing import print_lines, print_note


def sample(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it is missing.")],
) -> None:
    """Write simulated exports and work orders to try things on. No file is overwritten."""
    from cpdflow.fleet.starter import create_file
    from cpdflow.simulation.samples import sample_exports

    written = []
    for name, text in sample_exports().items():
        path = folder.expanduser() / name
        if os.path.lexists(path):
            print_note(f"{path} was already there, and is unchanged.")
        else:
            create_file(path, text)
            written.append(name)
    if written:
        print_lines([f"Wrote simulated data to {folder}: {', '.join(written)}"])
