"""A candidate: what one sensor's model says happened, placed in the signal's rows."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from cpdflow.core.model.breaks import JUMP, JUMP_AND_TURN, Break, profile, scan
from cpdflow.core.model.kalman import LEVEL_SHOCK
from cpdflow.core.model.robust import median
from cpdflow.events.event import Kind
from cpdflow.events.fits import Fit

# The likelihood takes the noise and the drift as known, so a 90% interval needs thinner tails.
_TAIL = 0.025
_ALIKE = 3  # neighbouring readings at which a jump is nearly the same test
#: Readings on each side beyond which a change gains nothing from more.
FURTHEST = 2000


@dataclass(frozen=True, eq=False)
class Candidate:
    """One sensor's change. The rows `[first, last)` are on neither side of it.

    Attributes:
        row: its date: the first reading after it, which lies from `earliest` to `latest`.
        previous: the last reading that surely came before it.
        statistic: its χ², allowing for heavy tails.
        jump: the lasting change of level, in the fit's scale.
        spell: −1 if a later step undoes it, and 1 if it undoes an earlier one; else 0.
        fault: whether that spell was a lasting fault, and not a way of operating.
    """

    fit: Fit
    kind: Kind
    row: int
    earliest: int
    latest: int
    previous: int
    first: int
    last: int
    statistic: float
    jump: float = 0.0
    spell: int = 0
    fault: bool = False

    @property
    def chance(self) -> float:
        """How often noise gives a change this strong at some reading of this sensor."""
        return float(len(self.fit.rows) / _ALIKE * chdtrc(1, self.statistic))


def locate(fit: Fit, kind: Kind, index: int) -> Candidate:
    """The candidate of one of a fit's breaks, with the interval that its likelihood gives."""
    breaks, count = fit.model.breaks, len(fit.rows)
    found: Break = breaks[index]
    low = max(breaks[index - 1].position if index else 0, found.position - FURTHEST)
    high = breaks[index + 1].position if index + 1 < len(breaks) else count
    high = min(high, found.position + FURTHEST)
    start, end = max(low - 4 * fit.rules.margin, 0), min(high + 4 * fit.rules.margin, count)
    track = fit.model.track[start:end].copy()
    track[0, LEVEL_SHOCK:] = fit.model.track[0, LEVEL_SHOCK:]
    track[found.position - start, LEVEL_SHOCK:] = 0.0
    # Where a slope turns is only as certain as that the level does not jump there.
    shape = JUMP_AND_TURN if found.turn else JUMP
    fits = profile(scan(track, fit.model.noise, 0, len(track)), shape)[
        low + 1 - start : high - start
    ]
    positions = likely_range(-fits, low + 1, found.position)
    rows = [fit.row(each) for each in (found.position, *positions, positions[0] - 1)]
    if kind == "step":
        rows = _sharpen(fit, *rows)
    row, earliest, latest, previous = rows
    return Candidate(
        fit,
        kind,
        row,
        earliest,
        latest,
        previous,
        row,
        row,
        found.statistic,
        found.jump,
    )


def likely_range(deviances: np.ndarray, start: int, best: int) -> tuple[int, int]:
    """The first and last position of the interval, given −2 log likelihood from `start` on."""
    weights = np.cumsum(np.exp((deviances.min() - deviances) / 2))
    low, high = start + np.searchsorted(weights, weights[-1] * np.array([_TAIL, 1 - _TAIL]))
    return min(int(low), best), max(int(high), best)


def _sharpen(fit: Fit, row: int, earliest: int, latest: int, previous: int) -> list[int]:
    """Date a jump to the row, where the track averages blocks of rows and so blurs it."""
    block = fit.block
    if block == 1:
        return [row, earliest, latest, previous]
    if latest - previous > 6 * block:
        return [row, previous + 1, latest + block // 2, previous]
    start, end = max(previous - 3 * block, 0), latest + 4 * block
    rows = start + np.flatnonzero(~np.isnan(fit.net.values[start:end]))
    values = (fit.net.values[rows] - fit.centre) / fit.scale
    before, after = values[rows < previous], values[rows >= latest + block]
    if len(before) == 0 or len(after) == 0:
        return [row, earliest, latest, previous]
    old, new = median(before), median(after)
    values = np.clip(values, min(old, new) - abs(new - old), max(old, new) + abs(new - old))
    evidence = np.cumsum((values - old) ** 2 - (values - new) ** 2)[:-1]
    best = int(evidence.argmin())
    low, high = likely_range(evidence / (block * fit.model.deviation**2), 0, best)
    return [int(rows[index]) for index in (best + 1, low + 1, high + 1, low)]
