"""The chart that a plant runs: many sensors, each with its own drift and autocorrelation."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import numba
import numpy as np

from cpdflow.errors import InputError
from cpdflow.online import checks, limits
from cpdflow.online.alarm import Alarm
from cpdflow.online.chart import Chart
from cpdflow.online.memory import ALARM
from cpdflow.online.monitor import cusums, sums
from cpdflow.online.monitor.blame import settle_alarm
from cpdflow.online.monitor.machine_model import NEVER, Named, SensorArrays
from cpdflow.online.monitor.review import review
from cpdflow.online.monitor.upgrade import upgrade

LONE_SENSOR = "value"
MEMORY = 1000  # readings over which the fit fades, so that it follows a machine as it ages
LONGEST_PERIOD = 10_080  # a week of minutes
_FLOATS = {float, np.float64}


class Monitor(Chart):
    """Watches all of a machine's sensors, with one rate of false alarms for the lot.

    It learns the machine's stops, operating states and cycles, and which sensors follow which.
    What is left of each sensor goes through the Kalman filter that `detect` smooths with, and a
    CUSUM charts the errors. It goes on learning after the warm-up.

    Args:
        arl0: mean number of updates between false alarms, for all the sensors together.
        warm_up: updates from a sensor's first reading until it is charted. What the machine does in
            that time is taken for normal, so let it span several of its stops and changes of load.
        covariates: columns that say how the machine is run. They are not charted, and their effect
            is removed from every sensor. Give them with each reading.
        period: the length of a known cycle, in updates.

    Result:
        `update` sets `drift_detected` and `alarm`, and `update_many` returns a list of `Alarm`s. An
        alarm's `sensors` are those at fault, and its `directions` say how each moved.

    Examples:
        >>> noise = np.random.default_rng(0).normal(0, 0.1, size=(300, 2))
        >>> flow = 32 - 0.01 * np.arange(300) + noise[:, 0]
        >>> flow[200:] += 2
        >>> [alarm] = Monitor().update_many({"flow": flow, "pressure": 4 + noise[:, 1]})
        >>> alarm.change_point, alarm.sensors, alarm.directions
        (200, ('flow',), ('up',))

    Source:
        The CUSUM is Page's, as described in Ferraris (2019), *A review of different change point
        detection methods*. The model is that of `cpdflow.core.model`.
    """

    lookback = cusums.LOOKBACK

    _added_in_version_3 = cusums.SCHEDULE

    def __init__(
        self,
        *,
        arl0: float = 10_000,
        warm_up: int = 100,
        covariates: Sequence[str] | None = None,
        period: float | None = None,
    ) -> None:
        self.arl0 = checks.run_length(arl0)
        self.warm_up = checks.whole_number("warm_up", warm_up, cusums.FEWEST_READINGS)
        self.covariates: list[str] | None = None
        self.period: float | None = None
        limit, slope = limits.monitor_limit(self.arl0)
        super().__init__(
            cusums.LAYOUT,
            warm_up=self.warm_up,
            retention=1 - 1 / max(MEMORY, self.warm_up),
            limit=limit,
            single_limit=limit,
            limit_slope=slope,
            next_search=NEVER,
        )
        self._machine = SensorArrays(self.warm_up, Named())
        self.start_from(covariates=covariates, period=period)

    def start_from(
        self,
        *,
        operating: Iterable[str] | None = None,
        explained_by: Mapping[str, Sequence[str]] | None = None,
        covariates: Sequence[str] | None = None,
        period: float | None = None,
    ) -> None:
        """Take over what is known of the machine, before the first reading or at any later time.

        An argument that is left out stays as it was.

        Args:
            operating: columns that are not to be charted, such as loads, set points and counters.
            explained_by: for a sensor, the columns whose effect to remove from it.
            covariates: as in the constructor.
            period: as in the constructor.

        Examples:
            >>> monitor = Monitor()
            >>> monitor.start_from(operating=["speed"], explained_by={"flow": ["speed"]})
            >>> monitor.update({"speed": 1480.0, "flow": 120.0})
            >>> monitor.roles
            {'speed': 'operating', 'flow': 'sensor'}
        """
        machine, known = self._machine, dict[str, Any]()
        if operating is not None:
            known["operating"] = tuple(sorted(checks.names("operating", operating)))
        if explained_by is not None:
            known["explained_by"] = {
                str(name): tuple(checks.names("explained_by", columns))
                for name, columns in explained_by.items()
            }
        if covariates is not None:
            known["covariates"] = tuple(checks.names("covariates", covariates))
        if period is not None:
            known["period"] = checks.number("period, in readings,", period, 2, LONGEST_PERIOD)
        named = dataclasses.replace(machine.named, **known)
        if named == machine.named:
            return
        was_given = [machine.is_given(name) for name in machine.columns]
        machine.named, self.covariates, self.period = (
            named,
            list(named.covariates) or None,
            named.period,
        )
        machine.resize()
        for sensor, name, was in zip(machine.states, machine.columns, was_given, strict=True):
            if was != machine.is_given(name):
                sensor["role"], sensor["countdown"] = cusums.WAITING, cusums.FEWEST_READINGS
                sensor["sums"] = sensor["steep_sums"] = 0
        if machine.columns:
            self._memory["next_search"] = self.position

    @property
    def roles(self) -> dict[str, str]:
        """For each column, "sensor" if it is charted, or "operating" if it is taken for a load."""
        machine = self._machine
        return {
            name: "operating" if role >= cusums.RESTLESS or machine.is_given(name) else "sensor"
            for name, role in zip(machine.columns, machine.states["role"], strict=True)
        }

    @property
    def explained_by(self) -> dict[str, tuple[str, ...]]:
        """For each sensor that is charted net of others, their names."""
        names = self.sensors
        parents = {name: self._machine.parents(column) for column, name in enumerate(names)}
        return {name: tuple(names[each] for each in by) for name, by in parents.items() if by}

    @property
    def sensors(self) -> tuple[str, ...]:
        """The names of all the sensors seen so far."""
        return tuple(self._machine.columns)

    def update(self, x: Mapping[str, Any] | float | None) -> None:
        """Chart one reading of each sensor in `x`. A bare number is a sensor named "value"."""
        if isinstance(x, float):
            x = {LONE_SENSOR: x}
        if type(x) is dict and list(x) == list(self._machine.columns):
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
        states = self._machine.states
        order = zip(-states["blame"], self.sensors, states["side"], strict=True)
        blamed = [(name, sums.DIRECTIONS[side]) for rank, name, side in sorted(order) if rank < 0]
        names, directions = zip(*blamed, strict=True)
        return dataclasses.replace(
            alarm, direction=directions[0], sensors=names, directions=directions
        )

    def _watch(self, memory: np.ndarray, readings: np.ndarray) -> int:
        machine, watch = self._machine, _entry_point()
        while True:
            first = self.position if len(readings) > 1 else 0
            verdict = watch(
                memory, machine.states, machine.rings, machine.archives, machine.models, readings
            )
            if verdict < ALARM:
                return verdict
            if verdict == ALARM:
                settle_alarm(memory, machine, self.arl0)
            else:
                review(memory, machine)
            readings, verdict = readings[self.position - first :], int(memory[0]["verdict"])
            if verdict == ALARM or not len(readings):
                return verdict

    def _arrange(self, columns: list[tuple[Any, Any]], length: int) -> np.ndarray:
        """Rows with a column for every sensor seen so far, the new ones included."""
        names = [str(name) for name, _ in columns]
        if len(set(names)) < len(names):
            repeated = next(name for name in names if names.count(name) > 1)
            raise InputError(f"Two sensors are named {repeated!r}. Give each its own name.")
        known = self._machine.admit(names)
        rows = np.full((length, len(known)), math.nan)
        for name, (_, values) in zip(names, columns, strict=True):
            rows[:, known[name]] = values
        return rows

    def _save(self) -> dict[str, Any]:
        return {**super()._save(), **self._machine.save()}

    @classmethod
    def _load(cls, content: dict[str, Any]) -> Self:
        monitor = super()._load(content)
        if content["version"] < 3:
            upgrade(monitor._memory, monitor._machine, content)
        else:
            monitor._machine.load(content)
        return monitor


@functools.cache
def _entry_point() -> Any:
    """The kernel's machine code, without numba's look at the arguments' types at each call."""
    empty = SensorArrays(0, Named())
    arrays = (empty.states, empty.rings, empty.archives, empty.models, np.zeros((1, 1)))
    return cusums.watch.compile(tuple(map(numba.typeof, (np.zeros(1, cusums.LAYOUT), *arrays))))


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
