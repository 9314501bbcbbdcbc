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

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
app.command()(sample)
app.command()(detect)
app.command()(inspect)
app.command()(tune)
app.command()(init)
app.command()(run)
app.command()(events)
app.command()(due)
app.command()(report)
app.command()(serve)
app.command()(watch)
app.command()(confirm)
app.command()(dismiss)
app.command()(redate)
app.command()(add)
app.command()(rename)
app.command("compile")(compile_ahead)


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
