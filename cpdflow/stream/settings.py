"""What the user chooses about the charts and about how messages are read."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from cpdflow import online
from cpdflow.errors import InputError
from cpdflow.reading.read_options import ReadOptions
from cpdflow.reading.text import check_encoding
from cpdflow.stream import charts, defaults


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `cpdflow watch` that every transport shares. None leaves the choice open."""

    chart: str = defaults.CHART
    arl0: float | None = None
    warm_up: int | None = None
    covariates: tuple[str, ...] | None = None
    period: float | None = None
    sensors: tuple[str, ...] | None = None
    exclude: tuple[str, ...] = ()
    machine_column: str | None = None
    time_column: str | None = None
    time_format: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    max_machines: int = defaults.MAX_MACHINES

    def __post_init__(self) -> None:
        object.__setattr__(self, "chart", charts.chart_name(self.chart))
        charts.check_options(self.chart, self.chart_options)
        # A stream takes the values that a file does, so the same check refuses the others.
        ReadOptions(time_format=self.time_format, timezone=self.timezone, decimal=self.decimal)
        if self.encoding is not None:
            check_encoding(self.encoding)
        if lost := [name for name in self.covariates or () if self.excludes(name)]:
            raise InputError(f"{lost[0]!r} is a covariate, so it cannot be in exclude (--exclude).")
        if self.sensors is not None:
            wanted = dict.fromkeys((*self.sensors, *(self.covariates or ())))
            object.__setattr__(self, "sensors", tuple(wanted))
        if self.max_machines < 1:
            raise InputError("max_machines (--max-machines) must be at least 1.")

    @property
    def chart_options(self) -> dict[str, Any]:
        """Those that were given. The rest are left to the chart."""
        options: dict[str, Any] = {"arl0": self.arl0, "warm_up": self.warm_up}
        # As they come back from a saved state, with which they are compared.
        options["covariates"] = None if self.covariates is None else sorted(self.covariates)
        options["period"] = self.period
        return {name: value for name, value in options.items() if value is not None}

    def excludes(self, sensor: str) -> bool:
        """Whether the name fits one of `exclude`, in which only * and ? are wildcards."""
        return any(fnmatchcase(sensor, each.replace("[", "[[]")) for each in self.exclude)

    def new_chart(self) -> online.Chart:
        """A chart that has seen nothing."""
        return charts.new_chart(self.chart, self.chart_options)
