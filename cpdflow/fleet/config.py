"""What fleet.toml can say. docs/fleet.md describes each key."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from cpdflow.sources import Source

VERSION = 1
# The settings that are handed to `detect`: every field of `events.Options`.
OPTIONS = (
    "sensors",
    "covariates",
    "healthy",
    "method",
    "cost",
    "penalty",
    "sensitivity",
    "min_duration",
    "exclude",
    "start",
    "end",
)

# Settings of a source that cannot change a machine's readings, so need no new pull of its history.
_HOW_TO_ASK = {"timeout", "retries", "chunk_rows", "machines_query", "machines_url", "version_url"}
_LOG_FILE = re.compile(
    r"://|\{machine\}|^~|(?i:\.(?:csv|tsv|txt|dat|jsonl?|parquet|xls[xm]?|ods|gz|bz2|xz|zip)$)"
)
_UNITS = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "w": "weeks"}


def _duration(value: Any) -> timedelta:
    """A length of time, as people write it.

    >>> _duration("36h") == _duration("1.5 days")
    True
    """
    if isinstance(value, timedelta):
        return value
    match = re.fullmatch(r"\s*(\d{1,6}(?:\.\d+)?)\s*([a-z]+)\s*", str(value).lower())
    for short, unit in _UNITS.items():
        if match and match[2] in (short, unit, unit[:-1]):
            # Any more would leave the calendar when it is taken from a date.
            return min(timedelta(**{unit: float(match[1])}), timedelta(days=36500))
    raise ValueError('write a length of time in quotes, such as "30min", "12h", "3d" or "2w"')


def _duration_or_never(value: Any) -> timedelta | Literal[False]:
    return False if value is False else _duration(value)


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_datetime(value: Any) -> Any:
    return datetime.combine(value, time()) if type(value) is date else value


def _time_or_position(value: Any) -> datetime | int:
    value = _as_datetime(value)
    if isinstance(value, datetime) or (type(value) is int and value >= 0):
        return value
    try:
        return datetime.fromisoformat(value.strip())
    except (AttributeError, ValueError):
        raise ValueError(
            "write a time such as 2025-03-31 or 2025-03-31T14:30:00, "
            "or a position if the readings have no times"
        ) from None


def _folder_or_url(value: Any) -> Path | str:
    if not isinstance(value, str | Path):
        raise ValueError("it should be text in quotes")
    return value if "://" in str(value) else Path(value)


Bound = Annotated[datetime | int, PlainValidator(_time_or_position)]
Duration = Annotated[timedelta, PlainValidator(_duration)]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)


class MachineSettings(_Table):
    """A [machines.NAME] table, or defaults for several machines. None leaves it to cpdflow."""

    source: str | None = None
    retired: bool = False
    log: str | None = None
    log_time_format: str | None = None
    log_name: Names = ()
    log_include: Names = ()
    log_exclude: Names = ()

    sensors: Annotated[Names, Field(min_length=1)] | None = None
    covariates: Names | None = None
    exclude: Names | None = None
    start: Bound | None = None
    end: Bound | None = None
    healthy: dict[str, Literal["high", "low"]] | None = None
    method: str | None = None
    cost: str | None = None
    penalty: Positive | None = None
    sensitivity: Positive | None = None
    min_duration: Annotated[int, Field(gt=0, strict=True)] | str | None = None

    limits: dict[str, Annotated[float, Field(allow_inf_nan=False)]] | None = None
    due_within: Duration | None = None
    service_cost: Positive | None = None
    running_cost: Positive | None = None
    learn: bool = True
    log_is_complete: bool = False

    overlap: Duration | None = None
    lookback: Duration | None = None
    search_every: Duration | None = None
    silent_after: (
        Annotated[timedelta | Literal[False], PlainValidator(_duration_or_never)] | None
    ) = None

    monitor: bool = True
    arl0: Annotated[float, Field(ge=50, le=1e6)] | None = None
    warm_up: Annotated[int, Field(ge=20)] | None = None

    def over(self, defaults: "MachineSettings") -> "MachineSettings":
        """These settings, with the defaults for every key that was not written."""
        written = {name: getattr(self, name) for name in self.model_fields_set}
        return defaults.model_copy(update=written)

    def given(self, *names: str) -> dict[str, Any]:
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


class Notify(_Table):
    """The [notify] table: where messages go, and which."""

    webhook: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = Field(
        default=None, repr=False
    )
    conn_id: str | None = None
    format: Literal["json", "slack", "teams"] | None = None
    on: Annotated[
        tuple[Literal["event", "withdrawn", "updated", "alarm", "due", "overdue"], ...],
        BeforeValidator(_as_list),
    ] = ("event", "withdrawn", "updated")
    maintenance_only: bool = False
    since: Annotated[datetime, BeforeValidator(_as_datetime)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.webhook and self.conn_id:
            raise ValueError("set webhook or conn_id, not both")
        if (later := {"withdrawn", "updated"} & set(self.on)) and "event" not in self.on:
            raise ValueError(
                f'only an event that was sent can be {max(later)}, so add "event" to on'
            )
        return self


class SourceUse(_Table):
    """The keys of a [sources.NAME] table that concern the fleet and not the reading of data."""

    discover: bool = False
    defaults: MachineSettings = MachineSettings()


class Fleet(_Table):
    """A fleet.toml, as `load_fleet` returns it: checked, and with every path absolute.

    Its fields are the keys that docs/fleet.md describes.

    Examples:
        >>> from cpdflow.fleet import init_fleet, load_fleet
        >>> fleet = load_fleet(init_fleet("plant", data="."))
        >>> fleet.name, fleet.schedule
        ('cpdflow', '@daily')
    """

    path: Path
    version: Literal[1] = 1
    name: Annotated[str, Field(pattern=r"^[A-Za-z0-9_.-]{1,200}$")] = "cpdflow"
    store: str = Field("sqlite:///cpdflow.db", repr=False, min_length=1)
    store_conn_id: str | None = None
    report: Annotated[Path | str, PlainValidator(_folder_or_url)] = Path("report")
    report_conn_id: str | None = None
    schedule: str = "@daily"
    schedule_timezone: str | None = None
    monitor_schedule: str | None = None
    group_size: Annotated[int, Field(gt=0)] | None = None
    cores: Annotated[int, Field(gt=0)] | None = None
    sources: dict[str, Source] = {}
    source_uses: dict[str, SourceUse] = {}
    defaults: MachineSettings = MachineSettings()
    machines: dict[str, MachineSettings] = {}
    notify: Notify = Notify()

    @property
    def title(self) -> str:
        """The heading of the report and of the review page."""
        return "Fleet" if self.name == "cpdflow" else self.name

    def conn_ids(self) -> set[str]:
        """The connections of the store, the report and the sources."""
        named = [self.store_conn_id, self.report_conn_id]
        return set(filter(None, named + [source.conn_id for source in self.sources.values()]))

    def discovering(self) -> list[str]:
        """The sources whose machines join the fleet without being listed."""
        return [name for name, use in self.source_uses.items() if use.discover]

    def source_of(self, machine: str) -> str | None:
        """A listed machine's source, where this file settles it."""
        only = next(iter(self.sources)) if len(self.sources) == 1 else None
        return self.machines[machine].source or self.defaults.source or only

    def machine(self, name: str, source: str) -> "Machine":
        settings = self.source_uses[source].defaults.over(self.defaults)
        if name in self.machines:
            settings = self.machines[name].over(settings)
        log = settings.log
        is_file = log is None or _LOG_FILE.search(log) or (self.path.parent / log).is_file()
        return Machine(name, self.sources[source], settings, None if is_file else log)


