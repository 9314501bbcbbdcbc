"""A sensor's changes of spread and disturbed spells.

The logarithm of the noise's size is a signal like any other: it wanders, follows the seasons, and
sometimes steps. So the same model is fitted to it, and only its steps count.
"""

from dataclasses import replace

import numpy as np

from cpdflow.core.model import kalman
from cpdflow.core.model.fitting import fit_breaks, fit_unbroken
from cpdflow.core.model.robust import block_means, median, running_median, runs
from cpdflow.events.candidate import Candidate, likely_range
from cpdflow.events.fits import Fit

_BLOCK = 10  # readings, which measure a spread to a quarter
_LEAST = np.log(2.0)  # a smaller ratio of deviations alters no decision
_DISTURBED = np.log(3.0)
_BRIEF = 6  # a spell is this much shorter than the record
_VISIBLE = 0.015  # of a sensor's range


def find_spreads(fit: Fit) -> list[Candidate]:
    """The lasting changes of spread, and as excursions, the spells of far larger noise."""
    track = fit.model.track
    if len(track) < 8 * _BLOCK or np.ptp(np.log(track[:, kalman.SPREAD])) < 1.5 * _LEAST:
        return []
    moves = np.diff(fit.values - fit.smoothed[:, kalman.LEVEL], prepend=0.0)
    moves[0] = moves[1]
    squares = moves**2 / fit.net.variance[fit.rows] + max(fit.digit, _VISIBLE * fit.extent / 2) ** 2
    logs = np.log(block_means(squares, _BLOCK)) / 2
    unbroken = fit_unbroken(kalman.make_track(4 * logs, np.arange(len(logs), dtype=float)), 0.5)
    rules = fit.rules._replace(margin=3, freedom=30.0)
    jumps = [each for each in fit_breaks(unbroken, [], rules, free=True).breaks if each.jump]
    smooth, found = running_median(logs, 2) - median(logs), []
    for start, end in runs(smooth > _LEAST):
        abrupt = any(
            each.jump > 4 * _DISTURBED and abs(each.position - start) < 2 for each in jumps
        )
        wild = smooth[start:end].max() > (_DISTURBED if abrupt else 2 * _DISTURBED)
        if wild and start and end < len(logs) and end - start < len(logs) / _BRIEF:
            middle = (start + end) // 2
            onset, calm = (
                _locate(fit, squares, 0, start, middle + 1),
                _locate(fit, squares, middle, end, len(logs)),
            )
            found.append(replace(onset, kind="excursion", last=max(calm.row, onset.latest + 1)))
    bounds = [0, *(each.position for each in jumps), len(logs)]
    for each, start, end in zip(jumps, bounds, bounds[2:], strict=False):
        at = each.position
        ratios = np.array([each.jump / 4, median(logs[at:end]) - median(logs[start:at])])
        # A logger that averages over a new interval scatters anew.
        old, new = (
            median(track[low * _BLOCK : high * _BLOCK, kalman.ELAPSED])
            for low, high in ((start, at), (at, end))
        )
        lasts = min(at - start, end - at) >= len(logs) / _BRIEF / 2
        if (
            lasts
            and (np.sign(each.jump) * ratios).min() > _LEAST
            and abs(np.log(new / old)) < _LEAST / 2
        ):
            found.append(_locate(fit, squares, start, at, end))
    return found


def _locate(fit: Fit, squares: np.ndarray, start: int, at: int, end: int) -> Candidate:
    """Date to the reading a change of spread near the block `at`, within `[start, end)`."""
    start, end = max(start, at - 5) * _BLOCK, min(min(end, at + 5) * _BLOCK, len(squares))
    sums, splits = np.cumsum(squares[start:end]), np.arange(1, end - start)
    left, right = sums[:-1] / splits, (sums[-1] - sums[:-1]) / splits[::-1]
    deviances = (splits * np.log(left) + splits[::-1] * np.log(np.maximum(right, 1e-300))) / 2
    best = start + 1 + int(deviances.argmin())
    statistic = float((end - start) * np.log(sums[-1] / (end - start)) / 2 - deviances.min())
    low, high = likely_range(deviances, start + 1, best)
    row, earliest, latest, previous = map(fit.row, (best, low, high, low - 1))
    return Candidate(fit, "spread", row, earliest, latest, previous, row, row, statistic)
