"""From each sensor's candidates to the machine's changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cpdflow.condition.survey import Component
from cpdflow.core.model.kalman import LEVEL_INFO, LEVEL_SCORE
from cpdflow.core.model.tails import tail_deviance
from cpdflow.events.candidate import Candidate
from cpdflow.events.fits import Fit
from cpdflow.events.shifts import later_part
from cpdflow.events.standards import Standards

_VAGUE = 6


@dataclass(frozen=True, eq=False)
class Change:
    """What happened to the machine at one time.

    Attributes:
        lead: the clearest candidate, with the rows of the whole change.
        candidates: all that show it.
        moved: for each sensor that took part, its jump in its fit's scale.
        component: that of the lead.
    """

    lead: Candidate
    candidates: Sequence[Candidate]
    moved: Mapping[Fit, float]
    component: Component | None


def select(
    candidates: Sequence[Candidate],
    sensors: Sequence[Fit],
    components: Mapping[Fit, Component],
    standards: Standards,
) -> list[Change]:
    """The changes, in time order.

    A candidate joins the clearest one whose date it allows, so no chain of small ones moves a
    date. A step explains a turn or a new spread that comes with it.
    """

    def rank(each: Candidate) -> tuple[bool, ...]:
        level, step = each.kind in ("step", "excursion"), each.kind == "step"
        return (
            level,
            step and each.fit in components,
            each.fit.name is not None,
            step,
            each.statistic,
        )  # type: ignore[return-value]

    groups: list[list[Candidate]] = []
    spans = np.empty((len(candidates), 2))
    for each in sorted(candidates, key=rank, reverse=True):
        low, high = spans[: len(groups)].T
        # A shared movement is dated less well than the sensor that has the most of it.
        margin = standards.min_duration * (1 if each.fit.name else _VAGUE)
        near = np.flatnonzero(
            (low - margin < max(each.latest, each.last)) & (each.previous < high + margin)
        )
        joined = (
            groups[index] for index in near if _belongs(each, groups[index], components, margin)
        )
        if (group := next(joined, None)) is not None:
            group.append(each)
        else:
            spans[len(groups)] = each.previous, max(each.latest, each.last)
            groups.append([each])
    changes = [_change(group, sensors, components, standards) for group in groups]
    return sorted(
        {each.lead.row: each for each in reversed(changes)}.values(), key=lambda each: each.lead.row
    )


def _belongs(
    each: Candidate, group: Sequence[Candidate], components: Mapping[Fit, Component], margin: int
) -> bool:
    lead = group[0]
    if each.kind in ("slope", "spread") or each.fit.name is None:
        return lead.kind != "slope" or (
            each.previous < lead.row + margin and lead.row - margin < each.latest
        )
    if each.kind == "step" and any(other.fit is each.fit for other in group):
        return False
    own = components.get(each.fit)
    lead = next((one for one in group if own and components.get(one.fit) is own), lead)
    other = components.get(lead.fit)
    if each.kind == lead.kind == "step" and own and other and own is not other:
        return each.previous < lead.row and lead.previous < each.row
    slack = margin if own is other is not None or each.kind != lead.kind else margin // 4
    return any(
        low - slack < later and earlier < high + slack
        for earlier, later in _edges(each)
        for low, high in _edges(lead)
    )


def _edges(each: Candidate) -> list[tuple[int, int]]:
    """The rows between which a candidate leaves its old level, and those where it returns."""
    edges = [(each.previous, each.latest)]
    return [*edges, (each.last - 1, each.last)] if each.kind == "excursion" else edges


def _change(
    group: Sequence[Candidate],
    sensors: Sequence[Fit],
    components: Mapping[Fit, Component],
    standards: Standards,
) -> Change:
    lead, component = group[0], components.get(group[0].fit)
    if lead.kind == "step" and component:
        # A service in several parts is done when the last of its component's sensors is restored.
        parts = [
            later_part(fit, lead.first, lead.row, standards.min_duration, component.sign(fit.name))
            for fit in sensors
            if fit.name and fit.name in component.sensors
        ]
        if done := max(parts, default=0):
            lead = replace(lead, row=done, latest=max(done, lead.latest), last=max(done, lead.last))
    level = lead.kind in ("step", "excursion")
    moved = {
        each.fit: each.jump
        for each in reversed(group)
        if each.fit.name is not None and (each.kind == lead.kind or (level and each.kind == "step"))
    }
    if level:
        shifts = {fit: _shift_at(fit, lead) for fit in sensors if fit not in moved}
        best = max((abs(score) for _, score in shifts.values()), default=0.0)
        # When only their shared movement shows it, the nearest sensors stand for it.
        enough = standards.moved if moved else min(standards.moved, best * 2 / 3)
        moved |= {fit: jump for fit, (jump, score) in shifts.items() if abs(score) >= enough}
    return Change(lead, group, moved, component)


def _shift_at(fit: Fit, lead: Candidate) -> tuple[float, float]:
    """The jump that a sensor with no break of its own makes there, and its score."""
    position = fit.position(lead.row)
    if not 3 <= position <= len(fit.rows) - 3:
        return 0.0, 0.0
    score, information = fit.smoothed[position, [LEVEL_SCORE, LEVEL_INFO]]
    if information <= 0 or abs(score / information) < 1.2 * fit.digit:
        return 0.0, 0.0
    return float(score / information), float(
        np.sqrt(tail_deviance(score**2 / information, fit.rules.freedom))
    )
