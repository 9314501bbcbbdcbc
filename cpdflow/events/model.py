"""One channel's model: which of the proposed breaks are real, and what the noise is like.

The two questions depend on each other. Noise fitted around too few breaks swallows the steps, and
noise fitted around too many makes every wiggle look real. So the answer is approached from both
sides, and the penalised likelihood decides.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cpdflow.events.breaks import LEVEL_ONLY, Break, Prior, keep_breaks, unused_width
from cpdflow.events.channel import Channel
from cpdflow.events.kalman import (
    ELAPSED,
    LAG,
    LEVEL_SHOCK,
    MEMORY,
    SLOPE,
    SLOPE_SHOCK,
    WALK,
    WHITE,
    smooth,
)
from cpdflow.events.noise import fit_noise

_SHORT = 200  # readings
_DOUBTFUL = 3.0  # a break with less than this many penalties of gain must survive a refit


@dataclass(frozen=True, eq=False)
class Model:
    """A channel's breaks and noise. `track` carries the breaks as shocks.

    A restless channel steps up and down so often that its steps are counted as its noise.
    `evidence` is how much better the breaks explain the readings than any noise without them.
    """

    channel: Channel
    prior: Prior
    breaks: list[Break]
    track: np.ndarray
    noise: np.ndarray
    deviance: float
    restless: bool = False
    evidence: float = np.inf

    @property
    def positions(self) -> list[int]:
        return [each.position for each in self.breaks]

    @cached_property
    def bounds(self) -> np.ndarray:
        """The positions of the breaks, between 0 and the number of readings."""
        return np.array([0, *self.positions, len(self.track)])

    @property
    def deviation(self) -> float:
        """The standard deviation of a reading around the drift."""
        return float(np.sqrt(self.noise[[WHITE, MEMORY, WALK]].sum()))

    def score(self, penalty: float) -> float:
        return self.deviance + sum(penalty - each.credit for each in self.breaks)


def fit_model(channel: Channel, candidates: list[int], penalty: float) -> Model:
    """The best model whose breaks descend from the candidates."""
    reach = float(np.ptp(channel.values)) + 10
    drifting = Prior(reach**2, (reach / channel.min_size) ** 2)
    quiet = min(
        (_fit(each, drifting, [], None) for each in _memory_clocks(channel)),
        key=lambda model: model.deviance,
    )
    channel = quiet.channel
    if not candidates:
        return quiet
    models = _from_both_sides(quiet, candidates, penalty)
    if _barely_drifts(min(models, key=lambda model: model.score(penalty))):
        flat = _fit(channel, Prior(reach**2, 0.0), [], quiet.noise)
        models += _from_both_sides(flat, candidates, penalty)
    best = min(models, key=lambda model: model.score(penalty))
    best = _drop_doubtful(best, penalty)
    if _is_restless(best):
        breaks = _keep(quiet, best.positions, penalty)
        return replace(
            quiet, breaks=breaks, track=_shocked(channel, drifting, breaks), restless=True
        )
    return replace(best, evidence=max(quiet.deviance - best.deviance, 0.0))


def refit(model: Model, breaks: list[Break], penalty: float) -> Model:
    """The model with only these of its breaks, less those that the wider noise then explains."""
    wider = _fit(model.channel, model.prior, breaks, model.noise)
    kept = _keep(wider, wider.positions, penalty)
    track = _shocked(model.channel, model.prior, kept)
    return replace(model, breaks=kept, track=track, noise=wider.noise, deviance=wider.deviance)


def _from_both_sides(quiet: Model, candidates: list[int], penalty: float) -> list[Model]:
    """The model with no break, and those reached from it and from the one with every candidate."""
    # Noise without any break is too wide, so the first round on it is lenient.
    from_none = _settle(quiet, _keep(quiet, candidates, penalty / 2), candidates, penalty)
    jump, turn = np.sqrt(quiet.prior)
    shocks = [Break(position, LEVEL_ONLY, 0.0, 0.0, jump, turn) for position in candidates]
    busy = _fit(quiet.channel, quiet.prior, shocks, None)
    found = _keep(busy, candidates, penalty)
    if [each.position for each in found] in ([], from_none.positions):
        return [quiet, from_none]
    return [quiet, from_none, _settle(busy, found, candidates, penalty)]


def _memory_clocks(channel: Channel) -> list[Channel]:
    """With uneven sampling, the noise may forget as time passes or as readings do."""
    elapsed = channel.track[1:, ELAPSED]
    if np.mean((elapsed < 2 / 3) | (elapsed > 3 / 2)) < 0.05:
        return [channel]
    track = channel.track.copy()
    track[:, LAG] = 1.0
    return [channel, replace(channel, track=track)]


def _is_restless(model: Model) -> bool:
    jumps = np.array([each.jump for each in model.breaks])
    fewer = min(np.count_nonzero(jumps > 0), np.count_nonzero(jumps < 0))
    crowded = len(model.track) < (model.channel.min_size**2) * len(jumps)
    return bool(crowded and fewer >= max(5, len(jumps) / 4))


def _keep(model: Model, positions: list[int], penalty: float) -> list[Break]:
    channel = model.channel
    return keep_breaks(
        channel.track, model.noise, model.prior, positions, channel.min_size, penalty
    )


def _settle(model: Model, breaks: list[Break], candidates: list[int], penalty: float) -> Model:
    """Refit the noise and the breaks in turn, until the breaks stay as they are."""
    if not breaks and not model.breaks:
        return model
    for turn in range(6):
        model = _fit(model.channel, model.prior, breaks, model.noise)
        # Once the noise is about right, every candidate gets a second hearing.
        breaks = _keep(model, candidates if turn == 0 and breaks else model.positions, penalty)
        if [each.position for each in breaks] == model.positions:
            return replace(model, breaks=breaks)
    return _fit(model.channel, model.prior, breaks, model.noise)


def _shocked(channel: Channel, prior: Prior, breaks: list[Break]) -> np.ndarray:
    track = channel.track.copy()
    track[0, [LEVEL_SHOCK, SLOPE_SHOCK]] = prior
    for each in breaks:
        track[each.position, [LEVEL_SHOCK, SLOPE_SHOCK]] = each.jump**2, each.turn**2
    return track


def _fit(channel: Channel, prior: Prior, breaks: list[Break], start: np.ndarray | None) -> Model:
    track = _shocked(channel, prior, breaks)
    if start is not None:
        # A variance that has fallen to its bound gives no gradient to climb back on.
        count, span = len(track), track[:, ELAPSED].sum()
        start = np.maximum(start, [0.02, 0.02, 1 / count / span, 1 / count / span**3, 0.7])
    noise, deviance = fit_noise(track, channel.floor, start)
    if prior.slope > 0:
        deviance -= unused_width(track, noise)
    return Model(channel, prior, breaks, track, noise, deviance)


def _barely_drifts(model: Model) -> bool:
    """Whether a flat model is worth trying. In a short channel, a step may pass for a drift."""
    if len(model.track) < _SHORT:
        return True
    slopes = smooth(model.track, model.noise)[:, SLOPE]
    return bool(np.median(np.abs(slopes)) * model.track[:, ELAPSED].sum() < 6 * model.deviation)


def _drop_doubtful(model: Model, penalty: float) -> Model:
    """Drop marginal breaks that owe their evidence to the noise having been fitted around them."""
    while True:
        doubtful = [each for each in model.breaks if each.gain < _DOUBTFUL * penalty]
        if not doubtful:
            return model
        doubtful.sort(key=lambda each: each.gain)
        best = model
        for count in sorted({1, (len(doubtful) + 1) // 2, len(doubtful)}):
            dropped = set(doubtful[:count])
            rest = [each.position for each in model.breaks if each not in dropped]
            trial = _fit(model.channel, model.prior, _keep(model, rest, 0.0), model.noise)
            best = min(best, trial, key=lambda each: each.score(penalty))
        if best is model:
            return model
        model = best
