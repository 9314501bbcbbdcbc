"""All that the stream knows about one machine, and its saved form."""

import base64
import json
from array import array
from typing import Any, Self

import numpy as np

from cpdflow import online
from cpdflow.errors import InputError
from cpdflow.reading.names import listing
from cpdflow.stream import times
from cpdflow.stream.alarm import MachineAlarm, alarm_id
from cpdflow.stream.detector import Detector
from cpdflow.stream.faults import MessageError, Reject
from cpdflow.stream.records import MAX_SENSORS, Reading
from cpdflow.stream.rows import Rows
from cpdflow.stream.settings import Settings
from cpdflow.stream.timeline import Timeline

VERSION = 1
LONGEST_NAME = 200

Result = MachineAlarm | Reject


class Machine:
    """Takes readings in their order of arrival, and gives alarms. It never looks at a timer."""

    __slots__ = (
        "_detector",
        "_position",
        "_rows",
        "_sensors",
        "_settings",
        "_timeline",
        "_times",
        "name",
    )

    def __init__(self, name: str, settings: Settings, charts: dict[str, Any] | None = None) -> None:
        self.name = name
        self._settings = settings
        self._detector = Detector(settings.new_chart, charts)
        self._timeline = Timeline()
        self._rows = Rows()
        self._sensors: set[str] = set()
        self._position = 0
        self._times = array("q", bytes(8 * self._detector.lookback))  # a ring, by position

    def take(self, reading: Reading, results: list[Result]) -> bool:
        """Add what the reading leads to to `results`. False if it is a replay."""
        if not self._sensors.issuperset(reading.values):
            self._add_sensors(reading)
        timeline = self._timeline
        if reading.clock in times.UNTIMED:
            if (timeline.last or timeline.held) and timeline.has_timed(reading):
                raise MessageError("It has no time, unlike the earlier readings of its sensors.")
            admitted: list[Reading] | None = [reading]
        else:
            wild: list[Reading] = []
            admitted = timeline.admit(reading, wild)
            if wild:
                results += map(self._reject, wild)
        for new in admitted or ():
            for row in self._rows.add(new, timeline.spacing):
                self._chart(row, results)
        return admitted is not None

    def finish(self, results: list[Result]) -> None:
        """Chart the last row as it stands: nothing more will come."""
        for row in self._rows.close():
            self._chart(row, results)

    def _add_sensors(self, reading: Reading) -> None:
        if len(self._sensors.union(reading.values)) > MAX_SENSORS:
            raise MessageError(
                f"Machine {self.name!r} would have over {MAX_SENSORS} sensors. "
                "Choose some with --sensors."
            )
        if too_long := [name for name in reading.values if len(name) > LONGEST_NAME]:
            raise MessageError(f"The name {listing(too_long)} is over {LONGEST_NAME} characters.")
        self._sensors.update(reading.values)

    def _chart(self, row: Reading, results: list[Result]) -> None:
        time = self._position * times.SECOND if row.clock == times.POSITION else row.time
        self._times[self._position % len(self._times)] = time
        if alarm := self._detector.update(row.values):
            results.append(self._dated(alarm, row, time))
        self._position += 1

    def _dated(self, alarm: online.Alarm, row: Reading, time: int) -> MachineAlarm:
        rows_back = min(alarm.index - alarm.change_point, len(self._times) - 1)
        began = min(self._times[(self._position - rows_back) % len(self._times)], time)
        return MachineAlarm(
            id=alarm_id(self.name, self._detector.name, alarm.sensors[0], row, self._position),
            machine=self.name,
            time=times.shown(time, row.clock),
            began=times.shown(began, row.clock),
            sensors=alarm.sensors,
            directions=alarm.directions,
            chart=self._detector.name,
            statistic=alarm.statistic,
            limit=alarm.limit,
        )

    def _reject(self, reading: Reading) -> Reject:
        time = times.to_json(times.shown(reading.time, reading.clock))
        return Reject(
            f"The time {time} is far ahead of the other readings of {self.name!r}. "
            "Check the sender's clock, and send the oldest readings first.",
            json.dumps({"machine": self.name, "time": time, **reading.values}),
        )

    def to_bytes(self) -> bytes:
        """The saved form: JSON, the same in a state file and in a Kafka changelog."""
        state = {
            "version": VERSION,
            "settings": {"chart": self._settings.chart, **self._settings.chart_options},
            "charts": self._detector.to_state(),
            "timeline": self._timeline.to_state(),
            "rows": self._rows.to_state(),
            "sensors": sorted(self._sensors),
            "position": self._position,
            "times": base64.b64encode(np.asarray(self._times, "<i8").tobytes()).decode(),
        }
        return json.dumps(state, separators=(",", ":")).encode()

    @classmethod
    def from_bytes(cls, name: str, settings: Settings, saved: bytes) -> Self:
        """The machine that `to_bytes` saved, ready for its next reading."""
        try:
            state = json.loads(saved)
            _check(state, settings)
            machine = cls(name, settings, state["charts"])
            machine._timeline = Timeline.from_state(state["timeline"])
            machine._rows = Rows.from_state(state["rows"])
            machine._sensors = set(state["sensors"])
            machine._position = state["position"]
            ring = np.frombuffer(base64.b64decode(state["times"]), "<i8")
            machine._times = array("q", ring.astype(np.int64).tobytes())
        except InputError as error:
            raise InputError(f"The saved state of machine {name!r}: {error}") from None
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"The saved state of machine {name!r} is damaged. {_START_AFRESH}"
            ) from None
        return machine


_START_AFRESH = "To start afresh, use a new --state file, or on Kafka a new consumer group."


def _check(state: dict[str, Any], settings: Settings) -> None:
    if state["version"] > VERSION:
        raise InputError(f"It has version {state['version']}, from a newer cpdflow. Upgrade.")
    if state["settings"] != {"chart": settings.chart, **settings.chart_options}:
        flags = " ".join(f"--{k.replace('_', '-')} {v}" for k, v in state["settings"].items())
        raise InputError(f"It was made with {flags}. Give the same options. {_START_AFRESH}")
