"""The settings of `read`, for what a file leaves open."""

from dataclasses import dataclass

from cpdflow.errors import InputError
from cpdflow.reading import dates

_NAMED_FORMATS = (*dates.ORDERS, *dates.MICROSECONDS, "excel")


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """See `read`. The columns of the machine, the sensor and the value are keys of a source.

    The columns in `keep` are sensors, whatever they look like. `lenient` leaves out a row with too
    many cells, where otherwise the file is refused.
    """

    time_column: str | None = None
    time_format: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    machine: str | None = None
    machine_column: str | None = None
    sensor_column: str | None = None
    value_column: str | None = None
    keep: tuple[str, ...] = ()
    lenient: bool = False

    def __post_init__(self) -> None:
        if self.timezone is not None:
            dates.find_zone(self.timezone)
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal (--decimal) is {self.decimal!r}. Set it to "." or ",".')
        if self.time_format not in (None, *_NAMED_FORMATS) and "%" not in str(self.time_format):
            raise InputError(
                f"time_format (--time-format) is {self.time_format!r}. Set it to a pattern such "
                f'as "%d/%m/%Y %H:%M", or to one of {", ".join(_NAMED_FORMATS)}.'
            )
