"""One sensor's breaks and noise, fitted together.

Each depends on the other. Noise fitted around too few breaks swallows the steps, and noise fitted
around too many makes every wiggle look real. So the answer is approached from both sides, and the
penalised likelihood decides.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cpdflow.core.model.breaks import Break, Rules, extend, occam, positions, refine
from cpdflow.core.model.kalman import (
    BEND,
    ELAPSED,
    LAG,
    LEVEL_SHOCK,
    MEMORY,
    SLOPE,
    SLOPE_INFO,
    SLOPE_SCORE,
    SLOPE_SHOCK,
    VALUE,
    WALK,
    WHITE,
    smooth,
)
from cpdflow.core.model.noise_fit import fit_noise

_SHOCKS = [LEVEL_SHOCK, SLOPE_SHOCK]
_ROUNDS = 5
_FEW = 3  # jumps, which may be alike by chance
_CLOSE = 50  # readings; two breaks this close may stand for one
_NEAR = 150  # readings on each side, by which one of a crowd of proposals is first judged
_DOUBTFUL = 3.0  # a break with less than this many penalties of gain must survive a refit


@dataclass(frozen=True, eq=False)
class Model:
    """A track with its breaks as shocks, its noise, and −2 log likelihood.

    `floor` is the least variance of the white noise.
    """

    track: np.ndarray
    noise: np.ndarray
    deviance: float
    floor: float
    breaks: Sequence[Break] = ()

    @property
    def deviation(self) -> float:
        """The usual standard deviation of a reading around the drift."""
        return float(np.sqrt(self.noise[[WHITE, MEMORY, WALK]].sum()))

    @property
    def drifts(self) -> bool:
        """Whether the level has a slope."""
        return bool(self.track[0, SLOPE_SHOCK] > 0)

    def score(self, penalty: float) -> float:
        """The deviance, with a price for each break and for a slope that wanders."""
        prices = sum(penalty - each.credit for each in self.breaks)
        prices += min(self._gain_of_bending, penalty)
        return self.deviance + prices - _likeness_credit(self.breaks)

    @cached_property
    def _gain_of_bending(self) -> float:
        """How much worse the best noise fits whose slope does not wander."""
        if self.noise[BEND] * self.track[:, ELAPSED].sum() ** 3 < self.deviation**2:
            return 0.0
        return max(
            _fit(self.track, self.floor, self.noise, bends=False).deviance - self.deviance, 0
        )


def _likeness_credit(breaks: Sequence[Break]) -> float:
    """Jumps of one sign and about one size cost less: each foretells the others' rate and size."""
    jumps = [each.jump for each in breaks if each.jump]
    count, mean = len(jumps), np.mean(jumps or 0)
    if count <= _FEW or (variance := np.var(jumps, ddof=1)) > mean**2:
        return 0.0
    return (count - _FEW) * math.log(mean**2 / (variance + (mean / 20) ** 2)) + 2 * math.lgamma(
        count + 1 - _FEW
    )


def fit_unbroken(track: np.ndarray, floor: float) -> Model:
    """The model with no break. The track's values are in units of about the noise."""
    track = track.copy()
    reach = float(np.ptp(track[:, VALUE])) + 10
    track[0, _SHOCKS] = reach**2, (reach / 5) ** 2
    tracks = [track]
    # With uneven sampling, the noise may forget as time passes or as readings do.
    if np.mean(np.abs(np.log(track[1:, ELAPSED])) > np.log(1.5)) > 0.05:
        tracks.append(track.copy())
        tracks[1][:, LAG] = 1.0
    return min((_fit(each, floor, None) for each in tracks), key=lambda model: model.deviance)


def fit_breaks(
    unbroken: Model, proposed: Sequence[int], rules: Rules, *, free: bool, worn: bool = False
) -> Model:
    """The best model whose breaks descend from those proposed, or if `free`, lie anywhere."""
    models = [unbroken]
    if len(proposed):
        crowded = _fit(_shocked(unbroken.track, proposed), unbroken.floor, None)
        models.append(_settle(crowded, proposed, rules, free))
    # Only plain jumps need no second opinion.
    gains = [each.gain if each.jump else 0.0 for each in models[-1].breaks]
    if min(gains, default=0.0) < _DOUBTFUL**2 * rules.penalty:
        models.insert(1, _settle(unbroken, [] if free else proposed, rules, free))
    best = min(models, key=lambda model: model.score(rules.penalty))
    fullest = max(models, key=lambda model: len(model.breaks))
    if _barely_drifts(best):
        track = unbroken.track.copy()
        track[0, SLOPE_SHOCK] = 0.0
        flat = _fit(track, best.floor, best.noise)
        starts = [each.position for each in best.breaks] or proposed
        level = replace(flat, noise=models[-1].noise)
        models = [best, flat, _settle(level, starts, rules, free)]
        best = min(models, key=lambda model: model.score(rules.penalty))
    if worn and any(each.gain < _DOUBTFUL * rules.penalty for each in fullest.breaks):
        # Services that were missed pass for memory, which then hides them.
        white = replace(fullest, noise=fullest.noise * ~np.isin(range(5), (MEMORY, WALK)))
        more = _settle(white, [each.position for each in fullest.breaks], rules, free)
        best = min(best, more, key=lambda model: model.score(rules.penalty))
    best = _without_doubtful(best, rules)
    if len(fewer := _merged(best.breaks)) < len(best.breaks):
        merged = _without_doubtful(_settle(best, fewer, rules, free=False), rules)
        best = min(best, merged, key=lambda model: model.score(rules.penalty))
    return best


