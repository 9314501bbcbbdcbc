"""The commands and the fleet.toml in the docs are ones that the product takes."""

import json
import re
import shlex
from pathlib import Path

import pytest
import typer

from cpdflow.cli.app import app
from cpdflow.fleet import Fleet, load_fleet
from cpdflow.fleet.config import MachineSettings, Notify
from tests.stream.readings import Core, records

DOCS = Path(__file__).resolve().parents[2] / "docs"
FLEET, STREAMING, OPERATIONS = (
    (DOCS / f"{name}.md").read_text() for name in ("fleet", "streaming", "operations")
)
FILES = (DOCS / "files.md").read_text()
VERDICTS = (DOCS / "verdicts.md").read_text()
REVIEW = (DOCS / "review.md").read_text()
COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize(
    "example",
    re.findall(
        r"(?:^|^\$ |\| )cpdflow ([^<&\n]*)",
        FLEET + STREAMING + OPERATIONS + VERDICTS + REVIEW,
        re.MULTILINE,
    ),
)
def test_an_example_is_a_command(example):
    name, *arguments = shlex.split(example, comments=True)
    assert COMMANDS[name].make_context(name, arguments).args == []


@pytest.mark.parametrize("name", sorted(COMMANDS.keys() - {"detect", "tune"}))
def test_every_flag_is_described(name):
    page = {"watch": STREAMING, "inspect": FILES, "serve": REVIEW}.get(name, FLEET + VERDICTS)
    flags = [each.secondary_opts or each.opts for each in COMMANDS[name].params]
    assert [flag for flag, *_ in flags if flag.startswith("--") and flag not in page] == []


def test_the_alarm_shown_has_the_fields_of_a_real_one():
    shown = json.loads(re.search(r'^{"id".*', STREAMING, re.MULTILINE)[0])
    assert list(shown) == list(Core().take(records()).alarms[0])


def test_the_fleet_shown_loads(tmp_path):
    blocks = re.findall(r"```toml\n(.*?)```", FLEET, re.DOTALL)
    (tmp_path / "fleet.toml").write_text("".join(blocks))
    fleet = load_fleet(tmp_path)
    assert (list(fleet.machines), fleet.notify.since.year) == (["Pump 1"], 2026)


def test_every_key_of_a_fleet_is_described():
    keys = {key for table in (Fleet, MachineSettings, Notify) for key in table.model_fields}
    not_keys = {"path", "source_uses"}
    assert [key for key in keys - not_keys if not re.search(rf"[`\[]{key}[`\].]", FLEET)] == []
