"""The signature of wear: it creeps one way and jumps back, so it looks different backwards."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from cpdflow.condition.survey import Component
from cpdflow.core.model.relations import tamed
from cpdflow.core.model.robust import block_means, median, running_median

FALSE_WEAR = 0.02  # the chance that any column of a machine without wear passes the test
FOLLOWS = 2.05  # the score with that chance for one column, which will do to join a component
_SPAN = 5  # blocks over which a move is measured, and on each side of the running median
_BLOCKS = (175, 700, 2800, 11200)  # the time scales, as blocks in the whole record
# For a random walk, which gives the widest of the reversible processes tried, each share has
# about this deviation times the root of the number of blocks.
_CREEP_DEVIATION, _JUMP_DEVIATION = 2.3, 3.0
_DAYS = 7  # which show the usual course of a day
_TOGETHER = 0.4  # the correlation of two sensors' jumps that makes them one component


class Wear(NamedTuple):
    """The evidence that a sensor wears.

    Attributes:
        score: a standard normal deviate under the hypothesis that it does not.
        clarity: from 0 to 1, for a clean sawtooth.
        healthy: 1 if it jumps up and creeps down, else −1.
    """

    score: float = 0.0
    clarity: float = 0.0
    healthy: int = 1


def measure_wear(values: np.ndarray, half_hours: np.ndarray | None = None) -> Wear:
    """Test a sensor at several time scales, given each row's time of day. Values may be NaN."""
    present = ~np.isnan(values)
    values = values[present]
    # A day warms faster than it cools, which would pass for wear.
    if half_hours is not None and np.count_nonzero(np.diff(half_hours) < 0) >= _DAYS:
        times = half_hours[present]
        usual = np.bincount(times, tamed(values)) / np.maximum(np.bincount(times), 1)
        values = values - usual[times]
    blocks = {max(round(len(values) / count), 1) for count in _BLOCKS}
    found = [_at_scale(block_means(values, block)) for block in blocks if len(values) > 8 * _SPAN]
    if not found:
        return Wear()
    best = max(found, key=lambda each: each.score)
    chance = np.clip(ndtr(-best.score) * len(found), 1e-300, 0.5)
    return Wear(float(-ndtri(chance)), max(each.clarity for each in found), best.healthy)


def _moves(blocks: np.ndarray) -> np.ndarray:
    smooth = running_median(blocks, _SPAN)
    return smooth[_SPAN:] - smooth[:-_SPAN]


def _at_scale(blocks: np.ndarray) -> Wear:
    """Both must be rare by themselves: that the jumps go one way, and the creep the other."""
    moves = _moves(blocks)
    jumps = moves - median(moves)
    jumps /= np.abs(jumps).max() or 1.0
    lean = jumps @ np.abs(jumps) / (jumps @ jumps or 1.0)
    creep = max(-np.sign(lean) * np.sign(moves).mean(), 0.0)
    score = min(abs(lean) / _JUMP_DEVIATION, creep / _CREEP_DEVIATION) * np.sqrt(len(moves))
    return Wear(float(score), float(abs(lean) * creep), 1 if lean > 0 else -1)


def least_score(tests: int) -> float:
    """The score at which a sensor wears, when this many series were tried."""
    return float(-ndtri(FALSE_WEAR / max(tests, 1)))


def group_components(
    values: Mapping[str, np.ndarray], wear: Mapping[str, Wear], least: float
) -> tuple[Component, ...]:
    """Put the sensors that jump back at the same times together, the clearest first.

    A component needs a sensor with the `least` score. To join one, less will do.
    """
    groups: list[list[str]] = []
    names = [name for name, each in wear.items() if each.score > FOLLOWS]
    jumps = {name: _jumps_back(values[name], wear[name].healthy) for name in names}
    for name in sorted(names, key=lambda name: (wear[name].score <= least, -wear[name].clarity)):
        likeness = [
            max(jumps[name] @ jumps[other] for other in group if wear[other].score > least)
            for group in groups
        ]
        if likeness and max(likeness) > _TOGETHER:
            groups[int(np.argmax(likeness))].append(name)
        elif wear[name].score > least:
            groups.append([name])
    return tuple(
        Component(
            group[0],
            tuple(group),
            {name: "high" if wear[name].healthy > 0 else "low" for name in group},
        )
        for group in groups
    )


def _jumps_back(values: np.ndarray, healthy: int) -> np.ndarray:
    """The squared moves towards health, with unit length. A gap holds the last reading.

    They are clipped, so that one great service does not outweigh all the others.
    """
    rows = np.flatnonzero(~np.isnan(values))
    held = values[rows[np.maximum(np.searchsorted(rows, np.arange(len(values)), "right") - 1, 0)]]
    moves = healthy * _moves(block_means(held, max(round(len(values) / _BLOCKS[1]), 1)))
    jumps = np.clip((moves - median(moves)) / (np.ptp(moves) or 1.0), 0, 0.5) ** 2
    jumps -= jumps.mean()
    return jumps / (np.linalg.norm(jumps) or 1.0)
