"""What every chart has in common: river's interface, batches and saved state."""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from river import base

from cpdflow.errors import InputError
from cpdflow.online.alarm import Alarm
from cpdflow.online.checks import as_reading, as_readings
from cpdflow.online.memory import ALARM, QUIET, WARNING
from cpdflow.online.state import damaged, decode, encode, seal, unseal

_CLASSES: dict[str, type["Chart"]] = {}


class Chart(base.DriftAndWarningDetector, base.Estimator):
    """A control chart: a river drift detector with a known rate of false alarms.

    A subclass stores each constructor argument under its own name, keeps everything that changes
    in `_memory` (see `memory.layout`), and defines `_watch`.

    Args:
        layout: for a subclass, the fields of its memory.

    Examples:
        >>> from cpdflow.online import Shewhart
        >>> chart = Shewhart(mean=0, std=1)
        >>> chart.update(9)
        >>> chart.drift_detected
        True
    """

    warm_up: int
    """Readings that pass untested at the start. `arl0` counts from their end."""
    lookback: int | None = None
    """`alarm.index - alarm.change_point` is less than this. None when there is no bound."""
    _added_in_version_3: Sequence[tuple[Any, ...]] = ()  # the last fields of the memory

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        _CLASSES[saved_name(cls)] = cls

    def __init__(self, layout: np.dtype, **start: Any) -> None:
        super().__init__()
        self._memory = np.zeros(1, layout)
        for field, value in {"change_point": -1, **start}.items():
            self._memory[field] = value
        self._verdict = QUIET  # also in the memory, but quicker to read here
        self._one_reading = np.zeros(1)

    @abc.abstractmethod
    def _watch(self, memory: np.ndarray, readings: np.ndarray) -> int:
        """Chart readings up to and including the first alarm, and return the last verdict."""

    def update(self, x: Any) -> None:
        """Chart one reading. None, NaN and inf are skipped and counted."""
        readings = self._one_reading
        readings[0] = x if isinstance(x, float) else as_reading(x)
        self._verdict = self._watch(self._memory, readings)

    def update_many(self, readings: Any) -> list[Alarm]:
        """Chart a series of readings, and return the alarms that `update` would have raised."""
        return self._watch_all(as_readings(readings))

    def _watch_all(self, readings: np.ndarray) -> list[Alarm]:
        alarms, first, done = [], self.position, 0
        while done < len(readings):
            self._verdict = self._watch(self._memory, readings[done:])
            if (alarm := self.alarm) is None:
                break
            alarms.append(alarm)
            done = alarm.index + 1 - first
        return alarms

    @property
    def drift_detected(self) -> bool:
        """Whether the last update raised an alarm."""
        return self._verdict == ALARM

    @property
    def warning_detected(self) -> bool:
        """Whether the statistic is near the limit, but not over it."""
        return self._verdict == WARNING

    @property
    def alarm(self) -> Alarm | None:
        """The alarm that the last update raised, if it raised one."""
        if self._verdict != ALARM:
            return None
        position, _, _, _, statistic, limit, change_point, rising = self._memory.item()[:8]
        return Alarm(position - 1, change_point, "up" if rising else "down", statistic, limit)

    @property
    def change_point(self) -> int | None:
        """Position of the first reading after the change that the latest alarm found."""
        position = self._memory["change_point"].item()
        return None if position < 0 else position

    @property
    def statistic(self) -> float:
        """The evidence of a change after the last update; 0 during the warm-up."""
        return self._memory["statistic"].item()

    @property
    def limit(self) -> float:
        """The value above which `statistic` raises an alarm."""
        return self._memory["limit"].item()

    @property
    def position(self) -> int:
        """The number of updates so far, which is the position of the next reading."""
        return self._memory["position"].item()

    @property
    def skipped(self) -> int:
        """The number of missing readings so far."""
        return self._memory["skipped"].item()

    def to_state(self) -> dict[str, Any]:
        """Everything `from_state` needs to carry on from here, as plain JSON values."""
        return seal({"chart": saved_name(type(self)), **self._save()})

    def _save(self) -> dict[str, Any]:
        return {"settings": self._get_params(), "memory": encode(self._memory)}

    @classmethod
    def _load(cls, content: dict[str, Any]) -> Self:
        chart = cls(**content["settings"])
        lacking = len(cls._added_in_version_3) if content["version"] < 3 else 0
        chart._memory = decode(content["memory"], chart._memory.dtype, 1, lacking)
        chart._verdict = chart._memory["verdict"].item()
        return chart


def saved_name(kind: type) -> str:
    """A class's name in saved state. Ours go by their bare names, so that they may move."""
    is_ours = kind.__module__.startswith("cpdflow.")
    return kind.__name__ if is_ours else f"{kind.__module__}.{kind.__qualname__}"


def from_state(state: Mapping[str, Any]) -> Chart:
    """Restore a chart.

    Args:
        state: what its `to_state` returned, in this or an earlier version of cpdflow.

    Returns:
        The chart, ready for its next reading.

    Examples:
        >>> from cpdflow.online import Cusum
        >>> chart = Cusum()
        >>> chart.update(3.1)
        >>> from_state(chart.to_state()).position
        1
    """
    content = unseal(state)
    name = str(content.get("chart"))
    if name not in _CLASSES:
        raise InputError(
            f"The state is of a chart named {name!r}, which this cpdflow does not have. "
            "Upgrade cpdflow, or import the module that defines the chart."
        )
    try:
        return _CLASSES[name]._load(content)
    except (KeyError, TypeError) as error:
        raise damaged(f"it does not fit {name} ({error})") from error
