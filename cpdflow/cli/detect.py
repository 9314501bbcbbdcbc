"""`cpdflow detect`: date the events in one machine's readings."""

from __future__ import annotations

import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cpdflow.cli import flags
from cpdflow.cli.flags import DETECTION, OUTPUT, option
from cpdflow.cli.printing import (
    Format,
    print_events,
    print_lines,
    print_note,
    print_remarks,
    terminal_width,
)
from cpdflow.errors import InputError

if TYPE_CHECKING:
    from cpdflow.events.detection import Detection

_OUTLOOK = "What is due"


def detect(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="CSV, Excel, Parquet or JSON lines; or a glob, in quotes."
        ),
    ],
    *,
    output_format: Annotated[
        Format, typer.Option("--format", help="How to print the events.", rich_help_panel=OUTPUT)
    ] = Format.table,
    report: Annotated[Path | None, option(OUTPUT, "OUT.html", "Write the report.")] = None,
    export: Annotated[
        Path | None, option(OUTPUT, "OUT", "Write the events to a .csv or .xlsx file.")
    ] = None,
    sensors: flags.Sensors = None,
    exclude: flags.Exclude = None,
    start: flags.Start = None,
    end: flags.End = None,
    log: Annotated[
        str | None,
        option(DETECTION, "FILE|COLUMN", "Work orders to compare with, or a flag or counter."),
    ] = None,
    log_include: flags.LogInclude = None,
    log_exclude: flags.LogExclude = None,
    machine: flags.Machine = None,
    covariates: flags.Covariates = None,
    healthy: flags.Healthy = None,
    sensitivity: Annotated[
        float | None, option(DETECTION, "X", "Above 1 finds more, below 1 less. Default: 1.")
    ] = None,
    min_duration: flags.MinDuration = None,
    method: flags.Method = None,
    cost: Annotated[str | None, option(DETECTION, "NAME", "The search's cost.")] = None,
    penalty: Annotated[float | None, option(DETECTION, "X", "The search's penalty.")] = None,
    limit: Annotated[
        list[str] | None, option(_OUTLOOK, "A=X", "The level at which a sensor is due.")
    ] = None,
    service_cost: Annotated[float | None, option(_OUTLOOK, "X", "What a service costs.")] = None,
    running_cost: Annotated[
        float | None, option(_OUTLOOK, "X", "What a day costs extra when it is fully worn.")
    ] = None,
    time_column: flags.TimeColumn = None,
    time_format: flags.TimeFormat = None,
    timezone: flags.Timezone = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
) -> None:
    """Date the services and other changes in one machine's readings."""
    _check_outputs(report, export, inputs=[file] if log is None else [file, log])

    from cpdflow import api
    from cpdflow.reading.read_options import ReadOptions

    reader_options = ReadOptions(
        time_column=time_column,
        time_format=time_format,
        timezone=timezone,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        machine=machine,
        keep=flags.named_columns(sensors, covariates, [log]),
    )
    readings = api.read_file(file, reader_options)
    options = flags.detection_options(
        readings.columns,
        sensors,
        covariates,
        healthy,
        exclude,
        start=start,
        end=end,
        log_include=log_include,
        log_exclude=log_exclude,
        sensitivity=sensitivity,
        min_duration=min_duration,
        method=method,
        cost=cost,
        penalty=penalty,
        limits=flags.limits(limit),
        service_cost=service_cost,
        running_cost=running_cost,
    )
    detection = api.detect(readings, log=log, machine=machine, **options)
    print_remarks(detection.notes, detection.warnings)
    # The files come first, so that they are written even if stdout's reader leaves early.
    if report is not None:
        detection.report(report)
        print_note(f"The report is in {report}.")
    if export is not None:
        detection.export(export)
        print_note(f"The events are in {export}.")
    _print_result(detection, output_format)


def _print_result(detection: Detection, output_format: Format) -> None:
    from cpdflow.cli.layout import detection_lines
    from cpdflow.report.history import History
    from cpdflow.report.story import log_summary

    history = History.of(detection)
    if output_format == Format.table:
        print_lines(detection_lines(history, terminal_width()))
    else:
        beside = detection.to_dict()
        del beside["events"]
        if detection.log is not None:
            beside["log"] = detection.log.to_dict()
        print_events(detection.events, output_format, beside=beside)
    if detection.log is not None:
        print_note(" ".join(log_summary(history)))


def _check_outputs(report: Path | None, export: Path | None, inputs: list[str]) -> None:
    """Refuse, before any work, an output that cannot be made or that would replace an input."""
    from cpdflow.report.export import export_format

    if export is not None:
        export_format(export)
    taken = [Path(name).expanduser() for name in inputs]
    taken += [Path(match) for path in taken for match in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    for flag, output in (("--report", report), ("--export", export)):
        if output is None:
            continue
        output = output.expanduser()
        if any(_same_file(output, path) for path in taken):
            raise InputError(
                f"{flag} would overwrite {output}, which this command also uses. "
                "Choose another name."
            )
        taken.append(output)
    if report is not None and report.suffix.lower() not in (".html", ".htm", ""):
        raise InputError(
            f"The report is a web page, so it cannot be {report}. End its name with .html; "
            "a browser prints it to PDF, and --export writes CSV and Excel."
        )


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return one.absolute() == other.absolute()
