"""The named features of a step, from which `judgement` tells whether it is a service."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from cpdflow.condition.assessment import Condition
from cpdflow.condition.survey import Component
from cpdflow.core.model.kalman import SPREAD, WHITE
from cpdflow.core.model.robust import contrasts, deviation, median
from cpdflow.events.candidate import Candidate
from cpdflow.events.fits import Fit
from cpdflow.events.selection import Change
from cpdflow.events.shifts import MINOR, drift, faded, first_reach, later_shifts, weight
from cpdflow.events.steps import NEIGHBOURS, clear_run

_AROUND = 300  # readings on each side, which show the noise that is usual at the time
_SPAN = 6  # readings on each side, over which a step is compared with the load
_LOAD_ERRORS = 0.01, 0.1  # the least and the most of a step of load that is left behind
_LOAD_STEPS = 0.95  # the quantile from which a move of the load counts as a step of it


class Features(NamedTuple):
    """Each lies between −1 and 1, or is the logarithm of a count.

    Attributes:
        evidence: how far the step is beyond what noise gives.
        abrupt: how few readings it takes.
        lasting: the share of it that may still be there a while later.
        early: how close it is to the first reading, where a machine may be starting up.
        disturbed: how much noisier than usual the readings are after it.
        against_wear: the steady drift on its two sides, as a share of it and with the other sign.
        in_component: whether it shows in sensors that wear.
        restores: the share of its usual service that their component gets back, squared.
        alike: outside a component, how many abrupt, lasting steps its sensor makes the same way.
        repairs: whether it ends a lasting fault.
        undone: whether it begins a spell, or ends one that was no fault.
        operation: how far the way the machine is run explains it.
        switching: how often its sensor moves to and fro between flat levels.
        rivals: how many other columns, and their steps, might have given such a step with no wear.
    """

    evidence: float
    abrupt: float
    lasting: float
    early: float
    disturbed: float
    against_wear: float
    in_component: float
    restores: float
    alike: float
    repairs: float
    undone: float
    operation: float
    switching: float
    rivals: float


class Context:
    """All of a machine's steps, among which each is judged."""

    def __init__(
        self, changes: Sequence[Change], fits: Mapping[str, Fit], condition: Condition
    ) -> None:
        self.fits, self.condition = fits, condition
        self.steps: dict[Fit, list[Candidate]] = defaultdict(list)
        for change in changes:
            for each in change.candidates:
                if each.kind == "step":
                    self.steps[each.fit].append(each)
        for steps in self.steps.values():
            steps.sort(key=lambda each: each.row)
        self.plain = [
            each.lead.fit
            for each in changes
            if each.lead.kind == "step" and not each.component and not each.lead.fault
        ]
        self.votes = cache(self._votes)
        self.operation = cache(self._operation)
        self.load_error = cache(self._load_error)
        self.usual_service = cache(self._usual_service)

    def features(self, change: Change) -> Features:
        """Those of a step. The sensors that show it vote by their evidence."""
        lead = change.lead
        before = lead.fit.position(lead.first)
        steps = [each for each in change.candidates if each.kind == "step"]
        weights = np.sqrt([each.statistic for each in steps])
        votes = np.average([self.votes(each) for each in steps], axis=0, weights=weights)
        abrupt, lasting, disturbed, against, repairs, undone, operation = votes.tolist()
        others = sum(fit not in change.moved and fit is not lead.fit for fit in self.plain)
        rivals = np.log1p(others + len(self.fits) / 10 + len(self.condition.survey.components))
        return Features(
            evidence=float(np.tanh(np.log(max(lead.statistic / lead.fit.rules.penalty, 1)))),
            abrupt=abrupt,
            lasting=lasting,
            early=float(
                np.exp(-before / (2 * _SPAN)) * max(1 - 2 * before / len(lead.fit.rows), 0)
            ),
            disturbed=disturbed,
            against_wear=against,
            in_component=float(bool(change.component)),
            restores=self._restores(change, change.component) if change.component else 0.0,
            alike=0.0 if change.component else self._alike(lead),
            repairs=repairs,
            undone=undone,
            operation=operation,
            switching=0.0 if change.component else self._switching(lead.fit),
            rivals=0.0 if change.component else float(rivals) * (1 - max(against, 0)),
        )

    def _votes(self, step: Candidate) -> tuple[float, ...]:
        fit = step.fit
        since, until = clear_run(step, self._neighbours(step))
        shifts = later_shifts(fit, since, step.first, step.last, until)
        reach = first_reach(fit, step.first, step.last, step.jump)
        # A ramp goes on beyond its largest jump, by more than the noise.
        abrupt = min((abs(step.jump) + np.sqrt(fit.model.noise[WHITE])) / abs(reach), 1.0)
        abrupt *= np.exp((fit.position(step.first) - fit.position(step.last)) / _SPAN)
        wear = drift(fit, since, step.first, step.last, until)
        against = np.clip(-wear.size / step.jump, -1, 1) * weight(wear.score)
        # The work itself may disturb the first readings.
        at, spreads = fit.position(step.last), fit.model.track[:, SPREAD]
        after = spreads[at : at + 10 * _SPAN]
        spread = median(after[len(after) // 3 :]) / median(
            spreads[max(at - _AROUND, 0) : at + _AROUND]
        )
        repairs = step.spell > 0 and step.fault
        undone = step.spell != 0 and not repairs
        return (
            abrupt,
            1 - faded(shifts, reach),
            np.tanh(np.log(max(spread, 1)) / 2),
            against,
            repairs,
            undone,
            self.operation(step),
        )

    def is_all_load(self, change: Change) -> bool:
        """Whether a step is no more than what removing a step of the load leaves behind."""
        named = [each for each in change.candidates if each.kind == "step" and each.fit.name]
        return change.lead.kind == "step" and all(
            self.operation(each) == 1 for each in (change.lead, *named)
        )

    def _operation(self, step: Candidate) -> float:
        """From 0 to 1, where the step is all the load's, or is a change of load itself."""
        fit = step.fit
        if self.condition.survey.roles.get(fit.name or "") == "operating":
            return 0.5
        first, last = fit.position(step.first), fit.position(step.last)
        for rows in self.condition.switches:
            near = np.count_nonzero((fit.row(first - 2) < rows) & (rows <= fit.row(last + 1)))
            if near and len(rows) * 50 < len(fit.rows):
                return 0.5
        if not (error := self.load_error(fit)):
            return 0.0
        effect = fit.net.effect[fit.rows[max(first - _SPAN, 0) : last + _SPAN]] / fit.scale
        moved = np.mean(effect[-_SPAN:]) - np.mean(effect[:_SPAN])
        return float(min(abs(3 * error * moved / step.jump), 1.0))

    def _load_error(self, fit: Fit) -> float:
        """The share of a step of the load that its removal leaves behind."""
        if not fit.net.effect.any() or len(fit.rows) < 10 * _SPAN:
            return 0.0
        moves = np.abs(contrasts(fit.net.effect[fit.rows] / fit.scale, _SPAN))
        left, large = contrasts(fit.values, _SPAN), moves >= np.quantile(moves, _LOAD_STEPS)
        extra = max(deviation(left[large]) ** 2 - deviation(left) ** 2, 0.0)
        return float(
            np.clip(np.sqrt(extra / max(np.mean(moves[large] ** 2), 1e-300)), *_LOAD_ERRORS)
        )

    def _usual_service(self, fit: Fit, sign: int) -> float:
        """The size of a sensor's steps towards health, where the large ones count most."""
        jumps = np.array([max(sign * each.jump, 0) for each in self.steps[fit]] or [0.0])
        return max(float(jumps @ jumps / (jumps.sum() or 1.0)), fit.extent / 3)

    def _restores(self, change: Change, component: Component) -> float:
        shares, weights = [], []
        for name in component.sensors:
            if fit := self.fits.get(name):
                sign = component.sign(name)
                jump = sign * change.moved.get(fit, 0.0)
                shares.append(np.clip(1.5 * jump / self.usual_service(fit, sign), -1, 1))
                weights.append(self.condition.sensors[name].wear.clarity ** 2 + 1e-3)
        return float(np.average(shares * np.abs(shares), weights=weights))

    def _alike(self, step: Candidate) -> float:
        others = [
            each
            for each in self._neighbours(step)
            if each.jump / step.jump > MINOR and not each.spell
        ]
        return float(
            np.tanh(sum(abrupt * lasting for abrupt, lasting, *_ in map(self.votes, others)) / 2)
        )

    def _neighbours(self, step: Candidate) -> list[Candidate]:
        steps = self.steps[step.fit]
        index = bisect_left(steps, step.row, key=lambda each: each.row)
        return [
            each
            for each in steps[max(index - NEIGHBOURS, 0) : index + NEIGHBOURS]
            if each.row != step.row
        ]

    def _switching(self, fit: Fit) -> float:
        steps = self.steps[fit]
        runs = np.split(fit.values, [fit.position(each.row) for each in steps])
        around = np.concatenate([each - median(each) for each in runs])
        flat = (
            1 - (deviation(around) / (MINOR * median(np.abs([each.jump for each in steps])))) ** 2
        )
        jumps = np.array([each.jump for each in steps if not each.fault])
        return float(max(flat, 0) * np.log1p(min(np.sum(jumps > 0), np.sum(jumps < 0))))