def refit(model: Model, rules: Rules, *, free: bool) -> Model:
    """The model that its breaks settle to, after its track's values were changed."""
    return _settle(model, [each.position for each in model.breaks], rules, free)


def _merged(breaks: Sequence[Break]) -> list[int]:
    """The breaks' positions, less each turn that closely follows a break.

    Moved one at a time, two breaks that stand for one can never become it.
    """
    return [
        each.position
        for before, each in zip([None, *breaks], breaks, strict=False)
        if not (before and each.turn and each.position - before.position < _CLOSE)
    ]


def _shocked(track: np.ndarray, rows: Sequence[int]) -> np.ndarray:
    """A copy that is free to break in any way at these rows, and at no others."""
    track = track.copy()
    track[1:, LEVEL_SHOCK:] = 0.0
    track[np.asarray(rows, dtype=np.int64), LEVEL_SHOCK:] = track[0, LEVEL_SHOCK:]
    return track


def _settle(model: Model, proposed: Sequence[int], rules: Rules, free: bool) -> Model:
    """Refit the breaks and the noise in turn, until the breaks stay as they are."""
    track = _shocked(model.track, proposed)
    # The noise is not yet right, so the first round is lenient.
    lenient = rules._replace(penalty=rules.penalty / 2)
    if len(proposed):
        refine(track, model.noise, lenient, max(_NEAR, 4 * len(track) // len(proposed)))
    breaks: Sequence[Break] = ()
    for turn in range(_ROUNDS):
        before, now = positions(track), rules if turn else lenient
        for _ in range(_ROUNDS if free else 0):
            if not extend(track, model.noise, now):
                break
        breaks = refine(track, model.noise, now, len(track))
        if turn and before == positions(track):
            break
        if not breaks and not positions(model.track) and not len(proposed):
            return model
        model = _fit(track.copy(), model.floor, model.noise)
    return replace(model, breaks=breaks)


def _fit(track: np.ndarray, floor: float, start: np.ndarray | None, bends: bool = True) -> Model:
    if start is not None:
        # A variance that has fallen to its bound gives no gradient to climb back on.
        count, span = len(track), track[:, ELAPSED].sum()
        start = np.maximum(start, [0.02, 0.02, 1 / count / span, 1 / count / span**3, 0.7])
    noise, deviance = fit_noise(track, floor, start, bends=bends)
    return Model(track, noise, deviance - _unused_width(track, noise), floor)


def _unused_width(track: np.ndarray, noise: np.ndarray) -> float:
    """The deviance that the first slope's wide prior costs, beyond the price of a fitted one."""
    width = track[0, SLOPE_SHOCK]
    if width == 0:
        return 0.0
    track[0, SLOPE_SHOCK] = 0.0
    first = smooth(track, noise)[0]
    track[0, SLOPE_SHOCK] = width
    information = max(first[SLOPE_INFO], 1e-300)
    return float(np.log1p(width * information) - occam(first[SLOPE_SCORE] ** 2 / information))


def _barely_drifts(model: Model) -> bool:
    """Whether a flat model is worth trying. In a short track, a step may pass for a drift."""
    slopes = smooth(model.track, model.noise)[:, SLOPE]
    drift = np.median(np.abs(slopes)) * model.track[:, ELAPSED].sum()
    return len(model.track) < _NEAR or bool(drift < 6 * model.deviation)


def _without_doubtful(model: Model, rules: Rules) -> Model:
    """Drop marginal breaks that owe their evidence to the noise having been fitted around them."""
    while doubtful := [each for each in model.breaks if each.gain < _DOUBTFUL * rules.penalty]:
        doubtful.sort(key=lambda each: each.gain)
        best = model
        for count in sorted({1, (len(doubtful) + 1) // 2, len(doubtful)}):
            track = model.track.copy()
            track[[each.position for each in doubtful[:count]], LEVEL_SHOCK:] = 0.0
            breaks = refine(track, model.noise, rules._replace(penalty=0.0), len(track))
            trial = replace(_fit(track, model.floor, model.noise), breaks=breaks)
            best = min(best, trial, key=lambda each: each.score(rules.penalty))
        if best is model:
            break
        # The noise has grown, so the others have less evidence than they had.
        track = best.track.copy()
        breaks = refine(track, best.noise, rules._replace(penalty=0.0), len(track))
        model = replace(best, track=track, breaks=breaks)
    return model