@dataclass(frozen=True)
class Machine:
    """One machine, with the defaults applied. `log_column` is its `log`, if that is no file."""

    name: str
    source: Source
    settings: MachineSettings
    log_column: str | None = None

    @property
    def named(self) -> tuple[str, ...]:
        """The columns that fleet.toml names as sensors or covariates."""
        return tuple(
            dict.fromkeys((self.settings.sensors or ()) + (self.settings.covariates or ()))
        )

    @property
    def columns(self) -> tuple[str, ...] | None:
        """The columns to keep, or None for all."""
        if self.settings.sensors is None:
            return None
        log = () if self.log_column is None else (self.log_column,)
        return tuple(dict.fromkeys(self.named + log))

    def watched(self, columns: Sequence[str]) -> Sequence[str]:
        """The listed sensors, or else the columns that are neither covariates nor excluded."""
        covariates = self.settings.covariates or ()
        names = self.settings.sensors or [name for name in columns if not self.excludes(name)]
        return [name for name in names if name not in covariates]

    def excludes(self, column: str) -> bool:
        patterns = self.settings.exclude or ()
        return column == self.log_column or any(
            column == pattern or fnmatchcase(column, pattern) for pattern in patterns
        )

    @property
    def source_key(self) -> str:
        source = self.source.model_dump(mode="json", exclude_defaults=True, exclude=_HOW_TO_ASK)
        return digest([source, self.columns])

    @property
    def options_key(self) -> str:
        log = {} if self.log_column is None else {"log": self.log_column}
        return digest(self.settings.given(*OPTIONS) | log)


def digest(value: Any) -> str:
    """A short fingerprint. Defaults are left out of it, so a later version's new keys keep it."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]
