"""Learns how the machine is run from its history, now and then, between two readings.

A search chooses each sensor's role, stop and states, and the sensors that explain it. A fit, which
may come more often, keeps those choices. The sensor's filter then rehearses the history, so that
charting goes on with no new warm-up.

A review comes at the end of the warm-up, whenever the readings have doubled, and soon after an
alarm that may have been a new way of running. A sensor with a load or a cycle is also fitted again
whenever half of its history is new.
"""

import logging
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from cpdflow.core.model.relations import standardise
from cpdflow.core.model.robust import least_noise, resolution
from cpdflow.core.model.states import MOST_STATES, ROUTINE
from cpdflow.online.monitor import (
    covariates,
    cusums,
    filter_fit,
    harmonics,
    least_squares,
    model,
    past_readings,
    run_states,
)
from cpdflow.online.monitor.cusums import CHARTED, FEWEST_READINGS, OPERATING, RESTLESS, WAITING
from cpdflow.online.monitor.machine_model import NEVER, SensorArrays

logger = logging.getLogger(__name__)

_TOGETHER = 5  # readings within which two sensors move as one
# The errors of a fit last, so that scores net of one run together more than they should. A load is
# seldom near normal, and a fault in its sensor shows in those that follow it.
_TRUST, _LOAD_TRUST = 0.85, 0.75
_LONGEST_WAIT = 128  # histories between two searches
_ROWS_FOR_RELATIONS = 150  # with less room for each sensor, only named relations are fitted


def review(memory: np.ndarray, machine: SensorArrays) -> None:
    """Fit the sensors that are due, or search for every model anew, and set the next review."""
    chart, states = memory[0], machine.states
    now, study = int(chart["position"]), Study(memory, machine)
    is_due = (states["countdown"] <= 0) & study.is_warm
    if now < chart["next_search"] and not (is_due & (states["fitted"] == 0)).any():
        for column in [each for each in study.names if is_due[each]]:
            study.fit(column, machine.parents(column))
    else:
        if study.names and study.is_first.all():
            _warn_of_absent_covariates(machine)
        study.search()
        age = int(states["stored"].max(initial=0))
        wait = min(max(age, 50), _LONGEST_WAIT * machine.rings.shape[1])
        chart["next_search"] = now + wait if study.names else NEVER
    states["countdown"][(states["countdown"] <= 0) & study.is_warm] = FEWEST_READINGS


def _warn_of_absent_covariates(machine: SensorArrays) -> None:
    read = [name for name, column in machine.columns.items() if machine.states["stored"][column]]
    for name in machine.named.covariates:
        if name not in read:
            logger.warning(
                "The covariate %r had no reading in the warm-up, so its effect is not removed. "
                "The columns read are %s.",
                name,
                read,
            )


class Series(NamedTuple):
    """A sensor's history, its grain, and the rows to learn from."""

    entries: np.ndarray
    grain: run_states.Grain
    counted: np.ndarray


