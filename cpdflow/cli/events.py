"""`cpdflow events`"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from cpdflow.cli.fleet_options import DEFAULT_CONFIG, Config, opened
from cpdflow.cli.printing import Format, print_events

if TYPE_CHECKING:
    from cpdflow.store import StoredEvent

OutputFormat = Annotated[Format, typer.Option("--format", help="How to print the events.")]


def events(
    config: Config = DEFAULT_CONFIG,
    output_format: OutputFormat = Format.table,
    machine: Annotated[str | None, typer.Option(metavar="NAME", help="Only this machine.")] = None,
    withdrawn: Annotated[
        bool, typer.Option("--withdrawn", help="Also those that later readings took back.")
    ] = False,
) -> None:
    """List the stored events. A plant-wide change is listed once."""
    with opened(config) as runner:
        stored = runner.store.events(machine, withdrawn=withdrawn)
        if machine is not None and not stored:
            # Raises for a misspelt name, which would otherwise pass for a machine with no events.
            runner.view(machine)
    once = [
        each for each in stored if machine or not each.listed_under or each.status == "withdrawn"
    ]
    print_stored(once, output_format)


def print_stored(stored: Sequence["StoredEvent"], output_format: Format) -> None:
    """Print events, each at a person's date if it has one."""
    extra = [event.to_dict() for event in stored]
    columns = ["id", "machine", "status"]
    if output_format == Format.csv:
        columns += ["verdict", "verdict_by", "verdict_note", "detected_time"]
    if output_format != Format.json:
        for fields in extra:
            verdict = fields["verdict"] or {}
            fields |= {"verdict_by": verdict.get("by"), "verdict_note": verdict.get("note")}
            fields["verdict"] = verdict.get("decision")
            if fields["added"] and fields["verdict"] == "confirmed":
                fields["verdict"] = "added"
            if output_format == Format.table and fields["status"] != "withdrawn":
                fields["status"] = fields["verdict"] or fields["status"]
            if output_format == Format.table and fields["shared_with"]:
                fields["machine"] = f"plant-wide ({len(fields['shared_with']) + 1:,})"
    dated = [replace(event.event, time=event.time) for event in stored]
    if output_format == Format.table:  # the sensors' range does not belong to a person's date
        dated = [
            event
            if own.time == own.event.time
            else replace(event, earliest=own.time, latest=own.time)
            for event, own in zip(dated, stored, strict=True)
        ]
    print_events(dated, output_format, extra=extra, extra_columns=columns)
