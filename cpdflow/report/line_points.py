"""The points of a sensor's two lines, its readings and its fitted drift, within a budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from cpdflow.report.history import History
from cpdflow.report.panels import Panel
from cpdflow.report.thinning import axis_of, extreme_positions
from cpdflow.report.time_labels import moment

_FEWEST_POINTS = 8
_FITTED_SHARE = 5
# A gap is this many times the spacing on both sides of it, and wide enough to be seen.
_GAP_SPACINGS = 5
_GAP_SHARE_OF_SPAN = 0.004
_NEIGHBOURS = 5


@dataclass(frozen=True)
class Line:
    """Values at times, in pieces: a new piece starts at each position in `breaks`."""

    times: pd.Index = field(default_factory=lambda: pd.RangeIndex(0))
    values: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    breaks: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    thinned: bool = False

    def pieces(self) -> list[slice]:
        edges = [0, *self.breaks.tolist(), len(self.values)]
        return list(map(slice, edges[:-1], edges[1:]))


def sensor_lines(
    history: History, panels: Sequence[Panel], most: int, in_all: int
) -> list[tuple[Line, Line]]:
    """The values and the fitted drift of each panel, together about `most` points each."""
    fitted = history.machine.fitted
    share = min(most, in_all // max(len(panels), 1))
    fitted_limit = max(share // _FITTED_SHARE, _FEWEST_POINTS)
    limit = max(share - fitted_limit, _FEWEST_POINTS)
    frames = {id(frame): frame for frame in (fitted, *(each.values(history) for each in panels))}
    axes = {key: axis_of(frame.index) for key, frame in frames.items()}
    events = [view.event for view in history.machine.events if view.status != "withdrawn"]
    times = [time for event in events for time in (event.time, event.end) if time is not None]
    jumps = np.unique([moment(time) for time in times])

    def line(frame: pd.DataFrame, sensor: str, limit: int, jumps: NDArray[np.float64]) -> Line:
        return _line(frame[sensor], axes[id(frame)], limit, jumps) if sensor in frame else Line()

    return [
        (
            line(panel.values(history), panel.sensor, limit, jumps[:0]),
            line(fitted, panel.sensor, fitted_limit, jumps),
        )
        for panel in panels
    ]


def _line(
    column: pd.Series, axis: NDArray[np.float64], limit: int, jumps: NDArray[np.float64]
) -> Line:
    """A thinned line that breaks at gaps, and at each jump if the budget has room for them."""
    values = column.to_numpy(dtype=float)
    present = np.flatnonzero(np.isfinite(values))
    if not len(present):
        return Line()
    if 4 * len(jumps) > limit:
        jumps = jumps[:0]
    after = np.searchsorted(axis[present], jumps)
    sides = present[np.clip(np.concatenate([after - 1, after]), 0, len(present) - 1)]
    kept = extreme_positions(axis, values, max(limit - len(sides), _FEWEST_POINTS))
    kept = np.union1d(kept, sides)
    breaks = np.union1d(np.searchsorted(axis[kept], jumps), _gaps(axis[present], axis[kept]))
    breaks = breaks[(breaks > 0) & (breaks < len(kept))]
    return Line(column.index[kept], _rounded(values[kept]), breaks, len(kept) < len(present))


def _gaps(axis: NDArray[np.float64], kept_axis: NDArray[np.float64]) -> NDArray[np.intp]:
    """Which kept points follow a gap. A slower sampling rate is not one."""
    spacing = np.diff(axis)
    wide = np.flatnonzero(spacing > _GAP_SHARE_OF_SPAN * (axis[-1] - axis[0]))
    if not len(wide):
        return wide
    around = sliding_window_view(np.pad(spacing, _NEIGHBOURS, mode="reflect"), _NEIGHBOURS)
    # The second widest, not the median: readings that were thinned before come in close pairs.
    usual = np.sort(around[[wide, wide + _NEIGHBOURS + 1], :])[..., -2].max(axis=0)
    gaps = wide[spacing[wide] > _GAP_SPACINGS * usual]
    return np.searchsorted(kept_axis, axis[gaps + 1])


def _rounded(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Drop the digits below a ten-thousandth of the usual range, which no plot can show."""
    low, high = np.quantile(values, [0.1, 0.9])
    if not 1e-15 < high - low < 1e15 or np.abs(values).max() > 1e250:
        return values
    return values.round(4 - math.floor(math.log10(high - low)))
