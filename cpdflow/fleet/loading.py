"""Read fleet.toml, however it was saved, and say what is wrong with it in its own terms."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from cpdflow.errors import InputError
from cpdflow.fleet.config import VERSION, Fleet, SourceUse
from cpdflow.fleet.mistakes import describe_invalid, describe_syntax, suggestion
from cpdflow.reading.dates import find_zone
from cpdflow.reading.text import decode
from cpdflow.sources.credentials import refuse_secrets

_SQLITE = re.compile(r"sqlite(?:\+\w+)?:///")
# Text pasted from a web page or a mail brings no-break and zero-width spaces. In quotes they stay.
_QUOTED_OR_ODD_SPACE = re.compile(
    r"""("{3}[\s\S]*?"{3}|'{3}[\s\S]*?'{3}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*)"""
    r"|[\u00a0\u2000-\u200b\u202f\u3000\ufeff]"
)


def load_fleet(path: str | os.PathLike[str]) -> Fleet:
    """Read and check a fleet's settings. No source or store is opened.

    Args:
        path: a fleet.toml, or its folder.

    Returns:
        The settings.

    Examples:
        >>> from cpdflow.fleet import init_fleet
        >>> list(load_fleet(init_fleet("plant", data=".")).sources)
        ['csv']
    """
    file = Path(path).expanduser()
    if file.is_dir():
        file /= "fleet.toml"
    table = _parse(file)
    if isinstance(table.get("version"), str) and table["version"].strip().isdecimal():
        table["version"] = int(table["version"])
    if isinstance(table.get("version"), int) and table["version"] > VERSION:
        raise InputError(
            f"{file} has version {table['version']}, and this cpdflow reads up to {VERSION}. "
            "Upgrade cpdflow."
        )
    try:
        fleet = Fleet.model_validate(_as_fields(table, file))
    except ValidationError as error:
        raise InputError(describe_invalid(error, file)) from None
    _check_references(fleet, file)
    _check_top_keys(fleet, file)
    return _with_absolute_paths(fleet)


def _parse(file: Path) -> dict[str, Any]:
    try:
        text = decode(file.read_bytes(), str(file))
    except FileNotFoundError:
        raise InputError(
            f"{file}: no such file. Name a fleet.toml with --config, "
            "or write one with `cpdflow init FOLDER`."
        ) from None
    except OSError as error:
        raise InputError(f"{file} cannot be read: {error.strerror}.") from None
    text = _QUOTED_OR_ODD_SPACE.sub(lambda match: match[1] or " ", text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(describe_syntax(error, text, file)) from None


def _as_fields(table: dict[str, Any], file: Path) -> dict[str, Any]:
    """Part each source's own settings from the fleet's use of it."""
    for key in ("path", "source_uses"):
        if key in table:
            raise InputError(f"{file}: unknown key {key!r}. A path belongs in [sources.NAME].")
    uses = {}
    sources = table.get("sources")
    for name, source in sources.items() if isinstance(sources, dict) else ():
        if isinstance(source, dict):
            uses[name] = {key: source.pop(key) for key in SourceUse.model_fields if key in source}
    return table | {"path": file.absolute(), "source_uses": uses}


def _check_references(fleet: Fleet, file: Path) -> None:
    if not fleet.sources:
        raise InputError(
            f'{file} has no source. Add [sources.plant] with kind = "files" '
            'and path = "data/{machine}.csv".'
        )
    if not fleet.machines and not fleet.discovering():
        raise InputError(
            f"{file} has no machines. Add a [machines.NAME] table for each, "
            "or set discover = true in a source."
        )
    for name, use in fleet.source_uses.items():
        if use.defaults.source not in (None, name):
            raise InputError(
                f"{file}, [sources.{name}.defaults]: these are for the machines of {name!r}, so "
                "they cannot name another source. Set source in [defaults] or [machines.NAME]."
            )
    tables = {"defaults": fleet.defaults}
    tables |= {f"machines.{name}": settings for name, settings in fleet.machines.items()}
    for where, settings in tables.items():
        if settings.source is not None and settings.source not in fleet.sources:
            raise InputError(
                f"{file}, [{where}]: there is no source {settings.source!r}. "
                + suggestion(settings.source, fleet.sources, "The sources are")
            )
    for name in fleet.machines:
        if not name.strip() or not name.isprintable():
            raise InputError(f"{file}: {name!r} cannot name a machine. Use visible characters.")
        if fleet.source_of(name) is None and not fleet.discovering():
            raise InputError(
                f"{file}, [machines.{name}]: set source to one of {', '.join(fleet.sources)}."
            )


def _check_top_keys(fleet: Fleet, file: Path) -> None:
    if fleet.report == Path():
        raise InputError(f'{file}: the report needs a folder of its own, as in report = "report".')
    if isinstance(fleet.report, str):
        try:
            refuse_secrets(fleet.report)
        except InputError:
            raise InputError(
                f"{file}: a password or key does not belong in report. Set report_conn_id."
            ) from None
    elif fleet.report_conn_id:
        raise InputError(f'{file}: report_conn_id is for a URL, such as report = "s3://plant/r".')
    try:
        find_zone(fleet.schedule_timezone or "UTC")
    except InputError:
        raise InputError(
            f'{file}: schedule_timezone is not a time zone. Write a name such as "Europe/Berlin".'
        ) from None
    if fleet.store_conn_id and "store" in fleet.model_fields_set:
        raise InputError(f"{file}: set store or store_conn_id, not both.")


def _with_absolute_paths(fleet: Fleet) -> Fleet:
    folder = fleet.path.parent
    sources = {name: source.relative_to(folder) for name, source in fleet.sources.items()}
    store = fleet.store
    file = _SQLITE.sub("", store, count=1)
    if "://" not in file and file not in ("", ":memory:"):
        store = f"sqlite:///{folder / Path(file).expanduser()}"
    report = fleet.report if isinstance(fleet.report, str) else folder / fleet.report.expanduser()
    return fleet.model_copy(update={"sources": sources, "store": store, "report": report})
