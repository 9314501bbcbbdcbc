"""`cpdflow watch`"""

from pathlib import Path
from typing import Annotated

import typer

from cpdflow.cli.flags import option
from cpdflow.cli.printing import print_error, print_note
from cpdflow.errors import InputError
from cpdflow.grammar import counted
from cpdflow.stream import defaults

_CHARTS, _READING, _OUTPUTS, _RUNNING = "Charts", "Reading messages", "Outputs", "Running"


def watch(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="- for stdin, a file, mqtt://HOST/TOPIC or kafka://HOST/TOPIC.",
        ),
    ],
    chart: Annotated[
        str, option(_CHARTS, "NAME", "A chart of cpdflow.online, such as cusum or density-ratio.")
    ] = defaults.CHART,
    arl0: Annotated[
        float | None, option(_CHARTS, "N", "Mean number of readings between false alarms.")
    ] = None,
    warm_up: Annotated[
        int | None, option(_CHARTS, "N", "Readings to learn from before any alarm.")
    ] = None,
    covariates: Annotated[
        list[str] | None, option(_CHARTS, "A,B", "Fields, such as load, to correct for.")
    ] = None,
    period: Annotated[
        float | None, option(_CHARTS, "N", "Readings in one cycle, such as 24 for hourly data.")
    ] = None,
    sensors: Annotated[str | None, option(_READING, "A,B", "Chart only these sensors.")] = None,
    exclude: Annotated[
        list[str] | None, option(_READING, "A,B*", "Sensors to leave out; * and ? are wildcards.")
    ] = None,
    machine: Annotated[
        str | None, option(_READING, "NAME", "The machine of messages that name none.")
    ] = None,
    machine_column: Annotated[
        str | None, option(_READING, "NAME", "The field that names the machine.")
    ] = None,
    time_column: Annotated[
        str | None, option(_READING, "NAME", "The field that holds the time.")
    ] = None,
    time_format: Annotated[
        str | None, option(_READING, "FORMAT", "day-first, month-first, or like %d.%m.%Y %H:%M.")
    ] = None,
    timezone: Annotated[
        str | None, option(_READING, "ZONE", "The zone of times that have none.")
    ] = None,
    decimal: Annotated[str | None, option(_READING, "MARK", "The decimal mark: . or ,")] = None,
    encoding: Annotated[
        str | None, option(_READING, "NAME", "The code page of a pipe or file, such as cp1251.")
    ] = None,
    out: Annotated[
        list[str] | None,
        option(_OUTPUTS, "TARGET", "For alarms: - (the default), a file or a topic. Repeatable."),
    ] = None,
    store: Annotated[
        str | None,
        option(_OUTPUTS, "URL", "Also add alarms to this event store.", envvar="CPDFLOW_STORE"),
    ] = None,
    dead_letter: Annotated[
        str | None, option(_OUTPUTS, "TARGET", "For rejects, in place of stderr: a file or topic.")
    ] = None,
    metrics: Annotated[
        str | None, option(_OUTPUTS, "PORT", "Serve Prometheus on 127.0.0.1, or at HOST:PORT.")
    ] = None,
    state: Annotated[
        Path | None, option(_RUNNING, "PATH", "Carry on from here after a restart.")
    ] = None,
    checkpoint: Annotated[
        float, option(_RUNNING, "SECONDS", "Save the state this often.")
    ] = defaults.CHECKPOINT_SECONDS,
    idle: Annotated[
        float, option(_RUNNING, "SECONDS", "A machine silent this long leaves memory.")
    ] = defaults.IDLE_SECONDS,
    max_machines: Annotated[
        int, option(_RUNNING, "N", "Reject the readings of any further machine.")
    ] = defaults.MAX_MACHINES,
    follow: Annotated[
        bool, typer.Option(help="Wait for a file to grow.", rich_help_panel=_RUNNING)
    ] = True,
    group: Annotated[
        str | None, option(_RUNNING, "NAME", "Kafka's consumer group; cpdflow-TOPIC if not given.")
    ] = None,
    client_id: Annotated[
        str | None, option(_RUNNING, "ID", "MQTT's client id; kept in the state if not given.")
    ] = None,
) -> None:
    """Raise alarms on live readings, one JSON line each.

    Takes CSV, bare numbers, or JSON like {"machine": "P1", "time": "2025-01-01T00:00Z", "flow": 3}.

    Credentials come from CPDFLOW_MQTT_* and CPDFLOW_KAFKA_* in the environment.
    """
    from cpdflow.stream import dispatch
    from cpdflow.stream.faults import StreamError
    from cpdflow.stream.settings import Settings
    from cpdflow.stream.watcher import Counts

    settings = Settings(
        chart=chart,
        arl0=arl0,
        warm_up=warm_up,
        covariates=_names(covariates) if covariates else None,
        period=period,
        sensors=_names([sensors]) if sensors else None,
        exclude=_names(exclude or []),
        machine_column=machine_column,
        time_column=time_column,
        time_format=time_format,
        timezone=timezone,
        decimal=decimal,
        encoding=encoding,
        max_machines=max_machines,
    )
    plan = dispatch.WatchPlan(
        source=source,
        out=out or ["-"],
        store=store,
        dead_letter=dead_letter,
        state=state,
        checkpoint=checkpoint,
        idle=idle,
        metrics=metrics,
        machine=machine,
        follow=follow,
        group=group,
        client_id=client_id,
    )
    counts = Counts()
    try:
        dispatch.watch(plan, settings, counts)
    except StreamError as error:
        print_error(f"{error} A restart carries on from the last checkpoint.")
        raise typer.Exit(1) from None
    nouns = ("reading", "alarm", "replay", "reject")
    print_note(", ".join(counted(getattr(counts, f"{noun}s"), noun) for noun in nouns) + ".")
    if counts.rejects and not (counts.readings or counts.replays) and "://" not in source:
        raise InputError("No line held a reading. Give one JSON object on each line, or CSV.")


def _names(values: list[str]) -> tuple[str, ...]:
    return tuple(filter(None, (name.strip() for value in values for name in value.split(","))))
