"""`cpdflow inspect`: how a file of readings or a maintenance log is read."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cpdflow.cli import flags
from cpdflow.cli.flags import DETECTION, OUTPUT, option
from cpdflow.cli.printing import print_lines, print_note, print_warning, printable, terminal_width
from cpdflow.errors import InputError
from cpdflow.grammar import counted

if TYPE_CHECKING:
    import pandas as pd

    from cpdflow.maintenance.orders import Audit
    from cpdflow.sources.inspection import Inspection

Account = dict[str, Any]

_LOG = "A log"
_COLUMNS = ("column", "role", "unit", "readings", "missing", "first", "lowest", "highest")
_ORDERS = ("place", "outcome", "start", "end", "machine", "reference", "description")


class Shape(StrEnum):
    table = "table"
    json = "json"


def inspect(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Readings or work orders; or a glob, in quotes.")
    ],
    *,
    shape: Annotated[
        Shape, typer.Option("--format", help="How to print it.", rich_help_panel=OUTPUT)
    ] = Shape.table,
    log: Annotated[
        bool | None,
        typer.Option(
            "--log/--readings",
            help="What the file holds, if the guess is wrong.",
            show_default=False,
            rich_help_panel=_LOG,
        ),
    ] = None,
    log_include: Annotated[
        list[str] | None, option(_LOG, "TEXT", "Count only orders with this in their type or text.")
    ] = None,
    log_exclude: Annotated[
        list[str] | None, option(_LOG, "TEXT", "Leave out orders with this in their type or text.")
    ] = None,
    machine: flags.Machine = None,
    exclude: Annotated[
        list[str] | None, option(DETECTION, "A,B*", "Columns to leave out; * and ? are wildcards.")
    ] = None,
    roles: Annotated[
        bool,
        typer.Option(help="Run detect for each sensor's role.", rich_help_panel=DETECTION),
    ] = True,
    time_column: flags.TimeColumn = None,
    time_format: flags.TimeFormat = None,
    timezone: flags.Timezone = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Show how a file or a log is read: rows, times, each column's role, and what is left out."""
    from cpdflow.maintenance.orders import WorkFilter
    from cpdflow.reading.read_options import ReadOptions
    from cpdflow.sources import inspection

    options = ReadOptions(
        time_column=time_column,
        time_format=time_format,
        timezone=timezone,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        machine=machine,
    )
    lenient = replace(options, lenient=True)
    if log is None:
        log = bool(log_include or log_exclude) or inspection.is_log(file, lenient)
    if log:
        work = WorkFilter(log_include or (), log_exclude or ())
        account = _of_log(inspection.inspect_log(file, lenient, work), machine)
    else:
        found = inspection.inspect_readings(file, options)
        account = _of_readings(found, _roles(found.readings, exclude) if roles else {})
    for note in account["notes"]:
        (print_warning if note in account["warnings"] else print_note)(note)
    if shape == Shape.json:
        print(json.dumps({"file": file, **account}, indent=2))
    else:
        title, *rest = _log_lines(account) if log else _readings_lines(account)
        print_lines([printable(f"{file}: {title}"), *rest])


def _roles(readings: pd.DataFrame, exclude: list[str] | None) -> dict[str, str]:
    """A file that `detect` cannot use is the one that most needs to be shown."""
    from cpdflow import events

    patterns = flags._names(exclude, readings.columns, "--exclude") if exclude else []
    try:
        return dict(events.detect(readings, events.Options(exclude=patterns)).roles)
    except InputError as error:
        print_warning(f"detect cannot use these readings: {error}")
        return {}


def _of_readings(found: Inspection, roles: dict[str, str]) -> Account:
    frame, about = found.readings, found.readings.attrs
    columns: list[Account] = [
        {"column": name, "role": role}
        for name, role in found.roles.items()
        if role != "sensor" and name not in frame
    ]
    for name in frame.columns:
        values = frame[name].dropna()
        column = {"column": name, "role": roles.get(name, "sensor")}
        column |= {"unit": about["units"].get(name, ""), "readings": len(values)}
        column |= {"missing": len(frame) - len(values)}
        if len(values):
            column |= {"first": values.iloc[0], "lowest": values.min(), "highest": values.max()}
        columns.append(column)
    return {
        "holds": "readings",
        "rows": len(frame),
        "times": _times(frame.index),
        "columns": columns,
        "notes": about["notes"],
        "warnings": about.get("warnings", []),
    }


