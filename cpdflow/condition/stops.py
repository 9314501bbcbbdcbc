"""Routine stops, and which sensors each of them affects."""

from collections.abc import Iterator, Mapping

import numpy as np

from cpdflow.core.model.robust import deviation, least_noise, runs
from cpdflow.core.model.states import find_stops

_SPAN = 3  # readings on each side of a stop's edge
_AFFECTED = 2.0  # deviations of a sensor's usual move over that span


def stops_of(columns: Mapping[str, np.ndarray]) -> Iterator[tuple[str, np.ndarray, list[str]]]:
    """For each pattern of stops: the column that shows it, its rows, and the columns it affects."""
    seen: list[tuple[np.ndarray, list[str]]] = []
    for name, values in columns.items():
        rows = np.flatnonzero(~np.isnan(values))
        if len(rows) == 0 or not (own := find_stops(values[rows])).any():
            continue
        stopped = own[np.maximum(np.searchsorted(rows, np.arange(len(values)), "right") - 1, 0)]
        if any(name in names and np.mean(stopped & ~other) < 1e-3 for other, names in seen):
            continue
        affected = [each for each in columns if each == name or _follows(columns[each], stopped)]
        seen.append((stopped, affected))
        yield name, stopped, affected


def _follows(values: np.ndarray, stopped: np.ndarray) -> bool:
    """Whether a column usually moves one way as a stop begins, and back as it ends."""
    present = ~np.isnan(values)
    values, stopped = values[present], stopped[present]
    edges = runs(stopped)
    edges = edges[(edges[:, 0] > _SPAN) & (edges[:, 1] < len(values) - _SPAN)]
    if len(edges) < 2:
        return False
    moves = values[_SPAN:] - values[:-_SPAN]
    into, out = np.median(moves[edges - 1], axis=0)
    running = moves[~stopped[_SPAN:] & ~stopped[:-_SPAN]]
    usual = max(deviation(running), least_noise(values)) if len(running) else np.inf
    return bool(into * out < 0 and abs(into - out) / 2 > _AFFECTED * usual)
