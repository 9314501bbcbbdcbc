"""`cpdflow rename`"""

from typing import Annotated

import typer

from cpdflow.cli.fleet_options import DEFAULT_CONFIG, Config, opened
from cpdflow.cli.printing import print_lines, print_warning, printable
from cpdflow.grammar import counted


def rename(
    old: Annotated[str, typer.Argument(help="The machine's name in the store.")],
    new: Annotated[str, typer.Argument(help="Its name in the source from now on.")],
    config: Config = DEFAULT_CONFIG,
) -> None:
    """Give a machine a new name. It keeps its readings, events, ids and verdicts."""
    with opened(config) as runner:
        runner.rename(old, new)
        count = counted(len(runner.store.events(new)), "event")
        print_lines([printable(f"{old} is now {new}, with {count}.")])
        if old in runner.fleet.machines:
            print_warning(f"{runner.fleet.path} still has a table for {old}. Rename it there too.")