class Study:
    """The history at one review. Sensors are taken by name, so their order does not matter."""

    def __init__(self, memory: np.ndarray, machine: SensorArrays) -> None:
        self.memory, self.machine, self.states = memory, machine, machine.states
        self.now = int(memory["position"][0])
        self.is_warm = self.now - self.states["first_position"] >= machine.warm_up
        is_ready = self.is_warm & (self.states["stored"] >= FEWEST_READINGS)
        self.names = {
            column: name for name, column in sorted(machine.columns.items()) if is_ready[column]
        }
        # What a machine does while it warms up is taken for normal.
        self.is_first = (self.states["fitted"] == 0).copy()
        self._series: dict[int, Series] = {}

    def series(self, column: int) -> Series:
        if column not in self._series:
            entries = self.machine.entries(column)
            values = entries["value"].copy()
            is_working = np.abs(values) >= self.states["stop"][column]
            counted, grain = is_working.copy(), run_states.find_grain(values[is_working])
            if is_working.sum() >= FEWEST_READINGS:
                counted[is_working] = run_states.find_counted(values[is_working], grain.is_fine)
            self._series[column] = Series(entries, grain, counted)
        return self._series[column]

    def values(self, column: int) -> np.ndarray:
        entries, _, counted = self.series(column)
        return entries["value"][counted]

    def search(self) -> None:
        """Choose every sensor's role, stop, states and parents, and fit it."""
        moves = [self._find_operation(column) for column in self.names]
        self._erase_marks(np.concatenate([np.zeros(0), *moves]))
        parents: dict[int, list[int]] = {}
        if len(self.names) > 1:
            self._find_common_stops()
            parents = self._find_parents()
        self._loads = {parent for each in parents.values() for parent in each}
        for column in self.names:
            self.fit(column, parents.get(column, []))

    @cached_property
    def _loads(self) -> set[int]:
        return {parent for column in self.names for parent in self.machine.parents(column)}

    def fit(self, column: int, parents: list[int]) -> None:
        """Fit a sensor's model and noise, and decide whether it can be charted."""
        sensor, rows = self.states[column], self.machine.rings.shape[1]
        is_alone = not parents and not self.machine.models["states"][column]
        if is_alone and self.is_first[column] and self._is_stepping(column):
            sensor["role"] = OPERATING
        if sensor["role"] == OPERATING:
            self._set_aside(column)
            return
        found = self._fit(column, parents)
        if (
            found is not None
            and self.is_first[column]
            and found.any()
            and (parents or sensor["has_model"])
        ):
            again = self._fit(column, parents, found)  # a step in the warm-up spoils a fit
            found = found if again is None else np.where(found, found, again)
        if found is None:
            self._keep_fit(column, parents)
            return
        is_load = column in self._loads and not parents
        sensor["role"] = _role(found, is_load and bool(self.is_first[column]))
        sensor["gains"] *= _LOAD_TRUST if is_load else _TRUST if sensor["has_model"] else 1.0
        is_whole = sensor["fitted"] > rows / 2 and sensor["stored"] >= rows
        is_plain = sensor["role"] == CHARTED and not sensor["has_model"]
        wait = sensor["fitted"] if is_plain else min(sensor["fitted"], rows) // 2
        sensor["countdown"] = NEVER if is_whole and is_plain else max(wait, FEWEST_READINGS)

    def _set_aside(self, column: int) -> None:
        sensor, entries = self.states[column], self.machine.entries(column)
        sensor["spacing"] = np.median(np.diff(entries["position"]))
        sensor["countdown"], sensor["fitted"], sensor["is_fine"] = NEVER, len(entries), 0
        sensor["sums"] = sensor["steep_sums"] = 0
        self.machine.models["inputs"][column] = 0

    def _keep_fit(self, column: int, parents: list[int]) -> None:
        """With too few readings to fit, chart on as before, unless a parent is gone."""
        sensor = self.states[column]
        if not set(self.machine.parents(column)) <= set(parents):
            sensor["role"], sensor["has_model"], self.machine.models["inputs"][column] = (
                WAITING,
                0,
                0,
            )
        sensor["fitted"] = max(sensor["fitted"] * 3 // 4, 1)
        sensor["countdown"], sensor["unfamiliar"] = max(sensor["fitted"] // 4, FEWEST_READINGS), 0

    def _fit(self, column: int, parents: list[int], further: Any = 0) -> np.ndarray | None:
        """The marks of changes that no alarm had shown, or None if there is too little to fit."""
        machine, sensor = self.machine, self.states[column]
        entries, grain, counted = self.series(column)
        entries = entries.copy()
        entries["mark"] = np.where(further, further, entries["mark"])
        values, positions = entries["value"].copy(), entries["position"].copy()
        inputs = machine.read_at(parents, positions)
        rows = np.flatnonzero(counted & ~np.isnan(inputs).any(axis=1))
        least = FEWEST_READINGS if sensor["role"] == WAITING else min(sensor["fitted"] // 4, 100)
        if len(rows) < max(least, FEWEST_READINGS - 2):
            return None
        floor = max(grain.step / 3, least_noise(values[rows]), 1e-12 * abs(values[rows[-1]]), 1e-30)
        models = np.zeros(1, model.MODEL)
        fitted, old = models[0], machine.models[column]
        fitted["states"], fitted["levels"] = old["states"], old["levels"]
        fitted["inputs"], fitted["parents"][: len(parents)] = len(parents), parents
        fitted["is_switch"] = old["states"] > 0 and not parents
        changes = np.flatnonzero(_marks_at(entries, rows))
        problem = least_squares.FitProblem(values, positions, inputs, rows, changes, floor)
        least_squares.fit(fitted, problem, machine.named.period)
        fits, spreads, doubts = model.explain_all(models, values, positions, inputs)
        rows = rows[doubts[rows] < np.inf]
        if len(rows) < FEWEST_READINGS - 2:
            return self._fit(column, [], further) if parents else None
        net = entries.take(rows)
        net["value"], net["mark"] = (values - fits)[rows], _marks_at(entries, rows)
        start = filter_fit.start_of_present_noise(
            net["value"] / spreads[rows] ** 0.5, np.flatnonzero(net["mark"])
        )
        net, rows = net[start:], rows[start:]
        machine.models[column] = fitted
        sensor["has_model"] = bool(parents or fitted["is_switch"] or fitted["harmonics"])
        sensor["is_fine"], sensor["fitted"], sensor["unfamiliar"] = grain.is_fine, len(rows), 0
        own, found = self.states[column : column + 1], np.zeros(len(entries), np.int8)
        marks = filter_fit.learn(
            self.memory, own, net, np.array([spreads[rows], doubts[rows]]), floor
        )
        found[rows] = np.where(net["mark"], 0, marks)
        return found

    def _find_operation(self, column: int) -> np.ndarray:
        """Note a sensor's stop, states and role; return the positions of its routine moves."""
        sensor, record = self.states[column], self.machine.models[column]
        entries, archive = self.machine.entries(column), self.machine.archive(column)
        values, positions = entries["value"].copy(), entries["position"]
        records = [values, archive] if sensor["stored"] > len(entries) else [values]
        if sensor["role"] == OPERATING and not self._stays_operating(column, values):
            sensor["role"] = WAITING
        if self.machine.is_given(self.names[column]) or self._is_set_point(column, values):
            sensor["role"] = OPERATING
        if not sensor["stop"]:
            sensor["stop"] = max(run_states.find_stop(each) for each in records)
        self._series.pop(column, None)
        for each in records:
            working = each[np.abs(each) >= sensor["stop"]]
            if len(working) >= FEWEST_READINGS:
                levels, switches = run_states.find_levels(working)
                if switches and (record["states"] or self._is_routine(column, switches)):
                    add_levels(record, levels)
                    break
        state = np.zeros(len(values))
        if record["states"]:
            state = np.abs(values[:, None] - record["levels"][: record["states"]]).argmin(axis=1)
        state[np.abs(values) < sensor["stop"]] = -1
        if sensor["role"] == OPERATING and run_states.is_held(values):
            state = values
        moves = positions[1:][np.diff(state) != 0]
        marks = entries[self._in_company(column, entries)]
        if len(marks) >= ROUTINE and min(np.sum(marks["mark"] > 0), np.sum(marks["mark"] < 0)) > 1:
            return np.append(moves, marks["position"])  # a load that takes any value
        return moves

    def _is_set_point(self, column: int, values: np.ndarray) -> bool:
        """Whether, beside a sensor with noise, this one has none and has moved, or is a counter."""
        if len(self.names) == 1 or self._lively <= {column}:
            return False
        if run_states.is_held(values):
            is_staircase = resolution(values) and np.ptp(np.sign(np.diff(values))) < 2
            return bool(np.ptp(values) > 0 and not is_staircase)
        return run_states.is_counter(values)

    def _is_stepping(self, column: int) -> bool:
        """Whether it is a set point that is read with noise."""
        values = self.values(column)
        is_known = len(self.names) > 1 and len(values) >= FEWEST_READINGS
        return is_known and run_states.is_stepping(values)

    def _stays_operating(self, column: int, values: np.ndarray) -> bool:
        """Not if it has turned out to be a slow sensor whose readings are filled forward."""
        return not (run_states.is_held(values) and run_states.find_grain(values).is_fine)

    @cached_property
    def _lively(self) -> set[int]:
        held = (run_states.is_held(self.machine.entries(each)["value"]) for each in self.names)
        return {column for column, is_held in zip(self.names, held, strict=True) if not is_held}

    def _is_routine(self, column: int, switches: int) -> bool:
        """Whether a sensor's switches are a way of operating, and not faults and their repairs."""
        if self.is_first[column] or switches >= 2 * ROUTINE:
            return True
        return bool(self._in_company(column, self.machine.entries(column)).any())

    def _in_company(self, column: int, entries: np.ndarray) -> np.ndarray:
        """The entries that are marked as a change, when another sensor's are too."""
        marked, rings = entries["mark"] != 0, self.machine.rings
        if marked.any():
            others = rings["mark"] != 0
            others[column] = False
            reach = _TOGETHER * self.states["spacing"][column]
            marked[marked] = _is_near(entries["position"][marked], rings["position"][others], reach)
        return marked

    def _erase_marks(self, moves: np.ndarray) -> None:
        """The alarms at routine moves were no changes after all."""
        rings = self.machine.rings
        marked = np.nonzero(rings["mark"])
        if len(moves) and len(marked[0]):
            is_routine = _is_near(rings["position"][marked], moves, _TOGETHER / 2)
            rings["mark"][marked] *= ~is_routine
            self._series.clear()

    def _find_common_stops(self) -> None:
        stopping = [column for column in self.names if self.states["stop"][column]]
        for column in stopping:
            entries, others = self.series(column).entries, [c for c in stopping if c != column]
            at = entries["position"][np.abs(entries["value"]) < self.states["stop"][column]]
            if len(at):
                running = np.abs(self.machine.read_at(others, at)) >= self.states["stop"][others]
                company = [others[i] for i in np.flatnonzero(running.mean(axis=0) < 0.005)]
                self.states["stops_with"][column] = company[:2] if len(company) > 1 else -1

    def _find_parents(self) -> dict[int, list[int]]:
        machine = self.machine
        columns = [column for column in self.names if self._may_explain(column)]
        spacings = np.array(
            [np.median(np.diff(self.series(c).entries["position"])) for c in columns]
        )
        if len(columns) < 2:
            return {}
        self.states["spacing"][columns] = np.where(
            self.is_first[columns], spacings, self.states["spacing"][columns]
        )
        stride, rows = int(np.median(spacings)), machine.rings.shape[1]
        first = max(
            min(self.series(c).entries["position"][0] for c in columns), self.now - stride * rows
        )
        clock = np.arange(first, self.now, stride)
        if len(clock) < FEWEST_READINGS:
            return {}
        table = machine.read_at(columns, clock)
        is_read = ~np.isnan(table)
        filled = np.column_stack(
            [self._without_cycles(c, table[:, i], clock) for i, c in enumerate(columns)]
        )
        searches = rows >= _ROWS_FOR_RELATIONS
        shares = covariates.affinities(filled) if searches else np.zeros((len(columns),) * 2)
        order = covariates.causes_first(shares, [self._rank(column) for column in columns])
        parents = {}
        for place, index in enumerate(order):
            column = columns[index]
            counts = is_read[:, index] & (np.abs(table[:, index]) >= self.states["stop"][column])
            if self.states["role"][column] == OPERATING or counts.sum() < FEWEST_READINGS:
                continue
            is_there = (is_read[counts].mean(axis=0) > 0.7) & (spacings <= 3 * spacings[index])
            earlier = [other for other in order[:place] if is_there[other]]
            found = []
            if tried := covariates.shortlist(shares[index], earlier, len(clock)):
                entries = self.series(column).entries
                changes = np.searchsorted(clock, entries["position"][entries["mark"] != 0])
                target = np.where(counts, filled[:, index], np.nan)
                found = [
                    columns[tried[i]]
                    for i in covariates.choose_parents(target, filled[:, tried], changes)
                ]
            # A load that has been steady for the whole history is still the load.
            kept = [
                each
                for each in machine.parents(column)
                if machine.models["states"][each] or self.states["stop"][each]
            ]
            named = [
                *machine.named.covariates,
                *machine.named.explained_by.get(self.names[column], ()),
            ]
            wanted = dict.fromkeys(
                [*(machine.columns.get(name, -1) for name in named), *found, *kept]
            )
            allowed = {columns[other] for other in earlier}
            parents[column] = [each for each in wanted if each in allowed][: model.PARENTS]
        return parents

    def _may_explain(self, column: int) -> bool:
        sensor, name = self.states[column], self.names[column]
        if (
            self.now - sensor["read_at"] > cusums.PATIENCE * sensor["spacing"] / 2
            and not self.is_first[column]
        ):
            return False
        return name in self.machine.named.covariates or not run_states.is_counter(
            self.series(column).entries["value"]
        )

    def _without_cycles(self, column: int, values: np.ndarray, clock: np.ndarray) -> np.ndarray:
        """Standardised and with no gaps. Two sensors are not related by sharing a daily cycle."""
        rows = np.flatnonzero(~np.isnan(values))
        if len(rows) < FEWEST_READINGS:
            return np.zeros(len(values))
        counted = self.values(column)
        if len(counted):  # a wild spike would hide a relation
            values = values.clip(
                min(counted.min(), 0) if self.states["stop"][column] else counted.min(),
                counted.max(),
            )
        values = standardise(np.interp(clock, clock[rows], values[rows]))
        if self.states["stop"][column] or self.machine.models["states"][column]:
            return values
        waves = harmonics.find_waves(values, clock, self.machine.named.period)
        return values - harmonics.evaluate(waves, clock)

    def _rank(self, column: int) -> float:
        """Lower for a likelier cause: what was named, then set points, then the clearest states."""
        machine, name = self.machine, self.names[column]
        if machine.is_given(name):
            return -4.0
        if self.states["role"][column] == OPERATING:
            return -3.0
        if any(name in by and name != each for each, by in machine.named.explained_by.items()):
            return -2.0
        levels = machine.models["levels"][column, : machine.models["states"][column]]
        if len(levels) > 1 and len(values := self.values(column)):
            blur = np.abs(values[:, None] - levels).min(axis=1).mean() / np.ptp(levels)
            return -1.0 + min(blur, 0.5) - len(levels) / 100
        return 0.0


def add_levels(record: Any, levels: np.ndarray) -> None:
    """Make these a sensor's states, and keep as many of its others as there is room for."""
    old = record["levels"][: record["states"]].copy()
    offsets = record["offsets"][: len(old)].copy()
    apart = np.diff(np.sort(levels)).min() / 2 if len(levels) > 1 else 0.0
    stays = np.abs(old[:, None] - levels).min(axis=1) > apart
    kept = np.append(levels, old[stays])[:MOST_STATES]
    record["states"], record["levels"][: len(kept)] = len(kept), kept
    record["offsets"][: len(kept)] = np.append(levels * np.nan, offsets[stays])[:MOST_STATES]


def _role(found: np.ndarray, is_load: bool) -> int:
    """Whether to chart a sensor in whose history a chart would have `found` these changes."""
    wider = np.count_nonzero(found == past_readings.WIDER)
    up, down = np.count_nonzero(found > 0) - wider, np.count_nonzero(found < 0)
    if is_load and min(up, down) + wider // 2 >= 1:
        return OPERATING
    return RESTLESS if 2 * min(up, down) + wider >= ROUTINE + 2 else CHARTED


def _marks_at(entries: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The marks of these rows, each moved on to the next of them. The first row has none."""
    marked, marks = np.flatnonzero(entries["mark"]), np.zeros(len(rows) + 1, np.int8)
    marks[np.searchsorted(rows, marked)] = entries["mark"][marked]
    marks[0] = 0
    return marks[:-1]


def _is_near(positions: np.ndarray, others: np.ndarray, reach: float) -> np.ndarray:
    others = np.sort(others)
    return np.searchsorted(others, positions + reach, "right") > np.searchsorted(
        others, positions - reach
    )
