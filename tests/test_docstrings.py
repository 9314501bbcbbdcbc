"""Every public name explains itself to `help`, and is in the manual's API reference.

The sources are read as the manual's builder reads them, so Airflow is never imported.
"""

import re
from pathlib import Path

import griffe
import pytest

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = griffe.load("cpdflow", search_paths=[ROOT], resolve_aliases=True)
PAGES = "".join(page.read_text() for page in (ROOT / "docs" / "api").iterdir())
MODULES = re.findall(r"^::: ([a-z.]+)$", PAGES, re.MULTILINE)
PUBLIC = {
    member.canonical_path: member.final_target if member.is_alias else member
    for module in (PACKAGE[name.split(".")[1:]] if "." in name else PACKAGE for name in MODULES)
    for name in module.exports or ()
    if (member := module[name]).is_function or member.is_class
}
# Their fields are described elsewhere, and other tests hold those pages to them.
KEYS_ON_A_PAGE = {"Fleet", "FilesSource", "HttpSource", "Options", "SqlSource"}
# Plain records that a store hands out or a page is given.
RECORDS = re.compile(r"Stored\w+|(Alarm|Event|Verdict)View|Verdict|Survey")


def arguments(member):
    own = member.members.get("__init__") if member.is_class else member
    parameters = (
        [each for each in own.parameters if "variadic" not in each.kind.value] if own else []
    )
    return [each.name for each in parameters if each.name != "self" and each.name[0] != "_"]


@pytest.mark.parametrize("path", sorted(PUBLIC))
def test_a_docstring_gives_the_arguments_the_result_and_an_example(path):
    member = PUBLIC[path]
    text = member.docstring.value
    if member.name.endswith(("Error", "Warning")):
        return
    if member.name not in KEYS_ON_A_PAGE:
        described = re.findall(r"^    (\w+): ", text, re.MULTILINE)
        assert [name for name in arguments(member) if name not in described] == []
    assert member.is_class or "\nReturns:\n" in text
    assert RECORDS.fullmatch(member.name) or "\nExamples:\n    >>> " in text


def test_every_package_with_exports_is_in_the_reference():
    exporting = {name for name, module in PACKAGE.modules.items() if module.exports}
    # These repeat the top level, hold no library, or are laid out as ruptures is.
    missing = {f"cpdflow.{name}" for name in exporting - {"api", "cli", "compat"}} - set(MODULES)
    assert missing == set()
