"""Which sensor is at fault, when an alarm comes from sensors that are related.

A fault in one sensor breaks every relation that it is part of. So each suspect is tried: shift its
readings since the change by whatever mends those relations best, and see what is left unexplained.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cpdflow.core.model import kalman
from cpdflow.online.memory import QUIET
from cpdflow.online.monitor import cusums, model, past_readings, sums
from cpdflow.online.monitor.machine_model import SensorArrays
from cpdflow.online.monitor.review import Study, add_levels

_LEAD_IN = 200  # readings before the change, over which the lags and the filter settle
_CLEAR = 12.0  # the fall in χ² that makes a further sensor a culprit
_TIE = 2.0  # suspects whose χ² differ by less cannot be told apart
_SEARCH_AFTER = 25  # readings after an alarm, which may have been at a state that is not yet known

Shifts = Mapping[int, float]


def settle_alarm(memory: np.ndarray, machine: SensorArrays, arl0: float) -> None:
    """Name the sensors at fault, or withdraw the alarm if the machine is only at a new load."""
    chart, states, names = memory[0], machine.states, list(machine.columns)
    flagged = sorted(np.flatnonzero(states["blame"]).tolist(), key=names.__getitem__)
    by_chance = min(chart["position"], machine.rings.shape[1]) / arl0
    is_frequent = np.count_nonzero(machine.rings["mark"][flagged]) > 2 + 3 * by_chance
    parents = {parent for column in range(len(names)) for parent in machine.parents(column)}
    is_modelled = states["has_model"][flagged].any() or not parents.isdisjoint(flagged)
    if is_frequent or is_modelled:
        soon = chart["position"] + _SEARCH_AFTER * int(states["spacing"][flagged].max())
        chart["next_search"] = min(chart["next_search"], soon)
    if is_modelled:
        moved = [column for column in flagged if states["side"][column] != sums.WIDER]
        changed = Inquiry(chart, machine, moved).settle()
        study = Study(memory, machine)
        for column in [each for each in study.names if each in changed]:
            study.fit(column, machine.parents(column))
    if not states["blame"].any():
        chart["verdict"], chart["statistic"] = QUIET, 0.0
        chart["change_point"] = chart["earlier_change_point"]


class Channel:
    """One sensor's forecast errors since the change, had some sensors read differently."""

    def __init__(self, machine: SensorArrays, column: int, change_point: int) -> None:
        self.column, self.parents = column, machine.parents(column)
        self.sensor, self.models = machine.states[column], machine.models[[column]]
        entries = machine.entries(column)
        first = np.searchsorted(entries["position"], change_point) - _LEAD_IN
        self.entries = entries[max(first, 0) :]
        self.inputs = machine.read_at(self.parents, self.entries["position"])
        self.is_after = self.entries["position"] >= change_point
        net, spreads, doubts = self._net({})
        is_working = np.abs(self.entries["value"]) >= self.sensor["stop"]
        self.rows = np.flatnonzero(
            is_working & ~np.isnan(net) & (self.is_after | (doubts < np.inf))
        )
        self.weighed = self.is_after[self.rows]
        self.track = np.zeros((len(self.rows), kalman.SLOPE_SHOCK + 1))
        elapsed = np.diff(self.entries["position"][self.rows], prepend=0) / self.sensor["spacing"]
        self.track[:, kalman.ELAPSED] = self.track[:, kalman.LAG] = elapsed
        self.track[:, kalman.SPREAD] = spreads[self.rows]
        self.track[:, kalman.EXCESS] = (
            np.nan_to_num(doubts[self.rows], posinf=0) / self.sensor["unit"] ** 2
        )
        is_break = (self.entries["mark"][self.rows] != 0) & (
            self.entries["position"][self.rows] < change_point - cusums.ECHO
        )
        is_break[:1] = True
        self.track[is_break, kalman.LEVEL_SHOCK :] = 1e6, 1.0

    def errors(self, shifts: Shifts) -> np.ndarray:
        """In deviations, with each sensor's readings since the change lowered by its shift."""
        if len(self.rows) - self.weighed.sum() < cusums.FEWEST_READINGS / 2:
            return np.zeros(0)
        net, steps = np.nan_to_num(self._net(shifts)[0][self.rows]), np.empty((len(self.rows), 2))
        self.track[:, kalman.VALUE] = (net - net[0]) / self.sensor["unit"]
        kalman.run_filter(self.track, self.sensor["noise"].copy(), steps)
        scale = max(self.sensor["squares"] / self.sensor["degrees"], 1.0)
        return (steps[:, 0] / np.sqrt(steps[:, 1] * scale))[self.weighed]

    def _net(self, shifts: Shifts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        values = self.entries["value"] - self.is_after * shifts.get(self.column, 0.0)
        inputs = self.inputs - np.outer(self.is_after, [shifts.get(p, 0.0) for p in self.parents])
        fits, spreads, doubts = model.explain_all(
            self.models, values, self.entries["position"], inputs
        )
        return values - fits, spreads, doubts


class Inquiry:
    """The relations around the sensors that were flagged, before and after the change."""

    def __init__(self, chart: Any, machine: SensorArrays, flagged: list[int]) -> None:
        self.machine, self.flagged, self.names = machine, flagged, list(machine.columns)
        self.change_point = int(chart["change_point"])
        by_name = [column for _, column in sorted(machine.columns.items())]
        charted = [c for c in by_name if machine.states["role"][c] == cusums.CHARTED]
        near = {*flagged, *(parent for column in flagged for parent in machine.parents(column))}
        self.children = {
            s: [c for c in charted if s in machine.parents(c)] for s in by_name if s in near
        }
        self.related = [
            s for s, children in self.children.items() if children or machine.parents(s)
        ]
        involved = {*self.related, *(child for each in self.children.values() for child in each)}
        self.channels = {
            c: Channel(machine, c, self.change_point) for c in charted if c in involved
        }

    def settle(self) -> set[int]:
        """Rewrite the blame among the related sensors, and return those to be fitted again."""
        states = self.machine.states
        strength = states["blame"].max()
        for column in self.flagged:
            if self.machine.models["is_switch"][column] and self._is_new_state(column, strength):
                return set()
        shifts: dict[int, float] = {}
        culprits: dict[int, float] = {}
        while trials := {
            s: self._try(s, shifts)
            for s in self.related
            if s not in culprits and self._may_be_named(s)
        }:
            ranked = sorted(trials, key=lambda suspect: -trials[suspect][0])
            gain, shifts[ranked[0]] = trials[ranked[0]]
            if gain < (_CLEAR if culprits else _TIE):
                del shifts[ranked[0]]
                break
            culprits |= {s: trials[s][1] for s in ranked if trials[s][0] > gain - _TIE}
        if culprits:
            states["blame"][self.related] = 0.0
        for rank, (column, shift) in enumerate(culprits.items()):
            states["blame"][column] = strength * 0.999**rank
            states["side"][column] = sums.UP if shift > 0 else sums.DOWN
        changed = {each for column in shifts for each in (column, *self.children[column])}
        for column in changed:
            self._mark(
                column, past_readings.STEEP if shifts.get(column, 1) > 0 else -past_readings.STEEP
            )
        for column, shift in shifts.items():
            if self.children[column]:
                self._restate(column, shift)
        return changed

    def _misfit(self, columns: Sequence[int], shifts: Shifts) -> float:
        return float(np.sum(self._errors(columns, shifts) ** 2))

    def _errors(self, columns: Sequence[int], shifts: Shifts) -> np.ndarray:
        each = [
            self.channels[column].errors(shifts) for column in columns if column in self.channels
        ]
        return np.concatenate([np.zeros(0), *each])

    def _may_be_named(self, column: int) -> bool:
        """A load that is not charted is trusted, unless several sensors disagree with it."""
        is_charted = self.machine.states["role"][column] == cusums.CHARTED
        return is_charted or sum(child in self.flagged for child in self.children[column]) > 1

    def _try(self, suspect: int, shifts: Shifts) -> tuple[float, float]:
        """How far the χ² falls at the suspect's best shift, and that shift."""
        columns, best = [suspect, *self.children[suspect]], (0.0, 0.0)
        before = self._misfit(columns, shifts)
        for basis in [columns, columns[1:]][: 1 + self.machine.models["is_switch"][suspect]]:
            shift = self._best_shift(suspect, basis, shifts)
            best = max(best, (before - self._misfit(columns, {**shifts, suspect: shift}), shift))
        return best

    def _best_shift(self, suspect: int, columns: Sequence[int], shifts: Shifts) -> float:
        """By Gauss and Newton's method."""
        probe, shift = float(np.std(self.machine.entries(suspect)["value"])) / 50, 0.0
        for _ in range(4 if probe > 0 else 0):
            here, there = (
                self._errors(columns, {**shifts, suspect: at}) for at in (shift, shift + probe)
            )
            slopes = (there - here) / probe
            move = float(slopes @ here / (slopes @ slopes or np.inf))
            shift -= move
            if abs(move) < probe:
                break
        return shift

    def _is_new_state(self, column: int, strength: float) -> bool:
        """Learn a level that a sensor of the states has not had before, unless it reads wrong."""
        children, states, record = (
            self.children[column],
            self.machine.states,
            self.machine.models[column],
        )
        count, before = len(self._errors(children, {})), self._misfit(children, {})
        after = self._misfit(children, {column: self._best_shift(column, children, {})})
        if before - after > _CLEAR and after < max(before / 10, 3 * count):
            mended = {column: self._best_shift(column, children, {})}
            if self._misfit([column], mended) < self._misfit([column], {}) / 2:
                return False
        entries = self.machine.entries(column)
        level = np.median(entries["value"][entries["position"] >= self.change_point][-3:])
        levels = np.sort(record["levels"][: record["states"]])
        if not children or np.abs(levels - level).min() < np.diff(levels).min(initial=np.inf) / 10:
            return False
        add_levels(record, np.array([level]))
        for each in (column, *children):
            self._mark(each, 0)
            states["blame"][each], states["countdown"][each] = 0.0, 0
        states["blame"][column], states["side"][column] = strength, sums.NEW
        return True

    def _mark(self, column: int, kind: int) -> None:
        """Date a sensor's latest change as the alarm does, or with a `kind` of 0 forget it."""
        ring, slots = self.machine.rings[column], self.machine.slots(column)
        positions = ring["position"][slots]
        ring["mark"][slots[positions >= self.change_point - cusums.STEEP_ECHO]] = 0
        ring["mark"][slots[positions >= self.change_point][:1]] = kind
        self.machine.states["sums"][column] = self.machine.states["steep_sums"][column] = 0.0

    def _restate(self, column: int, shift: float) -> None:
        """Restate the past of a sensor that explains others as it would read now."""
        ring, sensor = self.machine.rings[column], self.machine.states[column]
        is_past = (ring["position"] < self.change_point) & (np.abs(ring["value"]) >= sensor["stop"])
        ring["value"][is_past] += shift
        self.machine.archives[column] += shift * (
            np.abs(self.machine.archives[column]) >= sensor["stop"]
        )
        self.machine.models["levels"][column] += shift