def _times(index: pd.Index) -> Account | None:
    if index.dtype.kind != "M":
        return None
    times = {"first": index[0].isoformat(), "last": index[-1].isoformat()}
    if len(index) == 1:
        return times
    steps = (index[1:] - index[:-1]).total_seconds().to_series()
    return times | {
        "usual_step_seconds": steps.median(),
        "longest_step_seconds": steps.max(),
        "longest_step_after": index[steps.argmax()].isoformat(),
    }


def _of_log(audits: list[Audit], machine: str | None) -> Account:
    from cpdflow.reading.readings import distinct_machines
    from cpdflow.reading.table import Doubt

    rows = [row for audit in audits for row in audit.rows]
    orders = [
        row._replace(outcome="another machine")
        if machine and row.order and not row.order.concerns(machine)
        else row
        for row in rows
    ]
    notes = [note for audit in audits for note in audit.notes]
    roles = {name: role for audit in audits for name, role in audit.roles.items()}
    return {
        "holds": "work orders",
        "machines": distinct_machines(row.machine for row in rows),
        "columns": [{"column": name, "role": role} for name, role in roles.items()],
        "orders": [row.to_dict() for row in orders],
        "notes": notes,
        "warnings": [note for note in notes if isinstance(note, Doubt)],
    }


def _readings_lines(account: Account) -> list[str]:
    sensors = sum("readings" in column for column in account["columns"])
    lines = [f"{counted(account['rows'], 'row')} of {counted(sensors, 'sensor')}"]
    if (times := account["times"]) is None:
        lines.append("no times: the rows count as evenly spaced")
    else:
        lines.append(f"from {_time(times['first'])} to {_time(times['last'])}")
        if usual := times.get("usual_step_seconds"):
            lines[-1] += f", usually {_span(usual)} apart"
        if usual and (longest := times["longest_step_seconds"]) > 1.5 * usual:
            after = _time(times["longest_step_after"])
            lines.append(f"the longest gap is {_span(longest)}, after {after}")
    return [*lines, "", *_table(_COLUMNS, account["columns"])]


def _log_lines(account: Account) -> list[str]:
    from cpdflow.reading.names import listing

    orders = [
        order | {key: _time(order[key] or "") for key in ("start", "end")}
        for order in account["orders"]
    ]
    done = sum(order["outcome"] == "counts" for order in orders)
    lines = [f"a maintenance log, in which {done:,} of {counted(len(orders), 'order')} count"]
    if account["machines"]:
        lines.append(f"machines: {listing(account['machines'], 20)}")
    return [*lines, "", *_table(_COLUMNS, account["columns"]), "", *_table(_ORDERS, orders)]


def _table(names: Sequence[str], rows: list[Account]) -> list[str]:
    from cpdflow.cli.layout import _aligned

    used = [name for name in names if any(row.get(name) not in (None, "") for row in rows)]
    cells = [[_cell(row.get(name)) for name in used] for row in rows]
    return _aligned([used, *cells], terminal_width()) if used else []


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.8g}"
    return f"{value:,}" if isinstance(value, int) else str(value or "")


def _time(iso: str) -> str:
    return iso.removesuffix("T00:00:00").replace("T", " ")


def _span(seconds: float) -> str:
    """The largest unit that makes it a whole number, or else a number from 2 on.

    >>> _span(3600), _span(5400), _span(0.25), _span(200_000)
    ('1 h', '90 min', '0.25 s', '2.315 d')
    """
    units = (("d", 86_400), ("h", 3600), ("min", 60))
    fitting = (each for each in units if seconds % each[1] == 0 or seconds >= 2 * each[1])
    unit, size = next(fitting, ("s", 1))
    return f"{seconds / size:.4g} {unit}"
