"""What every kind of source offers. Importing a kind loads neither pandas nor a driver."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Self, TypeVar

from pydantic import BaseModel, ConfigDict, model_validator

from cpdflow.errors import InputError, UnreachableError
from cpdflow.reading.dates import find_zone
from cpdflow.reading.read_options import ReadOptions
from cpdflow.sources.credentials import Credentials

if TYPE_CHECKING:
    import pandas as pd

Result = TypeVar("Result")

MACHINE = "{machine}"


class BaseSource(BaseModel, ABC):
    """A source's settings, which hold no secret, and the four questions that it answers.

    Without `credentials`, a source with a `conn_id` takes them from the environment. Every
    failure is an `InputError` from which the secrets have been removed. One that may pass by
    itself is a `ConnectionError` too.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    conn_id: str | None = None
    time_column: str | None = None
    time_format: str | None = None
    timezone: str | None = None
    machine_column: str | None = None
    sensor_column: str | None = None
    value_column: str | None = None
    _keep: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _check_options(self) -> Self:
        self._options(None)
        return self

    def relative_to(self, folder: Path) -> Self:
        """The source with its relative paths starting at this folder."""
        return self

    def for_one_run(self) -> Self:
        """A source for one pass over many machines, which may keep what they have in common."""
        return self

    def keeping(self, columns: Sequence[str]) -> Self:
        """A source that gives these columns though they look like a calendar or a row number."""
        copy = self.model_copy()
        copy._keep = tuple(columns)
        return copy

    def pull(
        self,
        machine: str,
        *,
        start: datetime | None = None,
        end: datetime | None = None,
        credentials: Credentials | None = None,
        earlier: bool = False,
    ) -> "pd.DataFrame":
        """A machine's readings in [start, end), in the form that `read` gives. It may be empty.

        Naive times, in the data or the range, are in the source's `timezone`, or else in UTC.
        With `earlier`, the rows before `start` that had to be read anyway come too.
        """
        start, end = self._aware(start), self._aware(end)
        frame = self._guarded(credentials, lambda secrets: self._pull(machine, start, end, secrets))
        return _between(frame, None if earlier else start, end)

    def before(self, frame: "pd.DataFrame", end: datetime | None) -> "pd.DataFrame":
        """The rows of a pulled frame that `pull` would have kept with this `end`."""
        return _between(frame, None, self._aware(end))

    def has_new(
        self, machine: str, *, after: datetime | None, credentials: Credentials | None = None
    ) -> bool:
        """Whether the machine has a reading later than `after`, or any at all."""
        after = self._aware(after)
        return self._guarded(credentials, lambda secrets: self._has_new(machine, after, secrets))

    def version(self, machine: str, *, credentials: Credentials | None = None) -> str | None:
        """A cheap token that changes when the machine has new readings; None if it cannot tell.

        In SQL it sees late rows up to 30 days back, but no edits.
        """
        return self._guarded(credentials, lambda secrets: self._version(machine, secrets))

    def discover(self, *, credentials: Credentials | None = None) -> list[str]:
        """The names of the source's machines, sorted."""
        return sorted(set(self._guarded(credentials, self._discover)) - {""})

    @abstractmethod
    def _pull(
        self, machine: str, start: datetime | None, end: datetime | None, credentials: Credentials
    ) -> "pd.DataFrame":
        """At least the readings in the range; `pull` cuts off the rest."""

    @abstractmethod
    def _version(self, machine: str, credentials: Credentials) -> str | None: ...

    @abstractmethod
    def _discover(self, credentials: Credentials) -> list[str]: ...

    def _has_new(self, machine: str, after: datetime | None, credentials: Credentials) -> bool:
        return ends_after(self._pull(machine, after, None, credentials), after)

    def _options(self, machine: str | None) -> ReadOptions:
        shared = ReadOptions.__dataclass_fields__.keys() & type(self).model_fields.keys()
        given = {name: getattr(self, name) for name in shared}
        return ReadOptions(machine=machine, keep=self._keep, **given)

    def _aware(self, time: datetime | None) -> datetime | None:
        if time is None or time.tzinfo is not None:
            return time
        return time.replace(tzinfo=find_zone(self.timezone) if self.timezone else UTC)

    def _guarded(
        self, credentials: Credentials | None, ask: Callable[[Credentials], Result]
    ) -> Result:
        if credentials is None:
            credentials = (
                Credentials.from_environment(self.conn_id) if self.conn_id else Credentials()
            )
        try:
            return ask(credentials)
        except InputError as error:
            message, passing = str(error), isinstance(error, UnreachableError)
        # Drivers and object stores raise errors of any class, and some quote their arguments.
        except Exception as error:
            message = f"The source could not be read: {type(error).__name__}: {error}"
            passing = not isinstance(error, PermissionError | ValueError | TypeError)
        # Raised out here, so that the first error is not kept as its context.
        raise (UnreachableError if passing else InputError)(credentials.redact(message))


def ends_after(frame: "pd.DataFrame", time: datetime | None) -> bool:
    """Whether the frame has a reading later than an aware time, or any if there is no time."""
    if frame.empty or time is None:
        return not frame.empty
    return bool(frame.index[-1] > _on_axis(frame, time))


def _between(frame: "pd.DataFrame", start: datetime | None, end: datetime | None) -> "pd.DataFrame":
    if frame.empty or not hasattr(frame.index, "tz"):
        return frame
    if start is not None:
        frame = frame[frame.index >= _on_axis(frame, start)]
    return frame if end is None else frame[frame.index < _on_axis(frame, end)]


def _on_axis(frame: "pd.DataFrame", time: datetime) -> datetime:
    if not hasattr(frame.index, "tz"):
        raise InputError(f"{frame.attrs['source']}: the readings have no times. Set time_column.")
    return time if frame.index.tz is not None else time.astimezone(UTC).replace(tzinfo=None)
