"""`cpdflow run`"""

from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer

from cpdflow.cli.fleet_options import DEFAULT_CONFIG, Config, Cores, opened
from cpdflow.cli.printing import print_error, print_lines, print_warning
from cpdflow.grammar import counted

if TYPE_CHECKING:
    from cpdflow.fleet import Outcome


def run(
    config: Config = DEFAULT_CONFIG,
    until: Annotated[
        str | None, typer.Option(metavar="TIME", help="Take only readings before this ISO time.")
    ] = None,
    since: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Read again from this time, for corrected or late data."),
    ] = None,
    machine: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this machine. Can be repeated.")
    ] = None,
    report: Annotated[bool, typer.Option(help="Update the report.")] = True,
    cores: Cores = None,
) -> None:
    """Pull the new readings, date events, update the report and send notifications.

    Exits 2 if a machine's data or settings are bad, and 1 if a server failed. The other machines
    are run all the same.
    """
    with opened(config, cores) as runner:
        names = runner.machines(machine or None)
        totals = _follow(runner.run(names, until=until, since=since), names)
        print_lines([_summary(totals)])
        for error in runner.log_errors():
            print_error(error)
            totals["bad input"] += 1
        try:
            if report:
                print_lines([f"Report: {runner.write_report()}"])
        finally:
            if sent := runner.deliver_webhook():
                print_lines([f"Sent {counted(sent, 'message')} to the webhook."])
    if totals["bad input"] or totals["failed"]:
        raise typer.Exit(2 if totals["bad input"] else 1)


def _follow(outcomes: Iterable["Outcome"], names: list[str]) -> Counter[str]:
    """Say what goes wrong as it happens, and add the outcomes up."""
    from cpdflow.api import progress_bar

    totals: Counter[str] = Counter()
    for _, outcome in zip(progress_bar(names, "Machines"), outcomes, strict=True):
        if outcome.error is not None:
            print_error(f"{outcome.machine}: {outcome.error}")
        elif outcome.silent:
            print_warning(f"{outcome.machine} has no recent readings.")
        totals.update(
            {
                "machine": 1,
                "new reading": outcome.readings,
                "new event": len(outcome.new_events),
                "new alarm": len(outcome.alarms),
                "searched": int(outcome.searched),
                "failed": int(outcome.error is not None),
                "bad input": int(outcome.error is not None and not outcome.transient),
            }
        )
    return totals


def _summary(totals: Counter[str]) -> str:
    failed = f", {totals['failed']:,} failed" if totals["failed"] else ""
    news = (counted(totals[noun], noun) for noun in ("new reading", "new event", "new alarm"))
    machines = counted(totals["machine"], "machine")
    return f"{machines} ({totals['searched']:,} searched{failed}): {', '.join(news)}."
