"""`cpdflow confirm`, `cpdflow dismiss`, `cpdflow redate` and `cpdflow add`"""

import getpass
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from cpdflow.cli.events import OutputFormat, print_stored
from cpdflow.cli.fleet_options import DEFAULT_CONFIG, Config, opened
from cpdflow.cli.printing import Format, print_warning
from cpdflow.errors import DateTakenError, InputError

if TYPE_CHECKING:
    from cpdflow.fleet import Runner
    from cpdflow.store import StoredEvent

_FROM_EVENTS = "From `cpdflow events`. The first characters will do."
EventId = Annotated[str, typer.Argument(metavar="ID", help=_FROM_EVENTS)]
EventIds = Annotated[list[str], typer.Argument(metavar="ID...", help=_FROM_EVENTS)]
Time = Annotated[str, typer.Argument(help="Such as 2025-03-31 or 2025-03-31T14:30.")]
Note = Annotated[str, typer.Option(help="Why.")]
Work = Annotated[str, typer.Option(help="What was done, such as 'New impeller'.")]
By = Annotated[str | None, typer.Option(metavar="NAME", help="By default, your login name.")]
Service = Annotated[
    bool | None,
    typer.Option("--service/--no-service", help="It was a service; it was real, but no service."),
]


def confirm(
    event_ids: EventIds,
    service: Service = None,
    work: Work = "",
    note: Note = "",
    by: By = None,
    config: Config = DEFAULT_CONFIG,
    output_format: OutputFormat = Format.table,
) -> None:
    """Record that events happened. No run changes or withdraws them afterwards."""
    with opened(config) as runner:
        given = runner.store.give_verdicts(
            event_ids, "confirmed", by=author(by), note=note, service=service, work=work
        )
        _finish(runner, given, output_format)


def dismiss(
    event_ids: EventIds,
    note: Note = "",
    by: By = None,
    config: Config = DEFAULT_CONFIG,
    output_format: OutputFormat = Format.table,
) -> None:
    """Record that events are of no account. No run raises them again."""
    with opened(config) as runner:
        given = runner.store.give_verdicts(event_ids, "dismissed", by=author(by), note=note)
        _finish(runner, given, output_format)


def redate(
    event_id: EventId,
    time: Time,
    work: Work = "",
    note: Note = "",
    by: By = None,
    config: Config = DEFAULT_CONFIG,
    output_format: OutputFormat = Format.table,
) -> None:
    """Record when an event really happened. The sensors' date is kept beside it."""
    with opened(config) as runner:
        give = partial(runner.store.give_verdict, event_id, "redated", by=author(by), time=time)
        try:
            event = give(note=note, work=work, unless_taken=True)
        except DateTakenError as taken:
            event = give(note=note, work=work)
            print_warning(f"{taken} If the two are the same, dismiss one.")
        _finish(runner, [event], output_format)


def add(
    machine: Annotated[str, typer.Argument(help="As `cpdflow events` names it.")],
    time: Time,
    service: Service = True,
    work: Work = "",
    component: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default, the one that recovered most.")
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Even if another event holds that date.")
    ] = False,
    note: Note = "",
    by: By = None,
    config: Config = DEFAULT_CONFIG,
    output_format: OutputFormat = Format.table,
) -> None:
    """Record a service, or another event, that the sensors did not show."""
    with opened(config) as runner:
        runner.view(machine)  # names the likely machine after a slip
        try:
            event = runner.store.add_event(
                machine,
                time,
                by=author(by),
                note=note,
                service=bool(service),
                work=work,
                component=component,
                unless_taken=not force,
            )
        except DateTakenError as taken:
            raise InputError(f"{taken} Confirm that one, or add --force.") from None
        _finish(runner, [event], output_format)


def _finish(runner: "Runner", events: Sequence["StoredEvent"], output_format: Format) -> None:
    runner.follow_verdicts(events)
    print_stored(events, output_format)


def author(by: str | None) -> str:
    """Empty for a user with no name, as in some containers. The store then asks for one."""
    try:
        return getpass.getuser() if by is None else by
    except (KeyError, OSError):
        return ""
