"""The example in docs/report.md is what the command prints."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "report.md"


def test_the_documented_table_is_the_one_that_is_printed(tmp_path):
    found = re.search(r"\$ (.*) && cd (.*)\n\$ (.*)\n([^`]*)", PAGE.read_text(encoding="utf-8"))
    init, folder, detect, table = found.groups()

    def run(command, folder):
        program, *arguments = shlex.split(command)
        program = Path(sys.executable).with_name(program)
        return subprocess.check_output([program, *arguments], cwd=folder, text=True)

    run(init, tmp_path)
    assert run(detect, tmp_path / folder) == table
