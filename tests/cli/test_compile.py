import os
import subprocess
import sys

from typer.testing import CliRunner

from cpdflow.cli.app import app
from cpdflow.simulation import simulate_machine

NOTICE = "note: Compiling"
SMALL_LOOP = """
import numpy as np
from cpdflow.cli.remarks import remarks_on_stderr
from cpdflow.core.model.relations import delayed
with remarks_on_stderr():
    delayed(np.ones(3), 2.0), delayed(np.ones(3), 2)
"""


def stderr_of(program, *arguments, **variables):
    command, environment = [sys.executable, "-c", program, *arguments], os.environ | variables
    return subprocess.run(
        command, env=environment, capture_output=True, text=True, check=True
    ).stderr


def test_a_process_says_once_that_it_compiles_and_the_next_does_not(tmp_path):
    said = [stderr_of(SMALL_LOOP, NUMBA_CACHE_DIR=str(tmp_path)).count(NOTICE) for _ in range(2)]
    assert said == [1, 0]


def test_after_compile_detect_has_nothing_to_compile(tmp_path):
    assert CliRunner().invoke(app, ["compile"]).stdout == "Compiled.\n"
    simulate_machine(7).readings.to_csv(tmp_path / "pump.csv")
    main = "from cpdflow.cli import main; main()"
    assert NOTICE not in stderr_of(main, "detect", str(tmp_path / "pump.csv"))
