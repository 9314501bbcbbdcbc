# ruff: noqa: F811
import re
import shlex

import pytest
import typer

from cpdflow.cli.app import app
from tests.cli.fleet_commands import command  # noqa: F401

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_the_help_has_examples_that_parse_and_no_python_types(name, command):
    code, out, _ = command(*name.split(), "--help")
    assert (code, re.findall(r"<(?:bool|str|int|float|path|list)\b", out)) == (0, [])
    examples = re.findall(r"^ *cpdflow (.*\S)", out.partition("Examples:")[2], re.MULTILINE)
    assert examples
    for example in examples:
        used, *arguments = shlex.split(example)
        assert used == (name or used)
        if "--help" not in arguments:
            assert COMMANDS[used].make_context(used, arguments).args == []
