"""The flags that `detect`, `tune` and `watch` share, and how their text becomes settings."""

import re
from collections.abc import Collection, Sequence
from typing import Annotated, Any

import typer

from cpdflow.errors import InputError

OUTPUT, DETECTION, _READING = "Output", "Detection", "Reading the file"
_HEALTHY = re.compile(r"\s*(.+?)\s*[=:]\s*(high|low)\s*(?:,|$)", re.IGNORECASE)


def option(panel: str, metavar: str, text: str, **more: Any) -> Any:
    """A flag in one of the help's panels."""
    return typer.Option(metavar=metavar, help=text, rich_help_panel=panel, **more)


Machine = Annotated[
    str | None, option(DETECTION, "NAME", "The machine, if the file or the log has several.")
]
Sensors = Annotated[
    list[str] | None, option(DETECTION, "A,B", "The columns to search. Default: by their roles.")
]
Exclude = Annotated[
    list[str] | None, option(DETECTION, "A,B*", "Columns to leave out; * and ? are wildcards.")
]
Start = Annotated[str | None, option(DETECTION, "TIME", "Use the readings from this time on.")]
End = Annotated[str | None, option(DETECTION, "TIME", "Use the readings before this time.")]
LogInclude = Annotated[
    list[str] | None, option(DETECTION, "TEXT", "Count only the orders that contain this text.")
]
LogExclude = Annotated[
    list[str] | None, option(DETECTION, "TEXT", "Leave out the orders that contain this text.")
]
Covariates = Annotated[
    list[str] | None, option(DETECTION, "A,B", "Columns, such as load, to correct for.")
]
Healthy = Annotated[
    list[str] | None, option(DETECTION, "A=high,B=low", "Which direction is healthy.")
]
MinDuration = Annotated[
    str | None, option(DETECTION, "N|3d", "How long a change must last: readings or a time.")
]
Method = Annotated[
    str | None, option(DETECTION, "NAME", "The search: auto, pelt, binseg, ed-pelt, kernel...")
]
TimeColumn = Annotated[str | None, option(_READING, "NAME", "The column of times.")]
TimeFormat = Annotated[
    str | None, option(_READING, "FORMAT", "How times are written, such as %d/%m/%Y.")
]
Timezone = Annotated[str | None, option(_READING, "ZONE", "The times' zone, such as Europe/Oslo.")]
Decimal = Annotated[str | None, option(_READING, "MARK", "A point or a comma.")]
Encoding = Annotated[str | None, option(_READING, "NAME", "Such as cp1252.")]
Sheet = Annotated[str | None, option(_READING, "NAME", "The sheet of a workbook.")]


def given(**options: Any) -> dict[str, Any]:
    """Leave out the flags that were not given, so that each default is written in one place."""
    return {name: value for name, value in options.items() if value is not None}


def detection_options(
    columns: Collection[str],
    sensors: list[str] | None,
    covariates: list[str] | None,
    healthy: list[str] | None,
    exclude: list[str] | None = None,
    **others: Any,
) -> dict[str, Any]:
    """The settings of `detect` that were given, for readings with these columns."""
    return given(
        sensors=sensors and _names(sensors, columns, "--sensors"),
        covariates=covariates and _names(covariates, columns, "--covariates"),
        healthy=healthy and _directions(healthy),
        exclude=exclude and _names(exclude, columns, "--exclude"),
        **others,
    )


def named_columns(*flags: Sequence[str | None] | None) -> tuple[str, ...]:
    """All that these flags may mean as a column, for a reader that has yet to see the header.

    >>> named_columns(["a,b"], None, ["cip", None])
    ('a,b', 'a', 'b', 'cip')
    """
    values = [value for flag in flags for value in flag or () if value]
    names = (name.strip() for value in values for name in (value, *value.split(",")))
    return tuple(dict.fromkeys(names))


def _names(values: Sequence[str], columns: Collection[str], flag: str) -> list[str]:
    """Split at commas, except those inside a column's name.

    >>> _names(["flow, m3/h,temp", "load"], ["flow, m3/h", "temp", "load"], "--sensors")
    ['flow, m3/h', 'temp', 'load']
    """
    names = []
    for value in values:
        parts = value.split(",")
        while parts:
            lengths = range(len(parts), 1, -1)
            length = next((n for n in lengths if ",".join(parts[:n]).strip() in columns), 1)
            names.append(",".join(parts[:length]).strip())
            del parts[:length]
    if not any(names):
        raise InputError(f"{flag} names no column. Give names, as in {flag} flow,pressure.")
    return list(dict.fromkeys(filter(None, names)))


def limits(values: Sequence[str] | None) -> dict[str, float]:
    """Read each "sensor=number".

    >>> limits(["flow, m3/h=28.5", "dp = -1e3"])
    {'flow, m3/h': 28.5, 'dp': -1000.0}
    """
    found = {}
    for value in values or ():
        name, _, number = value.rpartition("=")
        try:
            found[name.strip()] = float(number if name.strip() else "")
        except ValueError:
            raise InputError(
                f"--limit cannot read {value!r}. Write it as --limit flow=28.5, once for each."
            ) from None
    return found


def _directions(values: Sequence[str]) -> dict[str, str]:
    """Read each "sensor=high" or "sensor=low".

    >>> _directions(["flow, m3/h=high,dp=low"])
    {'flow, m3/h': 'high', 'dp': 'low'}
    """
    for value in values:
        if not value or _HEALTHY.sub("", value):
            raise InputError(
                f"--healthy cannot read {value!r}. Write it as --healthy flow=high,pressure=low."
            )
    return {name: side.lower() for value in values for name, side in _HEALTHY.findall(value)}
