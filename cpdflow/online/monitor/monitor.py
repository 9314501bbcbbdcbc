"""The chart that a plant runs: many sensors, each with its own drift and autocorrelation."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from cpdflow.errors import InputError
from cpdflow.online import checks, limits
from cpdflow.online.alarm import Alarm
from cpdflow.online.chart import Chart
from cpdflow.online.monitor import kernel, sums
from cpdflow.online.state import decode, encode

LONE_SENSOR = "value"
MEMORY = 1000  # readings over which the fit fades, so that it follows a machine as it ages
_FLOATS = {float, np.float64}


class Monitor(Chart):
    """Watches all of a machine's sensors, with one rate of false alarms for the lot.

    Each sensor is forecast from its own drift and recent past, and a CUSUM charts the errors. The
    forecasts keep learning after the warm-up. After an alarm, the sensors that moved take 10
    readings to fix their new levels, and the others are watched throughout.

    Parameters
    ----------
    arl0
        Mean number of updates between false alarms, for all the sensors together.
    warm_up
        Updates from a sensor's first reading until it is charted.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(0, 0.1, size=(300, 2))
    >>> flow = 32 - 0.01 * np.arange(300) + noise[:, 0]
    >>> flow[200:] += 2
    >>> [alarm] = Monitor().update_many({"flow": flow, "pressure": 4 + noise[:, 1]})
    >>> alarm.change_point, alarm.sensors, alarm.directions
    (200, ('flow',), ('up',))
    """

    lookback = kernel.LOOKBACK

    def __init__(self, *, arl0: float = 10_000, warm_up: int = 100) -> None:
        self.arl0 = checks.run_length(arl0)
        self.warm_up = checks.whole_number("warm_up", warm_up, kernel.FEWEST_READINGS)
        limit, slope = limits.monitor_limit(self.arl0)
        super().__init__(
            kernel.LAYOUT,
            warm_up=self.warm_up,
            retention=1 - 1 / max(MEMORY, self.warm_up),
            limit=limit,
            single_limit=limit,
            limit_slope=slope,
        )
        self._columns: dict[str, int] = {}
        self._states = np.zeros(0, kernel.SENSOR)

    @property
    def sensors(self) -> tuple[str, ...]:
        """The names of all the sensors seen so far."""
        return tuple(self._columns)

    def update(self, x: Mapping[str, Any] | float | None) -> None:
        """Chart one reading of each sensor in `x`. A bare number is a sensor named "value"."""
        if type(x) is dict and list(x) == list(self._columns):
            values = list(x.values())
            if set(map(type, values)) <= _FLOATS:  # the usual reading, with nothing to arrange
                self._verdict = self._watch(self._memory, np.array(values, ndmin=2))
                return
        named = x.items() if hasattr(x, "items") else [(LONE_SENSOR, x)]  # type: ignore[union-attr]
        readings = [
            (name, value if isinstance(value, float) else checks.as_reading(value, _where(name)))
            for name, value in named
        ]
        self._verdict = self._watch(self._memory, self._arrange(readings, 1))

    def update_many(self, readings: Any, *, sensors: Sequence[str] | None = None) -> list[Alarm]:
        """Chart a DataFrame, a dict of columns, a list of dicts, or an array with `sensors`."""
        readings = list(readings) if isinstance(readings, Iterator) else readings
        columns = [
            (name, checks.as_readings(values, _where(name)))
            for name, values in named_columns(readings, sensors)
        ]
        lengths = {len(values) for _, values in columns} or {len(readings)}
        if len(lengths) > 1:
            raise InputError(
                f"The sensors have different numbers of readings: {sorted(lengths)}. "
                "Fill the shorter ones with NaN."
            )
        length = lengths.pop()
        return self._watch_all(self._arrange(columns, length)) if length else []

    @property
    def alarm(self) -> Alarm | None:
        """The alarm that the last update raised, if it raised one, with the sensors responsible."""
        alarm = super().alarm
        if alarm is None:
            return None
        order = zip(-self._states["blame"], self._columns, self._states["side"], strict=True)
        blamed = [(name, sums.DIRECTIONS[side]) for rank, name, side in sorted(order) if rank < 0]
        names, directions = zip(*blamed, strict=True)
        return dataclasses.replace(
            alarm, direction=directions[0], sensors=names, directions=directions
        )

    def _watch(self, memory: np.ndarray, readings: np.ndarray) -> int:
        return kernel.watch(memory, self._states, readings)

    def _arrange(self, columns: list[tuple[Any, Any]], length: int) -> np.ndarray:
        """Rows with a column for every sensor seen so far, the new ones included."""
        names = [str(name) for name, _ in columns]
        if len(set(names)) < len(names):
            repeated = next(name for name in names if names.count(name) > 1)
            raise InputError(f"Two sensors are named {repeated!r}. Give each its own name.")
        for name in names:
            self._columns.setdefault(name, len(self._columns))
        if added := len(self._columns) - len(self._states):
            self._states = np.concatenate([self._states, np.zeros(added, kernel.SENSOR)])
        rows = np.full((length, len(self._columns)), math.nan)
        for name, (_, values) in zip(names, columns, strict=True):
            rows[:, self._columns[name]] = values
        return rows

    def _save(self) -> dict[str, Any]:
        return {**super()._save(), "sensors": list(self._columns), "states": encode(self._states)}

    @classmethod
    def _load(cls, content: dict[str, Any]) -> Self:
        monitor = super()._load(content)
        monitor._columns = {name: column for column, name in enumerate(content["sensors"])}
        saved, count = content["states"], len(monitor._columns)
        if content["version"] == 1:
            old = decode(saved, kernel.SENSOR_OF_VERSION_1, count)
            monitor._states = np.zeros(count, kernel.SENSOR)
            monitor._states[list(old.dtype.names or ())] = old
        else:
            monitor._states = decode(saved, kernel.SENSOR, count)
        return monitor


def _where(sensor: Any) -> str:
    return f"The reading of sensor {sensor!r}"


def named_columns(readings: Any, sensors: Sequence[str] | None = None) -> Iterable[tuple[Any, Any]]:
    """Each sensor's name and readings. `sensors` picks from a table, and names an array's."""
    if isinstance(readings, list | tuple) and readings and isinstance(readings[0], Mapping):
        names = dict.fromkeys(name for row in readings for name in row)
        readings = {name: [row.get(name) for row in readings] for name in names}
    if isinstance(readings, Mapping) or hasattr(readings, "columns"):
        if unknown := [name for name in sensors or () if name not in readings]:
            raise InputError(f"There is no sensor {unknown[0]!r} among {list(readings)}.")
        return readings.items() if sensors is None else [(n, readings[n]) for n in sensors]
    array = readings if isinstance(readings, np.ndarray) else np.array(readings, dtype=object)
    if array.ndim not in (1, 2):
        raise InputError(f"Expected rows of readings, not an array of shape {array.shape}.")
    columns = [array] if array.ndim == 1 else list(array.T)
    if sensors is None:
        return [(LONE_SENSOR, array)] if array.ndim == 1 else enumerate(columns)
    if len(sensors) != len(columns):
        raise InputError(f"{len(sensors)} sensors are named, for {len(columns)} columns.")
    return zip(sensors, columns, strict=True)
