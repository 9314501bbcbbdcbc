"""A sensor's changes of slope: the turns of its model that are corners."""

from collections.abc import Sequence

import numpy as np

from cpdflow.events.candidate import Candidate, locate
from cpdflow.events.fits import Fit
from cpdflow.events.steps import ramps

_STRICTER = 3.0  # more gain than a jump needs, since a wandering drift mimics a turn
_PARTS = 12  # of a stretch, whose means show how it wanders
_CLEAR = 7.0  # times that wander, which a random walk seldom reaches
_LEAST_DEPTH = 0.05  # of the sensor's range; a shallower turn does not show in a plot of it
_SPEEDS = (-12, -6, -3, -1, 1, 3, 6, 12)  # of the smooth curves that a corner must beat


def find_turns(fit: Fit, steps: Sequence[Candidate]) -> list[Candidate]:
    """The turns that are clear corners between the breaks on either side, away from any step."""
    spans = [(fit.position(each.first), fit.position(each.last)) for each in steps]
    margin, breaks = fit.rules.margin, fit.model.breaks
    ramping = {index + end for index in ramps(fit) for end in (0, 1)}
    turns = {
        found.position: index
        for index, found in enumerate(breaks)
        if found.turn
        and index not in ramping
        and found.gain > fit.rules.penalty + _STRICTER
        and not any(low - margin <= found.position <= high + margin for low, high in spans)
    }
    bounds = sorted([0, *np.ravel(spans).astype(int), *turns, len(fit.rows)])
    return [
        locate(fit, "slope", turns[position])
        for start, position, end in zip(bounds, bounds[1:], bounds[2:], strict=False)
        if position in turns and _depth(fit, start, position, end) >= _LEAST_DEPTH
    ]


def _depth(fit: Fit, start: int, position: int, end: int) -> float:
    """How far two lines that meet at `position` bow out from one line, as a share of the range.

    It is 0 where the readings wander as much around the two lines, or where a smooth curve fits
    as well as the corner does: wear that speeds up or levels off bit by bit has no date.
    """
    if min(position - start, end - position) < 2 * fit.rules.margin:
        return 0.0
    clock, values = fit.clock[start:end], fit.values[start:end]
    share = (clock - clock[0]) / (clock[-1] - clock[0])
    knot = share[position - start]
    corner = np.column_stack([share**0, share, np.maximum(share - knot, 0)])
    slopes, corner_misfit = _least_squares(corner, values)
    depth = abs(slopes[2]) * knot * (1 - knot)
    wander = np.std([each.mean() for each in np.array_split(values - corner @ slopes, _PARTS)])
    if depth < max(_CLEAR * wander, 2 * fit.digit):
        return 0.0
    curves = (np.exp(speed * (share - (speed > 0))) for speed in _SPEEDS)
    curve_misfit = min(
        _least_squares(np.column_stack([share**0, share, curve]), values)[1] for curve in curves
    )
    # A drift that keeps its direction must beat the curve by more than slow noise does by chance.
    reverses = slopes[1] * (slopes[1] + slopes[2]) < 0
    if curve_misfit - corner_misfit < (0 if reverses else wander**2 * len(values) / _PARTS):
        return 0.0
    return float(depth / np.ptp(fit.values))


def _least_squares(terms: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, float]:
    slopes = np.linalg.lstsq(terms, values)[0]
    return slopes, float(np.sum((values - terms @ slopes) ** 2))
