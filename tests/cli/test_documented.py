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
VERDICTS = (DOCS / "verdicts.md").read_text()
REVIEW = (DOCS / "review.md").read_text()
# The flags on the pages of measurements are the benchmarks'.
GUIDES = sorted(set(DOCS.glob("*.md")) - {DOCS / "quality.md", DOCS / "speed.md"})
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


@pytest.mark.parametrize("name", sorted(COMMANDS))
def test_help_describes_every_flag(name):
    assert [each.name for each in COMMANDS[name].params if not each.help] == []


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.name)
def test_a_flag_that_a_page_names_exists(page):
    options = [each for command in COMMANDS.values() for each in command.params]
    flags = {flag for each in options for flag in (*each.opts, *each.secondary_opts)}
    assert set(re.findall(r"`(--[\w-]+)", page.read_text())) - flags == set()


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
