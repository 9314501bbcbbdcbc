"""All that the stream knows about one machine, and its saved form."""

import base64
import json
import logging
from array import array
from typing import Any, Self

import numpy as np

from cpdflow import online
from cpdflow.errors import InputError
from cpdflow.reading.names import listing
from cpdflow.reading.size_limits import MESSAGE_SENSORS
from cpdflow.reading.sparkplug import Aliases
from cpdflow.stream import times
from cpdflow.stream.alarm import MachineAlarm, alarm_id
from cpdflow.stream.detector import Detector
from cpdflow.stream.faults import MessageError, Reject, StateError
from cpdflow.stream.opening import Opening
from cpdflow.stream.records import Reading
from cpdflow.stream.rows import Rows
from cpdflow.stream.settings import Settings
from cpdflow.stream.timeline import Timeline

logger = logging.getLogger(__name__)

VERSION = 2
LONGEST_NAME = 200

Result = MachineAlarm | Reject


class MachineCharts:
    """Takes readings in their order of arrival, and gives alarms. It never looks at a timer."""

    __slots__ = (
        "_detector",
        "_opening",
        "_position",
        "_rows",
        "_sensors",
        "_settings",
        "_timeline",
        "_times",
        "aliases",
        "name",
    )

    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.aliases: dict[str, Aliases] = {}
        self._settings = settings
        self._timeline = Timeline()
        self._rows = Rows()
        self._opening: Opening | None = None
        self._sensors: set[str] = set()
        # A name that comes only once, as a misread serial number does, costs no detector.
        self._detector: Detector | None = None
        self._position = 0
        self._times = array("q")  # a ring, by position

    def take(self, reading: Reading, results: list[Result]) -> bool:
        """Add what the reading leads to to `results`. False if it is a replay."""
        if not self._sensors.issuperset(reading.values):
            self._add_sensors(reading)
        timeline = self._timeline
        if reading.clock in times.UNTIMED:
            if (timeline.last or timeline.held) and timeline.has_timed(reading):
                raise MessageError("It has no time, unlike the earlier readings of its sensors.")
            admitted: list[Reading] | None = [reading]
            self._opening = None
        else:
            wild: list[Reading] = []
            admitted = timeline.admit(reading, wild)
            if wild:
                results += map(self._reject, wild)
            if timeline.was_set_back:
                self._follow_clock_back(reading, results)
        for new in admitted or ():
            if self._opening is not None:
                self._keep_for_late_sensors(self._opening, new, results)
            for row in self._rows.add(new, timeline.spacing):
                self._chart(row, results)
        return admitted is not None

    def _follow_clock_back(self, reading: Reading, results: list[Result]) -> None:
        self._timeline.was_set_back, self._opening = False, None
        self.finish(results)
        time = times.to_json(times.shown(reading.time, reading.clock))
        logger.warning("The clock of %r had leapt ahead, and is back at %s.", self.name, time)

    def _keep_for_late_sensors(self, opening: Opening, new: Reading, results: list[Result]) -> None:
        """Start over if a sensor first comes with the time of a row that is already charted."""
        closed, spacing = self._rows.closed, self._timeline.spacing
        is_late = closed is not None and new.time <= closed + spacing // 2
        if is_late and not opening.series.keys() >= new.values.keys():
            self._detector, self._position = None, 0
            longest = max(len(stamps) for stamps, _ in opening.series.values())
            self._rows = Rows({*opening.series, *new.values}, lag=longest)
            for earlier in opening.readings():
                for row in self._rows.add(earlier, spacing):
                    self._chart(row, results)
        if not opening.add(new):
            self._opening = None

    def finish(self, results: list[Result]) -> None:
        """Chart the last rows as they stand: nothing more will come for them."""
        for row in self._rows.close():
            self._chart(row, results)

    def _add_sensors(self, reading: Reading) -> None:
        if len(self._sensors.union(reading.values)) > MESSAGE_SENSORS:
            raise MessageError(
                f"Machine {self.name!r} would have over {MESSAGE_SENSORS} sensors. "
                "Choose some with --sensors or --exclude."
            )
        if too_long := [name for name in reading.values if len(name) > LONGEST_NAME]:
            raise MessageError(f"The name {listing(too_long)} is over {LONGEST_NAME} characters.")
        if not self._sensors:
            self._opening = Opening(reading.clock)
        self._sensors.update(reading.values)

    def _chart(self, row: Reading, results: list[Result]) -> None:
        if (detector := self._detector) is None:
            detector = self._detector = Detector(self._settings.new_chart)
            self._times = array("q", bytes(8 * detector.lookback))
        time = self._position * times.SECOND if row.clock == times.POSITION else row.time
        self._times[self._position % len(self._times)] = time
        if alarm := detector.update(row.values):
            results.append(self._dated(alarm, detector.name, row, time))
        self._position += 1

    def _dated(self, alarm: online.Alarm, chart: str, row: Reading, time: int) -> MachineAlarm:
        rows_back = min(alarm.index - alarm.change_point, len(self._times) - 1)
        began = min(self._times[(self._position - rows_back) % len(self._times)], time)
        return MachineAlarm(
            id=alarm_id(self.name, chart, alarm.sensors[0], row, self._position),
            machine=self.name,
            time=times.shown(time, row.clock),
            began=times.shown(began, row.clock),
            sensors=alarm.sensors,
            directions=alarm.directions,
            chart=chart,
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
            "charts": self._detector and self._detector.to_state(),
            "aliases": self.aliases,
            "opening": self._opening and self._opening.to_state(),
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
            machine = cls(name, settings)
            if state["charts"] is not None:
                machine._detector = Detector(settings.new_chart, state["charts"])
            machine.aliases = state.get("aliases", {})
            if state.get("opening"):
                machine._opening = Opening.from_state(state["opening"])
            machine._timeline = Timeline.from_state(state["timeline"])
            machine._rows = Rows.from_state(state["rows"])
            machine._sensors = set(state["sensors"])
            machine._position = state["position"]
            ring = np.frombuffer(base64.b64decode(state["times"]), "<i8")
            machine._times = array("q", ring.astype(np.int64).tobytes())
        except InputError as error:
            raise StateError(f"The saved state of machine {name!r}: {error}") from None
        except (ValueError, KeyError, TypeError):
            raise StateError(
                f"The saved state of machine {name!r} is damaged. {_START_AFRESH}"
            ) from None
        return machine


_START_AFRESH = "To start afresh, use a new --state file, or on Kafka a new consumer group."


def _check(state: dict[str, Any], settings: Settings) -> None:
    if state["version"] > VERSION:
        raise InputError(f"It has version {state['version']}, from a newer cpdflow. Upgrade.")
    if state["settings"] != {"chart": settings.chart, **settings.chart_options}:
        flags = " ".join(
            f"--{name.replace('_', '-')} {','.join(value) if isinstance(value, list) else value}"
            for name, value in state["settings"].items()
        )
        raise InputError(f"It was made with {flags}. Give the same options. {_START_AFRESH}")
