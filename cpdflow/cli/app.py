"""The commands in one application, and the one place where bad input becomes exit code 2."""

import atexit
import gc
import sys
import warnings
from importlib.metadata import version
from typing import Annotated

import typer

from cpdflow.cli.compile import compile_ahead
from cpdflow.cli.detect import detect
from cpdflow.cli.due import due
from cpdflow.cli.events import events
from cpdflow.cli.help import Command, Group, epilog, examples_of
from cpdflow.cli.init import init
from cpdflow.cli.inspect import inspect
from cpdflow.cli.remarks import remarks_on_stderr
from cpdflow.cli.rename import rename
from cpdflow.cli.report import report
from cpdflow.cli.run import run
from cpdflow.cli.sample import sample
from cpdflow.cli.serve import serve
from cpdflow.cli.tune import tune
from cpdflow.cli.verdicts import add, confirm, dismiss, redate
from cpdflow.cli.watch import watch
from cpdflow.errors import DataWarning, InputError

app = typer.Typer(
    cls=Group,
    epilog=epilog("sample exports", "detect exports/pump.csv --report pump.html", "detect --help"),
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_ON_FILES = (sample, detect, inspect, tune, watch)
_ON_A_FLEET = (init, run, events, due, report, serve, confirm, dismiss, redate, add, rename)
for panel, commands in (("Files and streams", _ON_FILES), ("A fleet", _ON_A_FLEET)):
    for command in commands:
        examples = examples_of(command.__name__)
        app.command(cls=Command, epilog=examples, rich_help_panel=panel)(command)
app.command("compile", cls=Command, epilog=examples_of("compile"), rich_help_panel="Set-up")(
    compile_ahead
)


def _print_version(asked: bool) -> None:
    if asked:
        print(version("cpdflow-monitoring"))
        raise typer.Exit


@app.callback()
def _cpdflow(
    context: typer.Context,
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Date maintenance events from sensor data."""
    context.with_resource(remarks_on_stderr())


def main() -> None:
    """Run the command line."""
    warnings.simplefilter("ignore", DataWarning)  # the commands print the notes themselves
    # Importing and compiling make many objects and little garbage, and so does leaving.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        app(prog_name="cpdflow")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
