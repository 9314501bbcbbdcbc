"""A new fleet's folder: a fleet.toml, a DAG file, and sample data or the user's own."""

import json
import os
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from cpdflow.errors import InputError
from cpdflow.fleet.file_names import SUFFIXES, split_name

_DAG = '''"""Airflow DAGs for the fleet in ../fleet.toml."""

from pathlib import Path

from cpdflow.airflow import fleet_dags

FLEET = Path(__file__).resolve().parents[1] / "fleet.toml"

globals().update(fleet_dags(FLEET))
'''

_TOP = """# A cpdflow fleet. Relative paths start at this file.
version = 1
store = "sqlite:///cpdflow.db"    # or "postgresql://user@host/database"
report = "report"
schedule = "@daily"               # for Airflow
"""

_SAMPLE = """
[sources.plant]
kind = "files"
path = "data/{machine}.csv"
discover = true                   # every file in data/ is a machine

[defaults]
log = "work_orders.csv"           # simulated, like the pumps
silent_after = false              # the sample's readings have ended; remove this for live data

# Real hourly readings of a pipeline: the WaterFlow data set that ships with river.
[machines.water-flow]

# A machine needs a table only for settings of its own.
[machines.simulated-pump-1]
sensors = ["flow", "pressure"]
healthy = { flow = "high", pressure = "low" }

# [notify]
# webhook = "https://example.com/hooks/maintenance"
"""

_OWN_SOURCE = """
[sources.{name}]
kind = "files"
path = {path}
discover = true                   # every such file is a machine
"""

_OWN_DEFAULTS = """
[defaults]
silent_after = false              # for exported files; remove this if they keep growing
# sensors = ["flow", "pressure"]  # by default, every column of numbers
{log}
"""

_NOT_DATA = {"readme", "license", "licence", "notes"}
_LOG_NAMES = {"workorders", "maintenancelog"}


def init_fleet(
    folder: str | os.PathLike[str], *, data: str | os.PathLike[str] | None = None
) -> Path:
    """Write a fleet.toml and a DAG file into a folder.

    No file is ever overwritten, and a folder that has a fleet.toml gets no sample data.

    Args:
        folder: made if it is missing.
        data: a folder with one file per machine, which is read where it is. Without it, the fleet
            is sample data: river's real WaterFlow and three simulated pumps.

    Returns:
        The fleet.toml's path.

    Examples:
        >>> init_fleet("plant", data=".").name
        'fleet.toml'
    """
    from cpdflow.fleet.sample_fleet import sample_files

    root = Path(folder).expanduser().absolute()
    config = root / "fleet.toml"
    own = None if data is None else _own_sources(Path(data).expanduser().absolute(), root)
    files: dict[str, Callable[[], str]] = {"dags/cpdflow_fleet.py": lambda: _DAG}
    if not config.exists():
        # fleet.toml comes last, so that an interrupted call is completed by the next.
        files |= sample_files() if own is None else {}
        files["fleet.toml"] = lambda: _TOP + (own or _SAMPLE)
    for name, text in files.items():
        if not os.path.lexists(root / name):
            create_file(root / name, text())
    return config


def _own_sources(data: Path, root: Path) -> str:
    files, logs = _files_in(data)
    if root.parent == data:  # so that the two can be moved or copied together
        data, logs = Path(".."), [Path("..", log.name) for log in logs]
    quoted = partial(json.dumps, ensure_ascii=False)
    kinds = {ending: ending[1:].replace(".", "_") for _, ending in files}
    sources = [
        _OWN_SOURCE.format(name=kind, path=quoted(f"{data.as_posix()}/{{machine}}{ending}"))
        for ending, kind in sorted(kinds.items())
    ]
    log = f"log = {quoted(logs[0].as_posix())}" if logs else '# log = "work_orders.csv"'
    # Of pump.csv and pump.xlsx, the first is the machine.
    counts = Counter(name for name, _ in files)
    twins = {name: kinds[ending] for name, ending in reversed(files) if counts[name] > 1}
    chosen = [f'\n[machines.{quoted(name)}]\nsource = "{kind}"\n' for name, kind in twins.items()]
    return "".join([*sources, _OWN_DEFAULTS.format(log=log), *chosen])


def _files_in(data: Path) -> tuple[list[tuple[str, str]], list[Path]]:
    """The machine and the ending of each file of readings, and the maintenance logs."""
    if not data.is_dir():
        raise InputError(f"{data} is not a folder. Name a folder with one file per machine.")
    files, logs = {}, []
    for path in sorted(data.iterdir()):
        if not path.is_file() or path.suffix.lower() not in SUFFIXES or path.name[0] in ".~":
            continue
        name, ending = split_name(path)
        if "".join(filter(str.isalpha, name.lower())) in _LOG_NAMES:
            logs.append(path)
        elif name.lower() not in _NOT_DATA:
            files[path] = name, ending
    if not files:
        raise InputError(
            f"{data} holds no file of readings. Put one file per machine in it, "
            f"ending in {', '.join(sorted(SUFFIXES))}."
        )
    # A source for {machine}.gz finds pump.csv.gz too, so that file needs no second one.
    endings = {ending for _, ending in files.values()}
    return [
        (path.stem, path.suffix) if path.suffix in endings else parts
        for path, parts in files.items()
    ], logs


def create_file(path: Path, text: str) -> None:
    """The file appears whole or not at all."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Choose another folder."
        ) from None
