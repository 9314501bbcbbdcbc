"""`cpdflow tune`: fit the sensitivity to a maintenance log."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpdflow.cli import flags
from cpdflow.cli.printing import print_lines, print_remarks, printable
from cpdflow.fleet.file_names import split_name

if TYPE_CHECKING:
    from cpdflow.maintenance.tuning import Agreement, Tuning


def tune(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="One for each machine, named as in the log."),
    ],
    *,
    log: Annotated[
        str, typer.Option(metavar="FILE|COLUMN", help="The work orders, or a flag or counter.")
    ],
    log_include: flags.LogInclude = None,
    log_exclude: flags.LogExclude = None,
    machine: flags.Machine = None,
    sensors: flags.Sensors = None,
    exclude: flags.Exclude = None,
    start: flags.Start = None,
    end: flags.End = None,
    covariates: flags.Covariates = None,
    healthy: flags.Healthy = None,
    min_duration: flags.MinDuration = None,
    method: flags.Method = None,
    time_column: flags.TimeColumn = None,
    time_format: flags.TimeFormat = None,
    timezone: flags.Timezone = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Find the settings that agree best with a maintenance log."""
    from cpdflow import api, events
    from cpdflow.maintenance import tuning
    from cpdflow.reading.read_options import ReadOptions

    reading = flags.given(
        time_column=time_column,
        time_format=time_format,
        timezone=timezone,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        keep=flags.named_columns(sensors, covariates, [log]),
    )
    machines = []
    for file in files:
        name = machine or (split_name(Path(file))[0] if len(files) > 1 else None)
        readings = api.read_file(file, ReadOptions(machine=name, **reading))
        print_remarks(readings.attrs["notes"], readings.attrs.get("warnings", ()), f"{file}: ")
        orders = api.read_orders(log, readings, name, file, log_include, log_exclude)
        machines.append((readings, orders))
    options = flags.detection_options(
        machines[0][0].columns,
        sensors,
        covariates,
        healthy,
        exclude,
        start=start,
        end=end,
        min_duration=min_duration,
        method=method,
    )
    settings = api.without_log(events.Options(**options), log, machines[0][0])
    print_lines(_lines(tuning.tune(machines, settings, api.progress_bar, whole_grid=False)))


def _lines(tuning: Tuning) -> list[str]:
    def row(label: str, each: Agreement) -> str:
        return (
            f"{label:>15}  {each.matched:7}  {each.missed:6}  {each.unrecorded:10}  {each.f1:4.2f}"
        )

    advice = "No other setting does better on orders that it was not fitted to. Keep the default:"
    if tuning.options:
        how = "Keep" if tuning.lessons else f"Pass --sensitivity {tuning.sensitivity:g}, or keep"
        advice = f"F1 gains {tuning.gain:.2f}. {how} this in fleet.toml:"
    learned = ["log_is_complete = true"] if tuning.lessons else []
    if names := printable(", ".join(tuning.lessons.misleading)):
        learned.insert(0, f"# No step led by {names} is in the log. For detect, use --exclude.")
    return [
        "    sensitivity  matched  missed  unrecorded    F1",
        *(row(f"{value:g}", each) for value, each in tuning.agreements.items()),
        row("cross-validated", tuning.cross_validated),
        "",
        advice,
        *learned,
        f"sensitivity = {tuning.sensitivity}",
    ]
