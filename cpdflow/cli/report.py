"""`cpdflow report`"""

from typing import Annotated

import typer

from cpdflow.cli.fleet_options import DEFAULT_CONFIG, Config, Cores, opened
from cpdflow.cli.printing import print_lines, print_warning


def report(
    config: Config = DEFAULT_CONFIG,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="By default, `report` in fleet.toml.")
    ] = None,
    cores: Cores = None,
) -> None:
    """Write the fleet's HTML report from the store, and print the path of its index."""
    with opened(config, cores) as runner:
        for error in runner.log_errors():
            print_warning(error)
        print_lines([str(runner.write_report(out, exact=True))])
