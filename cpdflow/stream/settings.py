"""What the user chooses about the charts and about how messages are read."""

from dataclasses import dataclass
from typing import Any

from cpdflow import online
from cpdflow.errors import InputError
from cpdflow.reading.options import ReadOptions
from cpdflow.stream import charts, defaults


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `cpdflow watch` that every transport shares. None leaves the choice open."""

    chart: str = defaults.CHART
    arl0: float | None = None
    warm_up: int | None = None
    sensors: tuple[str, ...] | None = None
    machine_column: str | None = None
    time_column: str | None = None
    time_format: str | None = None
    timezone: str | None = None
    decimal: str | None = None
    max_machines: int = defaults.MAX_MACHINES

    def __post_init__(self) -> None:
        object.__setattr__(self, "chart", charts.chart_name(self.chart))
        charts.check_options(self.chart, self.chart_options)
        # A stream takes the values that a file does, so the same check refuses the others.
        ReadOptions(time_format=self.time_format, timezone=self.timezone, decimal=self.decimal)
        if self.max_machines < 1:
            raise InputError("max_machines (--max-machines) must be at least 1.")

    @property
    def chart_options(self) -> dict[str, Any]:
        """Those that were given. The rest are left to the chart."""
        options = {"arl0": self.arl0, "warm_up": self.warm_up}
        return {name: value for name, value in options.items() if value is not None}

    def new_chart(self) -> online.Chart:
        """A chart that has seen nothing."""
        return charts.new_chart(self.chart, self.chart_options)
