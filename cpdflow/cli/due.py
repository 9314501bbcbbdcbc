"""`cpdflow due`"""

import json
from typing import Annotated

import typer

from cpdflow.cli.fleet_options import DEFAULT_CONFIG, Config, opened
from cpdflow.cli.printing import print_lines, terminal_width


def due(
    config: Config = DEFAULT_CONFIG,
    as_json: Annotated[bool, typer.Option("--json", help="Every field, as JSON.")] = False,
) -> None:
    """List each machine's components by the date at which they are due, as of the last run."""
    from cpdflow.cli.layout import outlook_lines

    with opened(config) as runner:
        stored = runner.store.outlooks()
    if as_json:
        print(json.dumps({"outlooks": [each.to_dict() for each in stored]}, indent=2))
    elif stored:
        print_lines(outlook_lines([(e.machine, e.outlook) for e in stored], terminal_width()))
    else:
        print_lines(["No run has found a component that wears."])
